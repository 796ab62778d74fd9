"""Other ways to sample a first passage with exponential times. Each returns `run(walkers)`."""

import numba
import numpy as np


def edge_arrays(walk):
    edges = walk.edges
    running = np.cumsum(edges.probability)
    cumulative = running - np.r_[0, running][edges.indptr[edges.source]]
    tau = walk.laws.gather(lambda batch: batch.tau)[edges.law]
    return edges.indptr.copy(), edges.dest.copy(), cumulative, tau


@numba.njit
def _one_by_one(indptr, dest, cumulative, tau, alpha, start, target, horizon, walkers, rng):
    times, jumps = np.zeros(walkers), 0
    sine, cosine = np.sin(np.pi * alpha), np.cos(np.pi * alpha)
    for walker in range(walkers):
        site, clock = start, 0.0
        while site != target and clock <= horizon:
            edge, last, u = indptr[site], indptr[site + 1] - 1, rng.random()
            while edge < last and u > cumulative[edge]:
                edge += 1
            unit = rng.standard_exponential()
            if alpha < 1:
                unit *= (sine / np.tan(np.pi * alpha * rng.random()) - cosine) ** (1 / alpha)
            site, clock, jumps = dest[edge], clock + tau[edge] * unit, jumps + 1
        times[walker] = clock
    return times, jumps


def counting_loop(walk, start, target=-1, horizon=np.inf, alpha=1.0):
    """The plain numba loop, which also returns its number of jumps."""
    arguments = *edge_arrays(walk), alpha, start, target, float(horizon)
    return lambda walkers: _one_by_one(*arguments, walkers, np.random.default_rng(1))


def plain_loop(walk, start, target):
    run = counting_loop(walk, start, target)
    return lambda walkers: run(walkers)[0]


def vectorised_numpy(walk, start, target):
    indptr, dest, cumulative, tau = edge_arrays(walk)
    degree = np.diff(indptr)
    bounds = np.full((degree.max() - 1, len(degree)), np.inf)
    for rank, row in enumerate(bounds):
        row[degree > rank + 1] = cumulative[indptr[:-1][degree > rank + 1] + rank]

    def run(walkers):
        rng, times = np.random.default_rng(1), []
        site, clock = np.full(walkers, start), np.zeros(walkers)
        while site.size:
            u, edge = rng.random(site.size), indptr[site]
            for row in bounds:
                edge += u > row[site]
            site = dest[edge]
            clock += tau[edge] * rng.standard_exponential(site.size)
            if (arrived := site == target).any():
                times.append(clock[arrived])
                site, clock = site[~arrived], clock[~arrived]
        return np.concatenate(times)

    return run


def holding_times(walk):
    """Each site's mean time, for the peers, which know only Markov chains."""
    holding, tau = np.ones(len(walk.sites)), edge_arrays(walk)[3]
    holding[walk.edges.source] = tau
    assert np.array_equal(holding[walk.edges.source], tau)
    return holding


def quantecon(walk, start, target):
    import quantecon
    from scipy import sparse

    chain, holding = quantecon.MarkovChain(sparse.csr_matrix(walk.Q)), holding_times(walk)

    def run(walkers):
        # It makes paths of a fixed length in discrete time: go on in blocks, and add the times.
        rng, times = np.random.default_rng(1), np.zeros(walkers)
        going, site = np.arange(walkers), np.full(walkers, start)
        while going.size:
            paths = chain.simulate_indices(257, init=site, random_state=rng)
            before = np.logical_and.accumulate(paths != target, axis=1)
            means = holding[paths[:, :-1]] * before[:, :-1]
            times[going] += (means * rng.standard_exponential(means.shape)).sum(axis=1)
            going, site = going[before[:, -1]], paths[before[:, -1], -1]
        return times

    return run


def phasic(walk, start, target):
    import phasic

    inner = np.arange(len(walk.sites)) != target
    generator = (walk.Q.toarray() - np.eye(len(inner))) / holding_times(walk)[:, None]
    begin = 1.0 * (np.flatnonzero(inner) == start)
    graph = phasic.Graph.from_matrices(begin, generator[np.ix_(inner, inner)])
    return lambda walkers: np.asarray(graph.sample(walkers))
