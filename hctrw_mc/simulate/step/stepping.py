"""Drive the step kernel: keep its pool full, and come back to Python often."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._memory import require_memory
from ..._types import Bools, Floats, Ints
from ...model.law_table import LawTable
from ...model.passage import require_time_to_advance
from ...model.question import Question
from ..instants import end_of
from ..kernels import step
from ..kernels.draws import Desk
from ..kernels.lanes import (
    ACTIVE,
    CHUNK,
    CHUNK_END,
    FINISHED,
    JUMPS,
    LATEST,
    LOGGED,
    MOST_ACTIVE,
    NOBODY,
    POOL_SIZE,
    POOL_USED,
    STARTED,
    STATUS_SIZE,
    STAYS,
    VACANT,
    Findings,
    Lanes,
    Marks,
    Table,
)
from ..kernels.vector import PAIR
from ..running.job import Pulse
from ..running.prepared import prepared
from ..running.streams import NO_SEQUEL, Sequel, Streams
from .chain import NO_SUPPLY, NONE, Chain, aligned, lay_out
from .library import desk_for
from .marking import Markings
from .waits import Waits, sample, sample_each

_LANES, _LANES_FOR_LARGE_TABLES, _LANES_FOR_FORESIGHT = 128, 256, 1024
_ROUND, _KERNELS_POOL = 2048, 8192  # the most jumps in a round, and variates drawn at once
_STAGGER = 104  # arrays a whole number of pages apart would compete for the same lines of cache
_JUMPS_PER_CALL = 2**24
_SMALLEST_POOL, _LARGEST_POOL = 2**10, 2**16
_LOG_ENTRIES = 2 * _LARGEST_POOL
_BYTES_PER_LOGGED_JUMP = 64
_ZEROS_THAT_PROVE_INSTANT = 2**22
_CELLS_PER_MARK, _MOST_CELLS = 4, 2**15

_NO_INTS, _NO_FLOATS, _NO_BOOLS = np.empty(0, np.int32), np.empty(0), np.empty(0, bool)
_NO_ROWS, _NO_REAL_ROWS = np.empty((0, 0), np.int32), np.empty((0, 0))
_NO_WORDS, _NO_TALLIES = np.empty((0, 0), np.int64), np.empty((0, 0, 0))


class Stepper:
    """A chain laid out for stepping.

    Crossings of each edge with a `counter` are tallied. With `ticks`, the clock draws no times and
    just counts the crossings of those edges.
    """

    def __init__(
        self, chain: Chain, laws: LawTable, counter: Ints | None = None, ticks: Bools | None = None
    ) -> None:
        self._recipe = chain, laws, counter, ticks
        self.waits = Waits(laws, chain.law if ticks is None else np.array([NONE]))
        timing = self.waits.timing
        if ticks is not None:
            timing = timing._replace(scale=ticks.astype(float), units=NO_SUPPLY)
        self.table = lay_out(chain, timing, counter)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._recipe  # a third of the table's size, and rebuilt aligned


def stepper_for(question: Question) -> Stepper:
    """Lay out a walk on which walkers stop at a sink, at a target, or where they can reach none."""

    def build() -> Stepper:
        walk, start = question.walk, question.start
        if question.targets.size:
            return Stepper(Chain.of(walk, start, question.passage.live), walk.laws)
        require_time_to_advance(walk, start)
        return Stepper(Chain.of(walk, start), walk.laws)

    return prepared(question, "step", build)


class Stepping:
    """Some walkers on their way. Call `advance` until `is_done`, then read `findings`.

    Parameters
    ----------
    marks : ndarray
        Increasing times at which the walkers are observed. They end after the last.
    starts, clocks : ndarray, optional
        Each walker's first site and the time at which it comes there, in place of the chain's
        start and 0.
    notes_last_travel : bool
        Fill in ``last_edge`` and ``due_time``, with which a walker can go on later.
    markings : Markings, optional
        Add up ``totals`` for each walker, up to the one mark.
    lists_stays : bool
        List `stays` in place of filling in ``seen``.
    sequel : Sequel, optional
        Chunks that the walkers fall into, each with generators that replace `streams`. The kernel
        goes from one to the next, so all laws must be drawn by kernels.
    """

    def __init__(
        self,
        stepper: Stepper,
        streams: Streams,
        walkers: int,
        marks: Floats,
        *,
        starts: Ints | None = None,
        clocks: Floats | None = None,
        notes_last_travel: bool = False,
        lists_stays: bool = False,
        tally: Floats | None = None,
        observes_tally: bool = False,
        markings: Markings | None = None,
        is_traced: Bools | None = None,
        on_instant: Callable[[Bools], None] | None = None,
        sequel: Sequel = NO_SEQUEL,
    ) -> None:
        self._table, self._waits = table, waits = stepper.table, stepper.waits
        self._streams, self._on_instant = streams, on_instant
        self._foresees, self._foreseen_rounds = len(waits.shapes) > 1, 0
        self._zeros = np.zeros(len(waits.shapes)) if on_instant else _NO_FLOATS
        self._log: list[tuple[Ints, Floats]] = []
        self._logged = 0

        most = _LANES_FOR_LARGE_TABLES if table.is_large else _LANES
        most = _LANES_FOR_FORESIGHT if self._foresees else most
        self.lanes = _empty_lanes(table, streams, walkers, min(walkers, most), sequel)
        self._pool = aligned((_KERNELS_POOL,), float) if table.pool.sampler else _NO_FLOATS
        is_logged, shape = is_traced is not None, (walkers, len(marks))
        lengths = len(self.lanes.code), len(self.lanes.word)
        self.totals = markings.totals(walkers, *lengths) if markings else None
        self.findings = Findings(
            marks=_kernel_marks(np.asarray(marks, float).tobytes()),
            start_site=_NO_INTS if starts is None else np.array(starts, np.int32),
            start_clock=_NO_FLOATS if clocks is None else np.array(clocks, float),
            seen=_NO_ROWS if lists_stays else np.empty(shape, np.int32),
            stays=np.empty((walkers * len(marks) + 1, 3), np.int32) if lists_stays else _NO_ROWS,
            end_time=np.zeros(walkers),
            last_edge=np.empty(walkers, np.int32) if notes_last_travel else _NO_INTS,
            due_time=np.empty(walkers) if notes_last_travel else _NO_FLOATS,
            tally=_NO_REAL_ROWS if tally is None else tally,
            tallied=_NO_BOOLS if tally is None else np.zeros(len(tally), bool),
            tally_seen=(
                np.empty((*shape, len(tally)))
                if observes_tally and tally is not None
                else _NO_TALLIES
            ),
            is_traced=_NO_BOOLS if is_traced is None else is_traced,
            log=np.empty((_LOG_ENTRIES, 2), np.int32) if is_logged else _NO_ROWS,
            log_time=np.empty((_LOG_ENTRIES, 2)) if is_logged else _NO_REAL_ROWS,
        )

    @property
    def stays(self) -> Ints:
        """Rows of a site, the first mark at which a walker was there, and the first after."""
        return self.findings.stays[: self.lanes.status[STAYS]]

    @property
    def finished(self) -> int:
        """The number of walkers that have ended."""
        return int(self.lanes.status[FINISHED])

    @property
    def jumps(self) -> int:
        """The number of jumps made so far."""
        return int(self.lanes.status[JUMPS])

    @property
    def is_done(self) -> bool:
        """Whether every walker has ended."""
        return self.finished == len(self.findings.end_time)

    @property
    def active(self) -> int:
        """The number of lanes, from the first on, that hold a walker."""
        return int(self.lanes.status[ACTIVE])

    def finish(self, pulse: Pulse) -> Findings:
        """Advance until every walker has ended."""
        while not self.is_done:
            pulse(self.finished)
            self.advance()
        return self.findings

    def advance(self, jumps: float = np.inf) -> None:
        """Make a bounded number of jumps: at least one round, and not many more than `jumps`."""
        status = self.lanes.status
        lanes = status[MOST_ACTIVE if status[CHUNK] < len(self.lanes.chunk_ends) else ACTIVE]
        rounds = max(int(min(jumps, _JUMPS_PER_CALL)) // max(int(lanes), 1), 1)
        if self._foresees:
            rounds = self._fill_foreseen_pool(rounds)
        if step.advance(
            self._table, self.lanes, self.findings, self._pool, rounds, self._foresees, self.totals
        ):
            self._fill_pool()
        if entries := int(status[LOGGED]):
            self._keep_log(entries)

    def traced_jumps(self) -> tuple[Ints, Ints, Floats, Floats]:
        """Return each traced jump's walker, new site, clock and own time, as they happened."""
        ends = np.concatenate([self.findings.log[:0], *(part for part, _ in self._log)])
        times = np.concatenate([self.findings.log_time[:0], *(part for _, part in self._log)])
        return ends[:, 0], ends[:, 1], times[:, 0], times[:, 1]

    def _fill_pool(self) -> None:
        size = min(max(2 * len(self._pool), _SMALLEST_POOL), _LARGEST_POOL)
        self._pool = sample(self._waits.shapes.batches[0], size, self._streams)
        self.lanes.status[POOL_USED], self.lanes.status[POOL_SIZE] = 0, size
        if self._zeros.size and self._zeros[0] >= 0:
            self._note_zeros(np.zeros(size, np.int64), self._pool)

    def _fill_foreseen_pool(self, most_rounds: int) -> int:
        """Draw exactly the times that the next rounds will need; return how many rounds."""
        status = self.lanes.status
        if status[VACANT]:
            step.advance(self._table, self.lanes, self.findings, self._pool, 0, True, self.totals)
        # A lane idles from its walker's end to the last round, so stay well below a walk's length.
        typical = self.jumps // (self.finished + self.active)
        waiting = status[STARTED] < len(self.findings.end_time)
        rounds = max(typical // 4, 4, 0 if waiting else self._foreseen_rounds * 3 // 2)
        rounds = self._foreseen_rounds = min(rounds, most_rounds, _LARGEST_POOL // self.active)
        edges = np.empty(rounds * self.active, np.int32)
        edges = edges[
            : step.foresee(self._table, self.lanes, self.lanes.code.copy(), rounds, edges)
        ]
        self._pool = np.empty(len(edges) + self.active)
        status[POOL_USED], status[POOL_SIZE] = 0, len(self._pool)
        if edges.size:
            shapes = self._waits.shapes_of(edges)
            self._pool[: len(edges)] = times = sample_each(
                self._waits.shapes, shapes, self._streams
            )
            if self._zeros.size and not times.all():
                self._note_zeros(shapes, times)
        return rounds

    def _note_zeros(self, shapes: Ints, times: Floats) -> None:
        """Watch for samplers that only ever return 0, with which a walker could spin for ever."""
        before = self._zeros >= _ZEROS_THAT_PROVE_INSTANT
        np.add.at(self._zeros, shapes, np.where(times > 0, -np.inf, 1.0))
        proven = self._zeros >= _ZEROS_THAT_PROVE_INSTANT
        if self._on_instant and (proven & ~before).any():
            self._on_instant(np.append(proven, False)[self._waits.shape_of_law])

    def _keep_log(self, entries: int) -> None:
        self._logged += entries
        require_memory(
            _BYTES_PER_LOGGED_JUMP * self._logged,
            f"Keeping more than {self._logged:,} jumps",
            "Follow fewer walkers, or for a shorter time.",
        )
        findings = self.findings
        self._log.append((findings.log[:entries].copy(), findings.log_time[:entries].copy()))
        self.lanes.status[LOGGED] = 0


def _empty_lanes(
    table: Table, streams: Streams, walkers: int, active: int, sequel: Sequel
) -> Lanes:
    width = max(-(-active // PAIR) * PAIR, step.BLOCK)
    size = max(width, _ROUND) + _STAGGER
    memory = aligned((6 * width + 5 * size + _KERNELS_POOL,), np.int64)
    by_lane = memory[: 6 * width].reshape(6, -1)
    by_jump = memory[6 * width : -_KERNELS_POOL].reshape(5, -1)
    unit = memory[-_KERNELS_POOL:].view(float)
    code, walker, limit = by_lane[0], by_lane[1], by_lane[2].view(float)
    code[:], walker[:], limit[:] = table.idle_code, NOBODY, np.inf
    if not table.units.sampler:
        unit[:] = 1.0
    status = np.zeros(STATUS_SIZE, np.int64)
    status[MOST_ACTIVE] = active
    if not len(sequel.ends):
        status[ACTIVE], status[VACANT], status[CHUNK_END] = active, active, walkers
    state = streams.variates
    desk = desk_for(state) if table.library.follow else Desk(state, _NO_WORDS, _NO_REAL_ROWS)
    return Lanes(
        status, streams.path, streams.time, desk, chunk_ends=sequel.ends,
        chunk_states=sequel.states, code=code, walker=walker, limit=limit, unit=unit,
        clock=by_lane[3].view(float), next_mark=by_lane[4], burst_code=by_lane[5],
        word=by_jump[0].view(np.uint64), record=by_jump[1], link=by_jump[2],
        wait=by_jump[3].view(float), old_clock=by_jump[4].view(float),
    )  # fmt: skip


@functools.lru_cache(4)
def _kernel_marks(packed: bytes) -> Marks:
    marks = np.frombuffer(packed)
    # Allow for rounding, and let a clock that has overflowed pass every finite mark.
    marks = np.where(marks < np.inf, np.minimum(end_of(marks), np.nextafter(LATEST, 0)), np.inf)
    words = np.unique(marks[marks > 0]).view(np.int64)
    if len(words) < 2:
        return Marks(np.r_[marks, np.inf], np.zeros(1, np.int32), 0, 0)
    base, span = int(words[0]), int(words[-1] - words[0])
    width = max(int(np.median(np.diff(words))) // _CELLS_PER_MARK, span // _MOST_CELLS)
    shift = width.bit_length()
    starts = (base + (np.arange((span >> shift) + 1) << shift)).view(float)
    guide = np.r_[0, np.searchsorted(marks, starts[1:])].astype(np.int32)
    return Marks(np.r_[marks, np.inf], guide, base, shift)
