"""Propagators and displacements by leaping."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from sample_judging import counts_fit, mean_fits, same_law, survival_fits
from scipy import linalg, special, stats

import hctrw_mc as hc
from hctrw_mc.model.law_table import LawTable
from hctrw_mc.model.question import Question
from hctrw_mc.simulate import displacement, propagator
from hctrw_mc.simulate.leap import levels
from hctrw_mc.simulate.leap.marking import Marking
from hctrw_mc.simulate.leap.rounds import marked_chain, start_weights
from hctrw_mc.simulate.leap.sums import Sums
from hctrw_mc.simulate.leap.survey import leaky_trap_visits
from hctrw_mc.simulate.leap.to_time import LeapToTime
from hctrw_mc.simulate.leap.workload import chain_for
from hctrw_mc.simulate.running.streams import Streams
from hctrw_mc.simulate.step.chain import NONE

WALKERS = 4096
LOMAX = hc.Lomax(0.6)


def sightings(walk, start, times, classes=None, target=..., walkers=WALKERS):
    chain = chain_for(Question.read(walk, start, target))
    classes = None if classes is None else np.where(chain.law == NONE, NONE, classes(chain))
    leap = LeapToTime.planned(chain, walk.laws, np.array(times, float), "leap", classes)
    leap = pickle.loads(pickle.dumps(leap))
    found = leap.follow(Streams(1, 0), walkers, lambda _: None)
    return [type(seen)(*map(np.copy, seen)) for seen in found]


def ring(*laws):
    count = len(laws)
    return hc.Walk.from_edges([(x, (x + 1) % count, 1, law) for x, law in enumerate(laws)])


@pytest.fixture
def never_steps(monkeypatch):
    """Make rounds look free, so that they go on down to single jumps."""
    monkeypatch.setattr(levels, "_LEVELS_INSISTED_ON", 5)


def test_exponential_times_against_the_matrix_exponential(never_steps):
    rates = np.random.default_rng(0).lognormal(0, 2, (6, 6)) * (1 - np.eye(6))
    rates[5], rates[:, 5] = 0, 1e-2 * rates[:, 5]  # a sink
    times, start = np.array([0, 0.01, 0.3, 0.31, 20]), {0: 1, 2: 3}
    walk = hc.Walk.from_rates(rates)
    mc = propagator(walk, start=start, times=times, walkers=50_000, rng=1, method="leap")
    generator = rates - np.diag(rates.sum(axis=1))
    wanted = [np.array([0.25, 0, 0.75, 0, 0, 0]) @ linalg.expm(generator * t) for t in times]
    assert (mc.method, mc.runs[0].eliminated) == ("leap", 5)
    assert counts_fit(mc.counts, 50_000, wanted)


def test_wells_that_exchange_walkers_once_in_1e20_jumps():
    links = [(0, 1, 1), (1, 0, 1), (2, 3, 1), (3, 2, 1), (1, 2, 1e-20), (2, 1, 1e-20)]
    walk = hc.Walk.from_edges([(*link, hc.Exponential(1)) for link in links])
    times = np.array([1e3, 1e20, 1e24])
    mc = propagator(walk, start=0, times=times, walkers=1024, rng=1)
    escaped = -np.expm1(-1e-20 * times) / 2
    assert counts_fit(mc.counts, 1024, np.outer(escaped, [-1, -1, 1, 1]) / 2 + [0.5, 0.5, 0, 0])


@pytest.mark.parametrize(
    "law",
    [
        hc.MittagLeffler(0.6, np.linspace(1, 3, 6)),
        hc.Weibull(np.resize([0.4, 2], 6), 2),
        hc.Mixture([hc.Fixed(0.3), hc.Gamma(0.5, 4)]) + hc.Exponential(1),
        stats.fisk(0.9),
        hc.Custom(LOMAX.sample, isf=LOMAX.isf),
        hc.Custom(LOMAX.sample, LOMAX.laplace, isf=LOMAX.isf),
        hc.Custom(LOMAX.sample),
    ],
    ids=["scales", "shapes", "composite", "scipy", "quantiles", "cancelling", "bare"],
)
@pytest.mark.long
def test_any_law_leaps_as_it_steps(law, never_steps):
    walk = hc.graphs.interval(6, law).with_travel(hc.Gamma(3, 0.1), source=[1, 2, 3])
    run = {"start": 2, "times": [3, 30], "walkers": 1024}
    leap = propagator(walk, **run, rng=1, method="leap")
    step = propagator(walk, **run | {"walkers": 10**5}, rng=2, method="step")
    assert leap.runs[0].eliminated
    assert counts_fit(leap.counts, 1024, step.probability)


@pytest.mark.parametrize("rate", [1e-40, 0.03, 1e3])
@pytest.mark.long
def test_marked_travels_and_free_sums_have_their_laws(rate):
    """Levy's law has the transform exp(-sqrt(s tau)), and tilted it is inverse Gaussian."""
    tau, streams, size = np.array([1.0, 300.0]), Streams(1, 0), 40_000
    marking = Marking(Sums(LawTable([hc.Stable(0.5, tau)])), rate)
    numbers, counts = np.arange(size) % 2, np.maximum(np.rint(2 / np.sqrt(rate * tau)), 1)
    before, whole = marking.marked_travels(numbers, streams)
    for n in 0, 1:
        root = np.sqrt(tau[n] * rate)
        for k in 0.3, 3:  # the means of exp(-k rate T), for the whole travel and up to the mark
            wanted = np.exp(-root * k**0.5) * np.expm1(root * (k**0.5 - (k + 1) ** 0.5))
            assert root > 9 or mean_fits(np.exp(-k * rate * whole[n::2]), wanted / np.expm1(-root))
            wanted = np.expm1(-root * (k + 1) ** 0.5) / (k + 1) / np.expm1(-root)
            assert mean_fits(np.exp(-k * rate * before[n::2]), wanted)
    if rate < 1:
        sums = marking.free_sums(numbers * 0, np.full(size, counts[0]), streams, lambda: None)
        mean, shape = counts[0] / (2 * np.sqrt(rate)), counts[0] ** 2 / 2
        points = mean * np.geomspace(0.2, 5, 8)
        assert survival_fits(sums, points, stats.invgauss.sf(points, mean / shape, scale=shape))


def test_the_travel_under_way_follows_the_dynkin_lamperti_law():
    (seen,) = sightings(ring(hc.Lomax(0.7), hc.Exponential(1), hc.Fixed(2)), 0, [1e40])
    shares = np.linspace(0.05, 0.95, 10)
    assert not seen.site.any()
    assert survival_fits(seen.since / 1e40, shares, special.betaincc(0.7, 0.3, shares))
    ends = 1e40 / (1e40 + seen.remaining)
    assert survival_fits(ends, shares, special.betaincc(0.7, 0.3, shares))


def test_delays_keep_their_beat_for_a_billion_jumps():
    walk = ring(hc.Fixed(1), hc.Fixed(2), hc.Fixed(0), hc.Fixed(4))
    mc = propagator(walk, start=0, times=7e9 + np.array([0, 0.5, 1, 2.9, 3, 7]), walkers=20)
    assert mc.counts.argmax(axis=1).tolist() == [0, 0, 1, 1, 3, 0]
    assert (mc.counts.max(axis=1) == 20).all()


def test_one_walker_is_followed_through_all_times():
    first, second = sightings(ring(hc.Exponential(1), hc.Exponential(1)), 0, [1e9, 1e9 + 0.25])
    assert counts_fit((first.site == second.site).sum(), WALKERS, (1 + np.exp(-0.5)) / 2)


def test_crossings_and_times_of_classes_add_up():
    walk = ring(hc.Exponential(1), hc.Weibull(2, 3), hc.Exponential(1))
    (seen,) = sightings(walk, 0, [1e7], lambda chain: chain.source % 2, walkers=1024)
    np.testing.assert_allclose(seen.time.sum(axis=0), seen.since, rtol=1e-12)
    np.testing.assert_array_equal(
        seen.crossings[0] - 2 * seen.crossings[1], np.choose(seen.site, [0, 1, -1])
    )
    cycle, variance = 2 + hc.Weibull(2, 3).mean(), 2 + hc.Weibull(2, 3).var()
    scores = (seen.crossings[1] - 1e7 / cycle) / np.sqrt(1e7 * variance / cycle**3)
    assert survival_fits(scores, np.arange(-2, 3), stats.norm.sf(np.arange(-2, 3)))


def test_an_early_arrival_keeps_its_time_under_a_far_horizon():
    walk = hc.graphs.interval(8, hc.Lomax(3))
    (seen,) = sightings(walk, 5, [1e30], lambda chain: np.where(chain.source == 3, 0, NONE), 1)
    stepped = hc.simulate.first_passage(
        walk, start=5, target=1, walkers=WALKERS, method="step", rng=1
    )
    assert (seen.edge == NONE).all()
    assert same_law(seen.since, stepped.times)


def test_a_lattice_is_stepped_while_its_quick_wells_are_leapt():
    edges = hc.graphs.lattice((40, 40), periodic=True).edges
    rate = np.ones(len(edges.dest))
    for site in 780, 821, 100:
        rate[4 * site + 1] = rate[4 * edges.dest[4 * site + 1]] = 1e9
    total = np.bincount(edges.source, rate)
    walk = hc.Walk.from_arrays(
        edges.source, edges.dest, rate, hc.Exponential(1 / total[edges.source])
    )
    mc = propagator(walk, start=820, times=[0.5], walkers=WALKERS, rng=1)
    assert 4 <= mc.runs[0].eliminated < 200
    exact = hc.exact.propagator(walk, start=820, times=[0.5])
    assert counts_fit(mc.counts, WALKERS, exact.probability)


def test_a_clock_that_rings_anywhere_does_not_make_every_site_deep():
    chain = chain_for(Question.read(hc.graphs.lattice((30, 30), periodic=True), (0, 0)))
    marked = np.full(len(chain.dest) - 1, 1e-6)
    split, _, _ = marked_chain(chain, 1 - marked, marked, start_weights(chain))
    np.testing.assert_allclose(leaky_trap_visits(split)[:900], 1e6 / 900, rtol=1e-3)


def test_a_trap_is_leapt_although_a_bare_sampler_leads_out_of_it():
    one, bare = hc.Exponential(1), hc.Custom(hc.Exponential(1e15).sample)
    links = [(0, 1, 1, one), (1, 0, 1, one), (1, 2, 2e-15, bare)]
    times = np.array([1e15, 3e15])
    mc = propagator(hc.Walk.from_edges(links), start=0, times=times, walkers=1024, rng=1)
    # The escape and the bare travel each take an exponential time with the mean 1e15.
    assert counts_fit(mc.counts[:, 2], 1024, stats.gamma.cdf(times, 2, scale=1e15))


def test_a_displacement_leaps_unless_it_wraps():
    walk = hc.graphs.interval(21, hc.MittagLeffler(0.5))
    run = {"start": 11, "times": [100, 1e30], "walkers": 2048, "rng": 1}
    mc = displacement(walk, **run)
    wanted = hc.exact.displacement(walk, start=11, times=run["times"]).msd
    assert mc.method == "leap"
    assert (np.abs(mc.msd - wanted) < 5 * mc.msd_stderr).all()
    with pytest.raises(ValueError, match="periodic"):
        displacement(hc.graphs.lattice((5,), periodic=True), **run | {"start": 0}, method="leap")


def test_auto_steps_at_short_times_and_leaps_at_long_ones():
    walk = hc.graphs.interval(100)
    methods = [propagator(walk, start=50, times=[t], walkers=9).method for t in (0, 1e3, 1e7)]
    assert methods == ["step", "step", "leap"]
    with pytest.raises(ValueError, match="method must be"):
        propagator(walk, start=50, times=[1], walkers=9, method="jump")


def test_a_few_walkers_step_for_longer_and_their_checkpoint_can_be_extended(tmp_path):
    def sample(walkers, **how):
        walk = hc.graphs.interval(5)
        return propagator(walk, start=1, times=[5e5], walkers=walkers, rng=1, **how)

    for walkers, method in (9, "step"), (600, "leap"):
        fresh, saved = sample(walkers), sample(walkers, checkpoint=tmp_path / "run.npz")
        assert fresh.method == saved.method == method
        np.testing.assert_array_equal(saved.counts, fresh.counts)


def test_an_executor_gets_the_plan():
    run = {"start": 1, "times": [1e6], "walkers": 600, "rng": 1}
    walk = ring(hc.Exponential(1), hc.Lomax(1.5))

    class Pickling(ThreadPoolExecutor):
        """A subclass is sent the job as bytes, like another process."""

    with Pickling(1) as pool:
        sent = propagator(walk, **run, executor=pool)
    assert sent.method == "leap"
    np.testing.assert_array_equal(sent.counts, propagator(walk, **run).counts)


@pytest.mark.long
def test_threads_and_checkpoints_change_nothing(tmp_path):
    def counts(walkers, **how):
        walk = hc.graphs.interval(5).with_travel(hc.Lomax(0.9), source=[2])
        return propagator(walk, start=1, times=[5, 1e8], walkers=walkers, rng=3, **how).counts

    whole, path = counts(1500, threads=1), tmp_path / "run.npz"
    np.testing.assert_array_equal(counts(1500, threads=3), whole)
    counts(600, checkpoint=path)
    np.testing.assert_array_equal(counts(1500, checkpoint=path), whole)
    with pytest.raises(ValueError, match="different method"):
        counts(1500, checkpoint=path, method="step")


def test_joined_chunks_resume_from_a_checkpoint(tmp_path):
    def counts(walkers, **how):
        run = {"start": 1, "times": [1e3], "rng": 3, "method": "leap"}
        return propagator(hc.graphs.interval(5), **run, walkers=walkers, **how).counts

    whole, path = counts(9000, threads=1), tmp_path / "run.npz"
    counts(5120, checkpoint=path)
    assert json.loads(str(np.load(path)["header"]))["walkers"] == 4096
    np.testing.assert_array_equal(counts(9000, checkpoint=path, threads=3), whole)
    assert whole.sum() == 9000


@pytest.mark.parametrize(("method", "time"), [("step", 1e6), ("leap", 50)])
def test_auto_goes_on_as_a_checkpoint_began(tmp_path, method, time):
    run = {"start": 1, "times": [time], "rng": 1, "checkpoint": tmp_path / "run.npz"}
    walk = ring(hc.Exponential(10), hc.Exponential(10))
    propagator(walk, **run, walkers=512, method=method)
    assert propagator(walk, **run, walkers=520).method == method
