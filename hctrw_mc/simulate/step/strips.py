"""Fit strips beneath a law's density, given its table of quantiles; see ``kernels/strips.py``.

A strip over the probabilities from ``p`` to ``p + d`` can be no taller than the least density
there, so its area falls short of ``d`` by about half the change in the density's logarithm. That
tells where to cut. What each strip can really hold is then measured, and all get the least of these
areas.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..._types import Floats
from ...laws import Exponential, Gamma, Law, LogNormal
from ...laws.numerics.quantile_table import QuantileTable, quantile_table
from ..kernels import strips as layout
from ..kernels.alias import RECORD_WORDS
from ..kernels.calls import address_of
from ..kernels.quantiles import LEAST_DRAWN
from ..kernels.strips import STRIPS
from ..kernels.variates import STATE_WORDS
from .chain import aligned, fill_block

#: The most tables of strips that a cache holds, at a quarter of a megabyte each.
TABLES_KEPT = 32

# Within these, no product of two variates is 0 or infinite, so a scale that is stays so.
_SHORTEST, _LONGEST = 1e-150, 1e150
_LARGEST_REMAINDER = 0.1
# With closer quartiles, rounding the ends of strips would show in the weight of the remainder.
_LEAST_SPREAD = 1.002
_DEEPEST, _MOST_PIECES, _POINTS_PER_PIECE, _POINTS_PER_STRIP = 2.0**-16, 256, 96, 5
_SPARE_STRIPS = 1, 8, 32  # for those that fall on a kink or a gap, and so hold less
_MARGIN, _WIDEST_GAP = 1e-4, 1e-13


class _Segments(NamedTuple):
    """Ranges of keys that could each hold a strip."""

    first: Floats
    last: Floats  # the key nearer to the median
    least: Floats  # the least and the greatest variate
    greatest: Floats
    gentlest: Floats  # bounds on the slope of the variate in its key
    steepest: Floats

    @property
    def room(self) -> Floats:
        """The area of the tallest strip that fits."""
        return np.nan_to_num((self.greatest - self.least) / self.steepest)


class _Half:
    """One half of a law, seen at many points from the median outwards."""

    def __init__(self, table: QuantileTable, side: float, is_logarithm: bool) -> None:
        self._table, self._side, self._is_logarithm = table, side, is_logarithm
        ends = np.r_[0.5, _seams(table, side), _DEEPEST]
        inside = np.geomspace(ends[:-1], ends[1:], _POINTS_PER_PIECE, axis=1)
        inside[:, 0], inside[:, -1] = ends[:-1] * (1 - 2.0**-50), ends[1:] * (1 + 2.0**-50)
        self._p = inside.ravel()
        variates, self._slopes = self._at(self._p)
        self._widths = -np.diff(self._p)
        self._changes = np.nan_to_num(np.abs(np.diff(np.log(self._slopes))) / self._widths, nan=1e9)
        # No strip may cover a gap in the support, which lies between two pieces.
        before = np.arange(_POINTS_PER_PIECE - 1, len(self._p) - 1, _POINTS_PER_PIECE)
        gaps = np.abs(variates[before + 1] - variates[before])
        self._slopes[before[gaps > _WIDEST_GAP * self._slopes[before]]] = np.inf

    def areas(self, area: float) -> Floats:
        """Return how much strips of about this area can cover, up to each point."""
        change = np.minimum(area * self._changes, 1.0)
        share = np.maximum(1 - _MARGIN - change * (0.52 + change), 0.0)
        return np.r_[0.0, np.cumsum(share * self._widths)]

    def segments(self, area: float) -> _Segments:
        """Cut the half where strips of this area should end, and measure the parts."""
        areas = self.areas(area)
        cuts = np.interp(np.arange(0, areas[-1] + area / 2**20, area), areas, self._p)
        cuts[0] = 0.5
        points = np.linspace(cuts[:-1], cuts[1:], _POINTS_PER_STRIP, axis=1)
        variates, slopes = self._at(points)
        # A slope peaks between points by an eighth of its second difference.
        bend = np.abs(np.diff(slopes, 2)).max(axis=1, initial=0.0)
        gentlest, steepest = slopes.min(axis=1) - bend, slopes.max(axis=1) + bend
        is_inside = self._p > cuts[-1]
        holder = np.searchsorted(-cuts, -self._p[is_inside]) - 1
        np.minimum.at(gentlest, holder, self._slopes[is_inside])
        np.maximum.at(steepest, holder, self._slopes[is_inside])
        ends = np.sort(variates[:, [0, -1]], axis=1)
        # The tail beyond the last cut is a segment too, with no room.
        return _Segments(
            self._side * np.r_[cuts[1:], 0.0],
            self._side * cuts,
            np.r_[ends[:, 0], 0.0],
            np.r_[ends[:, 1], 0.0],
            np.r_[np.maximum(gentlest * (1 - _MARGIN / 8), 0.0), 0.0],
            np.r_[steepest * (1 + _MARGIN / 8), np.inf],
        )

    def _at(self, p: Floats) -> tuple[Floats, Floats]:
        times, powers = self._table.times_and_powers(self._side * p)
        slopes = np.abs(powers) / p
        return (np.log(times), slopes) if self._is_logarithm else (times, slopes * times)


def _seams(table: QuantileTable, side: float) -> Floats:
    """Return the falling probabilities at which the pieces of one half meet, but for the tail's."""
    p = side * table.bounds
    return np.sort(p[(p > _DEEPEST) & (p < 0.5)])[::-1]


def _best_segments(halves: list[_Half]) -> tuple[_Segments, float]:
    """Return the segments that leave the least remainder, and the area of their strips."""
    attempts = []
    for spare in _SPARE_STRIPS:
        area = 1 / STRIPS
        for _ in range(4):
            area = sum(half.areas(area)[-1] for half in halves) / (STRIPS + spare)
        if not area * STRIPS > 1 - _LARGEST_REMAINDER:
            break
        parts = zip(*(half.segments(area) for half in halves), strict=True)
        segments = _Segments(*map(np.concatenate, parts))
        rooms = np.sort(np.r_[segments.room, np.zeros(STRIPS)])
        attempts.append((segments, float(rooms[-STRIPS])))
        if attempts[-1][1] > area * (1 - 4 / STRIPS):
            break
    return max(attempts, key=lambda pair: pair[1], default=(_Segments(*np.empty((6, 0))), 0.0))


@functools.lru_cache(TABLES_KEPT)
def strips_of(
    table: QuantileTable, shift: float = 0.0, is_logarithm: bool = False
) -> Floats | None:
    """Return the strips of `shift` plus a tabulated time, or of that time's logarithm.

    There are none for a law with many atoms, a very rough or narrow one, or one of extreme range.
    The result is good only in this process.
    """
    is_moderate = table.ppf(LEAST_DRAWN) > _SHORTEST and table.isf(LEAST_DRAWN) + shift < _LONGEST
    if not is_moderate or table.isf(0.25) < _LEAST_SPREAD * table.ppf(0.25):
        return None
    if max(len(_seams(table, side)) for side in (-1, 1)) > _MOST_PIECES:
        return None
    with np.errstate(all="ignore"):  # an atom has no slope
        segments, area = _best_segments([_Half(table, side, is_logarithm) for side in (-1.0, 1.0)])
        if area * STRIPS < 1 - _LARGEST_REMAINDER:
            return None
        chosen = np.sort(np.argsort(-segments.room, kind="stable")[:STRIPS])
    widths, heights = (segments.greatest - segments.least)[chosen], np.zeros(len(segments.first))
    heights[chosen] = area / widths
    spans, bounds = segments.last - segments.first, 1 - heights * segments.gentlest

    packed = aligned((layout.QUANTILES + len(table.packed),), float)
    packed[layout.ADDRESS], packed[layout.SPACING] = _address(), 1 / np.log(area * STRIPS)
    packed[layout.IS_LOGARITHM], packed[layout.SHIFT] = is_logarithm, shift
    pairs = np.c_[segments.least[chosen] - widths + shift, widths]
    packed[layout.FIRST_STRIP : layout.FIRST_SLOT] = pairs.ravel()
    slots = packed[layout.FIRST_SLOT : layout.FIRST_SEGMENT].reshape(-1, RECORD_WORDS)
    positions = layout.FIRST_SEGMENT + 4 * np.arange(len(spans))
    fill_block(np.abs(spans) * bounds, positions, slots)
    records = np.c_[segments.first, spans, heights, bounds].ravel()
    packed[layout.FIRST_SEGMENT :][: len(records)] = records
    packed[layout.QUANTILES :] = table.packed
    return packed


def _standard(law: Law, is_logarithm: bool = False) -> Floats:
    strips = strips_of(quantile_table(law, LEAST_DRAWN), 0.0, is_logarithm)
    assert strips is not None
    return strips


@functools.cache
def exponential_strips() -> Floats:
    """Return the strips of a standard exponential variate."""
    return _standard(Exponential())


@functools.cache
def log_exponential_strips() -> Floats:
    """Return the strips of the logarithm of a standard exponential variate."""
    return _standard(Exponential(), is_logarithm=True)


@functools.cache
def normal_strips() -> Floats:
    """Return the strips of a standard normal variate."""
    return _standard(LogNormal(sigma=1.0), is_logarithm=True)


@functools.cache
def half_square_strips() -> Floats:
    """Return the strips of half the square of a standard normal variate."""
    return _standard(Gamma(0.5))


@functools.cache
def _address() -> int:
    return address_of(layout.fill_strips, np.empty(STATE_WORDS, np.uint64), *np.empty((4, 2)))
