"""Sample where walkers are at given times."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import observation_times
from .._memory import require_memory
from ..model.question import Question
from ..model.walk import Walk
from .leap.screening import walkers_to_plan_for
from .methods import Observer, checked_method
from .results.propagator import Propagator
from .running.collectors import Occupancy
from .running.job import Arrays, Job, Pulse
from .running.scheduler import Request
from .running.streams import Chunk, largest_chunk
from .step.observing import ObservingJob, observed
from .step.stepping import stepper_for

_BYTES_PER_CELL = 32  # the counts, and the probabilities and errors made from them


def propagator(
    walk: Walk,
    *,
    start: Any,
    times: ArrayLike,
    walkers: int,
    rng: Any = None,
    method: str = "auto",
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
    method : {"auto", "step", "leap"}
        ``"step"`` makes every jump. ``"leap"`` costs only the logarithm of the time, and its bias
        is under 1e-12. ``"auto"`` takes the one that it counts to be less work.
    walkers, rng, threads, executor, checkpoint
        As for `first_passage`.

    Returns
    -------
    Propagator

    Raises
    ------
    HopelessRunError
        If the run would take years. One of over an hour gives a warning.

    Examples
    --------
    >>> walk = hc.graphs.interval(5)
    >>> sample = hc.simulate.propagator(walk, start=1, times=[0, 100], walkers=10**4, rng=1)
    >>> sample.probability.round(1)
    array([[1. , 0. , 0. , 0. , 0. ],
           [0.2, 0.2, 0.2, 0.2, 0.2]])
    """
    question, asked = Question.read(walk, start), observation_times(times)
    request = Request(walkers, rng, threads, executor, checkpoint)
    sites = len(walk.sites)
    require_memory(
        _BYTES_PER_CELL * len(asked) * sites,
        f"A propagator of {len(asked):,} times and {sites:,} sites",
        "Ask for fewer times.",
    )
    marks, where = np.unique(asked, return_inverse=True)
    planned_for = walkers_to_plan_for(request.walkers, largest_chunk(len(marks)))
    observer = Observer(question, marks, checked_method(method), checkpoint, walkers=planned_for)
    job: Job = _LeapingJob(observer, len(marks), sites)
    if observer.leap is None:
        job = _SteppingJob(question, stepper_for(question), marks)
    else:
        request.smallest_chunk = observer.leap.smallest_chunk
    total = Occupancy(len(marks), sites)
    settings = observed("propagator", marks) | observer.settings
    seed = request.run(job, total, question, settings, observer.work)
    counts, runs = total.counts()[where], observer.record(seed, request.walkers)
    return Propagator(question=question, runs=runs, times=asked, counts=counts)


class _SteppingJob(ObservingJob):
    @property
    def largest_chunk(self) -> int:
        return largest_chunk(len(self.marks))

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        marks, sites = len(self.marks), len(self.question.walk.sites)
        return Occupancy.part(self.stays(seed, chunk, pulse), marks, sites)


@dataclass(frozen=True)
class _LeapingJob:
    observer: Observer
    marks: int
    sites: int

    @property
    def largest_chunk(self) -> int:
        return largest_chunk(self.marks)

    def run(self, seed: int, chunk: Chunk, pulse: Pulse) -> Arrays:
        seen = self.observer.sites(seed, chunk, pulse)[:, 1:].ravel()
        first = np.tile(np.arange(self.marks, dtype=np.int32), chunk.size)
        return Occupancy.part(np.column_stack([seen, first, first + 1]), self.marks, self.sites)
