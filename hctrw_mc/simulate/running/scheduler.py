"""The one scheduler: it keeps workers busy and adds their chunks up in order."""

import collections
import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, cast

from ..._arguments import whole_number
from ..._progress import progress_bar
from ...model.question import Question
from .checkpoint import Checkpoint
from .forecast import Forecast, HopelessRunError, Work
from .job import Arrays, Job, SavableTotal, Total
from .streams import Chunk, chunks, merged, resolve_seed
from .tasks import Done
from .workers import Task, Workers, check_workers, choose_workers

_WAKE_SECONDS = 0.1
_LAST_TASKS_PER_WORKER = 4
# Finished tasks wait for earlier ones. This bounds them when one task is slow.
_BACKLOG_PER_WORKER, _BACKLOG_BYTES = 256, 2**27
_MOST_CHUNKS_PER_TASK, _TASK_BYTES = 256, 2**23


@dataclass
class Request:
    """How many walkers to run, from which seed, and where."""

    walkers: int
    rng: Any = None
    threads: int | None = None
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    #: For a pilot run, the walkers of the run that it prepares, whose length is then forecast.
    prepares: int | None = None
    #: A power of two. Smaller chunks are joined, as far as the job allows.
    smallest_chunk: int = 1

    def __post_init__(self) -> None:
        self.walkers = whole_number("walkers", self.walkers)
        check_workers(self.threads, self.executor)
        if not isinstance(self.checkpoint, str | os.PathLike | None):
            raise TypeError(f"checkpoint must be a path, not {self.checkpoint!r}")
        self.seed = resolve_seed(self.rng)

    def run(
        self,
        job: Job,
        total: Total,
        question: Question,
        settings: dict[str, str] | None = None,
        work: Work | None = None,
    ) -> int:
        """Add every chunk to `total`, and return the seed.

        A checkpoint is resumed only for the same `question` and `settings`, which it stores.
        Without `work`, the run's length is forecast only from the walkers that finish.
        """
        if self.checkpoint is None:
            self._feed(job, self.seed, 0, total.add, work)
            return self.seed
        identity = (settings or {}) | question.identity()
        checkpoint = Checkpoint(self.checkpoint, identity, cast(SavableTotal, total))
        seed = checkpoint.open(self.seed, self.walkers, adopts_seed=self.rng is None)
        try:
            with checkpoint:
                self._feed(job, seed, checkpoint.walkers, checkpoint.add, work)
        except HopelessRunError:
            if not checkpoint.walkers:  # it would only stand in the way of the remedy
                os.remove(self.checkpoint)
            raise
        return seed

    def _feed(
        self,
        job: Job,
        seed: int,
        done: int,
        add: Callable[[Chunk, Arrays], None],
        work: Work | None,
    ) -> None:
        plain = (c for c in chunks(self.walkers, job.largest_chunk) if c.first >= done)
        allowed = 1 << int(job.largest_chunk).bit_length() - 1
        pending = merged(plain, min(self.smallest_chunk, allowed))
        workers = choose_workers(job, seed, self.threads, self.executor)
        forecast = Forecast(work, self.prepares or self.walkers, done, workers.most_cores)
        with contextlib.closing(workers), progress_bar(self.walkers, "walkers", "Sampling") as bar:
            if not workers.is_local:
                forecast.foresee(workers.count())
            for chunk, part in _in_order(pending, workers, bar, forecast, done, self.walkers):
                add(chunk, part)


def _in_order(
    pending: Iterator[Chunk],
    workers: Workers,
    bar: Any,
    forecast: Forecast,
    done: int,
    walkers: int,
) -> Iterator[tuple[Chunk, Arrays]]:
    started: collections.deque[Task] = collections.deque()
    finished: dict[int, Done] = {}
    handed_out, task_walkers, shown = done, 0.0, 0.0
    while started or handed_out < walkers:
        count = workers.count()
        while (
            handed_out < walkers
            and len(started) - len(finished) < workers.tasks_each * count
            and len(finished) < _BACKLOG_PER_WORKER * count
            and sum(reply.size for reply in finished.values()) < _BACKLOG_BYTES
        ):
            # Tasks shrink towards the end, so that all workers finish together.
            shares = _LAST_TASKS_PER_WORKER * count if count > 1 or not workers.is_local else 1
            fair_share = (walkers - handed_out) / shares
            task = _next_task(pending, min(task_walkers, fair_share))
            workers.submit(task)
            started.append(task)
            handed_out += _walkers_in(task)
        if collected := workers.collect(_WAKE_SECONDS):
            task, reply = collected
            finished[task[0].number] = reply
            done += _walkers_in(task)
            # The clock only groups chunks into tasks; it cannot change what they draw.
            growth = min(workers.task_seconds / (reply.seconds + 1e-9), _TASK_BYTES / reply.size)
            task_walkers = growth * _walkers_in(task)
        progress = int(done + workers.unreported())
        bar.update(progress - shown)
        shown = progress
        forecast.look(progress, count, workers.was_sampling())
        while started and started[0][0].number in finished:
            task = started.popleft()
            yield from zip(task, finished.pop(task[0].number).parts, strict=True)


def _next_task(pending: Iterator[Chunk], walkers: float) -> Task:
    task = [next(pending)]
    end, last = task[0].first + walkers, task[0]
    while last.first + 2 * last.size <= end and len(task) < _MOST_CHUNKS_PER_TASK:
        if (chunk := next(pending, None)) is None:
            break
        task.append(last := chunk)
    return task


def _walkers_in(task: Task) -> int:
    return task[-1].first + task[-1].size - task[0].first
