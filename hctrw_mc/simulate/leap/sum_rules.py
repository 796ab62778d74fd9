r"""Replace a law by one whose sums of about $n$ draws are the same, and cost little.

The law is written as a mixture $\mu = \nu + \rho$. The part $\nu$ is drawn exactly, and is so small
that only some tens of the $n$ draws fall in it. It holds

- the late tail, from where 32 draws lie beyond on average, and so the largest term;
- the measure $\min(\mu, \lambda\,dt)$, with $\lambda$ such that it gets 32 draws too. These are
  spread over the whole range, which makes the sum as smooth as the true one, for bounded laws too.

What is left, $\rho$, falls into islands, with gaps between them. An atom stays as it is. Any other
island gets 32 spread draws of its own, and is replaced by its 7-point Gauss rule, which has the
same first 13 moments. Binomials then share the draws among the points.

The two laws' characteristic functions $\phi$ differ at the order $\omega^{14}$, and where that is
not negligible the exact draws have made $\phi^n$ vanish, but for about $e^{-32}$. So the sum's cdf
is off by at most $\int_0^\infty |\phi^n - \tilde\phi^n| \, d\omega / \pi\omega$, which the tests
find below 1e-12. That leaves aside the rounding of the mean, by about 1e-14 of itself.

Gauss rules come from Stieltjes's procedure and the eigenvalues of the Jacobi matrix (Golub and
Welsch), as described in "Creating your own Gauss quadrature in two simple steps"
(https://github.com/nschloe/quadpy/wiki).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ..._types import Floats
from ...laws.numerics.quantile_table import QuantileTable

#: The mean number of draws in the exact tail, and in each exact part that is spread out.
EXACT_DRAWS = 32
#: The times below this quantile move no sum by more than its rounding.
EARLIEST = 2.0**-60

_NODES = 7
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_INSIDE_THE_ENDS = np.array([-1.0, 1.0]) * (1 - 1e-7)
_TAIL_OCTAVES = 4  # of the exact tail, whose spread is credited
_WIDEST_CELL, _MOST_PARTS = 0.5, 64  # in the logarithm of the time
_NARROWEST_GAP, _ONE_TIME = 1e-4, 1e-13  # beside the cells' widths, and beside their times
_NEGLIGIBLE_SPREAD = 1 / 64
_DRAWS_PER_BINOMIAL = 4
_LONGEST = 1e308


class Rule(NamedTuple):
    """Points with weights, and cells of a quantile table's keys, with the mass drawn in each."""

    times: Floats
    weights: Floats
    #: Shaped (cells, 2): the key that is nearer to 0, then the other.
    keys: Floats
    masses: Floats

    @classmethod
    def whole(cls, table: QuantileTable) -> "Rule":
        """Return the rule that makes every draw."""
        keys = np.outer([-1, 1], [table.least, 0.5])
        return cls(np.empty(0), np.empty(0), keys, np.full(2, 0.5 - table.least))


def sum_rule(table: QuantileTable, count: float) -> Rule:
    """Return a rule for sums of `count` draws or more. It is cheap up to twice as many."""
    mass = EXACT_DRAWS / count
    if mass > 0.25:
        return Rule.whole(table)
    with np.errstate(all="ignore"):
        cells = _Cells(table, max(mass, 2 * table.least))
        times, weights = np.hstack([np.empty((2, 0)), *cells.points(slice(0, None), mass)])
    if _DRAWS_PER_BINOMIAL * len(times) > count:
        return Rule.whole(table)
    is_drawn, masses = cells.exact > 0, cells.exact * cells.mass
    return Rule(times[weights > 0], weights[weights > 0], cells.keys[is_drawn], masses[is_drawn])


def quadrature(table: QuantileTable) -> tuple[Floats, Floats]:
    """Return times and weights with which to integrate smooth functions of the time's logarithm."""
    with np.errstate(all="ignore"):
        return _Cells(table, 2 * table.least).measure(slice(None))


class _Cells:
    """A table cut into smooth cells, in the order of their times. The `tail` is drawn exactly."""

    def __init__(self, table: QuantileTable, tail: float) -> None:
        self._table = table
        early = self._cut(-1, max(EARLIEST, table.least), 0.5)
        late = self._cut(1, max(tail * 2.0**-_TAIL_OCTAVES, table.least), tail)
        self.keys = np.vstack([early, late[::-1]])
        self.mass = np.abs(self.keys[:, 1] - self.keys[:, 0])
        #: The share of each cell that is drawn exactly.
        self.exact = 1.0 * ((self.keys[:, 1] > 0) & (self.keys[:, 1] <= tail))
        self._first, self._last = np.sort(self._times(self.keys, _INSIDE_THE_ENDS), axis=1).T
        self._width = self._last - self._first
        self._width[-1] = 0  # the rest of the tail, which is far from even
        allowed = _NARROWEST_GAP * (self._width[1:] + self._width[:-1]) + _ONE_TIME * self._last[1:]
        self._follows_gap = np.append(True, self._first[1:] - self._last[:-1] > allowed)

    def points(self, span: slice, mass: float) -> Iterator[Floats]:
        """Spread `mass` over some cells, and yield the times and weights that replace the rest."""
        self._spread(span, mass)
        cells = np.arange(len(self.mass))[span]
        cells = cells[self.exact[cells] < 1]
        if not cells.size:
            return
        is_apart = (np.diff(cells) > 1) | self._follows_gap[cells[1:]]
        starts = np.flatnonzero(np.append(True, is_apart))
        first, last = cells[starts], cells[np.append(starts[1:], len(cells)) - 1]
        is_atom = self._last[last] == self._first[first]
        weights = np.add.reduceat(self.mass[cells] * (1 - self.exact[cells]), starts)
        yield np.array([self._first[first], weights])[:, is_atom]
        for island in map(slice, first[~is_atom], last[~is_atom] + 1):
            yield from self.points(island, mass) if len(starts) > 1 else [self._gauss(island)]

    def _spread(self, span: slice, mass: float) -> None:
        """Draw exactly what lies under one level of the density, so chosen that it is `mass`."""
        cells = np.arange(len(self.mass))[span]
        cells = cells[self._width[cells] > _ONE_TIME * self._last[cells]]
        if self.mass[cells].sum() <= mass:
            self.exact[cells] = 1
            return
        # In logarithms, as the density of a far tail underflows.
        density = np.log(self.mass[cells]) - np.log(self._width[cells])
        order = np.argsort(density)
        cells, density = cells[order], density[order]
        below = np.cumsum(self.mass[cells]) - self.mass[cells]
        level = np.log(mass - below) - np.log(np.cumsum(self._width[cells][::-1])[::-1])
        share = np.exp(np.minimum(np.nanmax(level) - density, 0))
        order = np.argsort(share * self.mass[cells])
        is_kept = np.cumsum((share * self.mass[cells])[order]) > _NEGLIGIBLE_SPREAD * mass
        kept = order[is_kept | (share[order] == 1)]
        self.exact[cells[kept]] = np.maximum(self.exact[cells[kept]], share[kept])

    def _gauss(self, island: slice) -> Floats:
        return gauss_rule(*self.measure(island))

    def measure(self, span: slice) -> tuple[Floats, Floats]:
        """Return many times and weights for what is not drawn exactly in some cells."""
        keys = self.keys[span]
        weights = _WEIGHTS * np.abs(_spaced(keys, _POINTS))
        weights *= (self.mass[span] * (1 - self.exact[span]) / weights.sum(axis=1))[:, None]
        return self._times(keys, _POINTS).ravel(), weights.ravel()

    def _cut(self, side: int, depth: float, also: float) -> Floats:
        """Return the cells of one half: a single one up to `depth`, and then narrow ones."""
        bounds = side * self._table.rows[:, 0]
        octaves = 2.0 ** np.arange(np.ceil(np.log2(depth)), 0)
        cuts = np.unique(np.concatenate([[depth, also], octaves, bounds[bounds > depth]]))
        ends = self._times(side * np.column_stack([cuts[:-1], cuts[1:]]), _INSIDE_THE_ENDS)
        growth = np.nan_to_num(np.abs(np.log(ends[:, 1] / ends[:, 0])))
        growth[ends.max(axis=1) < 1e-9 * ends.max()] *= side > 0  # too early to matter
        parts = np.clip(np.ceil(growth / _WIDEST_CELL), 1, _MOST_PARTS).astype(int)
        cell = np.repeat(np.arange(len(parts)), parts)
        share = (np.arange(len(cell)) - (np.cumsum(parts) - parts)[cell]) / parts[cell]
        cuts = np.unique(
            np.append(cuts[cell] * (cuts[cell + 1] / cuts[cell]) ** share, [self._table.least, 0.5])
        )
        return side * np.column_stack([cuts[:-1], cuts[1:]])

    def _times(self, keys: Floats, points: Floats) -> Floats:
        inside, times = _spaced(keys, points), np.empty((len(keys), len(points)))
        is_late = keys[:, 0] > 0
        for chosen, quantile in (is_late, self._table.isf), (~is_late, self._table.ppf):
            times[chosen] = quantile(np.abs(inside[chosen]))
        return np.minimum(times, _LONGEST)


def _spaced(keys: Floats, points: Floats) -> Floats:
    """Map points of [-1, 1] into each cell, evenly in the logarithm."""
    return keys[:, :1] * (keys[:, 1:] / keys[:, :1]) ** ((points + 1) / 2)


def gauss_rule(times: Floats, weights: Floats) -> Floats:
    """Return the times and weights of a discrete measure's Gauss rule, each to relative precision.

    Under a heavy tail they span hundreds of decades.
    """
    mass, scale = weights.sum(), np.ptp(times)
    mean = np.sum(times * (weights / mass))
    if scale <= _ONE_TIME * mean:
        return np.array([[mean], [mass]])
    x = (times - mean) / scale
    before, vector = np.zeros(len(x)), np.sqrt(weights / mass)
    diagonal, beside = [], [0.0]
    while True:
        diagonal.append(np.sum(x * vector * vector))
        before, vector = vector, (x - diagonal[-1]) * vector - beside[-1] * before
        norm = np.sqrt(np.sum(vector * vector))
        if len(diagonal) == _NODES or norm <= 1e-13 * (abs(diagonal[-1]) + beside[-1]):
            break
        beside.append(norm)
        vector /= norm
    nodes = linalg.eigvalsh_tridiagonal(diagonal, beside[1:], lapack_driver="stebz", tol=1e-300)
    values = [np.zeros(len(nodes)), np.ones(len(nodes))]
    for a, b, following in zip(diagonal, beside, beside[1:], strict=False):
        values.append(((nodes - a) * values[-1] - b * values[-2]) / following)
    shares = 1 / np.sum(np.square(values), axis=0)
    shares /= shares.sum()
    nodes[shares.argmax()] -= shares @ nodes / shares.max()  # the mean matters most
    return np.array([np.maximum(mean + scale * nodes, 0), mass * shares])
