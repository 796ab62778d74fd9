"""Where walkers are at given times: the propagator, and the moments of the displacement."""

import functools
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import observation_times, whole_number
from .._memory import require_memory
from .._types import Floats
from ..model.geometry import windings
from ..model.question import Start, require_time_to_advance, resolve_start
from ..model.walk import Walk
from .chain import NONE, Chain
from .kernels.step import Findings
from .prepared import prepared
from .results.base import Run
from .results.displacement import Displacement
from .results.propagator import Propagator
from .running.checkpoint import digest
from .running.job import Arrays, Pulse
from .running.scheduler import Request
from .running.totals import Counts, Sums
from .stepping import Stepper, Stepping
from .streams import Chunk, Streams, largest_chunk

_BYTES_PER_CELL = 32  # the counts, and the probabilities and errors made from them
_BEFORE_ANY_JUMP = -0.5
_HIGHEST_ORDER = 16


def propagator(
    walk: Walk,
    *,
    start: Any,
    times: ArrayLike,
    walkers: int,
    rng: Any = None,
    threads: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Propagator:
    """Sample the probability of being at each site at given times.

    Memory does not grow with the number of walkers.

    Parameters
    ----------
    walk : Walk
    start : site, or mapping from sites to weights
    times : array_like
        In any order.
    walkers, rng, threads, executor, checkpoint
        As for `first_passage`.

    Returns
    -------
    Propagator
    """
    origin, asked = resolve_start(walk, start), observation_times(times)
    request = Request(walkers, rng, threads, executor, checkpoint)
    sites = len(walk.sites)
    require_memory(
        _BYTES_PER_CELL * len(asked) * sites,
        f"A propagator of {len(asked):,} times and {sites:,} sites",
        "Ask for fewer times.",
    )
    marks, where = np.unique(asked, return_inverse=True)
    job = _PropagatorJob(walk, origin, free_stepper(walk, origin), marks)
    total = Counts(len(marks) * sites)
    seed = request.run(job, total, functools.partial(job.identity, "propagator"))
    counts = total.counts.reshape(len(marks), sites)[where]
    runs = (Run(seed, request.walkers),)
    return Propagator(walk=walk, start=origin, runs=runs, times=asked, counts=counts)


def displacement(
    walk: Walk,
    *,
    start: Any,
    times: ArrayLike,
    walkers: int,
    order: int = 4,
    rng: Any = None,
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
    walkers, rng, threads, executor, checkpoint
        As for `first_passage`.

    Returns
    -------
    Displacement
    """
    origin, asked = resolve_start(walk, start), observation_times(times)
    request = Request(walkers, rng, threads, executor, checkpoint)
    order = max(whole_number("order", order), 2)
    if order > _HIGHEST_ORDER:
        raise ValueError(f"order must be at most {_HIGHEST_ORDER}, not {order}")
    points = placed_coordinates(walk, origin.sites)
    marks, where = np.unique(asked, return_inverse=True)
    stepper, shifts = prepared(walk, origin, "unwrapped", lambda: _unwrapping(walk, origin, points))
    job = _DisplacementJob(walk, origin, stepper, np.r_[_BEFORE_ANY_JUMP, marks], shifts, order)
    total = Sums(
        counts=np.zeros(len(marks), np.int64),
        power_sums=np.zeros((2 * order, len(marks), points.shape[1])),
        fourth_sums=np.zeros(len(marks)),
    )
    seed = request.run(job, total, lambda: job.identity(digest(order, points, shifts)))
    if not all(np.isfinite(sums).all() for sums in total.arrays.values()):
        raise ValueError("the displacement's powers overflow; lower order, or rescale coordinates")
    return Displacement(
        walk=walk,
        start=origin,
        runs=(Run(seed, request.walkers),),
        times=asked,
        counts=total.arrays["counts"][where],
        power_sums=total.arrays["power_sums"][:, where],
        fourth_sums=total.arrays["fourth_sums"][where],
    )


def free_stepper(walk: Walk, start: Start) -> Stepper:
    """Lay out a walk on which only sinks stop a walker."""

    def build() -> Stepper:
        require_time_to_advance(walk, start)
        return Stepper(Chain.of(walk, start), walk.laws)

    return prepared(walk, start, "free", build)


def placed_coordinates(walk: Walk, needed: Any) -> Floats:
    """Return the walk's coordinates, which the sites at the `needed` positions must have."""
    if walk.coordinates is None:
        raise ValueError("this walk has no coordinates; add them with walk.with_coordinates")
    missing = needed[np.isnan(walk.coordinates[needed, 0])]
    if missing.size:
        raise ValueError(
            f"site {walk.sites[missing[0]]!r} has no coordinates, so no displacement can be "
            "measured from it. Start elsewhere, or place it with walk.with_coordinates."
        )
    return walk.coordinates


def _unwrapping(walk: Walk, start: Start, points: Floats) -> tuple[Stepper, Floats]:
    """Count the crossings of periodic boundaries; return the shift that each counter stands for."""
    require_time_to_advance(walk, start)
    chain, turns = Chain.of(walk, start), windings(walk.edges, points, walk.period)
    wraps = np.flatnonzero(turns.any(axis=1))
    counter = np.full(len(chain.dest), NONE)
    kinds, counter[wraps] = np.unique(turns[wraps], axis=0, return_inverse=True)
    period = 0.0 if walk.period is None else np.where(np.isfinite(walk.period), walk.period, 0)
    return Stepper(chain, walk.laws, counter), kinds.astype(float) * period


@dataclass(frozen=True)
class _ObservingJob:
    walk: Walk
    start: Start
    stepper: Stepper
    marks: Floats

    def identity(self, question: str) -> dict[str, str]:
        return {
            "model": self.walk.fingerprint,
            "question": question,
            "start": digest(self.start.sites, self.start.weights),
            "list of times": digest(self.marks),
        }

    def _observe(self, seed: int, chunk: Chunk, pulse: Pulse, counters: int = 0) -> Findings:
        stepping = Stepping(
            self.stepper,
            Streams(seed, chunk.number),
            chunk.size,
            self.marks,
            tally=np.zeros((counters, chunk.size)),
            observes_tally=True,
            on_instant=functools.partial(require_time_to_advance, self.walk, self.start),
        )
        return stepping.finish(pulse)


class _PropagatorJob(_ObservingJob):
    @property
    def largest_chunk(self) -> int:
        return largest_chunk(len(self.marks))

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        marks, sites = len(self.marks), len(self.walk.sites)
        cells = self._observe(seed, chunk, pulse).seen + sites * np.arange(marks)
        return Counts.part(cells.ravel(), of=marks * sites)


@dataclass(frozen=True)
class _DisplacementJob(_ObservingJob):
    shifts: Floats
    order: int

    @property
    def largest_chunk(self) -> int:
        return largest_chunk(len(self.marks) * (len(self.shifts) + 3 * self.shifts.shape[1]))

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        findings = self._observe(seed, chunk, pulse, len(self.shifts))
        assert self.walk.coordinates is not None
        points = self.walk.coordinates[findings.seen]
        moved = points[:, 1:] - points[:, :1]
        for counter, shift in enumerate(self.shifts):
            moved += findings.tally_seen[:, 1:, counter, None] * shift
        is_present = ~np.isnan(moved[..., 0])
        moved[~is_present] = 0
        power, power_sums = np.ones_like(moved), []
        with np.errstate(over="ignore", under="ignore", invalid="ignore"):
            for _ in range(2 * self.order):
                power *= moved
                power_sums.append(power.sum(axis=0))
            fourth_sums = np.square(np.square(moved).sum(axis=2)).sum(axis=0)
        counts = is_present.sum(axis=0)
        return {"counts": counts, "power_sums": np.array(power_sums), "fourth_sums": fourth_sums}
