"""Hold a batch of walkers' counts while they step on a reduced chain, and restore the rest."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._types import Bools, Floats, Ints
from ..kernels.counts import ROW
from ..kernels.restore import EXPONENTIALS, LISTED, Batch, most_rows_held, restore
from ..kernels.vector import WIDTH
from ..running.streams import JointStreams
from ..step.chain import NONE, aligned
from .elimination import Reduction
from .source import row_address

_BUFFER_BYTES, _MOST_BYTES, _NARROW_TILE = 2**25, 2**28, 64
_BATCH_BYTES, _WIDEST_BATCH = 2**24, 2**16
_NUMBERS_PER_LAW = 3  # in the list of counts
_DRAWS_PER_CALL = 2**24


class Counted(NamedTuple):
    """Counts that are not 0: ``walker[i]`` crossed ``law[i]``'s edges so often."""

    law: Ints
    walker: Ints
    count: Floats  # type: ignore[assignment]


class Restored(NamedTuple):
    """What some walkers did on the edges that are counted."""

    #: Each one's time on exponential edges.
    time: Floats
    #: The label of the labelled edge that it crossed, plus 1; or 0.
    label: Floats
    #: The crossings of all other laws, chunk after chunk. Equal laws come in runs.
    counted: Counted
    #: The generators for that list.
    streams: JointStreams


class Layout:
    """The counters and buffers that a reduction needs, with one more for a `ticking` law."""

    def __init__(self, reduction: Reduction, ticking: int = NONE) -> None:
        is_counted = reduction.row != NONE
        #: Each edge's counter, for a `Stepper`.
        self.counter = (
            np.where(is_counted, np.cumsum(is_counted) - 1, NONE) if is_counted.any() else None
        )
        self.program, self.counters = reduction.program, int(is_counted.sum())
        laws, first_law = reduction.laws.astype(np.int64), reduction.rows - len(reduction.laws)
        if ticking != NONE and ticking not in laws:
            laws = np.append(laws, ticking)
        self.rows, rows = first_law + len(laws), first_law + np.arange(len(laws))
        self.counted_rows = np.append(reduction.row[is_counted], rows[laws == ticking])
        steps = self.program.steps
        is_listed = np.ones(len(laws), bool)
        is_listed[steps[steps[:, 0] == EXPONENTIALS, 1] - first_law] = False
        self.laws, self.law_rows = laws[is_listed], rows[is_listed]

        is_held = np.zeros(self.rows, np.int8)
        is_held[self.counted_rows] = 1
        self.buffers = most_rows_held(self.program, is_held) + 3
        fitting = _BUFFER_BYTES // (8 * self.buffers) // WIDTH * WIDTH
        narrowest = _NARROW_TILE if 8 * _NARROW_TILE * self.buffers < _MOST_BYTES else WIDTH
        self.tile = min(max(fitting, narrowest), ROW)
        # Each batch costs some time in Python, so it holds many tiles.
        bytes_each = 8 * (self.counters + _NUMBERS_PER_LAW * len(self.laws) + 2)
        fitting = max(_BATCH_BYTES // bytes_each, min(_BUFFER_BYTES // bytes_each, 2 * ROW))
        #: The most walkers in a batch.
        self.batch = max(min(fitting, _WIDEST_BATCH) // self.tile, 1) * self.tile


class Tally:
    """Buffers for one batch after another."""

    def __init__(self, layout: Layout, walkers: int) -> None:
        self._layout, size = layout, min(layout.batch, walkers)
        self._tally = aligned((len(layout.counted_rows), _padded(size)), float)
        self._buffers = aligned((layout.buffers, _padded(min(layout.tile, size))), float)
        #: What a `Stepping` counts in.
        self.counts = self._tally[: layout.counters]
        #: The walkers of each batch.
        self.spans = [slice(i, min(i + size, walkers)) for i in range(0, walkers, layout.batch)]

    def restore(
        self,
        tallied: Bools,
        streams: JointStreams,
        pulse: Callable[[], None],
        ticks: Floats | float = 0.0,
    ) -> Restored:
        """Draw the crossings that the tallied ones stand for, and clear the tally.

        `streams` lists the walkers. `ticks` are their crossings of the ticking law, if any.
        """
        layout, walkers = self._layout, int(streams.ends[-1])
        is_touched = np.ones(len(self._tally), bool)
        is_touched[: layout.counters], tallied[:] = tallied, False
        if len(self._tally) > layout.counters:
            self._tally[-1, :walkers] = ticks
        law, walker, crossings = np.empty((3, walkers * len(layout.laws) + 1), np.int64)
        batch = Batch(
            status=np.zeros(5, np.int64),
            ends=streams.ends,
            states=streams.states,
            tile=layout.tile,
            draw_row=row_address(),
            tally=self._tally,
            tallied=is_touched,
            counted_rows=layout.counted_rows,
            laws=layout.laws,
            law_rows=layout.law_rows,
            buffers=self._buffers,
            buffer_of=np.empty(layout.rows, np.int32),
            users=np.empty(layout.buffers, np.int64),
            free=np.empty(layout.buffers + 1, np.int64),
            time=np.zeros(walkers + WIDTH),
            label=np.zeros(walkers + WIDTH),
            law=law,
            walker=walker,
            crossings=crossings.view(float),
            list_ends=np.empty_like(streams.ends),
        )
        while not restore(layout.program, batch, _DRAWS_PER_CALL // self._buffers.shape[1]):
            pulse()
        listed = batch.status[LISTED]
        counted = Counted(batch.law[:listed], batch.walker[:listed], batch.crossings[:listed])
        listing = streams._replace(ends=batch.list_ends)
        return Restored(batch.time[:walkers], batch.label[:walkers], counted, listing)


def _padded(walkers: int) -> int:
    # An odd number of cache lines in each row keeps the rows out of each other's cache sets.
    return (-(-walkers // WIDTH) | 1) * WIDTH
