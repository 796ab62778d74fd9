"""Sample first-passage times."""

import itertools
import os
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import whole_number
from .._memory import require_memory
from .._spelling import keyword
from .._types import Floats, Ints
from ..model.question import Question, digest
from ..model.walk import Walk
from .ageing.passage import aged_plan
from .conditioning import conditioned, with_condition
from .estimates import Moments
from .instants import end_of
from .kernels.step import LATEST
from .methods import checked_method, passage_plan, passage_work
from .outcomes import CENSORED, Outcomes
from .results.base import Run
from .results.bins import checked_edges, log_edges
from .results.passage_counts import PassageCounts
from .results.passage_times import PassageTimes
from .running.checkpoint import stored_identity
from .running.collectors import Counts, Rows
from .running.forecast import require_room
from .running.job import Arrays, Job, JoiningJob, Pulse, Total, pulse_after
from .running.list_digest import ListDigest
from .running.scheduler import Request
from .running.streams import LARGEST_CHUNK, SMALLEST_CHUNK, Chunk, Streams
from .step.sampler import Sampler

_BINS = "choice of bins"
_DECADES_SEARCHED = np.array(sorted(range(-40, 41), key=abs))
_WALKERS_JOINED = 2**16  # their arrays stay in the cache
_BYTES_PER_WALKER = 32  # a time and an outcome, and the sorted copies that estimates make


@overload
def first_passage(
    walk: Walk,
    *,
    start: Any,
    target: Any,
    walkers: int,
    rng: Any = None,
    method: str = "auto",
    horizon: float = ...,
    age: float = 0.0,
    given: Any = None,
    threads: int | None = None,
    bins: None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> PassageTimes: ...


@overload
def first_passage(
    walk: Walk,
    *,
    start: Any,
    target: Any,
    walkers: int,
    rng: Any = None,
    method: str = "auto",
    horizon: float = ...,
    age: float = 0.0,
    given: Any = None,
    threads: int | None = None,
    bins: int | ArrayLike,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> PassageCounts: ...


def first_passage(
    walk: Walk,
    *,
    start: Any,
    target: Any,
    walkers: int,
    rng: Any = None,
    method: str = "auto",
    horizon: float = np.inf,
    age: float = 0.0,
    given: Any = None,
    threads: int | None = None,
    bins: int | ArrayLike | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> PassageTimes | PassageCounts:
    """Sample the time at which walkers first reach a target.

    Parameters
    ----------
    walk : Walk
    start : site, or mapping from sites to weights
    target : site or list of sites
    walkers : int
        The size of the sample.
    rng : None, int, SeedSequence or Generator
        One seed gives the same result on any number of threads or machines.
    method : {"auto", "step", "leap"}
        ``"step"`` makes every jump. ``"leap"`` draws how often each edge is crossed, without
        walking; where a law has no closed form for sums, the cdf of each sum is then off by less
        than 1e-12. ``"auto"`` takes the one that it counts to be less work.
    horizon : float
        Walkers that are still on their way after this time are censored.
    age : float
        How long before time 0 the walkers left `start`. Until then they moved freely, through
        the targets too, and the travel under way goes on. ``inf`` is the steady state.
    given : site, optional
        One of the targets. Sample only the walkers that end there, however rare they are. The
        result's `condition_probability` is their share of all walkers.
    threads : int, optional
        By default, all cores. With an `executor`, the number of tasks that it runs at once.
    bins : array_like or int, optional
        Keep only counts between these edges, so that memory does not grow with `walkers`. A
        number asks for that many log-spaced bins, over a range that a small pilot run finds.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Where to run, in place of local threads.
    checkpoint : path, optional
        Save to this file as the run goes. The same call resumes from it, and one with more
        `walkers` extends it.

    Returns
    -------
    PassageTimes, or PassageCounts with `bins`

    Raises
    ------
    HopelessRunError
        If the run would take years. One of over an hour gives a warning.

    Examples
    --------
    >>> walk = hc.graphs.interval(10)
    >>> sample = hc.simulate.first_passage(walk, start=10, target=1, walkers=10**5, rng=1)
    >>> round(sample.mean(), -1)  # n (n - 1) jumps from the far end
    90.0
    """
    question = with_condition(Question.read(walk, start, target, horizon, age=age), given)
    request = Request(walkers, rng, threads, executor, checkpoint)
    method = checked_method(method)
    if bins is not None:
        bins = whole_number("bins", bins) if np.isscalar(bins) else checked_edges(bins)
    if question.age:
        sampler, work = aged_plan(question, method)
    else:
        steered = conditioned(question).question
        sampler, work = passage_plan(steered, method).sampler, passage_work(steered, method)

    def run(job: Job, total: Total, edges: Any = ()) -> tuple[Run, ...]:
        settings = {"question": "first passage", "method": method, _BINS: ListDigest(edges)}
        seed = request.run(job, total, question, settings, work)
        return (Run(seed, request.walkers, sampler.method, sampler.eliminated),)

    if bins is None:
        require_room(
            request.walkers,
            _BYTES_PER_WALKER,
            work,
            f"Keeping the times of {request.walkers:,} walkers",
            f"Pass {keyword('bins')} to keep only counts, which takes no memory for each walker.",
        )
        times, outcome = np.empty(request.walkers), np.empty(request.walkers, np.int32)
        runs = run(
            _TimesJob(sampler, question, (times, outcome)), Rows(times=times, outcome=outcome)
        )
        _warn_of_overflow(bool((times == LATEST).any()))
        return PassageTimes(question=question, runs=runs, times=times, outcome=outcome)

    job = _TimesJob(sampler, question)
    if isinstance(bins, int):
        # The pilot's seed is fixed, so that all runs share their bins.
        pilot = Rows(times=np.empty(SMALLEST_CHUNK))
        trial = Request(SMALLEST_CHUNK, 0, threads, prepares=None if executor else request.walkers)
        trial.run(job, pilot, question, work=work)
        stored = stored_identity(checkpoint).get(_BINS)
        edges = _pilot_edges(pilot.arrays["times"], bins, question.horizon, stored)
    else:
        edges = np.asarray(bins)
    counting = _CountsJob(job, edges)
    require_memory(16 * counting.cells, f"Counting in {counting.cells:,} bins", "Use fewer bins.")
    total = Counts(counting.cells)
    runs = run(counting, total, edges)
    _warn_of_overflow(total.moments.largest == LATEST)
    counts = total.counts.reshape(-1, len(edges) + 1)
    return PassageCounts(
        question=question,
        runs=runs,
        edges=edges,
        counts=counts[-CENSORED:],
        censored=int(counts[0].sum()),
        moments=total.moments,
    )


class _TimesJob(JoiningJob):
    """Samples times and outcomes. In this process they go straight `into` the run's arrays."""

    largest_chunk = LARGEST_CHUNK

    def __init__(
        self, sampler: Sampler, question: Question, into: tuple[Floats, Ints] | None = None
    ) -> None:
        self.sampler, self.targets, self._into = sampler, question.targets, into
        self._outcomes = Outcomes(sampler.stops, question.targets, question.horizon)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_into": None}

    def run_all(self, seed: int, chunks: Sequence[Chunk], pulse: Pulse) -> list[Arrays]:
        return list(self.parts(seed, chunks, pulse))

    def parts(self, seed: int, chunks: Sequence[Chunk], pulse: Pulse) -> Iterator[Arrays]:
        for group in self._groups(chunks):
            first, size = group[0].first, group[-1].first + group[-1].size - group[0].first
            beat = pulse_after(first - chunks[0].first, pulse)
            if self._into:
                times, outcome = self._into[0][first:][:size], self._into[1][first:][:size]
            else:
                times, outcome = np.empty(size), np.empty(size, np.int32)
            if size <= self.sampler.most_joined:
                self.sampler.sample_chunks(seed, group, beat, times, outcome)
            else:
                times[:], outcome[:] = self.sampler.sample(
                    Streams(seed, group[0].number), size, beat
                )
            self._outcomes.read_in_place(times, outcome)
            if self._into:
                yield from [{}] * len(group)
                continue
            for chunk in group:
                own = slice(chunk.first - first, chunk.first - first + chunk.size)
                yield {"times": times[own], "outcome": outcome[own]}

    def _groups(self, chunks: Sequence[Chunk]) -> Iterator[Sequence[Chunk]]:
        most, first = min(self.sampler.most_joined, np.inf if self._into else _WALKERS_JOINED), 0
        for n, chunk in enumerate(chunks):
            if n > first and chunk.first + chunk.size - chunks[first].first > most:
                yield chunks[first:n]
                first = n
        yield chunks[first:]


@dataclass(frozen=True)
class _CountsJob(JoiningJob):
    """Bins the times, with a row of counts for each outcome from ``CENSORED`` up."""

    times: _TimesJob
    edges: Floats

    largest_chunk = LARGEST_CHUNK

    @property
    def cells(self) -> int:
        return (len(self.times.targets) - CENSORED) * (len(self.edges) + 1)

    def run_all(self, seed: int, chunks: Sequence[Chunk], pulse: Pulse) -> list[Arrays]:
        ends = end_of(self.edges)
        return [self._counted(ends, **part) for part in self.times.parts(seed, chunks, pulse)]

    def _counted(self, ends: Floats, times: Floats, outcome: Ints) -> Arrays:
        rows = (outcome - CENSORED).astype(np.int64)
        cells = rows * (len(self.edges) + 1) + np.searchsorted(ends, times)
        moments = np.array(Moments.of(times[outcome >= 0]))
        return {**Counts.part(cells, of=self.cells), "moments": moments}


def _pilot_edges(times: Floats, bins: int, horizon: float, stored: str | None) -> Floats:
    """Span well beyond a pilot's times.

    Another version's pilot may have chosen other decades. A checkpoint has the `stored` hash of
    its edges, by which they are found again.
    """
    times = times[(times > 0) & (times < np.inf)]
    if not times.size:
        raise ValueError("no walker of a pilot run arrived after time 0; give bins as edges")
    least, middle, greatest = np.log10(np.quantile(times, [0, 0.5, 1]))
    low, high = np.floor(2 * least - middle) - 1, np.ceil(3 * greatest - 2 * middle)

    def spanning(first: float, last: float) -> Floats:
        ends = 10.0 ** np.clip([first, last], -300, 300)
        return log_edges(ends[0], min(ends[1], horizon), bins)

    decades = itertools.product(low + _DECADES_SEARCHED, high + _DECADES_SEARCHED) if stored else ()
    others = (spanning(first, last) for first, last in decades if first < last)
    return next((edges for edges in others if digest(edges) == stored), spanning(low, high))


def _warn_of_overflow(overflowed: bool) -> None:
    if overflowed:
        warnings.warn(
            f"Some passage times exceed the largest float, and are recorded as {LATEST:.3g}. "
            "Estimates at earlier times are not affected.",
            stacklevel=3,
        )
