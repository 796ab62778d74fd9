r"""A discrete outside distribution, rebuilt from the chances of its atoms.

Atoms are listed until they fade. If they go on, and their chances $p(k)$ are a smooth function of
$k$, the rest is an integral from $M$, half a step after the last one listed:

$$\sum_{k > M} p(k) e^{-sk} = \int_M^\infty p(t) e^{-st} dt + e^{-sM} (p(M) g(s) - p'(M) g'(s)),$$

with $g(s) = 1 / (2 \sinh(s/2)) - 1/s$, up to a term in $p''$. It comes from summing the geometric
series for a straight line, and at $s = 0$ it is the Euler-Maclaurin formula for the midpoint rule.
"""

import functools
import math

import numpy as np

from ..._foreign import comes_from
from ..._types import Array, Floats
from ..empirical import Empirical
from ..numerics.density_curves import DensityCurves
from ..numerics.density_fit import FAINTEST, Density
from ..numerics.density_table import DensityTable
from ..numerics.elementary import decay, scaled
from ..numerics.quadrature import in_blocks
from .continuous import WORST_ERROR
from .outside import ClassicMethods, Outside, defines, has_cancelled
from .scipy_facts import LOG_DENSITIES

_GENTLE_FROM, _SMOOTH_FROM, _MOST_ATOMS = 2**12, 2**16, 2**20


class _SmoothTail:
    """The atoms from `first` on, where `first` counts from the start of the support."""

    def __init__(self, outside: Outside, first: int, mass: float) -> None:
        self.edge = first - 0.5
        self._outside = outside
        # The table wants a whole law. Its total then tells what the mass really is.
        unit = max(mass, 1e-12)
        density = Density(
            outside.start + self.edge,
            np.inf,
            lambda t: self._formula("_pmf", self.edge + t) / unit,
            lambda t: self._formula("_logpmf", self.edge + t) - np.log(unit),
            np.array([self.edge]),
            None,
            may_hide=False,
            breaks_down=lambda _: True,
        )
        self.curves = DensityCurves(density)
        self._integral = unit * self.curves.total
        self.error = 10 * unit * self.curves.fit_error
        self.floor = self.curves.floor * self._integral
        self.mass = float(self.sf(np.array([first - 1.0]))[0])

    def _formula(self, hook: str, t: Floats) -> Floats:
        """Call the family's formula itself, since the public ``pmf`` is 0 between whole numbers."""
        source, start = self._outside.source, self._outside.start
        if not t.size:
            return t
        if formula := LOG_DENSITIES.get(self._outside.name):
            logarithms = formula(start + t, *self._outside.shapes)
            return np.exp(logarithms) if hook == "_pmf" else logarithms
        return np.asarray(
            getattr(source, hook)(*np.broadcast_arrays(start + t, *self._outside.shapes)), float
        )

    def sf(self, k: Floats) -> Floats:
        """Return the mass after whole numbers."""
        near = np.minimum(k, 1e12)  # further out, the slope is lost in rounding
        slope = np.where(k < 1e12, self._formula("_pmf", near + 1) - self._formula("_pmf", near), 0)
        return self._integral * self.curves.sf(k + 0.5 - self.edge) + slope / 24

    def far_logsf(self, k: Floats) -> Floats:
        """Return ``log sf`` where `sf` underflows."""
        t = k + 0.5 - self.edge
        slope = np.nan_to_num(self.curves.logpdf(t + 0.5) - self.curves.logpdf(t - 0.5))
        return np.log(self._integral) + self.curves.far_logsf(t) - np.minimum(slope**2, 1) / 24

    def isf(self, q: Floats) -> Floats:
        """Return the least whole numbers at which `sf` falls to `q`."""
        shares = np.minimum(q / self._integral, 1 - 1e-16)
        k = np.ceil(self.edge - 0.5 + self.curves.quantile(shares, is_late=True))
        k = np.maximum(k, self.edge + 0.5)
        k += self.sf(k) > q
        return k - ((k - 1 > self.edge) & (self.sf(k - 1) <= q))

    @functools.cached_property
    def table(self) -> DensityTable:
        """The integrals of the smooth function, scaled to a whole law that starts at `edge`."""
        return DensityTable(self.curves)

    def transforms(self, s: Array) -> tuple[Array, Array]:
        """Return what the tail adds to the transform, and to its complement."""
        if np.iscomplexobj(s):  # on whole numbers, the transform has the period 2 pi i
            s = np.where(np.abs(s.imag) > np.pi, s.real + 1j * np.angle(np.exp(1j * s.imag)), s)
        around = self.edge + np.array([-0.5, 0, 0.5])
        before, height, after = self._formula("_pmf", around)
        # g and 1/24 + g', by their series where the closed forms cancel
        z = np.where(s.real < 1, s, 1.0)
        is_small, sinh = np.abs(z) < 0.1, 2 * np.sinh(z / 2)
        g = np.where(
            is_small, z * (-1 / 24 + z**2 * (7 / 5760 - z**2 * 31 / 967680)), 1 / sinh - 1 / z
        )
        bend = np.where(is_small, 7 / 1920 * z**2, 1 / 24 + 1 / z**2 - np.cosh(z / 2) / sinh**2)
        correction = height * g - (after - before) * bend
        psi, complement = self.table.transforms(s)
        kept, lost = decay(scaled(s, self.edge))
        added = kept * (self._integral * psi + correction + (after - before) / 24)
        return added, self.mass * lost + kept * (self._integral * complement - correction)

    def moment_parts(self, order: int) -> tuple[Floats, Floats]:
        """Return the end of each panel, and what the panel adds to a moment."""
        ends, parts = self.table.moment_parts(order, self.edge)
        around = self.edge + np.array([-0.5, 0.5])
        parts = parts * self._integral
        parts[0] += np.diff(self._formula("_pmf", around) * around**order)[0] / 24
        return ends, parts


class Discrete:
    """The time by which a distribution exceeds the start of its support; see `Continuous`."""

    def __init__(self, outside: Outside) -> None:
        self._outside = outside
        self.tail: _SmoothTail | None = None
        self.is_lattice = not comes_from(outside.source, "scipy.stats", "rv_sample")
        if self.is_lattice:
            times, chances, self.is_bounded = self._listed()
        else:
            times, chances = outside.source.xk - outside.start, np.asarray(outside.source.pk, float)
            self.is_bounded = True
        self._beyond = beyond = self.tail.mass if self.tail else 0.0
        total = chances.sum() + beyond
        unseen = 0.0 if self.is_bounded or self.tail else chances[len(chances) // 2 :].sum()
        if not (self.is_bounded or outside.name) and abs(total - 1) > 1e-12:
            unseen = max(unseen, abs(total - 1))
        #: Whether no mass is missing, which could lie anywhere and so ruin a moment.
        self.is_whole = unseen < 1e-13
        self.error = float(
            max(1e-13, 10 * abs(total - 1), unseen, self.tail.error if self.tail else 0)
        )
        self.is_checked = self.error <= WORST_ERROR
        floor = max(1e6 * unseen, self.tail.floor if self.tail else 0) if self.is_checked else 1e-9
        self.floor = float(floor) if floor > 1e-280 else 0.0
        self.times, self._chances = np.asarray(times, float), chances / (total or 1.0)
        # Over many like atoms the roundings of a running sum do not cancel.
        self._before = np.r_[0.0, self._chances].cumsum(dtype=np.longdouble).astype(float)
        later = np.r_[beyond, self._chances[::-1]].cumsum(dtype=np.longdouble)
        self._later = later.astype(float)[::-1]

    def _listed(self) -> tuple[Floats, Floats, bool]:
        outside, count = self._outside, 64
        length, first = outside.end - outside.start + 1, 0.0
        if outside.name and defines(outside.source, "ppf"):  # the bulk may lie far from the start
            median = outside("ppf", np.array([0.5]))[0] - outside.start
            skipped = median - _MOST_ATOMS // 2
            if skipped > 0 and outside("cdf", np.array([outside.start + skipped]))[0] == 0:
                first = skipped
        while True:
            times = first + np.arange(min(count, length - first))
            chances = np.nan_to_num(outside("pmf", outside.start + times))
            missing = 1 - chances.sum()
            is_all = missing < (0.5 if outside.name else 1e-13)
            has_faded = chances[-count // 4 :].sum() < FAINTEST and is_all
            if len(times) < count or has_faded or count >= _MOST_ATOMS:
                return times, chances, len(times) < count or has_faded
            # Fewer atoms make transforms faster, where the neglected term in p'' allows it.
            step, bend = abs(chances[-1] - chances[-2]), abs(np.diff(chances[-3:], 2)[0])
            is_gentle = count >= _GENTLE_FROM and step < 2e-3 * chances[-1] and bend < 2e-12
            if (is_gentle or count == _SMOOTH_FROM) and not first and length == np.inf:
                self.tail = self._smooth_tail(count, missing, chances[-1])
                if self.tail:
                    return times, chances, False
            count *= 2

    def _smooth_tail(self, count: int, missing: float, last: float) -> _SmoothTail | None:
        source = self._outside.source
        if isinstance(source, ClassicMethods) or not (defines(source, "pmf") and last > 1e-290):
            return None
        try:
            tail = _SmoothTail(self._outside, count, missing)
        except (TypeError, ValueError, IndexError, OverflowError):  # it takes whole numbers only
            return None
        # The integral must add up to the same as the atoms that it stands for.
        k = np.arange(count, 2.0 * count)
        listed = self._outside("pmf", self._outside.start + k).sum()
        summed = tail.mass - tail.sf(k[-1:])[0]
        is_right = abs(summed - listed) <= 1e-9 * listed and abs(tail.mass - missing) < 1e-9
        return tail if is_right else None

    @property
    def integrals(self) -> "Discrete":
        """What gives transforms and moments."""
        return self

    @functools.cached_property
    def atoms(self) -> Empirical:
        """The listed atoms, as a whole law."""
        return Empirical(self.times, self._chances) if self._chances.any() else Empirical([0.0])

    def is_doubtful(self, chance: Floats, is_late: bool) -> Array:
        """Tell which values of `sf`, or else of `cdf`, could not be checked."""
        if self.is_checked:
            return chance < (self.floor if is_late else 0.0)
        return (chance < self.floor) & has_cancelled(chance)

    def nearest(self, t: Floats) -> Floats:
        """Return the nearest times at which there may be an atom."""
        if self.is_lattice:
            return np.round(t)
        return self.times[np.searchsorted((self.times[1:] + self.times[:-1]) / 2, t)]

    def cdf(self, t: Floats) -> Floats:
        """Return the mass up to `t`."""
        return self._chance(t, is_late=False)

    def sf(self, t: Floats) -> Floats:
        """Return the mass after `t`."""
        return self._chance(t, is_late=True)

    def _chance(self, t: Floats, is_late: bool) -> Floats:
        if not self.is_checked:
            if not defines(self._outside.source, "cdf", "sf"):
                return np.full(t.shape, np.nan)  # SciPy would list every atom up to t
            return self._outside("sf" if is_late else "cdf", self._outside.start + np.floor(t))
        chance = (self._later if is_late else self._before)[np.searchsorted(self.times, t, "right")]
        if self.tail:
            is_far = t > self.times[-1]
            far = self.tail.sf(np.floor(t[is_far]))
            chance[is_far] = far if is_late else self._before[-1] + (self._beyond - far)
        return chance

    def logpdf(self, t: Floats) -> Floats:
        """Return ``inf`` at atoms, and ``-inf`` elsewhere."""
        if self.is_lattice:
            is_atom = self._outside("logpmf", self._outside.start + np.round(t)) > -np.inf
        else:
            is_atom = self._chances[np.searchsorted(self.times, self.nearest(t))] > 0
        return np.where(is_atom & (self.nearest(t) == t), np.inf, -np.inf)

    def far_logsf(self, t: Floats) -> Floats:
        """Return ``log sf`` where `sf` underflows, so that the atoms fall off fast or smoothly."""
        if not self.is_lattice:
            return np.log(self.sf(t))
        k, total = np.floor(t), np.full(t.shape, -np.inf)
        if self.tail:
            return self.tail.far_logsf(k)
        left = np.arange(len(t))
        for first in range(1, _SMOOTH_FROM, 64):
            terms = self._outside(
                "logpmf", self._outside.start + k[left, None] + first + np.arange(64)
            )
            total[left] = np.logaddexp(total[left], np.logaddexp.reduce(terms, axis=1))
            left = left[(terms[:, -1] > total[left] - 45) & (k[left] < 2.0**52)]
            if not left.size:
                break
        return np.nan_to_num(total, nan=-np.inf, neginf=-np.inf)

    def quantile(self, q: Floats, is_late: bool) -> Floats:
        """Return the least times at which `sf` falls to `q` if `is_late`, or `cdf` reaches it."""
        if not self.is_checked:
            if not defines(self._outside.source, "ppf", "cdf"):
                return np.full(q.shape, np.nan)
            return self._outside("isf" if is_late else "ppf", q) - self._outside.start
        early, late = (1 - q, q) if is_late else (q, 1 - q)
        # The side that was asked for decides, unless only the other has the digits.
        by_sf = (q < 0.99) == is_late
        found = np.where(
            by_sf, np.searchsorted(-self._later, -late), np.searchsorted(self._before, early)
        )
        times = self.times[np.clip(found - 1, 0, len(self.times) - 1)]
        if self.tail:
            is_far = found > len(self.times)
            times[is_far] = self.tail.isf(late[is_far])
        return times

    def transforms(self, s: Array) -> tuple[Array, Array]:
        """Return the transform and its complement."""
        if self.is_lattice:
            psi, complement = in_blocks(self._square_transforms, len(self._square), s)
        else:
            psi, complement = self.atoms._transforms(s)
        if not self.tail:
            return psi, complement
        added, lost = self.tail.transforms(s)
        return self._before[-1] * psi + added, self._before[-1] * complement + lost

    @property
    def cost(self) -> float:
        """About the nanoseconds that one value of the transform takes."""
        listed = 300.0 * len(self._square) if self.is_lattice else self.atoms.transform_cost
        return listed + (self.tail.table.cost if self.tail else 0.0)

    @functools.cached_property
    def _square(self) -> Floats:
        """The chances of the listed atoms, as a whole law, in the rows of a square."""
        chances = np.trim_zeros(self._chances, "b") if self._chances.any() else np.ones(1)
        side = math.isqrt(len(chances) - 1) + 1
        return np.pad(chances, (0, side**2 - len(chances))).reshape(side, side) / chances.sum()

    def _square_transforms(self, s: Array) -> tuple[Array, Array]:
        """Take an atom's time as its row's start plus its column, which needs few exponentials."""
        steps = np.arange(len(self._square), dtype=float)
        row_kept, row_lost = decay(scaled(s, self.times[0] + len(steps) * steps))
        kept, lost = (row_kept * (part @ self._square.T) for part in decay(scaled(s, steps)))
        return kept.sum(axis=1), lost.sum(axis=1) + row_lost @ self._square.sum(axis=1)

    def modulus_bound(self, s: Array) -> Floats:
        """Return the transform on the real axis, to which its modulus keeps coming back."""
        return self.transforms(s.real)[0]

    def moment_parts(self, order: int) -> tuple[Floats, Floats]:
        """Return the times, and what each adds to a moment."""
        parts = self._chances * self.times**order
        if not self.tail:
            return self.times, parts if self.is_whole or self._outside.name else parts * np.nan
        ends, far = self.tail.moment_parts(order)
        return np.r_[self.times, ends], np.r_[parts, far]

    def spread_about(self, mean: float) -> float:
        """Return the mean square distance from `mean`."""
        near = float(self._chances @ (self.times - mean) ** 2)
        if not self.tail:
            return near
        return near + self._beyond * self.tail.table.spread_about(mean - self.tail.edge)
