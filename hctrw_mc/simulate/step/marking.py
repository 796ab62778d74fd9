"""Mark the edges whose times or crossings the step kernel adds up for each walker."""

from collections.abc import Sequence

import numpy as np

from ..._memory import require_memory
from ..._types import Bools, Floats
from ..kernels.alias import COUNTED, RECORD_WORDS
from ..kernels.lanes import NOBODY, Table
from ..kernels.totals import WORD, Totals
from .chain import aligned


class Markings:
    """The edges of a chain whose times are added up, and those whose crossings are.

    The `table` must be the caller's own: a single sum is flagged in it.
    """

    def __init__(
        self, table: Table, timed: Sequence[Bools], counted: Sequence[Bools], counts_sites: bool
    ) -> None:
        self._times, self._sums = len(timed), len(timed) + len(counted)
        self._is_large = table.is_large
        self._words = -(-len(table.stops) // WORD) if counts_sites else 0
        shape = max(-(-self._sums // WORD), 1), len(table.records), RECORD_WORDS
        self._markings = markings = aligned(shape, np.uint64)
        markings[..., 0], markings[..., 3] = table.records[:, 0], table.slot_site
        is_edge = ~table.stops[table.slot_site, None]  # the loop at a stop is none
        for total, chosen in enumerate([*timed, *counted]):
            bit = (chosen[table.slot_edges] & is_edge).astype(np.uint64) << np.uint64(total % WORD)
            markings[total // WORD, :, 1:3] |= bit
        if self._sums == 1:
            table.records[:, 1] |= (markings[0, :, 1] | markings[0, :, 2] << 32) * COUNTED

    def totals(self, walkers: int, lanes: int, jumps: int) -> Totals:
        """Return empty sums for some walkers, in rounds of at most so many `jumps`."""
        rows = self._sums + bool(self._words)
        require_memory(
            12 * lanes * self._words,
            f"Noting which of {WORD * self._words:,} sites the walkers have been at",
            "Leave DistinctSites out, or use fewer threads.",
        )
        return Totals(
            markings=self._markings,
            is_large=self._is_large,
            times=self._times,
            sums=self._sums,
            running=aligned((rows, lanes), float),
            owner=np.full(lanes, NOBODY),
            lane_of=np.full(walkers, -1),
            values=np.zeros((walkers, rows)),
            site=aligned((jumps,), np.int64),
            place=aligned((lanes,), np.int64),
            visited=np.zeros((lanes, self._words), np.uint64),
            touched=np.zeros((lanes, self._words + 1), np.int32),
            book=np.arange(lanes),
        )


def final_values(totals: Totals) -> Floats:
    """Return the sums, shaped (walkers, totals), once every walker has ended."""
    is_held = totals.owner != NOBODY
    totals.values[totals.owner[is_held]] = totals.running.T[is_held]
    return totals.values
