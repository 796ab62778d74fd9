r"""A law's quantile function as a table of polynomials.

Each half of the law is written in its own tail probability $p \le 1/2$, so that both tails keep
their relative precision. On each piece $t = t_0 \exp P(\ln(p / p_0))$, where $P$ interpolates at
Chebyshev points; a power-law tail is then a straight line. A piece is compared with the law between
those points, and is cut until it agrees. That hems in kinks and gaps, and an atom is a flat piece.

The idea, and measuring the error in probability, are those of Derflinger, Hoermann and Leydold
(2010), as described in the documentation of ``scipy.stats.sampling.NumericalInversePolynomial``.
That method bounds the absolute error and cuts the tails off; this one bounds the relative error.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial
from numpy.typing import ArrayLike

from ..._types import Array, Floats, Ints
from ..._warnings import warnings_as

#: The smallest tail probability that a table reaches by default, about 1e-301.
LEAST_PROBABILITY = 2.0**-1000
#: The relative error in time that counts as rounding.
ROUNDING = 2e-15

_AIM, _WORST_ERROR, _WORST_FLOOR = 1e-14, 1e-10, 1e-15
_DEGREE, _CELL_DEGREE = 11, 7
_OCTAVES_IN_CELLS, _CELLS_PER_OCTAVE = 12, 32
_FIRST_CUTS = 2.0 ** -np.r_[1, 1.5, 2:5, 6, 8, 12, 16, 24, 32, 48, 64:1000:64]
_SHORTEST, _LONGEST = 1e-307, 1e308  # times beyond these count as 0 and as infinite
_MOST_PIECES, _MOST_ATOMS = 2**12, 2**15
_FAR_OFF, _MANY_PARTS = 1e-7, 8
_BOUND, _INVERSE, _TIME, _LEAST, _GREATEST, _POWERS = range(6)
_OCTAVES = 1024
_TABLES_KEPT = 256

Function = Callable[[Floats], Floats]


def _points(degree: int) -> Floats:
    """Return points in [-1, 1]: odd ones to interpolate, and even ones where the error peaks."""
    return -np.cos(np.pi * np.arange(2 * degree + 3) / (2 * degree + 2))


def _powers_through(values: Floats) -> Floats:
    """Return the coefficients, lowest first, of polynomials with these values at the odd points."""
    to_series, to_powers = _conversions(values.shape[1] - 1)
    return values @ to_series @ to_powers  # one matrix for both would magnify rounding


@functools.cache
def _conversions(degree: int) -> tuple[Array, Array]:
    powers = np.zeros((degree + 1, degree + 1))
    for n in range(degree + 1):
        powers[n, : n + 1] = chebyshev.cheb2poly(np.eye(n + 1)[n])
    return np.linalg.inv(chebyshev.chebvander(_points(degree)[1::2], degree)).T, powers


class NoTableError(ValueError):
    """A quantile function cannot be tabulated to the required error."""


@dataclasses.dataclass(frozen=True, eq=False)
class QuantileTable:
    """The pieces of a quantile function, in the order of their *key*.

    The key of an upper tail probability ``p`` is ``p``, and that of a lower one is ``-p``.

    Attributes
    ----------
    rows : ndarray, shape (pieces, 16)
        The least key, the inverse of the middle key, the time there, the least and the greatest
        time, and the coefficients of the powers 1 to 11.
    error, floor : float
        The time given for ``p`` is, within `ROUNDING`, the law's own for a probability that is
        within ``error * p * max(1, -log(p)) + floor`` of it, at all the points compared. `error`
        is 1e-14 and `floor` is 0, unless the law's own function is rougher than that.
    least : float
        Smaller tail probabilities are read as this one.
    """

    rows: Floats
    error: float
    floor: float
    least: float

    def ppf(self, q: ArrayLike) -> Floats:
        """Return the times with the probabilities `q` up to them."""
        return self._at(np.asarray(q, float), -1.0)

    def isf(self, q: ArrayLike) -> Floats:
        """Return the times with the probabilities `q` beyond them."""
        return self._at(np.asarray(q, float), 1.0)

    @property
    def bounds(self) -> Floats:
        """The least key of each piece."""
        return self.rows[:, _BOUND]

    def times_and_powers(self, keys: Floats) -> tuple[Floats, Floats]:
        """Return the times at some keys, and the slopes of their logarithms in ``log p``."""
        columns, row = self.rows.T, self._row_of(keys)
        x = np.log(keys * columns[_INVERSE].take(row))
        exponent, power = np.zeros_like(x), np.zeros_like(x)
        for coefficients in columns[: _POWERS - 1 : -1]:
            exponent += coefficients.take(row)
            power = power * x + exponent
            exponent *= x
        return columns[_TIME].take(row) * np.exp(exponent), power

    def scaled(self, factor: float) -> "QuantileTable":
        """Return the table of the time multiplied by a positive `factor`."""
        rows = self.rows.copy()
        with np.errstate(over="ignore", under="ignore"):
            rows[:, _TIME:_POWERS] *= factor
        return dataclasses.replace(self, rows=rows)

    @functools.cached_property
    def packed(self) -> Floats:
        """The table as one vector, for the kernels: a guide, then the rows.

        For each octave of upper, then of lower probabilities, the guide's bits hold the first
        row that serves it and, from bit 32 on, the last.
        """
        octaves = np.ldexp(1.0, np.arange(_OCTAVES) - 1023)
        ends = np.clip([octaves, np.nextafter(2 * octaves, 0)], self.least, 0.5)
        first, last = self._row_of(np.hstack([ends, -ends[::-1]])).astype(np.int64)
        return np.r_[(first | last << 32).view(float), self.rows.ravel()]

    @functools.cached_property
    def cells(self) -> Floats:
        """A shortcut through the bulk of the law that needs no search, logarithm or exponential.

        Octaves of ``p`` are cut evenly into cells. From 1/2 downwards, each has 8 coefficients for
        the upper tail and 8 for the lower, of the time in the position across it, from -1/2 to
        1/2. The polynomial is -1 where it would add more than 1e-14 to the error, and at the end.
        """
        octave, within = np.divmod(
            np.arange(_OCTAVES_IN_CELLS * _CELLS_PER_OCTAVE), _CELLS_PER_OCTAVE
        )
        x = _points(_CELL_DEGREE) / 2
        p = np.ldexp(2 - (within[:, None] + 0.5 - x) / _CELLS_PER_OCTAVE, -2 - octave[:, None])
        times = np.stack([self.isf(p), self.ppf(p)], axis=1).reshape(-1, len(x))
        with np.errstate(all="ignore"):
            centre = times[:, _CELL_DEGREE + 1]
            powers = _powers_through(times[:, 1::2] - centre[:, None]) * 2 ** np.arange(
                _CELL_DEGREE + 1
            )
            powers[:, 0] += centre
            shift = _shift_in_log_probability(
                polynomial.polyval(x, powers.T), times, p.repeat(2, 0)
            )
        refusal = -np.eye(_CELL_DEGREE + 1)[0]
        powers[~(shift.max(axis=1) <= _AIM)] = refusal
        return np.r_[powers.ravel(), refusal, refusal]

    def _row_of(self, keys: Floats) -> Ints:
        return np.searchsorted(self.rows[:, _BOUND], keys, side="right") - 1

    def _at(self, q: Floats, side: float) -> Floats:
        keys = np.where(q <= 0.5, side, -side) * np.maximum(np.minimum(q, 1 - q), self.least)
        flat, times = keys.ravel(), np.empty(keys.size)
        with np.errstate(over="ignore", under="ignore"):
            for first in range(0, keys.size, 2**12):  # blocks that stay in the cache
                block = flat[first : first + 2**12]
                rows = self.rows[self._row_of(block)]
                times[first : first + 2**12] = _evaluate(rows, block[:, None])[:, 0]
        return times.reshape(keys.shape)[()]


def quantile_table(law: Any, least: float = LEAST_PROBABILITY) -> QuantileTable:
    """Return the table of a law with numbers for parameters. It is built once for each shape.

    Raises
    ------
    NoTableError
        If the law's quantiles are too rough, or fail somewhere down to the probability `least`.
    """
    scale = law.parameters[law.scale_parameter] if law.scale_parameter else 1.0
    if scale not in (0, 1):
        shape = law.with_parameters({**law.parameters, law.scale_parameter: 1.0})
        return quantile_table(shape, least).scaled(scale)
    table = _table_or_reason(law, law.identity(), least)
    if isinstance(table, str):
        raise NoTableError(f"the quantiles of {law!r} cannot be tabulated: {table}")
    return table


@functools.lru_cache(_TABLES_KEPT)
def _table_or_reason(law: Any, identity: str, least: float) -> QuantileTable | str:
    """Tabulate a law. Its `identity` tells when a user's function has changed."""
    try:
        return tabulate(law.ppf, law.isf, law.cdf, law.sf, has_atoms=law.has_atoms, least=least)
    except ValueError as error:
        return str(error)


def tabulate(
    ppf: Function,
    isf: Function,
    cdf: Function,
    sf: Function,
    *,
    has_atoms: bool = False,
    least: float = LEAST_PROBABILITY,
    most_pieces: int = _MOST_PIECES,
) -> QuantileTable:
    """Tabulate a quantile function, or raise `NoTableError`. `cdf` and `sf` only suggest cuts.

    Each half may try `most_pieces` smooth pieces, at 25 quantiles each.
    """
    with warnings_as("ignore", Warning):  # lost digits are measured instead
        halves = (ppf, cdf, -1), (isf, sf, 1)
        lower, upper = (_Half(*half, has_atoms, least, most_pieces) for half in halves)
    rows = np.concatenate(lower.rows + upper.rows)
    rows = rows[np.argsort(rows[:, _BOUND])]
    is_flat = rows[:, _LEAST] == rows[:, _GREATEST]
    repeats = is_flat[1:] & is_flat[:-1] & (np.diff(rows[:, _BOUND] > 0) == 0)
    rows = rows[np.r_[True, ~(repeats & (rows[1:, _TIME] == rows[:-1, _TIME]))]]
    rows.flags.writeable = False
    floor = max(lower.floor, upper.floor)
    error, absolute = np.concatenate(lower.rough + upper.rough, axis=1)
    return QuantileTable(rows, float(error[absolute > floor].max(initial=_AIM)), floor, least)


class _Pieces(NamedTuple):
    """Ranges of probability, with the piece that each was cut from and that one's error."""

    low: Floats
    high: Floats
    parent: Ints
    parent_error: Floats

    def spans(self) -> tuple[Floats, Floats, Floats]:
        """Return each one's middle, its reach from there in ``log p``, and its depth in that."""
        low, high = self.low, self.high
        depth = np.maximum(1, -np.log(high))
        # A step that lies on a cut, to within the error, belongs to neither piece.
        reach = np.maximum(np.log(high / low) / 2 - _AIM / 2 * depth, 0.0)
        return np.sqrt(low) * np.sqrt(high), reach, depth


class _Half:
    """Tabulates one half of a law. `side` is the sign of its keys."""

    def __init__(
        self,
        quantile: Function,
        tail: Function,
        side: int,
        has_atoms: bool,
        least: float,
        most_pieces: int,
    ) -> None:
        self._quantile, self._tail, self._side, self._has_atoms = quantile, tail, side, has_atoms
        self.rows: list[Floats] = []
        #: The relative and absolute errors of pieces that noise kept from the aim.
        self.rough: list[Floats] = [np.empty((2, 0))]
        self.floor = 0.0
        if has_atoms and (atoms := self._count_atoms(least)) > _MOST_ATOMS:
            raise NoTableError(f"they have too many steps, {atoms:.0e} or more")
        cuts = np.r_[least, _FIRST_CUTS]
        if not 0 < self._times(np.array([least]))[0] < np.inf:
            cuts = np.r_[cuts, tail(np.array([_SHORTEST, _LONGEST]))]
        cuts = np.unique(cuts[(cuts >= least) & (cuts <= 0.5)])
        count = len(cuts) - 1
        pieces = _Pieces(cuts[:-1], cuts[1:], np.arange(count), np.full(count, np.inf))
        budget = most_pieces + 4 * _MOST_ATOMS * has_atoms
        while pieces.low.size:
            budget -= len(pieces.low)
            if budget < 0:
                raise NoTableError(
                    f"they are too rough, or have too many steps, where the "
                    f"{'upper' if side > 0 else 'lower'} tail has the probability "
                    f"{np.median(pieces.low):.1e}"
                )
            siblings = np.bincount(pieces.parent)
            if has_atoms:
                pieces = self._keep_flat(pieces)
            if pieces.low.size:
                pieces = self._refine(pieces, siblings)

    def _times(self, p: Floats) -> Floats:
        times = np.asarray(self._quantile(p.ravel()), float).reshape(p.shape)
        if not (times >= 0).all():
            raise NoTableError(f"there is none at the tail probability {p[~(times >= 0)].max():g}")
        return np.where(times < _SHORTEST, 0.0, np.where(times > _LONGEST, np.inf, times))

    def _count_atoms(self, least: float) -> float:
        """Estimate the number of atoms from the masses of a few, to give up early on too many."""
        p = np.geomspace(0.5, max(least, 2.0**-64), 256)
        before, after = np.hsplit(self._steps(self._times(p[1:])), 2)
        mass, inside = np.abs(before - after), before + np.outer([0.1, 0.9], after - before)
        # Next to the end of a support, the rounding of a time alone can look like an atom.
        is_atom = (mass > 0) & np.equal(*self._times(np.clip(inside, least, 0.5)))
        return float(np.sum(-np.diff(p)[is_atom] / mass[is_atom]))

    def _keep_flat(self, pieces: _Pieces) -> _Pieces:
        """Keep the pieces whose ends show them to lie within one atom, and return the others."""
        middle, reach, _ = pieces.spans()
        ends = self._times(middle[:, None] * np.exp(np.outer(reach, [-1, 1])))
        is_flat = ends[:, 0] == ends[:, 1]
        rows = np.zeros((len(ends), _POWERS + _DEGREE))
        rows[:, _TIME:_POWERS] = ends[:, :1]
        self.rows.append(self._with_keys(rows, pieces, middle)[is_flat])
        return _Pieces(*(column[~is_flat] for column in pieces))

    def _with_keys(self, rows: Floats, pieces: _Pieces, middle: Floats) -> Floats:
        rows[:, _BOUND] = pieces.low if self._side > 0 else -pieces.high
        rows[:, _INVERSE] = self._side / middle
        return rows

    def _refine(self, pieces: _Pieces, siblings: Ints) -> _Pieces:
        """Keep the pieces that agree with the law, and return the parts of the others.

        `siblings` counts the pieces that each parent was cut into.
        """
        low, high, (middle, reach, depth) = pieces.low, pieces.high, pieces.spans()
        p = middle[:, None] * np.exp(reach[:, None] * _points(_DEGREE))
        times = self._times(p)
        # The narrowest pieces are flat, as they may hold a gap in the support.
        rows = _interpolate(times, np.where(reach > _AIM * depth, reach, np.nan))
        rows = self._with_keys(rows, pieces, middle)

        shift = _shift_in_log_probability(_evaluate(rows, self._side * p), times, p)
        error, absolute = shift.max(axis=1) / depth, (np.expm1(shift) * p).max(axis=1)
        fails = error > _AIM
        # Cutting helps at a kink, where one part stays wrong. In noise, most parts do.
        is_stalled = fails & (error * 16 >= pieces.parent_error)
        stalled = np.bincount(pieces.parent, is_stalled, len(siblings))
        is_noise = is_stalled & (2 * stalled > siblings)[pieces.parent]
        is_rough = is_noise & (error <= _WORST_ERROR)
        absolute = np.minimum(absolute, high - low)
        is_coarse = is_noise & ~is_rough & (absolute <= _WORST_FLOOR)
        self.rough.append(np.array([error[is_rough], absolute[is_rough]]))
        self.floor = float(absolute[is_coarse].max(initial=self.floor))
        fails &= ~(is_rough | is_coarse)
        self.rows.append(rows[~fails])
        return self._cut(low[fails], high[fails], times[fails], error[fails])

    def _cut(self, low: Floats, high: Floats, times: Floats, error: Floats) -> _Pieces:
        shares = np.arange(1, _MANY_PARTS) / _MANY_PARTS
        shares = np.where(error[:, None] > _FAR_OFF, shares, 0.5)
        cuts = low[:, None] * (high / low)[:, None] ** shares
        if self._has_atoms and low.size:
            steps = self._steps(times)
            is_inside = (steps > low[:, None]) & (steps < high[:, None])
            others = np.where(is_inside.any(axis=1, keepdims=True), low[:, None], cuts)
            cuts = np.hstack([others, np.where(is_inside, steps, low[:, None])])
        cuts = np.sort(np.column_stack([low, cuts, high]), axis=1)
        parent, place = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        return _Pieces(cuts[parent, place], cuts[parent, place + 1], parent, error[parent])

    def _steps(self, times: Floats) -> Floats:
        """Return the tail probabilities on both sides of those `times` that are atoms, else 0."""
        beside = times * (1 - ROUNDING) - _SHORTEST, times * (1 + ROUNDING)
        before, after = (self._tail(t.ravel()).reshape(t.shape) for t in beside)
        is_atom = np.abs(before - after) > 1e-9 * after
        return np.hstack([before * is_atom, after * is_atom])


def _interpolate(times: Floats, reach: Floats) -> Floats:
    """Return rows, without keys, through `times` at points times `reach`; flat where that fails."""
    rows, centre = np.zeros((len(times), _POWERS + _DEGREE)), times[:, _DEGREE + 1]
    powers = _powers_through(np.log(times[:, 1::2] / centre[:, None]))
    powers /= reach[:, None] ** np.arange(_DEGREE + 1)
    least, greatest = times.min(axis=1), times.max(axis=1)
    is_curved = np.isfinite(powers.sum(axis=1)) & (least < greatest)
    powers[~is_curved] = 0
    rows[:, _TIME], rows[:, _POWERS:] = centre * np.exp(powers[:, 0]), powers[:, 1:]
    rows[:, _LEAST], rows[:, _GREATEST] = least, greatest
    return rows


def _evaluate(rows: Floats, keys: Floats) -> Floats:
    """Return the times at `keys`, shaped (rows, points)."""
    x = np.log(keys * rows[:, _INVERSE, None])
    total = rows[:, -1, None] * x
    for column in range(_POWERS + _DEGREE - 2, _POWERS - 1, -1):
        total += rows[:, column, None]
        total *= x
    times = rows[:, _TIME, None] * np.exp(total)
    return np.clip(times, rows[:, _LEAST, None], rows[:, _GREATEST, None])


def _shift_in_log_probability(found: Array, times: Floats, p: Floats) -> Floats:
    """Return how far ``log p`` would have to move, for the law to give the times `found`."""
    slopes = np.abs(np.log(times[:, 1:] / times[:, :-1])) / np.log(p[:, 1:] / p[:, :-1])
    slopes = np.pad(np.nan_to_num(slopes, nan=0, posinf=0), ((0, 0), (1, 1)), mode="reflect")
    # The gentler side counts, so that a jump cannot excuse an error.
    slope = np.minimum(slopes[:, 1:], slopes[:, :-1])
    miss = np.abs(np.log(found / times)) - ROUNDING
    # Within a piece no shift need exceed its width, as its times are held between its ends.
    shift = np.fmin(miss / slope, np.log(p[:, -1:] / p[:, :1]))
    return np.where((found == times) | (miss <= 0), 0.0, shift)
