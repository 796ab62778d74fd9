"""Time the simulator beside its rivals, in one process.

    python benchmarks/speed.py [jumps] [rivals] [methods] [growth]

Prints Markdown tables. The peers are in the `peers` extra. Run it with nothing else running.
"""

import os
import sys
import time
import tracemalloc

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import rivals

import hctrw_mc as hc
from hctrw_mc._cores import usable_cores

CORES = usable_cores()
SECONDS, REPEATS = 0.3, 3


def line(sites, law=None):
    """The walk, and the positions of its start and target."""
    return hc.graphs.interval(sites, law), sites // 2 - 1, 0


def lattice(*shape, alpha=1.0, markov=False, wells=0, depth=1.0):
    """A periodic lattice with its own probability and time on each edge, or time on each site.

    A well is a pair of neighbours whose edges to each other are `depth` times as likely.
    """
    edges, rng = hc.graphs.lattice(shape, periodic=True).edges, np.random.default_rng(0)
    sites, degree = len(edges.indptr) - 1, 2 * len(shape)
    weight, tau = rng.uniform(0.7, 1.3, sites * degree), rng.uniform(0.5, 1.5, sites * degree)
    outward = degree * rng.choice(sites, wells, replace=False) + 1
    weight[outward] = weight[degree * edges.dest[outward]] = depth
    tau = tau[edges.source] if markov else tau
    law = hc.Exponential(tau) if alpha == 1 else hc.MittagLeffler(alpha, tau)
    middle = int(np.ravel_multi_index([side // 2 for side in shape], shape))
    return hc.Walk.from_arrays(edges.source, edges.dest, weight, law), middle, 0


def engine(walk, start, target, method="auto", threads=1, **options):
    question = {"start": walk.sites[start], "target": walk.sites[target], **options}
    return lambda walkers: hc.simulate.first_passage(
        walk, **question, walkers=walkers, rng=1, method=method, threads=threads
    )


def seconds(run, walkers, clock=time.process_time):
    began = clock()
    run(walkers)
    return clock() - began


def race(*runs, clock=time.process_time):
    """Return each run's seconds for a walker: warm, at a size that takes a while, in turns."""
    sizes = []
    for run in runs:
        run(walkers := 16)
        while (took := seconds(run, walkers, clock)) < SECONDS / 2:
            walkers = int(walkers * min(SECONDS / took, 8))
        sizes.append(walkers)
    pairs = list(zip(runs, sizes, strict=True))
    return np.median([[seconds(*p, clock) / p[1] for p in pairs] for _ in range(REPEATS)], axis=0)


def table(*header):
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    return lambda *cells: print(f"| {' | '.join(map(str, cells))} |", flush=True)


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def jumps():
    row = table(
        "Million jumps a second", "Plain loop", "1 thread", "Ratio", f"{CORES} threads", "Gain"
    )
    for name, (walk, start, target), horizon, alpha in (
        ("100-site interval", line(100), np.inf, 1.0),
        ("The same with a bias", (hc.graphs.interval(100, bias=-0.01), 49, 0), np.inf, 1.0),
        ("32 x 32, disordered", lattice(32, 32), np.inf, 1.0),
        ("32 x 32, Mittag-Leffler propagator", lattice(32, 32, alpha=0.7), 2e4, 0.7),
        ("100 x 100 x 100, propagator", lattice(100, 100, 100), 2e3, 1.0),
    ):

        def ours(threads, walk=walk, start=start, target=target, horizon=horizon):
            if horizon == np.inf:
                return engine(walk, start, target, "step", threads)
            question = {"start": start, "times": horizon, "rng": 1, "threads": threads}
            return lambda walkers: hc.simulate.propagator(walk, **question, walkers=walkers)

        loop = rivals.counting_loop(
            walk, start, target if horizon == np.inf else -1, horizon, alpha
        )
        took = race(loop, ours(1), ours(CORES), clock=time.perf_counter)
        rates = loop(4000)[1] / 4000 / took / 1e6
        plain, one, every = rates
        row(name, *map(figure, (plain, one, one / plain, every, every / one)))


def against_rivals():
    others = {"Plain loop": rivals.plain_loop, "NumPy": rivals.vectorised_numpy}
    others |= {"quantecon": rivals.quantecon, "phasic": rivals.phasic}
    row = table("Microseconds a walker", "hctrw_mc", *others)
    for name, problem in (
        ("3-site interval", (hc.graphs.interval(3), 1, 0)),
        ("100-site interval", line(100)),
        ("32 x 32, Markov", lattice(32, 32, markov=True)),
    ):
        walk, start, target = problem
        exact = hc.exact.first_passage(walk, start=walk.sites[start], target=walk.sites[target])
        ours = engine(*problem)
        runs, cells = {"hctrw_mc": lambda walkers, ours=ours: ours(walkers).times}, {}
        for rival, build in others.items():
            try:
                runs[rival] = build(*problem)
            except ImportError:
                cells[rival] = "not installed"
        # Rivals that work on arrays of walkers need many of them to be at their best.
        walkers = int(np.clip(2e7 / exact.mean(), 1000, 200_000))
        for rival, run in runs.items():
            run(2)
            count = max(walkers, 20_000) if rival == "hctrw_mc" else walkers
            began, times = time.perf_counter(), run(count)
            cells[rival] = figure((time.perf_counter() - began) / count * 1e6)
            if abs(times.mean() - exact.mean()) > 5 * exact.std() / count**0.5:
                cells[rival] += f" (wrong mean: {times.mean():.4g} for {exact.mean():.4g})"
        row(name, *(cells[rival] for rival in ("hctrw_mc", *others)))


def methods():
    row = table("Microseconds a walker", "step", "leap", "auto", "auto chose", "auto / best")
    trap = hc.graphs.interval(100).with_travel(hc.MittagLeffler(0.5), source=25), 49, 0
    for name, problem, options in (
        ("10-site interval", line(10), {}),
        ("100-site interval", line(100), {}),
        ("The same with a trap", trap, {}),
        ("The same, horizon 100", trap, {"horizon": 100}),
        ("30-site interval, Lomax", line(30, hc.Lomax(2.5, 1)), {}),
        ("Binary tree, 10 levels", (hc.graphs.tree(2, 10), 0, 2000), {}),
        ("32 x 32, one law", (hc.graphs.lattice((32, 32), periodic=True), 528, 0), {}),
        ("32 x 32, disordered", lattice(32, 32), {}),
        ("60 x 60, 30 wells of depth 1e4", lattice(60, 60, wells=30, depth=1e4), {}),
    ):
        runs = [engine(*problem, method, **options) for method in ("step", "leap", "auto")]
        took, chosen = 1e6 * race(*runs), runs[2](1).runs[0]
        choice = f"leap, {chosen.eliminated:,} eliminated" if chosen.method == "leap" else "step"
        row(name, *map(figure, took), choice, f"{took[2] / min(took[:2]):.2f}")


def growth():
    row = table("First call, planning included", "Seconds", "Peak MB")
    engine(*lattice(60, 60, wells=30, depth=1e6))(16)
    for name, build, walkers, options in (
        ("100-site interval, 1e5 walkers", lambda: line(100), 10**5, {}),
        ("1e6 walkers", lambda: line(100), 10**6, {}),
        ("1e6 walkers, `bins=100`", lambda: line(100), 10**6, {"bins": 100}),
        ("1,000 sites, 1e5 walkers", lambda: line(1000), 10**5, {}),
        *(
            (f"60 x 60, 30 wells of depth 1e{power}, 1e4 walkers", wells(10.0**power), 10**4, {})
            for power in (3, 6, 30)
        ),
    ):
        took = seconds(engine(*build(), **options), walkers)
        run = engine(*build(), **options)
        tracemalloc.start()
        run(walkers)
        row(name, figure(took), f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f}")
        tracemalloc.stop()


def wells(depth):
    return lambda: lattice(60, 60, wells=30, depth=depth)


SECTIONS = {"jumps": jumps, "rivals": against_rivals, "methods": methods}
SECTIONS |= {"growth": growth}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
