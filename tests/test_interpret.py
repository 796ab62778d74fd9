import numpy as np
import pytest

import hctrw_mc as hc
from hctrw_mc._compile import helper, lean_kernel
from hctrw_mc._interpret import interpretable, interpreting
from hctrw_mc.exact.linear.elimination import plan_elimination
from hctrw_mc.model.question import Question
from hctrw_mc.simulate.leap.elimination import Elimination
from hctrw_mc.simulate.leap.plans import LeapPlan, Problem
from hctrw_mc.simulate.leap.tally import Layout
from hctrw_mc.simulate.step.chain import Chain


@helper
def first_of(values):
    return values[0]


def fresh_kernel():
    def first(values):
        return first_of(values)

    return interpretable(lean_kernel(first))


def is_interpreted(run, size=5):
    """Compiled code returns Python's floats, and interpreted code NumPy's."""
    return type(run(np.ones(size))) is np.float64


def test_small_calls_in_the_block_are_interpreted_until_the_kernel_is_compiled():
    assert not is_interpreted(fresh_kernel())
    run = fresh_kernel()
    with interpreting():
        assert [is_interpreted(run, size) for size in (5, 5, 10**5, 5)] == [1, 1, 0, 0]


def test_a_kernel_is_compiled_once_the_time_is_used_up():
    run = fresh_kernel()
    with interpreting(seconds=1e-12):
        assert is_interpreted(run) and not is_interpreted(run)


def tangle(seed):
    """Has loops, parallel edges, and chances whose products underflow."""
    rng = np.random.default_rng(seed)
    source, dest = np.r_[np.c_[1:25, 0:24], rng.integers(25, size=(50, 2))].T
    weight = 10.0 ** -rng.choice([0, 0.3, 1, 8], len(source))
    weight[-8:] = 1e-170
    return hc.Walk.from_arrays(source, dest, weight, hc.Exponential())


def plans(walk):
    question = Question.read(walk, start=walk.sites[-1], target=walk.sites[0])
    chain = Chain.of(walk, question.start, question.passage.live)
    found = []
    for worth in 5.0, np.inf:
        elimination = Elimination(chain, np.full(chain.sites, worth))
        elimination.run()
        plan = LeapPlan(Problem(chain, walk.laws, np.inf), elimination)
        found += [plan.reduction, plan.forecast(np.ones(chain.sites))]
        found += [Layout(elimination.reduction(np.ones(1), from_anywhere=True)).buffers]
    is_link = chain.source != chain.dest
    found.append(plan_elimination(chain.sites, chain.source[is_link], chain.dest[is_link]))
    return found, hc.exact.first_passage(walk, start=walk.sites[-1], target=walk.sites[0]).mean()


@pytest.mark.parametrize(
    "walk", [hc.graphs.interval(300), hc.graphs.lattice((6, 6)), *map(tangle, range(3))]
)
def test_interpreted_plans_are_the_compiled_ones(walk, monkeypatch):
    monkeypatch.setattr("hctrw_mc._interpret._is_sooner_interpreted", lambda *_: True)
    with interpreting(np.inf):
        interpreted = plans(walk)
    np.testing.assert_equal(interpreted, plans(walk))
