"""Measure how long simulations hold the GIL, and what they gain from threads.

    python benchmarks/threads.py [gil] [gain]

Prints Markdown tables. Run it on Linux, with nothing else running.
"""

import ctypes
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
from any_law import LAWS, MIXED, both, stepped
from speed import CORES, engine, figure, lattice, race, seconds, table

import hctrw_mc as hc

SAMPLED_SECONDS = 1.5

TICKS = np.zeros(2, np.int64)  # without the GIL, and with it
holds_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))


@numba.extending.intrinsic
def count_at(typing_context, address):
    def lower(context, builder, signature, values):
        pointer = builder.inttoptr(values[0], values[0].type.as_pointer())
        return builder.atomic_rmw("add", pointer, values[0].type(1), "monotonic")

    return numba.int64(numba.int64), lower


TICKS_ADDRESS = TICKS.ctypes.data


@numba.cfunc("void(intc)")
def on_tick(_):
    count_at(TICKS_ADDRESS + 8 * holds_gil())


def share_with_gil(run, repeated=False):
    """At each tick of CPU time, interrupt the thread that is running and ask if it has the GIL.

    A `repeated` run finds all its tables built.
    """
    run(walkers := 1024)
    while (took := seconds(run, walkers)) < SAMPLED_SECONDS / 8:
        walkers *= 4
    if repeated:
        took = seconds(run, walkers)
    walkers = int(walkers * SAMPLED_SECONDS / took)
    if repeated:
        run(walkers)
    ctypes.CDLL(None).signal(signal.SIGPROF, ctypes.c_void_p(on_tick.address))
    TICKS[:] = 0
    signal.setitimer(signal.ITIMER_PROF, 1e-3, 1e-3)
    run(walkers)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return f"{TICKS[1] / TICKS.sum():.1%}"


@numba.njit(nogil=True, fastmath=True)
def bare_kernel(rounds):
    """Vector arithmetic in the cache, and nothing else."""
    x = np.linspace(0.1, 0.9, 1024)
    for _ in range(rounds):
        for i in range(len(x)):
            x[i] = 3.9 * x[i] * (1 - x[i]) / (1 + 1e-3 * x[i])
    return x[0]


def leaping(law, threads=1):
    """First passages on a line of 100 sites, which share one law."""
    typical, build, _ = law
    return engine(hc.graphs.interval(100, build(typical, 1.0)), 49, 0, "leap", threads)


def spreading(walk, threads=1):
    question = {"start": walk.sites[0], "times": [1e2, 1e3, 1e4], "method": "step"}
    return lambda n: hc.simulate.propagator(walk, **question, walkers=n, rng=1, threads=threads)


def three_sites(threads=1):
    return engine(hc.graphs.interval(3), 1, 0, "step", threads)


def other_leaps():
    """Leaps on a line of 100 sites that take other paths through the code."""
    line, varied = hc.graphs.interval(100), np.random.default_rng(0).uniform(0.5, 1.5, 100)
    question = {"start": 50, "times": [1e9], "method": "leap", "rng": 1, "threads": 1}
    return {
        "Lomax, a shape for each site": engine(
            hc.graphs.interval(100, hc.Lomax(varied)), 49, 0, "leap"
        ),
        "Mittag-Leffler, a scale for each site": engine(
            hc.graphs.interval(100, hc.MittagLeffler(0.7, varied)), 49, 0, "leap"
        ),
        "Exponential, with `bins`": engine(line, 49, 0, "leap", bins=np.geomspace(1, 1e6, 60)),
        "Exponential, to a time": lambda n: hc.simulate.propagator(line, **question, walkers=n),
    }


def gil():
    row, square = table("Time with the GIL", "Stepping", "Propagator", "Leaping"), lattice(32, 32)
    for name, law in {**LAWS, "Three families in one walk": MIXED}.items():
        walk = both(square, law, varies=law is MIXED)[1]
        runs = [stepped(walk, square), spreading(walk), None if law is MIXED else leaping(law)]
        row(name, *(share_with_gil(run) if run else "" for run in runs))
    row("3-site interval", share_with_gil(three_sites()), "", "")
    for name, run in other_leaps().items():
        row(name, "", "", share_with_gil(run, repeated=True))
    row("Control: a bare kernel", share_with_gil(bare_kernel), "", "")
    row("Control: a Python loop", share_with_gil(lambda n: sum(range(n))), "", "")


def gain():
    row, square = table("Run", f"Gain on {CORES} threads"), lattice(32, 32)

    def compare(name, one, every):
        row(name, figure(np.divide(*race(one, every, clock=time.perf_counter))))

    with ThreadPoolExecutor(CORES) as pool:
        compare(
            "A bare kernel", bare_kernel, lambda n: [*pool.map(bare_kernel, [n // CORES] * CORES)]
        )
    for name in "Exponential", "Lomax", "`scipy.stats.fisk`", "`Custom`, a bare sampler":
        walk = both(square, LAWS[name])[1]
        compare(f"Stepping: {name}", stepped(walk, square), stepped(walk, square, CORES))
    walk = both(square, LAWS["Mittag-Leffler"])[1]
    compare("Propagator: Mittag-Leffler", spreading(walk), spreading(walk, CORES))
    for name in "Exponential", "Lomax":
        compare(f"Leaping: {name}", leaping(LAWS[name]), leaping(LAWS[name], CORES))
    compare("3-site interval", three_sites(), three_sites(CORES))


SECTIONS = {"gil": gil, "gain": gain}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
