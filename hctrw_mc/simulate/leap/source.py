"""Run the samplers of ``kernels/sums.py`` over lists of counts, from one chunk or many."""

import functools
import itertools
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array, Floats, Ints
from ..kernels.calls import address_of
from ..kernels.counts import ROW, draw_row
from ..kernels.draws import Library
from ..kernels.sums import binomials, draw_blocks, linked_sums
from ..kernels.variates import STATE_WORDS
from ..kernels.vector import WIDTH
from ..running.streams import JointStreams, Streams
from ..step.library import desk_for

_DRAWS_PER_CALL, _DRAWS_FOR_A_COUNT = 2**24, 256
_DRAWS_AT_ONCE = 2**16
_NO_DATA = np.empty(0)


class Source(NamedTuple):
    """Randomness for a list of counts. Drawing one by one may stop once a sum is past `limit`."""

    joint: JointStreams
    pulse: Callable[[], None]
    limit: float

    @property
    def streams(self) -> Streams:
        """The generators of a list that lies within one chunk."""
        assert len(self.joint.ends) == 1
        return self.joint.streams(0)

    def among(self, places: Ints) -> "Source":
        """Serve the counts at some increasing places."""
        return self._replace(joint=self.joint.among(places))

    def apart(self, draw: Callable[..., Floats], *columns: Array) -> Floats:
        """Join ``draw(*columns, source)``, shaped (2, counts), for each chunk on its own."""
        found = np.empty((2, len(columns[0])))
        for own, joint in self.joint.apart():
            found[:, own] = draw(*(column[own] for column in columns), self._replace(joint=joint))
        return found

    def run(
        self,
        sampler: Any,
        counts: Floats,
        parameter: Any = 0.0,
        data: Floats = _NO_DATA,
        cost: int = 0,
        into: Floats | None = None,
    ) -> Floats:
        """Return what `draw_blocks` fills in. A count may `cost` so many draws.

        The counts may be a row of the array that is drawn `into`.
        """
        counts, parameter = (
            np.require(np.ravel(x), float, ["C", "W", "A"]) for x in (counts, parameter)
        )
        found = np.empty((2, len(counts))) if into is None else into
        self._fill(found, 0, self.joint.ends, sampler, counts, parameter, data, cost)
        return found

    def run_each(
        self, sampler: Any, counts: Floats, ends: Ints, data: Iterable[tuple[Floats, int]]
    ) -> Floats:
        """Do as `run` within one chunk, where the counts up to each end have own data and cost."""
        assert len(self.joint.ends) == 1
        found, first, unused = np.empty((2, len(counts))), 0, np.zeros(1)
        for end, own in zip(ends[:, None], data, strict=True):
            first = self._fill(found, first, end, sampler, counts, unused, *own)
        return found

    def _fill(
        self,
        found: Floats,
        first: int,
        ends: Ints,
        sampler: Any,
        counts: Floats,
        parameter: Floats,
        data: Floats,
        cost: int,
    ) -> int:
        """Draw from `first` to the last of the `ends`, and return that."""
        last, states = int(ends[-1]), self.joint.states
        stride = max(_DRAWS_PER_CALL // max(cost, _DRAWS_FOR_A_COUNT), WIDTH)
        while first < last:
            self.pulse()
            span = first, min(first + stride, last), min(stride, ROW)
            first = draw_blocks(
                _address(sampler),
                row_address(),
                counts,
                parameter,
                data,
                ends,
                states,
                *span,
                found,
            )
        return first

    def run_linked(self, library: Library, links: Ints, counts: Floats) -> Floats:
        """Return the sums and largest terms of a moderate number of draws, within one chunk."""
        (state,), found, made = self.joint.states, np.zeros((len(counts), 2)), np.cumsum(counts)
        desk, stops = desk_for(state), np.arange(_DRAWS_PER_CALL, made[-1], _DRAWS_PER_CALL)
        for first, last in itertools.pairwise([0, *np.searchsorted(made, stops), len(counts)]):
            self.pulse()
            linked_sums(library, desk, links[first:last], counts[first:last], found[first:last])
        return found.T

    def split(self, counts: Floats, first: Any, second: Any) -> tuple[Floats, Floats]:
        """Split counts binomially, in the proportion `first` to `second`."""
        chances = np.minimum(first, second) / np.maximum(first + second, 5e-324)
        few, is_first = self.run(binomials, counts, chances)[0], first <= second
        return np.where(is_first, few, counts - few), np.where(is_first, counts - few, few)


def one_by_one(times: Callable[[Ints, Ints], Floats], counts: Floats, source: Source) -> Floats:
    """Add up draws. ``times(owners, taken)`` makes so many for each of some entries, in a row."""
    found, owners = np.zeros((2, len(counts))), np.flatnonzero(counts)
    left = np.array(counts, float)
    for first in range(0, len(owners), _DRAWS_AT_ONCE // 8):
        some = owners[first : first + _DRAWS_AT_ONCE // 8]
        while some.size:
            source.pulse()
            taken = np.minimum(left[some], 2 * _DRAWS_AT_ONCE // len(some)).astype(np.int64)
            drawn, starts = times(some, taken), np.cumsum(taken) - taken
            include(found, some, [join.reduceat(drawn, starts) for join in (np.add, np.maximum)])
            left[some] -= taken
            some = some[(left[some] > 0) & (found[0, some] <= source.limit)]
    return found


def include(found: Floats, places: Any, more: Any) -> None:
    """Add further sums and their largest terms to some of those found."""
    found[0, places] += more[0]
    found[1, places] = np.maximum(found[1, places], more[1])


@functools.cache
def row_address() -> int:
    """Compile `draw_row`, and return its address."""
    return address_of(draw_row, 0, np.empty(2), 1.0, np.empty(2), np.empty(STATE_WORDS, np.uint64))


@functools.cache
def _address(sampler: Any) -> int:
    return address_of(sampler, np.empty(STATE_WORDS, np.uint64), *np.empty((4, 2)), 0)
