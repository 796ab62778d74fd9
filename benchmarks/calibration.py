"""How often `check` fails a right model, and whether it fails wrong ones.

Run as ``python benchmarks/calibration.py [--seeds 1000]``. The exit code is 1 if false alarms
exceed a significance by more than chance allows, or if a wrong model is not rejected.
"""

import argparse
import sys

import numpy as np
from scipy import stats

import hctrw_mc as hc

LEVELS = (0.001, 0.01, 0.1)
WALKERS = 2000
MILLION = 10**6


def right_models():
    """Yield a name, and a function from a seed to the report on a right model."""
    light = hc.graphs.interval(6)
    heavy = light.with_travel(hc.MittagLeffler(0.5, 1.0), source=3)

    def passage(walk, target=1, walkers=WALKERS, **options):
        solution = hc.exact.first_passage(walk, start=4, target=target)
        question = {"start": 4, "target": target, "walkers": walkers, "threads": 1, **options}
        return lambda seed: hc.check(
            hc.simulate.first_passage(walk, rng=seed, **question), solution
        )

    yield "light tail", passage(light)
    yield "light tail, 25 walkers", passage(light, walkers=25)
    yield "heavy tail", passage(heavy)
    yield "heavy tail, censored", passage(heavy, horizon=30.0)
    yield "heavy tail, binned", passage(heavy, bins=np.geomspace(0.1, 1e6, 29))
    yield "mortal, two targets", passage(light.with_sink("dead", 0.05, hc.Exponential()), [1, 6])

    def sample(seed, walk=heavy, **options):
        question = {"start": 4, "target": 1, "walkers": WALKERS, "threads": 1, **options}
        return hc.simulate.first_passage(walk, rng=seed, **question)

    delays = hc.graphs.interval(6, hc.Fixed(0.1))
    laplace = hc.exact.first_passage(delays, start=4, target=1).laplace

    def transform(seed):
        return hc.check(sample(seed, delays, horizon=5.0), laplace, kind="laplace")

    yield "fixed delays", passage(delays)
    yield "transform, censored", transform
    yield "two samples", lambda seed: hc.check(sample(2 * seed), sample(2 * seed + 1))

    lattice = hc.graphs.lattice((15, 15), hc.MittagLeffler(0.7, 1.0))
    question = {"start": (7, 7), "times": [1.0, 10.0, 100.0]}
    solution = hc.exact.propagator(lattice, **question)

    def propagator(seed):
        result = hc.simulate.propagator(lattice, walkers=WALKERS, rng=seed, threads=1, **question)
        return hc.check(result, solution)

    yield "propagator, 225 sites", propagator


def trap(alpha=0.5, tau=1.0):
    walk = hc.graphs.interval(100, hc.Exponential(tau))
    return walk.with_travel(hc.MittagLeffler(alpha, 1.0), source=25)


def brownian_density(prefactor, start, length):
    """The first-passage density of Brownian motion with one jump's variance per unit time."""
    modes, diffusivity = np.arange(400) + 0.5, 0.5 / length**2

    def density(t):
        decay = np.exp(-np.multiply.outer(t, np.pi**2 * modes**2 * diffusivity))
        return prefactor * diffusivity * decay @ (modes * np.sin(np.pi * modes * start / length))

    return density


def million_walker_reports():
    """Yield a name, whether the model is right, and the report."""
    question = {"start": 50, "target": 1}

    def solve(walk):
        return hc.exact.first_passage(walk, **question)

    sample = hc.simulate.first_passage(trap(), walkers=MILLION, rng=1, **question)
    yield "trap, the right model", True, hc.check(sample)
    yield "trap, alpha 0.51 for 0.50", False, hc.check(sample, solve(trap(alpha=0.51)))
    yield "trap, exponential times 2% too long", False, hc.check(sample, solve(trap(tau=1.02)))
    # The sink is 49 steps from the start and 99.5 from the wall, half a step past site 100.
    printed, corrected = (brownian_density(k * np.pi, 49, 99.5) for k in (1, 2))
    yield "trap, Brownian density as printed", False, hc.check(sample, printed, kind="pdf")

    sample = hc.simulate.first_passage(hc.graphs.interval(100), walkers=MILLION, rng=2, **question)
    yield "no trap, Brownian density as printed", False, hc.check(sample, printed, kind="pdf")
    late = {"kind": "pdf", "window": (500, None)}
    yield "no trap, the same with 2 pi D, t > 500", True, hc.check(sample, corrected, **late)

    # Racing edges make a Markov chain, in which the faster direction is also the likelier one.
    left, right = hc.Exponential(0.999), hc.Exponential(1.001)
    walk = hc.graphs.interval(100, left=left, right=right)
    rates = np.diag(np.full(99, 0.5 / 0.999), -1) + np.diag(np.full(99, 0.5 / 1.001), 1)
    racing = hc.Walk.from_rates(rates, sites=range(1, 101))
    sample = hc.simulate.first_passage(walk, walkers=MILLION, rng=3, **question)
    yield "times by direction, the right model", True, hc.check(sample)
    yield "times by direction, edges that race", False, hc.check(sample, solve(racing))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    seeds, is_sound = parser.parse_args().seeds, True

    print(f"False alarms in {seeds:,} seeds, by significance")
    print(f"{'':26}" + "".join(f"{level:>8}" for level in LEVELS) + "  inconclusive")
    for name, run in right_models():
        reports = [run(seed) for seed in range(seeds)]
        alarms = [sum(report.pvalue <= level for report in reports) for level in LEVELS]
        undecided = sum(report.verdict == "inconclusive" for report in reports)
        is_sound &= bool(np.all(alarms <= stats.binom.isf(1e-4, seeds, LEVELS))) and not undecided
        print(f"{name:26}" + "".join(f"{n:8}" for n in alarms) + f"{undecided:14}", flush=True)

    print("\nA million walkers")
    for name, is_right, report in million_walker_reports():
        is_sound &= report.verdict == ("passed" if is_right else "failed")
        print(f"{name:40}{report.verdict:8}p = {report.pvalue:<9.2g}{report.worst}", flush=True)
    return 0 if is_sound else 1


if __name__ == "__main__":
    sys.exit(main())
