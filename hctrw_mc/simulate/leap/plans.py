"""One choice of sites to eliminate, and the work that it takes for each walker."""

import functools
from typing import NamedTuple

import numpy as np

from ..._types import Bools, Floats
from ...laws import Custom, Exponential, Law, Mixture, Sum
from ...model.law_table import LawTable
from ..kernels.restore import EMPTY, EXPONENTIALS, KEEP_SHARE, LOOPS, MOVE, MOVE_SHARE, expect
from ..running.streams import Streams
from ..step.chain import NONE, Chain
from ..step.sampler import Sampler
from ..step.stepping import Stepper
from ..step.waits import draw_each
from .elimination import MOST_JUMPS, Elimination, TooDeepError
from .sampler import LeapSampler
from .sums import Sums

# The work of each action, in units of about a nanosecond on one core with AVX-512. They are round
# estimates of the kernels' speeds, not a fit; benchmarks/planner.py shows how far the forecasts
# that they give are from a machine's timings. They are constants, never timings, so that the plan
# is the same on every machine.
_TICK, _EXPONENTIAL_JUMP, _SHARED_SHAPE_JUMP, _OWN_SHAPE_JUMP = 0.8, 1.5, 2.0, 3.8
_COMPOSITE_JUMP, _POOLED_JUMP = 5.5, 20.0
# What every jump costs more if any edge is counted, and if exponential times mix with others.
_WITH_COUNTERS, _WITH_OTHERS = 1.3, 0.3
_COUNTED_JUMP, _CACHE_MISS, _FORESIGHT = 4.0, 4.0, 10.0
_PASS_OVER_ROW = 0.2
_DRAW = {MOVE: 0.0, MOVE_SHARE: 4.5, KEEP_SHARE: 4.5, LOOPS: 6.5, EXPONENTIALS: 2.5}
#: The typical work of one step of a program that has something to draw.
STEP_WORK = 5.0

_TRIAL_STREAM = 0, 1  # two numbers, so that it is no chunk's stream
_SITES_TIMED = 2**12
_EDGES_IN_CACHE = 2**17
_WALKERS_SHARING_A_PASS = 256
_MOST_EXTRA_COUNTERS, _SHARE_OF_EXTRA_COUNTERS = 2048, 0.125


class Problem:
    """A chain with its laws, and what planning needs to know of each law.

    The crossings of edges that are `always_counted` are wanted even where walkers step.
    """

    def __init__(
        self, chain: Chain, laws: LawTable, horizon: float, always_counted: Bools | None = None
    ) -> None:
        self.chain, self.laws, self.horizon = chain, laws, horizon
        self.always_counted, self.sums = always_counted, Sums(laws)
        self.mean_if_exponential = laws.gather(lambda b: b.tau if type(b) is Exponential else 0.0)
        self._jump_work = laws.gather(_jump_work)

    def jump_work(self, chain: Chain, ticking: int = NONE) -> Floats:
        """Return the work of a jump along each edge of a chain."""
        miss = _CACHE_MISS if len(chain.dest) > _EDGES_IN_CACHE else 0.0
        if ticking != NONE:
            return np.full(len(chain.dest), _TICK + miss)
        work = np.append(self._jump_work, _EXPONENTIAL_JUMP)[chain.law]
        others = self.laws.batch_of(chain.law[work > _EXPONENTIAL_JUMP])
        if others.size and np.ptp(others):
            work = np.maximum(work, _OWN_SHAPE_JUMP) + _FORESIGHT * (work == _POOLED_JUMP)
        elif others.size:
            work = np.maximum(work, _EXPONENTIAL_JUMP + _WITH_OTHERS)
        return work + miss

    def longest_stay(self, visits: Floats) -> float:
        """Return the most of the given `visits` to one site that there is time for, roughly."""
        if self.horizon == np.inf or not visits.any():
            return float(visits.max())
        chain, rank = self.chain, max(len(visits) - _SITES_TIMED, 0)
        is_timed = visits > (np.partition(visits, rank)[rank] if rank else 0)
        is_timed[visits.argmax()] = True
        edges = np.flatnonzero(is_timed[chain.source] & (chain.law != NONE))
        if not edges.size:
            return 0.0
        times = draw_each(self.laws, chain.law[edges], Streams(0, *_TRIAL_STREAM))
        with np.errstate(all="ignore"):
            times = np.minimum(times, self.horizon) * chain.probability[edges]
            pause = np.bincount(chain.source[edges], times, len(visits))
            return float(np.fmin(visits, self.horizon / pause)[is_timed].max())

    def commonest_law(self) -> int:
        """Return a law that nearly all edges share and whose sum can be drawn once, or ``NONE``."""
        uses = np.bincount(self.chain.law[self.chain.law != NONE], minlength=1)
        law, others = int(uses.argmax()), uses.sum() - uses.max()
        is_common = others <= min(_MOST_EXTRA_COUNTERS, _SHARE_OF_EXTRA_COUNTERS * uses.sum())
        can_wait = self.horizon == np.inf and uses.any() and not self.sums.is_one_by_one[law]
        return law if is_common and can_wait else NONE


def _jump_work(batch: Law) -> float:
    if type(batch) is Exponential:
        return _EXPONENTIAL_JUMP
    if type(batch) is Custom or not batch.has_quantiles:
        return _POOLED_JUMP
    if isinstance(batch, Sum | Mixture):
        return _COMPOSITE_JUMP
    shapes = (value for name, value in batch.parameters.items() if name != batch.scale_parameter)
    return _OWN_SHAPE_JUMP if any(map(np.ndim, shapes)) else _SHARED_SHAPE_JUMP


class Forecast(NamedTuple):
    """What the mean walker does under a plan."""

    work: float
    #: Over sites, eliminated ones included.
    visits: Floats
    #: Over laws.
    crossings: Floats


class StepPlan:
    """Make every jump."""

    eliminated = 0

    def __init__(self, problem: Problem) -> None:
        self.problem, self.chain, self.ticking = problem, problem.chain, NONE

    @functools.cached_property
    def sampler(self) -> Sampler:
        """The sampler that follows this plan."""
        return Sampler(Stepper(self.chain, self.problem.laws), self.problem.horizon)

    def forecast(self, visits: Floats) -> Forecast:
        """Count the work, given the mean number of visits to each site that is stepped on."""
        flow = self._flow(visits)
        work = float(np.sum(flow * self.problem.jump_work(self.chain, self.ticking)))
        laws = len(self.problem.laws)
        crossings = np.bincount(self.chain.law + 1, flow, laws + 1).astype(float)
        return Forecast(work, visits, crossings[1:])

    def _flow(self, visits: Floats) -> Floats:
        return visits[self.chain.source] * self.chain.probability


class LeapPlan(StepPlan):
    """Step on what an elimination has left."""

    def __init__(self, problem: Problem, elimination: Elimination, ticking: int = NONE) -> None:
        law = problem.chain.law
        others = problem.always_counted if ticking == NONE else (law != ticking) & (law != NONE)
        self.reduction = elimination.reduction(problem.mean_if_exponential, others)
        self.problem, self.chain, self.ticking = problem, self.reduction.chain, ticking
        self.eliminated = self.reduction.eliminated

    def forecast(self, visits: Floats) -> Forecast:
        """Count the work, given the mean number of visits to each site that is stepped on."""
        reduction, steps = self.reduction, self.reduction.program.steps
        stepped, flow = super().forecast(visits), self._flow(visits)
        is_counted, mean = reduction.row != NONE, np.zeros(reduction.rows)
        mean[reduction.row[is_counted]] = flow[is_counted]
        taken, moved = np.empty((2, len(steps)))
        expect(reduction.program, mean, taken, moved)
        if not (moved < MOST_JUMPS).all():
            raise TooDeepError

        draw = np.array([_DRAW[kind] for kind in range(len(_DRAW))])[steps[:, 0]]
        passes = _PASS_OVER_ROW * np.minimum(_WALKERS_SHARING_A_PASS * taken, 1) * (1 + (draw > 0))
        law_counts = mean[reduction.rows - len(reduction.laws) :]
        stepped.crossings[reduction.laws] += law_counts
        work = stepped.work + _COUNTED_JUMP * flow[is_counted].sum()
        work += _WITH_COUNTERS * flow.sum() * is_counted.any()
        work += np.sum(passes + draw * np.minimum(taken, 1))
        counts = np.zeros(len(stepped.crossings))
        counts[reduction.laws] = law_counts
        if self.ticking != NONE:
            counts[self.ticking] = stepped.crossings[self.ticking]
        summed = np.flatnonzero(counts)
        work += self.problem.sums.work(summed, counts[summed]).sum()

        # An eliminated site is visited once for each crossing of an edge that leaves it.
        leaving = np.where(steps[:, 0] == LOOPS, steps[:, 2], steps[:, 3])
        sites, found = reduction.source[leaving[leaving != EMPTY]], moved[leaving != EMPTY]
        is_stepped = np.bincount(self.chain.source, minlength=len(visits)) > 0
        visits = np.where(is_stepped, visits, np.bincount(sites, found, len(visits)))
        return Forecast(float(work), visits, stepped.crossings)

    def counting_work(self) -> Floats:
        """Return the mean work of counting a jump from each site."""
        work = self.chain.probability * np.where(self.reduction.row != NONE, _COUNTED_JUMP, 0.0)
        return np.bincount(self.chain.source, work, self.chain.sites).astype(float)

    @functools.cached_property
    def sampler(self) -> LeapSampler:
        """The sampler that follows this plan."""
        return LeapSampler(self.reduction, self.problem.sums, self.problem.horizon, self.ticking)
