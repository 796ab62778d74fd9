"""Time the simulator beside a plain loop: with every family of laws, on short walks, and leaping.

    python benchmarks/any_law.py [laws] [short] [sums]

Prints Markdown tables. Run it with nothing else running.
"""

import functools
import sys

import numba
import numpy as np
from scipy import stats
from speed import engine, figure, lattice, race, table

import hctrw_mc as hc

MEASURED = np.random.default_rng(0).lognormal(size=1000)


def mittag_leffler(rng, a):
    u = np.pi * a * rng.random()
    return rng.standard_exponential() * (np.sin(np.pi * a - u) / np.sin(u)) ** (1 / a)


def stable(rng, a):
    u, wait = np.pi * rng.random(), rng.standard_exponential()
    return np.sin(a * u) / np.sin(u) * (np.sin(u - a * u) / (wait * np.sin(u))) ** (1 / a - 1)


def truncated(rng, a):
    while True:
        t = np.expm1(rng.standard_exponential() / a)
        if t < 1e3 * rng.standard_exponential():
            return t


def three_families(rng, a):
    if a < 0.95:
        return rng.standard_exponential()
    return rng.standard_gamma(2.5) if a > 1.05 else rng.standard_exponential() ** 2


def one_family_for_each_edge(shapes, scales):
    return [
        hc.Exponential(t) if a < 0.95 else hc.Gamma(2.5, t) if a > 1.05 else hc.Weibull(0.5, t)
        for a, t in zip(shapes, scales, strict=True)
    ]


# A typical shape, the law for shapes and scales, and the plain loop's variate at unit scale.
LAWS = {
    "Exponential": (None, lambda a, t: hc.Exponential(t), lambda r, a: r.standard_exponential()),
    "Lomax": (0.7, hc.Lomax, lambda r, a: np.expm1(r.standard_exponential() / a)),
    "Weibull": (0.6, hc.Weibull, lambda r, a: r.standard_exponential() ** (1 / a)),
    "Log-normal": (
        1.5,
        lambda a, t: hc.LogNormal(sigma=a, median=t),
        lambda r, a: r.lognormal(0, a),
    ),
    "Gamma, shape 2.5": (2.5, hc.Gamma, lambda r, a: r.standard_gamma(a)),
    "Gamma, shape 0.5": (0.5, hc.Gamma, lambda r, a: r.standard_gamma(a)),
    "Inverse Gaussian": (2.0, lambda a, t: hc.InverseGaussian(t, a * t), lambda r, a: r.wald(1, a)),
    "Mittag-Leffler": (0.7, hc.MittagLeffler, mittag_leffler),
    "Stable": (0.7, hc.Stable, stable),
    "Truncated power law": (0.8, lambda a, t: hc.TruncatedPowerLaw(t, 1e3 * t, a), truncated),
    "Uniform": (0.5, lambda a, t: hc.Uniform(a * t, t), lambda r, a: r.uniform(a, 1)),
    "Fixed": (None, lambda a, t: hc.Fixed(t), lambda r, a: 1.0),
    "Empirical, 1,000 times": (
        None,
        lambda a, t: hc.Empirical(MEASURED),
        lambda r, a: MEASURED[int(len(MEASURED) * r.random())],
    ),
    "Lomax plus a delay": (
        0.7,
        lambda a, t: hc.Lomax(a, t) + t,
        lambda r, a: np.exp(r.standard_exponential() / a),
    ),
    "Mixture of two exponentials": (
        0.1,
        lambda a, t: hc.Mixture([hc.Exponential(t), hc.Exponential(50 * t)], [1 - a, a]),
        lambda r, a: r.standard_exponential() * (50.0 if r.random() < a else 1.0),
    ),
    "`scipy.stats.fisk`": (
        1.5,
        lambda a, t: stats.fisk(a, scale=t),
        lambda r, a: (1 / r.random() - 1) ** (1 / a),
    ),
    "`scipy.stats.burr12`": (
        1.5,
        lambda a, t: stats.burr12(a, 0.5, scale=t),
        lambda r, a: np.expm1(2 * r.standard_exponential()) ** (1 / a),
    ),
    "`scipy.stats.invgamma`": (
        1.5,
        lambda a, t: stats.invgamma(a, scale=t),
        lambda r, a: 1 / r.standard_gamma(a),
    ),
    "`scipy.stats.foldnorm`, with no formula": (
        1.5,
        lambda a, t: stats.foldnorm(a, scale=t),
        lambda r, a: abs(a + r.standard_normal()),
    ),
    "`Custom`, a bare sampler": (
        None,
        lambda a, t: hc.Custom(lambda rng, size: rng.rayleigh(size=size)),
        lambda r, a: r.rayleigh(),
    ),
}
MIXED = 1.0, one_family_for_each_edge, three_families


@functools.cache
def compiled_loop(variate):
    variate = numba.njit(variate)

    @numba.njit
    def loop(indptr, dest, chance, scale, shape, start, target, times, walkers, rng):
        """Run to the target, or count the walkers at each site at the given times."""
        clocks, counts = np.zeros(walkers), np.zeros((len(times), len(indptr)), np.int64)
        for walker in range(walkers):
            site, clock, seen = start, 0.0, 0
            while site != target and (target >= 0 or seen < len(times)):
                edge, u = indptr[site], rng.random()
                while u > chance[edge] and edge + 1 < indptr[site + 1]:
                    edge += 1
                clock += scale[edge] * variate(rng, shape[edge])
                while seen < len(times) and clock > times[seen]:
                    counts[seen, site] += 1
                    seen += 1
                site = dest[edge]
            clocks[walker] = clock
        return clocks, counts

    return loop


def both(problem, law, varies=False, times=()):
    """Return the plain loop and the walk, with a scale for each edge and perhaps a shape."""
    (graph, start, target), (typical, build, variate) = problem, law
    edges, rng = graph.edges, np.random.default_rng(1)
    scale, factor = rng.uniform([[0.5], [0.9]], [[1.5], [1.1]], (2, len(edges.dest)))
    shape = (typical or 1.0) * (factor if varies else 1.0)
    travel = build(shape, scale)
    columns = edges.source, edges.dest, edges.probability
    if isinstance(travel, list):
        walk = hc.Walk.from_edges(zip(*(c.tolist() for c in columns), travel, strict=True))
    else:
        walk = hc.Walk.from_arrays(*columns, travel)
    total = np.r_[0, np.cumsum(edges.probability)]
    chance = total[1:] - total[edges.indptr[edges.source]]
    arrays = edges.indptr, edges.dest, chance, scale, np.full(len(scale), shape)
    ends = start, -1 if len(times) else target, np.array(times, float)
    loop = compiled_loop(variate)
    return lambda walkers: loop(*arrays, *ends, walkers, np.random.default_rng(1)), walk


def stepped(walk, problem, threads=1, method="step"):
    start, target = (walk.sites.index(site) for site in problem[1:])
    return engine(walk, start, target, method, threads)


def laws():
    row, problem = (
        table("Over the plain loop", "One shape", "A shape for each edge"),
        lattice(32, 32),
    )

    def ratio(law, varies):
        loop, walk = both(problem, law, varies)
        theirs, ours = race(loop, stepped(walk, problem))
        return figure(theirs / ours)

    for name, law in LAWS.items():
        row(name, ratio(law, False), ratio(law, True) if law[0] else "")
    row("Three families in one walk", "", ratio(MIXED, True))


def short():
    row, law = table("Exponential times", "Over the plain loop"), LAWS["Exponential"]
    problem = hc.graphs.interval(3), 1, 0
    loop, walk = both(problem, law)
    row("3-site interval", figure(np.divide(*race(loop, stepped(walk, problem)))))
    problem, times = lattice(32, 32), np.geomspace(0.1, 100, 200)
    loop, walk = both(problem, law, times=times)
    observe = functools.partial(hc.simulate.propagator, walk, start=0, rng=1, threads=1)
    took = race(loop, lambda walkers: observe(times=times, walkers=walkers))
    row("Propagator at 200 times, 100 jumps", figure(np.divide(*took)))
    loop, _ = both(problem, law, times=[1e7])
    took = race(
        lambda runs: [loop(1) for _ in range(runs)],
        lambda runs: [observe(times=[1e7], walkers=1) for _ in range(runs)],
    )
    row("One walker, 1e7 jumps", figure(np.divide(*took)))


def sums():
    row = table("First passages on a line, by the default method", "100 sites", "1,000 sites")
    for name in "Exponential", "Lomax", "Log-normal":
        typical, build, _ = law = LAWS[name]
        cells = []
        for sites in 100, 1000:
            loop, _ = both(problem := (hc.graphs.interval(sites), sites // 2, 1), law)
            walk = hc.graphs.interval(sites, build(typical, 1.0))
            cells.append(figure(np.divide(*race(loop, stepped(walk, problem, method="auto")))))
        row(name, *cells)


SECTIONS = {"laws": laws, "short": short, "sums": sums}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
