"""Measure a billion-walker run's memory, and what a Dask cluster costs beside threads.

    python benchmarks/large_runs.py [memory] [dask] [tasks]

Run it with nothing else running. It takes about seven minutes on two cores.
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
CLUSTER = {"n_workers": os.cpu_count(), "threads_per_worker": 1}
CLUSTER |= {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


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
    with LocalCluster(**CLUSTER) as cluster, Client(cluster) as client:
        remote, took = trap(100, walkers, executor=client)
    threads = (before + trap(100, walkers)[1]) / 2
    assert np.array_equal(local.counts, remote.counts)
    assert local.moments == remote.moments
    print(f"{walkers:,} walkers: threads {threads:.1f} s, Dask with cold workers {took:.1f} s")
    print(f"overhead {took / threads - 1:.1%}; the results are identical")


def tasks():
    """Flood a cluster with one-chunk tasks. The client and the scheduler are in this process."""
    from distributed import Client, LocalCluster

    from hctrw_mc.simulate.running import scheduler

    scheduler._MOST_CHUNKS_PER_TASK = 1
    with LocalCluster(**CLUSTER) as cluster, Client(cluster) as client:
        trap(10, 10**5, executor=client)
        count, busy = cluster.scheduler.n_tasks, time.process_time()
        trap(10, 3 * 10**7, executor=client)
        count, busy = cluster.scheduler.n_tasks - count, time.process_time() - busy
    print(f"{count} tasks: the client and the scheduler spend {1e3 * busy / count:.1f} ms on each")


if __name__ == "__main__":
    sections = {"memory": memory, "dask": dask, "tasks": tasks}
    for section in sys.argv[1:] or sections:
        sections[section]()
