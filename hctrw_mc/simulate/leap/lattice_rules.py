r"""Rules for the sums of a law on the whole numbers that has too many atoms for a table.

As in ``sum_rules.py``, the late tail and 32 draws spread over the range are made exactly. The rest
is kept atom by atom, or replaced by its Gauss rule where the chances are smooth, the spread draws
have one peak, and the sum is wide. The sum of the Gauss points is then rounded up or down at
random, without bias. That moves the cdf by about $1 / (8 \sigma_e \sigma)$ at most, where $\sigma$
is the sum's standard deviation and $\sigma_e$ that of the spread draws. So their product must be
large.

The Gauss rule needs no list of the atoms. In a *cell* of consecutive ones the tail probability is a
polynomial, whose differences are their chances. Sums over a cell then follow from the Gauss rule of
the uniform law on it, whose orthogonal polynomials are Gram's.
"""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import optimize, special

from ..._types import Bools, Floats
from ...laws import Law
from .sum_rules import EARLIEST, EXACT_DRAWS, Rule, gauss_rule

_FEW_ATOMS, _MOST_ATOMS, _MOST_CELLS = 2**10, 2**20, 2**15
_LEAST_WIDTHS = 2e11  # the product of the two standard deviations
_DEGREE, _ERROR = 11, 2e-13
_NARROWEST_CELL = 256  # so that no two of its points round to one atom
_POINTS = (1 - np.cos(np.pi * np.arange(2 * _DEGREE + 1) / (2 * _DEGREE))) / 2
_ONE_PEAK = 2.2  # the total variation of a density, beside its height


class LatticeRules:
    """The rules of a law whose times differ from its `origin` by whole numbers.

    The times of a rule count from there, and its keys are those of a quantile table.
    """

    def __init__(self, law: Law) -> None:
        self._law, self.origin = law, float(law.ppf(EARLIEST))
        self._median = float(law.ppf(0.5)) - self.origin

    def rule(self, count: float) -> Rule | None:
        """Return a rule for sums of `count` draws or more, unless the law is too rough for one."""
        mass = EXACT_DRAWS / count
        top = np.rint(float(self._law.isf(mass)) - self.origin)
        if not top < 1e300:
            return None
        with np.errstate(all="ignore"):
            rule = self._smooth_rule(top, mass) if top > _FEW_ATOMS else None
        if rule is None and top <= _MOST_ATOMS:
            atoms = np.arange(top, dtype=float)
            weights = np.append(
                np.abs(np.diff(self._keys(atoms, atoms + 1)))[:, 0], self._at(top, mass)
            )
            rule = Rule(np.append(atoms, top), weights, np.array([[0, mass]]), np.array([mass]))
        return rule

    def _at(self, top: float, mass: float) -> float:
        """Return what the exact tail leaves of the atom at which it begins."""
        return max(float(self._law.sf(self.origin + top - 0.5)) - mass, 0.0) if top else 1 - mass

    def _tails(self, edges: Floats, is_late: Bools) -> Floats:
        """Return the chance of an atom from each edge on if `is_late`, or else of one before it."""
        times, chances = self.origin + edges - 0.5, np.empty(edges.shape)
        chances[is_late] = self._law.sf(times[is_late])
        chances[~is_late] = self._law.cdf(times[~is_late])
        return chances

    def _keys(self, first: Floats, end: Floats) -> Floats:
        is_late = first >= self._median
        chances = np.sort(self._tails(np.column_stack([first, end]), is_late), axis=1)
        return np.where(is_late[:, None], chances, -chances)

    def _smooth_rule(self, top: float, mass: float) -> Rule | None:
        if (cells := self._cells(top, mass)) is None:
            return None
        first, size, times, shares = cells
        keys = self._keys(first, first + size)
        masses = np.abs(np.diff(keys))[:, 0]
        # The exact draws are spread beneath one level of the density, in logarithms as it is tiny.
        density = np.log(masses) - np.log(size)

        def excess(level: float) -> float:
            return float(masses @ np.exp(np.minimum(level - density, 0))) / mass - 1

        if not excess(0.0) > 0:
            return None
        level = optimize.brentq(excess, np.log(mass) - np.log(2 * top), 0.0)
        heights = np.exp(np.minimum(density - level, 0))
        spread = masses * np.exp(np.minimum(level - density, 0))
        widths = _deviation(times, shares * spread[:, None]) * np.sqrt(EXACT_DRAWS)
        widths *= _deviation(times, shares * masses[:, None]) * np.sqrt(EXACT_DRAWS / mass)
        if np.abs(np.diff(np.r_[0, heights, 0])).sum() > _ONE_PEAK or widths < _LEAST_WIDTHS:
            return None
        weights = np.append(shares * (masses - spread)[:, None], self._at(top, mass))
        times, weights = gauss_rule(np.append(times, top)[weights > 0], weights[weights > 0])
        return Rule(times, weights, np.vstack([[0, mass], keys]), np.append(mass, spread))

    def _cells(self, top: float, mass: float) -> tuple[Floats, Floats, Floats, Floats] | None:
        """Cut the atoms before `top` into cells: the first, how many, and points with shares."""
        early, late = (2.0 ** np.arange(-1, np.log2(least), -0.5) for least in (EARLIEST, mass))
        quantiles = np.append(self._law.ppf(early), self._law.isf(late)) - self.origin
        cuts = np.r_[0, quantiles, 2.0 ** np.arange(0, np.log2(top), 0.25), top]
        cuts = np.unique(np.clip(np.rint(cuts), 0, top))
        first, end, found, budget = cuts[:-1], cuts[1:], [], _MOST_CELLS
        while first.size:
            is_narrow = end - first < _NARROWEST_CELL
            if (budget := budget - len(first) - (end - first)[is_narrow].sum() / 8) < 0:
                return None
            pairs = zip(first[is_narrow], end[is_narrow], strict=True)
            atoms = np.concatenate([[], *(np.arange(*pair) for pair in pairs)])
            points = atoms[:, None] + np.zeros(_DEGREE + 1)
            found.append(
                (atoms, np.ones(len(atoms)), points, np.full(points.shape, 1 / (_DEGREE + 1)))
            )
            first, end = first[~is_narrow], end[~is_narrow]
            times, shares, fits = self._fitted(first, end - first)
            found.append((first[fits], (end - first)[fits], times[fits], shares[fits]))
            middle = np.floor(first / 2 + end / 2)[~fits]
            first, end = np.append(first[~fits], middle), np.append(middle, end[~fits])
        first, size, times, shares = map(np.concatenate, zip(*found, strict=True))
        order = np.argsort(first)
        return first[order], size[order], times[order], shares[order]

    def _fitted(self, first: Floats, size: Floats) -> tuple[Floats, Floats, Bools]:
        """Return each cell's points and their shares, and whether its polynomial fits."""
        start, size = first[:, None], size[:, None]
        edges = start + np.rint(size * _POINTS)
        chances = self._tails(edges, first >= self._median)
        basis = chebyshev.chebvander(2 * (edges - start) / size - 1, _DEGREE)
        series = np.linalg.solve(basis[:, ::2], chances[:, ::2, None])
        fits = (
            np.abs((basis @ series)[..., 0] - chances)
            <= _ERROR * chances + EARLIEST * (first < self._median)[:, None]
        ).all(axis=1)

        j = np.arange(1, _DEGREE + 1)
        jacobi = np.zeros((len(first), _DEGREE + 1, _DEGREE + 1))
        jacobi[:, j, j - 1] = j * np.sqrt((1 - (j / size) ** 2) / (4 * j**2 - 1))
        nodes, vectors = np.linalg.eigh(jacobi)
        # A difference across one atom, as a series in the odd derivatives, which cannot cancel.
        steps = sum(
            chebyshev.chebval(nodes, chebyshev.chebder(series.swapaxes(0, 1), n), tensor=False)
            / (size ** (n - 1) * special.factorial(n))
            for n in range(1, _DEGREE + 1, 2)
        )
        shares = vectors[:, 0] ** 2 * np.maximum(np.abs(steps), 1e-305)
        times = start + size * (nodes + 1) / 2 - 0.5
        return times, shares / shares.sum(axis=1, keepdims=True), fits


def _deviation(times: Floats, weights: Floats) -> float:
    scaled, shares = times / times.max(), weights / weights.sum()
    return float(np.sqrt(np.sum(shares * (scaled - np.sum(shares * scaled)) ** 2)) * times.max())
