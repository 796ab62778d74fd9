"""The model in plain Python, to hold the kernels against."""

import math
import random


def walk(edges, start, rng):
    """Yield (site, arrival time) along one path. `edges[x]` lists (dest, weight, draw(rng))."""
    site, time = start, 0.0
    while True:
        yield site, time
        choices = edges.get(site, [])
        if all(dest == site for dest, _, _ in choices):
            return
        site, _, draw = rng.choices(choices, [weight for _, weight, _ in choices])[0]
        time += draw(rng)


def first_passages(edges, start, targets, walkers, seed):
    rng = random.Random(seed)
    return [
        next(((t, x) for x, t in walk(edges, start, rng) if x in targets), (math.inf, None))
        for _ in range(walkers)
    ]


def sites_at(edges, start, time, walkers, seed):
    rng, found = random.Random(seed), []
    for _ in range(walkers):
        for site, arrival in walk(edges, start, rng):
            if arrival > time:
                break
            last = site
        found.append(last)
    return found


def exponential(tau):
    return lambda rng: rng.expovariate(1 / tau)


def gamma(shape, scale):
    return lambda rng: rng.gammavariate(shape, scale)


def half_mittag_leffler(tau):
    """For alpha = 1/2 the law is an exponential squared, times a Levy variate."""
    return lambda rng: tau * rng.expovariate(1) ** 2 / (2 * rng.gauss(0, 1) ** 2)
