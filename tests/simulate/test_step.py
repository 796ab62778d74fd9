import tracemalloc

import numba
import numpy as np
import pytest
import reference_walker as plain
from sample_judging import counts_fit, mean_fits, same_law, same_shares, survival_fits
from scipy import linalg, sparse, special, stats

import hctrw_mc as hc
from hctrw_mc.simulate import first_passage, propagator

METHODS = ["step", "leap"]
LAWS = {  # between them they use each source of times: the kernel's, one pool, and a foreseen pool
    "exponential": [(hc.Exponential(t), plain.exponential(t)) for t in (1, 0.1, 7)],
    "one pool": [
        (hc.Exponential(1), plain.exponential(1)),
        (hc.MittagLeffler(0.5, 0.1), plain.half_mittag_leffler(0.1)),
        (hc.MittagLeffler(0.5, 3), plain.half_mittag_leffler(3)),
    ],
    "several": [
        (hc.Gamma(0.4, 2), plain.gamma(0.4, 2)),
        (hc.MittagLeffler(0.5, 0.1), plain.half_mittag_leffler(0.1)),
        (hc.Custom(lambda rng, size: rng.gamma(5, 1, size)), plain.gamma(5, 1)),
    ],
}
TANGLE = ["ab30", "ab11", "aa12", "ac21", "ba20", "bc12", "bx11", "ca41", "cy10", "cd10", "dd10"]


def tangle(laws):
    rows, edges = [], {}
    for source, dest, weight, number in TANGLE:
        law, draw = laws[int(number)]
        rows.append((source, dest, int(weight), law))
        edges.setdefault(source, []).append((dest, int(weight), draw))
    return hc.Walk.from_edges(rows), edges


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("laws", LAWS)
def test_first_passage_matches_the_plain_walker(laws, method):
    walk, edges = tangle(LAWS[laws])
    mc = first_passage(walk, start="a", target=["x", "y"], walkers=50_000, rng=1, method=method)
    times, ends = zip(*plain.first_passages(edges, "a", "xy", 8000, 1), strict=True)
    assert same_law(mc.times, times)
    assert same_shares([["x", "y", None][k] for k in mc.outcome], ends)
    assert not same_law(1.3 * mc.times, times)


@pytest.mark.parametrize("laws", LAWS)
def test_propagator_matches_the_plain_walker(laws):
    walk, edges = tangle(LAWS[laws])
    mc = propagator(walk, start="a", times=[20, 0, 3, 3], walkers=30_000, rng=1)
    seen = [np.repeat(list(walk.sites), counts) for counts in mc.counts]
    assert same_shares(seen[0], plain.sites_at(edges, "a", 20, 5000, 1))
    assert same_shares(seen[2], plain.sites_at(edges, "a", 3, 5000, 1))
    assert not same_shares(seen[0], seen[2])
    assert set(seen[1]) == {"a"}
    np.testing.assert_array_equal(mc.counts[2], mc.counts[3])


def test_propagator_of_a_markov_chain_from_a_start_distribution():
    rates = np.random.default_rng(0).uniform(0, 1, (7, 7)) ** 3
    np.fill_diagonal(rates, 0)
    generator = rates - np.diag(rates.sum(axis=1))
    times, walkers = [0, 0.2, 1, 4], 400_000
    mc = propagator(
        hc.Walk.from_rates(rates), start={2: 3, 5: 1}, times=times, walkers=walkers, rng=1
    )

    def exact(factor):
        return [[0.75, 0.25] @ linalg.expm(factor * t * generator)[[2, 5]] for t in times]

    assert counts_fit(mc.counts, walkers, exact(1))
    assert not counts_fit(mc.counts, walkers, exact(1.05))


@pytest.mark.parametrize("method", METHODS)
def test_edges_do_not_race(method):
    walk = hc.Walk.from_edges([(0, 1, 1, hc.Exponential(1)), (0, 2, 1, hc.Exponential(100))])
    mc = first_passage(walk, start=0, target=[1, 2], walkers=100_000, rng=1, method=method)
    assert counts_fit(mc.arrival_counts, mc.walkers, 0.5)
    assert mean_fits(mc.times[mc.outcome == 1], 100)


@pytest.mark.parametrize("method", METHODS)
def test_every_edge_may_have_its_own_shape(method):
    shapes = np.random.default_rng(0).uniform(0.2, 2, 300)
    walk = hc.graphs.interval(300, hc.Gamma(shapes, 2.0), bias=1)
    mc = first_passage(walk, start=1, target=300, walkers=10_000, rng=1, method=method)
    law = stats.gamma(shapes[:-1].sum(), scale=2)
    points = law.ppf(np.linspace(0.01, 0.99, 20))
    assert survival_fits(mc.times, points, law.sf(points))


def test_a_table_too_large_for_the_cache():
    walk = hc.graphs.lattice((150, 150), periodic=True)
    mc = propagator(walk, start=(75, 75), times=[30], walkers=50_000, rng=1)
    columns = mc.counts.reshape(150, 150).sum(axis=0)
    assert counts_fit(columns, mc.walkers, special.ive(np.arange(150) - 75, 15))


@pytest.mark.parametrize("method", [*METHODS, "auto"])
def test_walkers_that_can_no_longer_arrive_end_at_once(method):
    law = hc.Exponential()
    rows = [(0, "goal", 1, law), (0, "p", 3, law), ("p", "q", 1, law), ("q", "p", 1, law)]
    walk = hc.Walk.from_edges(rows)
    mc = first_passage(
        walk, start=0, target="goal", walkers=40_000, rng=1, method=method, horizon=1
    )
    assert counts_fit(mc.censored_count, mc.walkers, np.exp(-1))
    assert counts_fit(mc.never_count, mc.walkers, 0.75 * (1 - np.exp(-1)))
    assert (mc.times[mc.outcome < 0] == np.inf).all()
    mc = first_passage(walk, start=0, target="goal", walkers=40_000, rng=1, method=method)
    assert counts_fit(np.isinf(mc.times).sum(), mc.walkers, 0.75)
    assert not mc.censored.any()


@pytest.mark.parametrize("method", [*METHODS, "auto"])
def test_a_start_on_a_target_takes_no_time(method):
    walk = hc.graphs.interval(4)
    run = {"target": 1, "walkers": 3000, "rng": 1, "method": method}
    assert not first_passage(walk, start=1, horizon=0, **run).times.any()
    assert counts_fit(
        (first_passage(walk, start={1: 1, 3: 2}, **run).times == 0).sum(), 3000, 1 / 3
    )


@pytest.mark.parametrize("method", METHODS)
def test_paths_are_right_continuous(method):
    walk = hc.graphs.interval(5, hc.Fixed([0.5, 0, 0.25, 1, 1]), bias=1)
    mc = propagator(walk, start=1, times=[0.49, 0.5, 0.75, 1.75], walkers=9, rng=1)
    assert mc.counts.argmax(axis=1).tolist() == [0, 2, 3, 4]
    run = {"start": 1, "target": 5, "walkers": 9, "method": method}
    assert (first_passage(walk, horizon=1.75, **run).times == 1.75).all()
    assert first_passage(walk, horizon=1.74, **run).censored.all()


def test_delays_that_add_up_to_a_time_but_for_rounding_are_over_by_then():
    steps = np.arange(1000)
    walk = hc.graphs.interval(1001, hc.Fixed(0.1), bias=1)
    mc = propagator(walk, start=1, times=steps / 10, walkers=1)
    np.testing.assert_array_equal(mc.counts.argmax(axis=1), steps)


@pytest.mark.parametrize("method", METHODS)
def test_times_beyond_the_floats_still_count_as_arrivals(method):
    walk = hc.graphs.interval(3, hc.MittagLeffler(0.002))
    with pytest.warns(UserWarning, match="exceed the largest float"):
        mc = first_passage(walk, start=3, target=1, walkers=20_000, rng=1, method=method)
    assert mc.splitting()[1] == 1
    assert mc.histogram().counts.sum() + mc.histogram().underflow == mc.walkers
    points = np.array([1e-100, 1, 1e250])
    psi = 1 / (1 + (np.exp(-np.euler_gamma) / points) ** 0.002)  # cdf(t) ~ rho(s) as alpha -> 0
    assert survival_fits(mc.times, points, 1 - psi**2 / (4 - 2 * psi - psi**2))


@pytest.mark.parametrize("method", METHODS)
def test_a_change_of_time_unit_scales_every_time(method):
    def times(unit):
        walk = hc.graphs.interval(9, hc.Exponential(unit))
        walk = walk.with_travel(hc.MittagLeffler(0.7, 2 * unit), source=4)
        return first_passage(walk, start=6, target=1, walkers=500, rng=1, method=method).times

    np.testing.assert_allclose(times(1e-30), 1e-30 * times(1.0), rtol=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_labels_and_a_sinks_law_do_not_matter(method):
    def times(labels, sink_tau):
        Q = [[1, 0, 0], [0.5, 0, 0.5], [0, 0.5, 0.5]]
        walk = hc.Walk(Q, hc.Exponential([sink_tau, 1, 2]), labels)
        return first_passage(
            walk, start=labels[2], target=labels[0], walkers=300, rng=1, method=method
        ).times

    np.testing.assert_array_equal(times([0, 1, 2], 1), times(["x", (1, 2), 0], 1e9))


def test_the_propagators_memory_does_not_grow_with_walkers():
    def peak(walkers):
        tracemalloc.start()
        propagator(walk, start=2, times=np.linspace(0, 1, 256), walkers=walkers, rng=1, threads=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    walk = hc.graphs.interval(3)
    assert peak(400_000) < 1.2 * peak(60_000)


def test_a_sampler_is_followed_and_never_compiled():
    from hctrw_mc.simulate.kernels.step import advance

    def mean(factor):
        walk = hc.graphs.interval(2, hc.Custom(lambda rng, size: factor * rng.random(size)), bias=1)
        return first_passage(
            walk, start=1, target=2, walkers=300, rng=1, method="step"
        ).times.mean()

    first, compiled = mean(1), len(advance.signatures)
    assert mean(2) == 2 * first
    assert len(advance.signatures) == compiled
    assert sum(signature[-1] == numba.none for signature in advance.signatures) == 1  # no totals


@pytest.mark.parametrize("other", [hc.Exponential(), hc.Gamma(2, 1)])
@pytest.mark.parametrize("zero", [hc.Fixed(0), hc.Custom(lambda rng, size: np.zeros(size))])
def test_a_cycle_in_which_time_stands_still_is_an_error(zero, other):
    walk = hc.Walk.from_edges([("s", "a", 1, other), ("a", "b", 1, zero), ("b", "a", 1, zero)])
    with pytest.raises(ValueError, match=r"time never advances: edge '[ab]' -> '[ab]'"):
        propagator(walk, start="s", times=[10], walkers=100, rng=1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("threads", [1, 2])
def test_a_samplers_fault_reaches_the_caller(method, threads):
    walk = hc.graphs.interval(3, hc.Custom(lambda rng, size: rng.normal(size=size), name="bell"))
    with pytest.raises(ValueError, match="bell"):
        first_passage(walk, start=3, target=1, walkers=999, threads=threads, method=method)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"walkers": 0}, ValueError, "walkers"),
        ({"walkers": 2.5}, ValueError, "walkers"),
        ({"walkers": "9"}, TypeError, "walkers"),
        ({"walkers": 10**13}, ValueError, "bins="),
        ({"method": "jump"}, ValueError, "method"),
        ({"horizon": -1}, ValueError, "horizon"),
        ({"horizon": np.nan}, ValueError, "horizon"),
        ({"threads": 0}, ValueError, "threads"),
        ({"rng": -1}, ValueError, "rng"),
        ({"rng": 0.5}, TypeError, "rng"),
        ({"start": 11}, ValueError, "Did you mean 5"),
        ({"start": 5, "target": 1}, ValueError, "can be reached"),
        ({"bins": [2, 1]}, ValueError, "bins"),
        ({"bins": 0}, ValueError, "bins"),
        ({"executor": 4}, TypeError, "executor"),
        ({"checkpoint": 4}, TypeError, "checkpoint"),
    ],
)
def test_bad_arguments(change, error, message):
    with pytest.raises(error, match=message):
        first_passage(
            hc.graphs.interval(5, bias=1), **{"start": 1, "target": 5, "walkers": 9} | change
        )


@pytest.mark.parametrize("times", [[], [-1], [np.inf], [np.nan], [[1, 2]]])
def test_bad_times(times):
    with pytest.raises(ValueError, match="times"):
        propagator(hc.graphs.interval(3), start=1, times=times, walkers=9)


def test_a_propagator_too_large_for_memory_is_refused():
    with pytest.raises(ValueError, match="fewer times"):
        propagator(hc.graphs.interval(10**5), start=1, times=np.arange(10**7), walkers=9)


@pytest.mark.parametrize("walkers", [5, 70, 3000])
def test_rounds_of_many_rows_stop_at_the_right_jump(walkers):
    """Limits are seldom passed here, so each round makes many jumps before it looks."""
    delays = np.random.default_rng(0).integers(1, 9, 2001)
    walk, arrivals = hc.graphs.interval(2001, hc.Fixed(delays), bias=1), np.cumsum(delays[:-1])
    times = np.r_[arrivals[[700, 701, 1500]], arrivals[1203] - 0.5, 1e9]
    mc = propagator(walk, start=1, times=times, walkers=walkers, rng=1)
    np.testing.assert_array_equal(mc.counts[range(5), [701, 702, 1501, 1203, 2000]], walkers)
    run = {"start": 1, "walkers": walkers, "method": "step"}
    for target in 1990, 1991, 1992:
        assert (first_passage(walk, target=target, **run).times == arrivals[target - 2]).all()
    assert first_passage(walk, target=1990, horizon=arrivals[1988] - 0.5, **run).censored.all()


@pytest.mark.parametrize("reach", [1, 2, 8, 3])
@pytest.mark.parametrize("walkers", [8, 40_000])
def test_jumps_that_share_a_random_word_are_independent(reach, walkers):
    """All degrees but the last are powers of two. Few walkers take the most rows from one word."""
    sites, jumps, moves = 2**11, 300, np.r_[-reach:0, 1 : reach + 1]
    source = np.repeat(np.arange(sites), len(moves))
    dest = (source + np.tile(moves, sites)) % sites
    Q = sparse.csr_array((np.full(len(dest), 1 / len(moves)), (source, dest)))
    walk, start = hc.Walk(Q, hc.Fixed(1)), {0: 1, 1: 2}
    if walkers > 8:
        chances = np.r_[1 / 3, 2 / 3, np.zeros(sites - 2)]
        for _ in range(jumps):
            chances = chances @ Q
        mc = propagator(walk, start=start, times=[jumps], walkers=walkers, rng=1)
        assert counts_fit(mc.counts.reshape(-1, 16).sum(1), walkers, chances.reshape(-1, 16).sum(1))
        return
    paths = hc.simulate.trajectories(walk, start=start, horizon=20_000, walkers=walkers, rng=1)
    steps = np.array([np.diff(path.sites) for path in paths])
    taken = np.searchsorted(moves, (steps + reach) % sites - reach)
    for lag in range(1, 70):
        same = taken[:, lag:] == taken[:, :-lag]
        assert counts_fit(same.sum(), same.size, 1 / len(moves))


@pytest.mark.parametrize("horizon", [np.inf, 700.0])
@pytest.mark.parametrize("names", [["time"], ["sites"], ["time", "jumps", "sites"]])
def test_totals_over_rounds_of_many_rows_are_those_of_the_paths(names, horizon):
    walk = hc.graphs.interval(70, hc.Weibull(0.7), bias=0.01)
    of = {"time": hc.TimeAt(range(20, 40)), "jumps": hc.Jumps(), "sites": hc.DistinctSites()}
    run = {"start": 30, "target": 1, "horizon": horizon, "walkers": 200, "rng": 1}
    totals = hc.simulate.totals(walk, {name: of[name] for name in names}, **run, method="step")
    paths = first_passage(walk, **run, method="step").trajectories(range(200))
    wanted = {"time": [], "jumps": [], "sites": []}
    for path in paths:
        stays = np.diff(path.times, append=horizon)  # the target's is not counted
        wanted["time"].append(stays[np.isin(path.sites, range(20, 40))].sum())
        wanted["jumps"].append(len(path.sites) - 1)
        wanted["sites"].append(len(set(path.sites)))
    for name in names:
        np.testing.assert_allclose(totals[name], wanted[name], rtol=1e-9)
