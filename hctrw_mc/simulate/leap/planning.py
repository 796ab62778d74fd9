"""Choose the method, and which sites to eliminate, by counting work.

Eliminating a site saves as many jumps as it has visits, whatever else is eliminated, and costs a
step for each pair of an edge in and an edge out. So the choice needs the mean visits to each site.
Eliminating everything gives them exactly. Where that is too dear, pilot runs estimate them.

The choice depends on the problem alone: not on a clock, the seed or the number of walkers.
"""

import warnings

import numpy as np

from ..._types import Floats
from ...model.law_table import LawTable
from ..chain import NONE, Chain
from ..samplers import Sampler
from .elimination import MOST_STEPS, Elimination
from .plans import STEP_WORK, LeapPlan, Problem, StepPlan
from .survey import Survey, dwell_times

# Eliminating everything is tried at once where it may take few steps for each edge.
_SMALL_CHAIN, _TREE_LIKE_DEGREE = 20_000, 3
_FREE_STEPS, _FREE_STEPS_PER_EDGE = 30_000, 2
_PILOT_JUMPS = [2**14, 2**17, 2**20, 2**22]
_MOST_ROUNDS = 24
_DEEP_TRAP_STEPS = 20_000
_WORTH_A_CHANGE = 0.85
_VISITS_TO_COVER = 4
_LEAST_STEP_WORK = 4  # on average, in a dense program whose counts are mostly 0
# method="leap" eliminates everything unless that is this much more work than eliminating some.
_LEAP_TOLERANCE, _NEGLIGIBLE_WORK = 2, 20_000


def choose_sampler(chain: Chain, laws: LawTable, method: str, horizon: float) -> Sampler:
    """Return the sampler for ``"step"``, ``"leap"`` or ``"auto"``."""
    problem = Problem(chain, laws, horizon)
    stepping = StepPlan(problem)
    if method == "step":
        return stepping.sampler
    planner = _Planner(problem)
    plans, visits = planner.shortlist()
    forecasts = [plan.forecast(visits) for plan in plans]
    work = np.array([forecast.work for forecast in forecasts])
    if method == "leap" and planner.whole_plan is not None:
        work[0] = max(work[0] - _NEGLIGIBLE_WORK, 0) / _LEAP_TOLERANCE
    best: StepPlan = plans[work.argmin()]
    forecast = forecasts[work.argmin()]
    if method == "auto":
        if len(best.chain.dest) == len(chain.dest) and not best.eliminated and best.ticking == NONE:
            best = stepping
        elif horizon < np.inf and _horizon_favours(stepping, forecast.work):
            return stepping.sampler
        elif stepping.forecast(forecast.visits).work <= forecast.work:
            best = stepping
    sampler = best.sampler
    sampler.single_draws = _single_draws(problem, forecast.crossings)
    return sampler


class _Planner:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._ticking = problem, problem.commonest_law()
        chain = problem.chain
        # The steps that one visit's worth of jumping would pay for.
        self._steps_per_visit = problem.jump_work(chain, self._ticking).mean() / STEP_WORK
        self._whole: Elimination | None = None
        self.whole_plan: LeapPlan | None = None

    def shortlist(self) -> tuple[list[LeapPlan], Floats]:
        """Return plans to compare, and the mean visits to the sites that they step on."""
        chain = self._problem.chain
        edges = len(chain.dest)
        if edges <= max(_SMALL_CHAIN, _TREE_LIKE_DEGREE * chain.sites):
            self._try_whole(_FREE_STEPS + _FREE_STEPS_PER_EDGE * edges)
        if self.whole_plan is None:
            plan, visits = self._explore()
        if self.whole_plan is None:
            return [plan], visits
        visits = self.whole_plan.forecast(np.ones(chain.sites)).visits
        plans = [self.whole_plan, self._plan(visits * self._steps_per_visit)]
        return [*plans, self._plan(np.zeros(chain.sites))], visits

    def _explore(self) -> tuple[LeapPlan, Floats]:
        """Run pilots and eliminate where they linger, in turn, until that stops paying."""
        sites = self._problem.chain.sites
        plan = self._plan(np.zeros(sites))
        dwell = dwell_times(plan.sampler.stepper.table)
        is_deep = dwell == np.inf
        worth = np.where(is_deep, _DEEP_TRAP_STEPS, 0.0)
        if is_deep.any():
            plan = self._plan(worth)
        survey, lengths = Survey(plan.sampler), list(_PILOT_JUMPS)
        for _ in range(_MOST_ROUNDS):
            is_complete = survey.run(lengths[0])
            forecast = plan.forecast(survey.visits)
            if self._try_whole(forecast.work / _LEAST_STEP_WORK):
                break
            # The pilots missed most shallow traps, but walkers enter those as often as other sites.
            coverage = min(survey.visits.sum() / (_VISITS_TO_COVER * sites), 1)
            likely = np.maximum(survey.sure_visits, coverage * np.where(is_deep, 0, dwell))
            worth = np.maximum(worth, likely * self._steps_per_visit)
            if self._has_more_to_eliminate(plan, worth):
                better = self._plan(worth)
                if better.forecast(forecast.visits).work < _WORTH_A_CHANGE * forecast.work:
                    plan, survey = better, Survey(better.sampler)
                    continue
            del lengths[0]
            if is_complete or not lengths:
                break
        if not is_complete and len(plan.reduction.program.values) > MOST_STEPS / 2:
            warnings.warn(
                "The traps of this walk are too densely linked to eliminate within the limit on "
                "fill-in, so the rest is stepped, which may take very long. Set a horizon, or use "
                "the exact route.",
                stacklevel=2,
            )
        return plan, forecast.visits

    def _has_more_to_eliminate(self, plan: LeapPlan, worth: Floats) -> bool:
        chain = plan.chain
        is_link = chain.source != chain.dest
        ends = chain.source[is_link], chain.dest[is_link]
        leaving, entering = (np.bincount(end, minlength=chain.sites) for end in ends)
        return bool(((worth > leaving * entering) & (leaving > 0) & (entering > 0)).any())

    def _plan(self, worth: Floats) -> LeapPlan:
        elimination = Elimination(self._problem.chain, worth)
        elimination.run()
        return LeapPlan(self._problem, elimination, self._ticking)

    def _try_whole(self, most_steps: float) -> bool:
        chain = self._problem.chain
        if self._whole is None and min(most_steps, MOST_STEPS) >= len(chain.dest):
            self._whole = Elimination(chain, np.full(chain.sites, np.inf))
        if self._whole is not None and self._whole.run(most_steps):
            self.whole_plan = LeapPlan(self._problem, self._whole)
        return self.whole_plan is not None


def _horizon_favours(stepping: StepPlan, work: float) -> bool:
    """Tell whether the horizon ends walks so early that stepping takes less than `work`."""
    jump = stepping.problem.jump_work(stepping.chain).mean()
    survey = Survey(stepping.sampler)
    is_complete = survey.run(min(work / jump, _PILOT_JUMPS[-1]))
    return is_complete and stepping.forecast(survey.visits).work < work


def _single_draws(problem: Problem, crossings: Floats) -> tuple[float, str]:
    """Return how many times a walker draws from laws with no closed sum, and the main such law."""
    single = np.where(problem.has_closed_sum, 0.0, crossings)
    if not single.any():
        return 0.0, ""
    law, draws = problem.laws[int(single.argmax())], float(single.sum())
    if problem.horizon < np.inf:
        typical = float(np.minimum(law.sample(0, 1000), problem.horizon).mean())
        draws = min(draws, problem.horizon / typical) if typical else draws
    return draws, repr(law)
