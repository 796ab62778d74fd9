import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from sample_judging import counts_fit, mean_fits, same_law, survival_fits
from scipy import sparse
from scipy.sparse.linalg import spsolve

import hctrw_mc as hc
from hctrw_mc.model.passage import reachable
from hctrw_mc.model.question import Question
from hctrw_mc.simulate import first_passage
from hctrw_mc.simulate.leap import elimination, planning
from hctrw_mc.simulate.leap.elimination import Elimination
from hctrw_mc.simulate.leap.plans import LeapPlan, Problem
from hctrw_mc.simulate.running.streams import Streams
from hctrw_mc.simulate.step.chain import NONE, Chain

WALKERS = 20_000
LAWS = [
    hc.Exponential(1),
    hc.Exponential(0.05),
    hc.MittagLeffler(0.6, 0.3),
    hc.Gamma(2.5, 0.4),
    hc.Stable(0.7, 0.2),
    hc.InverseGaussian(1.5, 2),
    hc.Lomax(1.5, 1),
]
ROWS = st.lists(
    st.tuples(st.integers(0, 4), st.integers(0, 7), st.floats(0.03, 1), st.sampled_from(LAWS)),
    min_size=8,
    max_size=24,
)
START, TARGETS = {0: 2, 1: 1}, [5, 6]


def random_walk(rows):
    walk = hc.Walk.from_edges(rows, sites=range(8))
    assume(reachable(walk, np.array([0, 1]))[TARGETS].any())
    return walk


def plan_for(walk, start, target, worth, horizon=np.inf, ticking=NONE):
    passage = Question.read(walk, start, target).passage
    problem = Problem(Chain.of(walk, passage.start, passage.live), walk.laws, horizon)
    eliminating = Elimination(problem.chain, np.append(worth, 0.0))
    assert eliminating.run()
    return LeapPlan(problem, eliminating, ticking)


@settings(max_examples=30)
@given(ROWS, st.sampled_from([np.inf, 3.0]))
@pytest.mark.long
def test_leap_matches_step_and_the_exact_route(rows, horizon):
    walk, question = random_walk(rows), {"start": START, "target": TARGETS}
    leap, step = (
        first_passage(walk, **question, walkers=WALKERS, rng=seed, method=method, horizon=horizon)
        for seed, method in enumerate(["leap", "step"])
    )
    assert leap.runs[0].eliminated == leap.passage.live.sum()
    assert same_law(leap.times, step.times)
    assert same_law(leap.outcome + 3.0, step.outcome + 3.0)
    exact, points = (
        hc.exact.first_passage(walk, **question),
        np.geomspace(0.03, min(horizon, 300), 6),
    )
    assert survival_fits(leap.times, points, exact.sf(points))
    if horizon == np.inf:
        assert counts_fit(leap.arrival_counts, WALKERS, list(exact.splitting().values()))


@settings(max_examples=40)
@given(ROWS, st.lists(st.booleans(), min_size=8, max_size=8), st.sampled_from([np.inf, 3.0]))
@pytest.mark.long
def test_any_set_of_sites_may_be_eliminated(rows, chosen, horizon):
    walk = random_walk(rows)
    sampler = plan_for(walk, START, TARGETS, np.where(chosen, np.inf, 0), horizon).sampler
    times, sites = sampler.sample(Streams(1, 0), WALKERS, lambda _: None)
    times[~np.isin(sites, TARGETS) | (times > horizon)] = np.inf
    run = {"walkers": WALKERS, "rng": 2, "method": "step", "horizon": horizon}
    assert same_law(times, first_passage(walk, start=START, target=TARGETS, **run).times)


@settings(max_examples=40)
@given(ROWS)
def test_the_plans_forecast_of_visits_is_the_fundamental_matrix(rows):
    walk = random_walk(rows)
    live = Question.read(walk, START, TARGETS).passage.live
    visits = plan_for(walk, START, TARGETS, np.full(8, np.inf)).forecast(np.ones(9)).visits
    inner = walk.Q.toarray()[np.ix_(live, live)]
    wanted = np.linalg.solve(np.eye(live.sum()) - inner.T, np.r_[2 / 3, 1 / 3, np.zeros(6)][live])
    np.testing.assert_allclose(visits[:8][live], wanted, rtol=1e-10)


def test_a_leap_that_forgets_self_loops_is_rejected():
    walk = hc.graphs.interval(4)
    plan = plan_for(walk, 3, 1, np.full(4, np.inf))
    steps, values = plan.reduction.program
    values[np.flatnonzero(steps[:, 0] == elimination.LOOPS)[-1]] = 0
    times, _ = plan.sampler.sample(Streams(1, 0), WALKERS, lambda _: None)
    stepped = first_passage(walk, start=3, target=1, walkers=WALKERS, rng=1, method="step")
    assert not same_law(times, stepped.times)


@pytest.mark.long
def test_the_intervals_known_moments():
    mc = first_passage(hc.graphs.interval(100), start=50, target=1, walkers=10**6, rng=1)
    assert mc.method == "leap"
    assert mean_fits(mc.times, 7350)
    assert mean_fits((mc.times - 7350) ** 2, 61009900)
    assert not mean_fits(mc.times, 7350 * 1.01)


@pytest.mark.parametrize("leak", [1e-12, 1e-25, 1e-100, 1e-250])
@pytest.mark.parametrize("law", [hc.Exponential(2), hc.Gamma(4, 0.5), hc.Fixed(2)])
def test_a_deep_well_empties_exponentially(leak, law):
    rows = [(a, b, 1, law) for a in "abc" for b in "abc" if a != b]
    walk = hc.Walk.from_edges([*rows, ("a", "x", leak, law), ("b", "y", 3 * leak, law)])
    mc = first_passage(walk, start="c", target=["x", "y"], walkers=WALKERS, rng=1)
    points = np.linspace(0.1, 5, 12)  # 2/3 of a leak escapes at each jump, which takes 2
    assert survival_fits(mc.times * leak / 3, points, np.exp(-points))
    assert counts_fit(mc.arrival_counts, WALKERS, [0.25, 0.75])


def test_counts_beyond_the_floats_are_refused():
    with pytest.raises(ValueError, match="float64 cannot count"):
        first_passage(hc.graphs.interval(400, bias=0.9), start=399, target=1, walkers=9)


def lattice_with_wells(side, wells, depth):
    """Each well is a pair of neighbours joined by heavy edges."""
    edges = hc.graphs.lattice((side, side), periodic=True).edges
    weight = np.ones(len(edges.dest))
    for site in wells:
        weight[4 * site + 1] = weight[4 * edges.dest[4 * site + 1]] = depth
    tau = np.random.default_rng(0).uniform(0.5, 1.5, len(weight))
    return hc.Walk.from_arrays(edges.source, edges.dest, weight, hc.Exponential(tau)), tau


@pytest.mark.long
def test_wells_in_a_large_lattice_are_eliminated_and_the_rest_is_stepped():
    walk, tau = lattice_with_wells(60, [70, 500, 1333, 2100, 3000], 1e8)
    mc = first_passage(walk, start=1830, target=0, walkers=WALKERS, rng=1)
    assert mc.method == "leap"
    assert 5 <= mc.runs[0].eliminated <= 50
    holding = np.bincount(walk.edges.source, walk.edges.probability * tau)
    means = spsolve(sparse.csc_array(sparse.eye_array(3599) - walk.Q[1:, 1:]), holding[1:])
    assert mean_fits(mc.times, means[1829])


def test_a_well_that_few_walkers_enter_is_found():
    walk, _ = lattice_with_wells(80, [3240], 1e15)
    walk = walk.with_sink("dead", {x: 0.004 for x in range(6400) if x not in (3240, 3320)}, LAWS[0])
    mc = first_passage(walk, start=0, target="dead", walkers=WALKERS, rng=1)
    assert 0 < (mc.times > 1e9).mean() < 0.01


def test_a_horizon_stops_walkers_whose_time_was_spent_in_eliminated_wells():
    walk, _ = lattice_with_wells(60, range(7, 3600, 97), 300)
    worth = np.where(walk.Q.max(axis=1).toarray() > 0.5, np.inf, 0)
    times, sites = plan_for(walk, 125, 0, worth, 2000).sampler.sample(
        Streams(1, 0), WALKERS, lambda _: None
    )
    times[(sites != 0) | (times > 2000)] = np.inf
    run = {"walkers": WALKERS, "rng": 2, "method": "step", "horizon": 2000}
    assert same_law(times, first_passage(walk, start=125, target=0, **run).times)


def test_fill_in_stops_at_its_limit(monkeypatch):
    for module in elimination, planning:
        monkeypatch.setattr(module, "MOST_STEPS", 300)
    walk = hc.graphs.lattice((6, 6))
    mc = first_passage(walk, start=(5, 5), target=(0, 0), walkers=WALKERS, rng=1, method="leap")
    assert mc.runs[0].eliminated < 35
    assert mean_fits(mc.times, hc.exact.first_passage(walk, start=(5, 5), target=(0, 0)).mean())


@pytest.mark.parametrize(
    ("law", "traps"), [(hc.Exponential(), []), (hc.Gamma(2), [(3, 3), (9, 1)])]
)
def test_one_common_law_is_counted_and_drawn_once(law, traps):
    walk = hc.graphs.lattice((14, 14), law)
    for site in traps:
        walk = walk.with_travel(hc.MittagLeffler(0.6, 5), source=[site])
    run = {"start": (7, 7), "target": (0, 0), "walkers": WALKERS}
    mc = first_passage(walk, **run, rng=1)
    assert mc.method == "leap"
    assert same_law(mc.times, first_passage(walk, **run, rng=2, method="step").times)


def test_auto_steps_where_leaping_is_more_work():
    disordered, _ = lattice_with_wells(20, [], 1)
    assert first_passage(disordered, start=210, target=0, walkers=9).method == "step"
    line = hc.graphs.interval(1000)
    assert first_passage(line, start=500, target=1, walkers=9, horizon=50).method == "step"
    assert first_passage(line, start=500, target=1, walkers=9, horizon=1e7).method == "leap"


@pytest.mark.parametrize("method", ["leap", "auto"])
def test_endless_drawing_is_refused_up_front_unless_a_horizon_ends_it(method):
    walk = hc.graphs.interval(40, hc.Custom(lambda rng, n: rng.weibull(0.7, n)), bias=0.5)
    run = {"start": 20, "target": 1, "walkers": 100, "method": method}
    with pytest.raises(ValueError, match=r"never finish.*Custom"):
        first_passage(walk, **run)
    assert first_passage(walk, **run, horizon=100).censored.all()
