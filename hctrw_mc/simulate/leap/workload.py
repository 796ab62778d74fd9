"""Count the work that a run's walkers will do, without making their jumps.

The mean visits to each site come from the chain in which a walker also ends at a mark of a Poisson
clock: of rate 1 / horizon in time, and of a small rate in work. The second keeps a trap that none
of the run's walkers will enter from swamping the mean.
"""

import numpy as np

from ..._spelling import keyword
from ..._types import Bools, Floats
from ...model.law_table import LawTable
from ...model.passage import reachable
from ...model.question import Question
from ..running.forecast import Estimate
from ..step.chain import NONE, Chain
from .elimination import Elimination
from .marking import Marking
from .plans import LeapPlan, Problem
from .rounds import edge_chances, marked_chain, start_weights
from .survey import Survey, trap_visits

# Roughly what an estimate takes, with the elimination that it repeats.
_SECONDS_PER_EDGE, _SECONDS_PER_FIXED_WORK, _LONGEST_ELIMINATION = 2e-6, 1e-7, 10.0
_FEW_STEPS, _MOST_STEPS, _PILOT_JUMPS = 2e5, 1e6, 2**20
_FIRST_CAP, _LAST_CAP, _CAPS_TRIED = 3.6e13, 1e200, 3  # ten hours of work, and no cap to speak of
_VISITS_WHEN_HELD = 100
# The factors by which an estimate may be too high: from pilots' clocks, and from a trap's depth.
_DOUBT_OF_CLOCKS, _DOUBT_OF_DEPTH = 3.0, 100.0
_WALKER_WORK, _SLOW_WALKER = 20.0, 1e7  # to start and record one; and to need advice
_MANY_DRAWS = 1e9


def chain_for(question: Question) -> Chain:
    """Return the part of a walk on which a question's walkers move."""
    walk, start = question.walk, question.start
    moving = question.passage.live if question.targets.size else reachable(walk, start.sites)
    return Chain.of(walk, start, moving)


class Workload:
    """The work of following a question's walkers to their targets, or up to a `horizon`.

    They make every jump, except on the sites that are `is_gone`, which cost the work `fixed`.
    `could_leap` says that the user has asked for steps where there is a choice, and `is_stuck`
    that planning has found no way to leap over a trap. A call that `needs_paths` has no exact
    route, and no checkpoint.
    """

    def __init__(
        self,
        question: Question,
        horizon: float | None = None,
        *,
        is_gone: Bools | None = None,
        fixed: float = 0.0,
        could_leap: bool = False,
        is_stuck: bool = False,
        needs_paths: bool = False,
    ) -> None:
        self._question = question
        self._horizon = question.horizon if horizon is None else horizon
        self._is_gone, self._fixed, self._could_leap = is_gone, fixed + _WALKER_WORK, could_leap
        self._is_stuck, self._needs_paths = is_stuck, needs_paths
        self.patience = _SECONDS_PER_EDGE * len(question.walk.edges.dest)
        if not is_stuck:
            self.patience += min(_SECONDS_PER_FIXED_WORK * fixed, _LONGEST_ELIMINATION)

    def estimate(self, walkers: int) -> Estimate:
        """Return the work of the typical one among so many walkers."""
        chain, laws = chain_for(self._question), self._question.walk.laws
        counting = _Counting(chain, laws, self._horizon, self._is_gone)
        cap, doubt = _FIRST_CAP, 1.0
        for attempt in range(_CAPS_TRIED + 1):
            if (visits := counting.exact_visits(cap)) is None:
                # What a stuck plan eliminated last changes little, and takes long to repeat.
                visits, doubt = counting.pilots_visits(_FEW_STEPS if self._is_stuck else np.inf)
                break
            total = walkers * counting.work(visits).sum()
            if 10 * total < cap:
                break
            cap = _LAST_CAP if attempt == _CAPS_TRIED - 1 else min(100 * total, _LAST_CAP)
        assert visits is not None
        work = counting.work(visits)
        advice = self._advice(counting, work)
        return Estimate(float(work.sum()) + self._fixed, doubt, advice, self._needs_paths)

    def _advice(self, counting: "_Counting", work: Floats) -> str:
        if work.sum() < _SLOW_WALKER:
            return ""
        jumps = np.sum(work / np.where(counting.cost > 0, counting.cost, 1.0))
        facts = f"A walker makes about {jumps:.0e} jumps"
        sooner = "ask for an earlier end" if self._horizon < np.inf else "set a horizon"
        if (bare := np.where(counting.is_single, work, 0.0)).sum() > work.sum() / 2:
            law = counting.problem.laws[int(counting.problem.chain.law[bare.argmax()])]
            return (
                f"{facts}, and {law!r} has no quantiles that could be tabulated, so it is drawn "
                f"one time at a time. Give it some, as by Custom(isf=...), or {sooner}."
            )
        if self._could_leap:
            return f"{facts}. Use {keyword('method', 'auto')}, which leaps where it can."
        if self._is_stuck or self._is_gone is not None:
            return (
                f"{facts}, among sites that are too many or too densely linked to leap over. Make "
                f"the deepest trap shallower, lump its sites into one, or {sooner}."
            )
        return f"{facts}, and this call makes every one. You could {sooner}."


class _Counting:
    """The cost of each edge, and the visits to each site."""

    def __init__(self, chain: Chain, laws: LawTable, horizon: float, is_gone: Bools | None) -> None:
        self.problem = problem = Problem(chain, laws, horizon)
        count = int(np.searchsorted(chain.source, chain.origin))
        self._is_gone = np.zeros(chain.sites, bool) if is_gone is None else is_gone
        self._starts = start_weights(chain)
        law, is_stepped = chain.law[:count], ~self._is_gone[chain.source[:count]]
        numbers = np.arange(len(laws))
        # What each further draw costs a sum that is long already.
        once, twice = (
            problem.sums.work(numbers, np.full(len(laws), n * _MANY_DRAWS)) for n in (1, 2)
        )
        further = np.append(twice - once, 0.0)
        self.is_single = further[law] > _MANY_DRAWS / 1e6
        summing = np.where(self.is_single, further[law] / _MANY_DRAWS, 0.0)
        self._stepping = problem.jump_work(chain)[:count]
        self.cost = np.where(is_stepped, self._stepping, summing)
        self._free, self._marked = np.ones(count), np.zeros(count)
        if horizon < np.inf:
            marking = Marking(problem.sums, 1 / max(horizon, 1e-290))
            self._free, self._marked, _ = edge_chances(chain, marking)

    def work(self, visits: Floats) -> Floats:
        """Return the work on each edge."""
        chain, count = self.problem.chain, len(self.cost)
        return visits[chain.source[:count]] * chain.probability[:count] * self.cost

    def exact_visits(self, cap: float) -> Floats | None:
        """Return the visits of walkers that give up after the work `cap`, if they are cheap."""
        if len(self.cost) > _MOST_STEPS:
            return None
        problem = self._capped(cap)
        elimination = Elimination(problem.chain, np.full(problem.chain.sites, np.inf))
        if not elimination.run(_MOST_STEPS):
            return None
        return LeapPlan(problem, elimination).forecast(np.ones(problem.chain.sites)).visits

    def pilots_visits(self, most_steps: float) -> tuple[Floats, float]:
        """Return the visits of pilots, scaled up if they did not end, and how far to doubt them."""
        problem, chain = self._capped(_LAST_CAP), self.problem.chain
        elimination = Elimination(problem.chain, np.append(np.where(self._is_gone, np.inf, 0), 0))
        elimination.run(most_steps)
        plan = LeapPlan(problem, elimination)
        survey = Survey(plan.sampler)
        is_complete = survey.run(_PILOT_JUMPS)
        visits, count = plan.forecast(survey.visits).visits, len(self.cost)
        self.cost = np.where(
            plan.reduction.is_gone[chain.source[:count]], self.cost, self._stepping
        )
        if is_complete:
            return visits, 1.0
        marks = np.sum(visits[chain.source[:count]] * chain.probability[:count] * self._marked)
        factor, doubt = 1 / min(max(marks, 1 / _LAST_CAP), 1), _DOUBT_OF_CLOCKS
        if not np.isin(chain.dest, chain.source).all():  # walkers can also stop
            is_held = survey.sure_visits > _VISITS_WHEN_HELD
            shortfall = trap_visits(plan.chain)[is_held] / survey.visits[is_held]
            if (by_depth := float(np.max(shortfall, initial=1.0))) < factor:
                factor, doubt = by_depth, _DOUBT_OF_DEPTH if by_depth > 1 else 1.0
        return visits * factor, doubt

    def _capped(self, cap: float) -> Problem:
        gives_up = self._free * (self.cost / cap)
        chain, _, _ = marked_chain(
            self.problem.chain, self._free - gives_up, self._marked + gives_up, self._starts
        )
        timeless = chain._replace(law=np.full_like(chain.law, NONE))
        return Problem(timeless, self.problem.laws, np.inf)
