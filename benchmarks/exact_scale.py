"""Time a 200-point first-passage density on large walks.

    python benchmarks/exact_scale.py [NAME ...]

Each edge has its own probability and its own exponential time. The times run from a hundredth of
the mean passage time to ten times it. Compilation is done before the clock starts.
"""

import functools
import sys
import time

import numpy as np

import hctrw_mc as hc


def disordered(shape, periodic):
    edges, rng = hc.graphs.lattice(shape, periodic=periodic).edges, np.random.default_rng(0)
    weight, tau = rng.uniform(0.7, 1.3, len(edges.dest)), rng.uniform(0.5, 1.5, len(edges.dest))
    walk = hc.Walk.from_arrays(edges.source, edges.dest, weight, hc.Exponential(tau))
    return walk, int(np.ravel_multi_index([side // 2 for side in shape], shape))


def line(sites):
    """Random probabilities would make a line an exponentially deep trap, so only times vary."""
    tau = np.random.default_rng(0).uniform(0.5, 1.5, sites)
    return hc.graphs.lattice(sites, hc.Exponential(tau)), sites // 2


PROBLEMS = {
    "line-1e4": functools.partial(line, 10**4),
    "line-1e5": functools.partial(line, 10**5),
    "line-1e6": functools.partial(line, 10**6),
    "square-300": functools.partial(disordered, (300, 300), False),
    "square-300-periodic": functools.partial(disordered, (300, 300), True),
    "cube-30": functools.partial(disordered, (30, 30, 30), False),
    "cube-30-periodic": functools.partial(disordered, (30, 30, 30), True),
}


def measure(walk, start):
    wall, processor = time.perf_counter(), time.process_time()
    solution = hc.exact.first_passage(walk, start=start, target=0)
    times = solution.mean() * np.geomspace(0.01, 10, 200)
    _, error = solution.pdf(times, return_error=True)
    return time.perf_counter() - wall, time.process_time() - processor, (times * error).max()


def main(names):
    unknown = sorted(set(names) - set(PROBLEMS))
    if unknown:
        sys.exit(f"unknown problem {unknown[0]!r}; choose from {', '.join(PROBLEMS)}")
    measure(*line(10))
    print(f"{'problem':22}{'sites':>10}{'seconds':>10}{'CPU seconds':>13}{'error of t*pdf':>16}")
    for name in names or PROBLEMS:
        walk, start = PROBLEMS[name]()
        wall, processor, error = measure(walk, start)
        row = f"{name:22}{len(walk.sites):>10,}{wall:>10.1f}{processor:>13.1f}{error:>16.0e}"
        print(row, flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
