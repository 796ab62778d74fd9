"""Measure a billion-walker run's memory, and what a Dask cluster costs beside threads.

    python benchmarks/large_runs.py [memory] [dask]

Run it with nothing else running. It takes about eight minutes on two cores.
"""

import multiprocessing
import os
import resource
import sys
import time

import numpy as np

import hctrw_mc as hc

EDGES = np.geomspace(1e-2, 1e20, 221)
RUN_SECONDS = 60


def trap(sites, walkers, **options):
    walk = hc.graphs.interval(sites).with_travel(hc.MittagLeffler(0.5), source=sites // 4)
    question = {"start": sites // 2, "target": 1, "bins": EDGES, "rng": 1}
    began = time.perf_counter()
    result = hc.simulate.first_passage(walk, **question, walkers=walkers, **options)
    return result, time.perf_counter() - began


def billion():
    result, took = trap(10, 10**9)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(f"{result.walkers:,} walkers on 10 sites: {took:.0f} s, peak memory {peak / 1e6:.0f} MB")
    print(hc.check(result))


def memory():
    trap(10, 100)  # so that the process below loads the kernels and does not compile them
    process = multiprocessing.get_context("spawn").Process(target=billion)
    process.start()
    process.join()


def dask():
    from distributed import Client, LocalCluster

    trap(100, 100)
    walkers = int(10**7 * RUN_SECONDS / trap(100, 10**7)[1])
    local, before = trap(100, walkers)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=os.cpu_count(), **options) as cluster, Client(cluster) as client:
        tasks, busy = cluster.scheduler.n_tasks, time.process_time()
        remote, took = trap(100, walkers, executor=client)
        tasks, busy = cluster.scheduler.n_tasks - tasks, time.process_time() - busy
    threads = (before + trap(100, walkers)[1]) / 2
    assert np.array_equal(local.counts, remote.counts)
    assert local.moments == remote.moments
    print(f"{walkers:,} walkers: threads {threads:.1f} s, Dask with cold workers {took:.1f} s")
    print(f"overhead {took / threads - 1:.1%}; the results are identical")
    # The client and the scheduler share this process, so its processor time is their cost.
    print(f"{tasks} tasks of {took * os.cpu_count() / tasks:.2f} s each")
    print(f"client and scheduler: at most {1e3 * busy / tasks:.1f} ms for a task")


if __name__ == "__main__":
    for section in sys.argv[1:] or ("memory", "dask"):
        {"memory": memory, "dask": dask}[section]()
