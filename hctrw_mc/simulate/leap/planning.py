"""Choose the method, and which sites to eliminate, by counting work.

Eliminating a site saves as many jumps as it has visits, whatever else is eliminated, and costs a
step for each pair of an edge in and an edge out. So the choice needs the mean visits to each site.
Eliminating everything gives them exactly. Where that is too dear, pilot runs estimate them,
and the depths of the traps stand in for what the pilots miss.

The choice depends on the problem alone: not on a clock, the seed or the number of walkers.
"""

from typing import NamedTuple

import numpy as np

from ..._types import Bools, Floats
from ...model.law_table import LawTable
from ..step.chain import NONE, Chain
from ..step.sampler import Sampler
from .elimination import MOST_STEPS, Elimination, TooDeepError
from .plans import STEP_WORK, Forecast, LeapPlan, Problem, StepPlan
from .survey import PILOTS, Survey, dwell_times, leaky_trap_visits, trap_visits

# These thresholds are rules of thumb: no theory or fit stands behind them. They bear on speed and
# on which random numbers a seed gives, never on the law that is sampled.

# Eliminating everything is tried at once where it may take few steps for each edge.
_SMALL_CHAIN, _TREE_LIKE_DEGREE = 20_000, 3
_FREE_STEPS, _FREE_STEPS_PER_EDGE = 30_000, 2
_PILOT_JUMPS = [2**14, 2**17, 2**20, 2**22]  # the last takes about half a second for all pilots
_MOST_ROUNDS = 24
_CHEAPEST_SITE = 2  # steps, for one edge in and one out
_DEEP_TRAP_STEPS = 20_000  # enough for a site with 140 edges in and 140 out
_LONG_STAY = 1e9  # visits to one site: some seconds for one walker
_WORTH_A_CHANGE = 0.85  # a smaller gain may be the pilots' noise
_VISITS_TO_COVER, _VISITS_WHEN_HELD = 4, 1000
_LEAST_STEP_WORK = 2  # on average, in a dense program whose counts are mostly 0
# method="leap" eliminates everything unless that is this much more work than eliminating some.
_LEAP_TOLERANCE, _NEGLIGIBLE_WORK = 2, 20_000


class Choice(NamedTuple):
    """A sampler of first passages, and what planning has learnt."""

    sampler: Sampler
    #: The mean crossings of each law, with no horizon.
    crossings: Floats | None = None
    #: The sites that are eliminated, and about the work of putting them back.
    is_gone: Bools | None = None
    restoring_work: float = 0.0
    #: Whether the crossings are exact, and no estimate from pilot walkers.
    is_exact: bool = False
    #: Whether the limit on fill-in has left a trap that holds the pilots.
    is_stuck: bool = False


def choose(chain: Chain, laws: LawTable, method: str, horizon: float) -> Choice:
    """Plan for ``"leap"`` or ``"auto"``."""
    problem = Problem(chain, laws, horizon)
    stepping, planner = StepPlan(problem), Planner(problem)
    try:
        leaping, forecast = planner.best(prefers_whole=method == "leap")
    except TooDeepError:
        ends_in_time = horizon < np.inf and problem.longest_stay(trap_visits(chain)) < _LONG_STAY
        if method == "auto" and ends_in_time:
            return Choice(stepping.sampler)
        raise
    is_exact, stepped = planner.whole_plan is not None, stepping.forecast(forecast.visits)
    is_unchanged = len(leaping.chain.dest) == len(chain.dest) and not leaping.eliminated
    if method == "auto" and (
        (is_unchanged and leaping.ticking == NONE)
        or (horizon < np.inf and _horizon_favours(stepping, forecast, planner.unseen))
        or stepped.work + planner.unseen.max() <= forecast.work
    ):
        return Choice(
            stepping.sampler, stepped.crossings, np.zeros(chain.sites, bool), 0.0, is_exact
        )
    reduction = leaping.reduction
    work = min(forecast.work, STEP_WORK * len(reduction.program.values))
    return Choice(
        leaping.sampler, stepped.crossings, reduction.is_gone, work, is_exact, planner.is_stuck
    )


class Planner:
    """Finds which sites of a problem to eliminate.

    A problem that `has_marks` ends when a clock rings, which can happen on any edge.
    """

    def __init__(self, problem: Problem, has_marks: bool = False) -> None:
        self._problem, self._has_marks = problem, has_marks
        self._ticking = NONE if has_marks else problem.commonest_law()
        chain = problem.chain
        # The steps that one visit's worth of jumping would pay for.
        self._steps_per_visit = problem.jump_work(chain, self._ticking).mean() / STEP_WORK
        self._whole: Elimination | None = None
        self.whole_plan: LeapPlan | None = None
        #: The mean visits to each site that walkers could make, and yet no pilot.
        self.unseen = np.zeros(chain.sites)
        #: Whether pilots were still on their way when the limit on fill-in was reached.
        self.is_stuck = False
        self._is_full = False
        # While exploring: the probes' findings, and the most steps that each site may cost.
        self._dwell = self._worth = np.zeros(chain.sites)

    def best(self, prefers_whole: bool = False) -> tuple[LeapPlan, Forecast]:
        """Return the plan of least work, and its forecast."""
        plans, visits = self._shortlist()
        forecasts = [plan.forecast(visits) for plan in plans]
        work = np.array([forecast.work for forecast in forecasts])
        if prefers_whole and self.whole_plan is not None:
            work[0] = max(work[0] - _NEGLIGIBLE_WORK, 0) / _LEAP_TOLERANCE
        return plans[work.argmin()], forecasts[work.argmin()]

    def _shortlist(self) -> tuple[list[LeapPlan], Floats]:
        """Return plans to compare, and the mean visits to the sites that they step on."""
        chain = self._problem.chain
        edges = len(chain.dest)
        if edges <= max(_SMALL_CHAIN, _TREE_LIKE_DEGREE * chain.sites):
            self._try_whole(_FREE_STEPS + _FREE_STEPS_PER_EDGE * edges)
        if self.whole_plan is None:
            plans, visits = self._explore()
        if self.whole_plan is None:
            return plans, visits
        self.unseen[:], self.is_stuck = 0, False
        visits = self.whole_plan.forecast(np.ones(chain.sites)).visits
        plans = [self.whole_plan, self._plan(visits * self._steps_per_visit)]
        return [*plans, self._plan(np.zeros(chain.sites))], visits

    def _explore(self) -> tuple[list[LeapPlan], Floats]:
        """Run pilots and eliminate where they linger, in turn, until that stops paying."""
        plan = self._eliminate_known_traps()
        survey, lengths = Survey(plan.sampler), list(_PILOT_JUMPS)
        cautious: list[LeapPlan] = []
        for _ in range(_MOST_ROUNDS):
            is_complete = survey.run(lengths[0])
            forecast = plan.forecast(survey.visits)
            if self._is_full or self._try_whole(forecast.work / _LEAST_STEP_WORK):
                break
            if better := self._eliminate_busy_sites(plan, survey, forecast):
                plan, survey = better, Survey(better.sampler)
            elif is_complete:
                break
            elif lengths[1:]:
                del lengths[0]
            elif bolder := self._eliminate_holding_sites(survey):
                plan, survey, cautious = bolder, Survey(bolder.sampler), cautious or [plan]
            else:
                break
        self.is_stuck = self._is_full and not is_complete
        return [plan, *cautious], plan.forecast(survey.visits).visits

    def _eliminate_known_traps(self) -> LeapPlan:
        """Before any pilot runs, take out what the probes and the traps' depths reveal."""
        chain = self._problem.chain
        plan = self._plan(np.zeros(chain.sites))
        self._dwell = dwell_times(plan.sampler.stepper.table)
        self.unseen = (leaky_trap_visits if self._has_marks else trap_visits)(chain) / PILOTS
        is_deep = self._dwell == np.inf
        self._worth = np.maximum(is_deep * _DEEP_TRAP_STEPS, self.unseen * self._steps_per_visit)
        return self._plan(self._worth) if self._worth.max() >= _CHEAPEST_SITE else plan

    def _eliminate_busy_sites(
        self, plan: LeapPlan, survey: Survey, forecast: Forecast
    ) -> LeapPlan | None:
        """Price the sites by the pilots' visits, and return a new plan if it is clearly better."""
        # The pilots missed most shallow traps, but walkers enter those as often as other sites.
        coverage = min(survey.visits.sum() / (_VISITS_TO_COVER * len(survey.visits)), 1)
        shallow = np.where(self._dwell == np.inf, 0, self._dwell)
        likely = np.maximum(survey.sure_visits, coverage * shallow)
        # In another order an eliminated site may cost more, so it must keep all its worth.
        likely = np.where(survey.visits > 0, likely, np.maximum(likely, forecast.visits))
        steps_per_visit = self._steps_per_visit + plan.counting_work() / STEP_WORK
        self._worth = np.maximum(self._worth, likely * steps_per_visit)
        if not self._has_more_to_eliminate(plan, self._worth):
            return None
        better = self._plan(self._worth)
        pays = better.forecast(forecast.visits).work < _WORTH_A_CHANGE * forecast.work
        return better if pays else None

    def _eliminate_holding_sites(self, survey: Survey) -> LeapPlan | None:
        """Take out, at any price, the sites that hold the pilots: only that tells for how long."""
        is_holding = survey.sure_visits > _VISITS_WHEN_HELD
        if self._is_full or not is_holding.any():
            return None
        self._worth[is_holding] = np.inf
        return self._plan(self._worth)

    def _has_more_to_eliminate(self, plan: LeapPlan, worth: Floats) -> bool:
        chain = plan.chain
        is_link = chain.source != chain.dest
        ends = chain.source[is_link], chain.dest[is_link]
        leaving, entering = (np.bincount(end, minlength=chain.sites) for end in ends)
        return bool(((worth > leaving * entering) & (leaving > 0) & (entering > 0)).any())

    def _plan(self, worth: Floats) -> LeapPlan:
        elimination = Elimination(self._problem.chain, worth)
        self._is_full = not elimination.run()
        return LeapPlan(self._problem, elimination, self._ticking)

    def _try_whole(self, most_steps: float) -> bool:
        chain = self._problem.chain
        if self._whole is None and min(most_steps, MOST_STEPS) >= len(chain.dest):
            self._whole = Elimination(chain, np.full(chain.sites, np.inf))
        if self._whole is not None and self._whole.run(most_steps):
            self.whole_plan = LeapPlan(self._problem, self._whole)
        return self.whole_plan is not None


def _horizon_favours(stepping: StepPlan, leaping: Forecast, unseen: Floats) -> bool:
    """Tell whether the horizon ends walks so early that stepping is less work than `leaping`."""
    problem = stepping.problem
    jump = problem.jump_work(stepping.chain).mean()
    # Allow for a trap that no pilot enters, and that holds its walker up to the horizon.
    missed = problem.longest_stay(np.maximum(leaping.visits, unseen) * PILOTS) / PILOTS
    work = leaping.work - jump * missed
    if work <= 0:
        return False
    survey = Survey(stepping.sampler)
    is_complete = survey.run(min(work / jump, _PILOT_JUMPS[-1]))
    return is_complete and stepping.forecast(survey.visits).work < work
