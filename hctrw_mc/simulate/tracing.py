"""Follow walkers jump by jump: trajectories, and averages over time."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import observation_times, real_number
from .._memory import require_memory
from .._types import Array, Bools, Floats, Ints
from ..model.geometry import windings
from ..model.question import Start, reachable, require_time_to_advance, resolve_start
from ..model.walk import Walk
from .kernels.time_average import time_average
from .occupation import free_stepper, placed_coordinates
from .passage import checked_horizon, passage_sampler
from .results.base import Run
from .results.displacement import TimeAveragedMSD
from .results.passage_times import PassageTimes
from .results.trajectories import Trajectories, unwrapped
from .running.job import Arrays, Pulse
from .running.scheduler import Request
from .running.totals import Rows
from .stepping import Stepper, Stepping
from .streams import LARGEST_CHUNK, Chunk, Streams, chunks

_PATHS_HELD_AT_ONCE = 32
_BYTES_PER_VISIT = 40


def trajectories(
    walk: Walk,
    *,
    start: Any,
    walkers: int,
    target: Any = None,
    horizon: float = np.inf,
    rng: Any = None,
    threads: int | None = None,
) -> Trajectories:
    """Sample whole paths, up to a target or a horizon.

    With a target, these are the walkers of ``first_passage(..., method="step")`` for the same
    arguments. For a few walkers out of a large sample, use `PassageTimes.trajectories`.

    Parameters
    ----------
    walk : Walk
    start : site, or mapping from sites to weights
    target : site or list of sites, optional
        A path ends on a target, or where it can no longer reach one.
    horizon : float
        Jumps that end later are left out. Needed if there is no target.
    walkers, rng, threads
        As for `first_passage`.

    Returns
    -------
    Trajectories
    """
    origin, horizon = resolve_start(walk, start), checked_horizon(horizon)
    request = Request(walkers, rng, threads)
    require_memory(
        _BYTES_PER_VISIT * request.walkers, f"{request.walkers:,} paths", "Follow fewer."
    )
    if target is not None:
        targets = walk.sites.locate_all(target, "target")
        stepper = passage_sampler(walk, origin, targets, "step", horizon).stepper
    elif horizon < np.inf:
        targets, stepper = np.empty(0, np.int64), free_stepper(walk, origin)
    else:
        raise ValueError("a path needs an end: give a target or a finite horizon")
    paths = _Paths()
    runs = (Run(request.run(_TracingJob(walk, origin, stepper, horizon), paths), request.walkers),)
    ends = {"walk": walk, "start": origin, "targets": targets, "horizon": horizon, "runs": runs}
    return paths.result(np.arange(request.walkers), ends)


def replay(sample: PassageTimes, walkers: ArrayLike) -> Trajectories:
    """Run again the chunks that hold the chosen walkers, and keep their jumps."""
    chosen = np.atleast_1d(walkers)
    if chosen.dtype.kind not in "iu" or chosen.ndim != 1 or not chosen.size:
        raise TypeError("walkers must be one or more positions in times, such as [0, 5]")
    if chosen.min() < 0 or chosen.max() >= sample.walkers:
        raise ValueError(f"walkers must lie between 0 and {sample.walkers - 1}")
    if sample.method != "step":
        raise ValueError("the leap method makes no paths; sample with method='step' to replay them")
    walk, start, horizon = sample.walk, sample.start, sample.horizon
    stepper = passage_sampler(walk, start, sample.targets, "step", horizon).stepper
    job, paths, first = _TracingJob(walk, start, stepper, horizon), _Paths(), 0
    distinct, where = np.unique(chosen, return_inverse=True)
    for run in sample.runs:
        for chunk in chunks(run.walkers):
            span = np.searchsorted(distinct, [first, first + chunk.size])
            if (wanted := distinct[slice(*span)] - first).size:
                is_traced = np.isin(np.arange(chunk.size), wanted)
                part = job.trace(run.seed, chunk, lambda _: None, is_traced)
                _require_same_walkers(part, sample, first + wanted)
                paths.add(chunk, part)
            first += chunk.size
    ends = {"walk": walk, "start": start, "targets": sample.targets, "horizon": horizon}
    return paths.result(chosen, {**ends, "runs": sample.runs}, order=where)


def time_averaged_msd(
    walk: Walk,
    *,
    start: Any,
    lags: ArrayLike,
    duration: float,
    walkers: int,
    rng: Any = None,
    threads: int | None = None,
) -> TimeAveragedMSD:
    """Average each walker's squared displacement over a sliding window of time.

    The integral runs exactly over the walker's jumps, with no grid of times.

    Parameters
    ----------
    walk : Walk
        With coordinates at every site that can be reached.
    start : site, or mapping from sites to weights
    lags : array_like
        The lengths of the window, below `duration`.
    duration : float
        The length of each path.
    walkers, rng, threads
        As for `first_passage`.

    Returns
    -------
    TimeAveragedMSD
    """
    origin, windows = resolve_start(walk, start), observation_times(lags, "lags")
    request, duration = Request(walkers, rng, threads), real_number("duration", duration)
    if not windows.max() < duration < np.inf:
        raise ValueError(f"duration must be finite and longer than every lag, not {duration}")
    points = placed_coordinates(walk, np.flatnonzero(reachable(walk, origin.sites)))
    windings(walk.edges, points, walk.period)  # refuses edges that cannot be unwrapped
    shape = request.walkers, len(windows)
    require_memory(16 * shape[0] * shape[1], f"{shape[0]:,} time averages", "Use fewer walkers.")
    job = _AveragingJob(walk, origin, free_stepper(walk, origin), duration, windows)
    values = np.empty(shape)
    runs = (Run(request.run(job, Rows(values=values)), request.walkers),)
    return TimeAveragedMSD(
        walk=walk, start=origin, runs=runs, lags=windows, duration=duration, values=values
    )


def _require_same_walkers(part: Arrays, sample: PassageTimes, walkers: Ints) -> None:
    ends, arrived = part["times"][np.cumsum(part["lengths"]) - 1], sample.outcome[walkers] >= 0
    if not np.allclose(ends[arrived], sample.times[walkers][arrived], rtol=1e-9, atol=0):
        raise ValueError(
            "the replay does not repeat this sample: it was made by another version, or a sampler "
            "does not draw from the rng that it is given. Sample again."
        )


@dataclass(frozen=True)
class _TracingJob:
    walk: Walk
    start: Start
    stepper: Stepper
    horizon: float

    largest_chunk = LARGEST_CHUNK

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        return self.trace(seed, chunk, pulse, np.ones(chunk.size, bool))

    def trace(self, seed: int, chunk: Chunk, pulse: Pulse, is_traced: Bools) -> Arrays:
        stepping = Stepping(
            self.stepper,
            Streams(seed, chunk.number),
            chunk.size,
            np.array([self.horizon]),
            is_traced=is_traced,
            on_instant=functools.partial(require_time_to_advance, self.walk, self.start),
        )
        stepping.finish(pulse)
        walker, site, time = stepping.traced_jumps()
        time = np.minimum(time, self.horizon)  # some may have passed it by rounding
        if len(self.start.sites) == 1:  # no jump from the origin has recorded the start
            traced = np.flatnonzero(is_traced)
            walker, time = np.r_[traced, walker], np.r_[np.zeros(len(traced)), time]
            site = np.r_[np.full(len(traced), self.start.sites[0]), site]
        order = np.argsort(walker.astype(np.min_scalar_type(chunk.size)), kind="stable")
        lengths = np.bincount(walker, minlength=chunk.size)[is_traced]
        return {"lengths": lengths, "visited": site[order].astype(np.int32), "times": time[order]}


@dataclass(frozen=True)
class _AveragingJob(_TracingJob):
    lags: Floats

    largest_chunk = _PATHS_HELD_AT_ONCE

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        paths = super().run(seed, chunk, pulse)
        assert self.walk.coordinates is not None
        values, ends = np.empty((chunk.size, len(self.lags))), np.cumsum(paths["lengths"])
        for walker, (length, end) in enumerate(zip(paths["lengths"], ends, strict=True)):
            times, visited = (paths[name][end - length : end] for name in ("times", "visited"))
            positions = unwrapped(self.walk.coordinates[visited], self.walk.period)
            for column, lag in enumerate(self.lags):
                pulse(chunk.size)
                values[walker, column] = time_average(times, positions, lag, self.horizon)
        return {"values": values}


class _Paths:
    """Collects paths of any length."""

    def __init__(self) -> None:
        self._parts: list[Arrays] = []
        self._visits = 0

    def add(self, chunk: Chunk, part: Arrays) -> None:
        self._parts.append(part)
        self._visits += len(part["times"])
        require_memory(
            _BYTES_PER_VISIT * self._visits,
            f"Keeping more than {self._visits:,} jumps",
            "Follow fewer walkers, or for a shorter time.",
        )

    def result(self, chosen: Ints, ends: dict[str, Any], order: Ints | None = None) -> Trajectories:
        lengths, visited, times = map(self._joined, ("lengths", "visited", "times"))
        if order is not None:
            stops = np.cumsum(lengths)
            picks = np.concatenate([np.arange(stops[i] - lengths[i], stops[i]) for i in order])
            lengths, visited, times = lengths[order], visited[picks], times[picks]
        offsets = np.r_[0, np.cumsum(lengths)]
        return Trajectories(
            chosen=chosen.copy(), offsets=offsets, visited=visited, times=times, **ends
        )

    def _joined(self, name: str) -> Array:
        return np.concatenate([part[name] for part in self._parts])
