"""Sample the moments of the displacement."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import observation_times, whole_number
from .._spelling import keyword
from .._types import Floats
from ..model.geometry import placed_coordinates, unwrapped, windings
from ..model.passage import require_time_to_advance
from ..model.question import Question, digest
from ..model.start import Start
from ..model.walk import Walk
from .ageing.past import Past
from .instants import end_of
from .leap.screening import walkers_to_plan_for
from .leap.to_time import LeapToTime
from .methods import Observer, checked_method
from .results.displacement import Displacement
from .running.collectors import Sums
from .running.forecast import Work
from .running.job import Arrays, Job, Pulse
from .running.prepared import prepared
from .running.scheduler import Request
from .running.streams import Chunk, Streams, largest_chunk
from .step.chain import NONE, Chain
from .step.observing import ObservingJob, observed
from .step.stepping import Stepper, Stepping

_BEFORE_ANY_JUMP = -0.5
_HIGHEST_ORDER = 16


def displacement(
    walk: Walk,
    *,
    start: Any,
    times: ArrayLike,
    walkers: int,
    order: int = 4,
    age: float = 0.0,
    rng: Any = None,
    method: str = "auto",
    threads: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Displacement:
    """Sample the moments of the displacement, unwrapped on periodic axes.

    Parameters
    ----------
    walk : Walk
        With coordinates.
    start : site, or mapping from sites to weights
        Each walker's displacement is measured from its own start.
    times : array_like
        In any order.
    order : int
        The highest moment to keep.
    age : float
        How long before time 0 the walkers left `start`; ``inf`` is the steady state. The
        displacement is from the site at time 0, and the travel under way then goes on.
    method : {"auto", "step", "leap"}
        ``"step"`` makes every jump. ``"leap"`` costs only the logarithm of the time, and its bias
        is under 1e-12. It does not serve periodic axes. ``"auto"`` takes the one that it
        counts to be less work.
    walkers, rng, threads, executor, checkpoint
        As for `first_passage`.

    Returns
    -------
    Displacement

    Raises
    ------
    HopelessRunError
        If the run would take years. One of over an hour gives a warning.

    Examples
    --------
    >>> ring = hc.graphs.lattice(5, periodic=True)
    >>> sample = hc.simulate.displacement(ring, start=0, times=[2, 8], walkers=10**5, rng=1)
    >>> sample.msd.round()  # one unit for each jump
    array([2., 8.])
    """
    question, asked = Question.read(walk, start, age=age), observation_times(times)
    request = Request(walkers, rng, threads, executor, checkpoint)
    order = max(whole_number("order", order), 2)
    if order > _HIGHEST_ORDER:
        raise ValueError(f"order must be at most {_HIGHEST_ORDER}, not {order}")
    points = placed_coordinates(walk.sites, walk.coordinates, question.start.sites)
    marks, where = np.unique(asked, return_inverse=True)
    method = checked_method(method)
    wraps = walk.period is not None and bool(windings(walk.edges, points, walk.period).any())
    if wraps and method == "leap" and not question.age:
        raise ValueError(
            f"a displacement cannot leap where edges wrap round a periodic axis; use "
            f"{keyword('method', 'step')}, or the exact route"
        )
    fresh = question.from_time_zero() if question.age else question
    largest = _largest_chunk(len(marks) + 1, points.shape[1])
    planned_for = walkers_to_plan_for(request.walkers, largest)
    observer = Observer(fresh, marks, method, checkpoint, not wraps, planned_for)
    marks_from_start, shifts = np.r_[_BEFORE_ANY_JUMP, marks], np.empty((0, points.shape[1]))
    job: Job = _LeapingJob(observer, points, len(marks_from_start), order)
    stepper = None
    if observer.leap is None:
        stepper, shifts = prepared(
            question, "unwrapped", lambda: _unwrapping(walk, question.start, points)
        )
        job = _SteppingJob(question, stepper, marks_from_start, shifts, order)
    else:
        request.smallest_chunk = observer.leap.smallest_chunk
    total = Sums(
        counts=np.zeros(len(marks), np.int64),
        power_sums=np.zeros((2 * order, len(marks), points.shape[1])),
        fourth_sums=np.zeros(len(marks)),
    )
    settings = observed(digest(order, points, shifts), marks_from_start) | observer.settings
    work: Work = observer.work
    past = Past(question, method) if question.age else None
    if past:
        job = _AgedJob(past, observer.leap or stepper, marks, points, walk.period, shifts, order)
        work, settings = past.with_work(work), settings | {"method before time 0": str(past.leaps)}
    seed = request.run(job, total, question, settings, work)
    runs = observer.record(seed, request.walkers)
    if past and past.leaps:
        runs = (
            runs[0]._replace(method="leap", eliminated=max(past.eliminated, runs[0].eliminated)),
        )
    if not all(np.isfinite(sums).all() for sums in total.arrays.values()):
        raise ValueError("the displacement's powers overflow; lower order, or rescale coordinates")
    return Displacement(
        question=question,
        runs=runs,
        times=asked,
        counts=total.arrays["counts"][where],
        power_sums=total.arrays["power_sums"][:, where],
        fourth_sums=total.arrays["fourth_sums"][where],
    )


def _unwrapping(walk: Walk, start: Start, points: Floats) -> tuple[Stepper, Floats]:
    """Count the crossings of periodic boundaries; return the shift that each counter stands for."""
    require_time_to_advance(walk, start)
    chain, turns = Chain.of(walk, start), windings(walk.edges, points, walk.period)
    wraps = np.flatnonzero(turns.any(axis=1))
    counter = np.full(len(chain.dest), NONE)
    kinds, counter[wraps] = np.unique(turns[wraps], axis=0, return_inverse=True)
    period = 0.0 if walk.period is None else np.where(np.isfinite(walk.period), walk.period, 0)
    return Stepper(chain, walk.laws, counter), kinds.astype(float) * period


def _largest_chunk(marks: int, dimensions: int, counters: int = 0) -> int:
    """Allow, at each mark, for three arrays of coordinates and for the counts of wrappings."""
    return largest_chunk(marks * (3 * dimensions + counters))


@dataclass(frozen=True)
class _SteppingJob(ObservingJob):
    shifts: Floats
    order: int

    @property
    def largest_chunk(self) -> int:
        return _largest_chunk(len(self.marks), self.shifts.shape[1], len(self.shifts))

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        findings = self.observe(seed, chunk, pulse, len(self.shifts))
        coordinates = self.question.walk.coordinates
        assert coordinates is not None
        points = coordinates[findings.seen]
        moved = points[:, 1:] - points[:, :1]
        for counter, shift in enumerate(self.shifts):
            moved += findings.tally_seen[:, 1:, counter, None] * shift
        return _power_sums(moved, self.order)


@dataclass(frozen=True)
class _LeapingJob:
    observer: Observer
    points: Floats
    marks: int
    order: int

    @property
    def largest_chunk(self) -> int:
        return _largest_chunk(self.marks, self.points.shape[1])

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        points = self.points[self.observer.sites(seed, chunk, pulse)]
        return _power_sums(points[:, 1:] - points[:, :1], self.order)


@dataclass(frozen=True)
class _AgedJob:
    """Ends the travels under way at time 0, and follows the walkers from there."""

    past: Past
    follower: LeapToTime | Stepper | None
    marks: Floats
    points: Floats
    period: Floats | None
    shifts: Floats
    order: int

    @property
    def largest_chunk(self) -> int:
        return _largest_chunk(len(self.marks), self.points.shape[1], len(self.shifts))

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        streams, size, points = Streams(seed, chunk.number), chunk.size, self.points
        site, starts, clocks = self.past.draw(streams, size, pulse)
        if isinstance(self.follower, LeapToTime):
            sightings = self.follower.follow(streams, size, pulse, starts, self.past.refuse, clocks)
            ends = points[np.stack([sighting.site.copy() for sighting in sightings], axis=1)]
        else:
            assert self.follower is not None
            found = Stepping(
                self.follower,
                streams,
                size,
                self.marks,
                starts=starts,
                clocks=clocks,
                tally=np.zeros((len(self.shifts), size)),
                observes_tally=True,
                on_instant=self.past.refuse,
            ).finish(pulse)
            ends = points[found.seen] + found.tally_seen @ self.shifts
        first = points[np.stack([site, starts])]
        ends += np.nan_to_num(unwrapped(first, self.period)[1] - first[1])[:, None]
        has_left = (clocks[:, None] <= end_of(self.marks))[..., None]
        origins = first[0][:, None]
        return _power_sums(np.where(has_left, ends, origins) - origins, self.order)


def _power_sums(moved: Floats, order: int) -> Arrays:
    is_present = ~np.isnan(moved[..., 0])
    moved[~is_present] = 0
    power, power_sums = np.ones_like(moved), []
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        for _ in range(2 * order):
            power *= moved
            power_sums.append(power.sum(axis=0))
        fourth_sums = np.square(np.square(moved).sum(axis=2)).sum(axis=0)
    counts = is_present.sum(axis=0)
    return {"counts": counts, "power_sums": np.array(power_sums), "fourth_sums": fourth_sums}
