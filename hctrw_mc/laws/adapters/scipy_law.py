"""Any distribution of SciPy's that has no twin among the laws.

SciPy's ``sf`` is often ``1 - cdf``, its quantiles are searches on that, and its moments can be
finite where the true ones diverge. So all of these are rebuilt from the density, which is checked.
"""

import contextlib
import functools
import itertools
import math
import pickle
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self

import numpy as np
from scipy import sparse

from ..._foreign import comes_from
from ..._types import Array, Bools, Floats, Ints
from ..._warnings import warnings_as
from ..interface.law import Law, MissingInformationError, first_fault
from ..interface.parameters import (
    ANY_NUMBER,
    POSITIVE,
    REAL,
    Parameter,
    describe_parameter,
    frozen_parameter,
)
from ..numerics.elementary import decay, in_series, moments_of_sum, scaled
from ..numerics.variates import uniform_pair
from ..user_code.identity import identity_of
from ..user_code.pickling import dumps
from .continuous import WORST_ERROR, Continuous
from .discrete import Discrete
from .moments import completed_moment
from .outside import ClassicMethods, Outside, defines, is_discrete
from .scipy_facts import KINKED, LIGHT_TAILS, LOG_DENSITIES, POWER_TAILS

Standard = Continuous | Discrete

_TABLES_KEPT = 64


class ScipyLaw(Law):
    """A family with SciPy's classic methods, and values for its shapes, ``loc`` and ``scale``.

    `name` is the family's name in ``scipy.stats``, or None if it is not one of those.
    """

    name: str | None
    is_discrete: bool
    _source: Any
    _values: dict[str, Parameter]

    def __init__(self, source: Any, name: str | None, values: Mapping[str, Parameter]) -> None:
        label = name or getattr(source, "name", None) or "distribution"
        own = {key: frozen_parameter(f"{label}: {key}", value) for key, value in values.items()}
        self.__dict__.update(
            name=name,
            is_discrete=is_discrete(source),
            limits=dict.fromkeys(own, ANY_NUMBER) | {"loc": REAL, "scale": POSITIVE},
            _source=source,
            _values=own,
        )
        self._raise_fault(numbers_only=True)

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The shapes, then ``loc`` and ``scale``."""
        return dict(self._values)

    @property
    def has_atoms(self) -> bool:  # type: ignore[override]
        """Whether the family is discrete."""
        return self.is_discrete

    @property
    def is_smooth(self) -> bool:  # type: ignore[override]
        """Whether the family is known to be, and covers all positive times."""
        is_known = self.name in (LIGHT_TAILS | POWER_TAILS.keys()) - KINKED
        low, high = self._support()
        return bool(is_known and not self.is_discrete and np.all((low == 0) & (high == np.inf)))

    @property
    def transform_error(self) -> float:  # type: ignore[override]
        """The worst estimate among the tables of this law's densities."""
        with warnings_as("ignore", Warning):
            return max((table.error for table, _ in self._tables(self._shape)), default=0.0)

    @property
    def transform_cost(self) -> float:
        """That of the first table, which stands for all."""
        with contextlib.suppress(MissingInformationError, StopIteration):
            return float(self._integrals(next(self._tables(self._shape))[0]).cost)
        return super().transform_cost

    @property
    def scale_parameter(self) -> str | None:  # type: ignore[override]
        """``scale``, if the family is continuous and has no ``loc``."""
        loc = self._values["loc"]
        is_shifted = np.any(loc.data if sparse.issparse(loc) else loc)
        return None if is_shifted or self.is_discrete else "scale"

    @property
    def checked_down_to(self) -> float:
        """The least chance at which the late tail could be checked: 0 if all the way out.

        Among very many shapes only the first few are tried. The others warn if they fall short.
        """
        if not self._has_formulas:
            return 1.0
        with warnings_as("ignore", Warning):
            tables = itertools.islice(self._tables(self._shape), 8)
            return max((table.floor for table, _ in tables), default=0.0)

    @property
    def has_quantiles(self) -> bool:
        """Whether the late tail could be checked all the way out."""
        return not self.checked_down_to

    @property
    def draws_from_quantiles(self) -> bool:
        """Whether the late tail could be checked beyond the reach of any single draw."""
        return self.checked_down_to < 2.0**-100

    @property
    def knows_modulus_bound(self) -> bool:
        """Always: the bound comes from the same table as the transform."""
        return True

    def take(self, members: Ints | Bools | int) -> Self:
        """Return the chosen members, which need no new check: that takes as long as a draw."""
        law = super().take(members)
        with contextlib.suppress(ValueError):  # a fault may lie in other members
            if np.ndim(members) and self._shape:
                law.__dict__["_shape"] = np.broadcast_shapes(*map(np.shape, law._values.values()))
        return law

    @property
    def _shapes(self) -> tuple[Parameter, ...]:
        return tuple(value for key, value in self._values.items() if key not in ("loc", "scale"))

    def _distinct(self, shape: tuple[int, ...]) -> Iterator[tuple[Self, Any]]:
        """Yield each distinct set of shapes, which needs a table of its own, and its places."""
        return self._with_parameters({"loc": 0.0, "scale": 1.0})._members(shape)

    def _tables(self, shape: tuple[int, ...]) -> Iterator[tuple[Standard, Any]]:
        return ((law._table, where) for law, where in self._distinct(shape))

    @property
    def _has_formulas(self) -> bool:
        is_listed = comes_from(self._source, "scipy.stats", "rv_sample")
        return is_listed or defines(self._source, "pdf", "pmf", "cdf")

    @property
    def _table(self) -> Standard:
        """The table of a law whose shapes are numbers."""
        if not self._has_formulas:  # SciPy's fallbacks would call each other without end
            raise self._missing("formula, only a sampler; give its class a _pdf or a _pmf")
        with warnings_as("ignore", Warning):
            return _standard(self._source, self.name, self._shapes)

    def _by_table(self, compute: Callable[[Any, Array], Floats], points: Array) -> Floats:
        """Apply ``compute(table, points)`` to the points of each distinct set of shapes."""
        values, flat = np.empty(points.size), points.ravel()
        with warnings_as("ignore", Warning):
            for table, where in self._tables(points.shape):
                values[where] = compute(table, flat[where])
        return values.reshape(points.shape)

    def _with_parameters(self, parameters: Mapping[str, Parameter]) -> Self:
        return super()._with_parameters({"_values": {**self._values, **parameters}})

    def _fault(self, numbers_only: bool = False) -> tuple[int | None, str] | None:
        for key in "loc", "scale":
            value = self._values[key]
            is_due = isinstance(value, float) or not numbers_only
            if is_due and (fault := self.limits[key].fault(key, value)):
                return fault[0], f"{self!r}: {fault[1]}"
        if numbers_only and not all(isinstance(value, float) for value in self._values.values()):
            return None
        low = self._ends()[0]
        # A bound such as -mean / deviation puts the start at zero only to within rounding.
        is_allowed = low >= -1e-15 * np.abs(self._values["loc"])
        if is_allowed.all():
            return None
        if np.isnan(low).any():
            return first_fault(~np.isnan(low), f"{self!r}: SciPy does not allow these shape values")
        return first_fault(
            is_allowed,
            f"{self!r} has support below zero, down to {np.min(low):g}, and a travel time cannot "
            "be negative (shift it with loc, or truncate it)",
        )

    def _ends(self) -> list[Floats]:
        with np.errstate(all="ignore"):
            ends = self._source.support(*self._shapes)
        return [self._values["loc"] + self._values["scale"] * np.asarray(end) for end in ends]

    def _support(self) -> tuple[Floats, Floats]:
        low, high = self._ends()
        return np.maximum(low, 0.0), high

    def _sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        if not math.prod(shape):
            return np.empty(shape)
        if self._needs_inversion():
            rest, chance = uniform_pair(rng, shape)
            is_late, draws = rest < 0.5, np.empty(shape)
            draws[is_late] = self._where(is_late)._inverse(rest[is_late], is_late=True)
            draws[~is_late] = self._where(~is_late)._inverse(chance[~is_late], is_late=False)
            return draws
        shapes = self._shapes
        if self.is_discrete:  # NumPy's samplers want counts as integers
            shapes = tuple(np.int64(x) if np.all(x == np.floor(x)) else x for x in shapes)
        standard = self._source.rvs(*shapes, size=shape, random_state=rng)
        draws = self._values["loc"] + self._values["scale"] * np.asarray(standard, float)
        if not (least := draws.min()) >= 0:
            if not least >= -1e-12 * np.max(np.abs(self._values["loc"])):
                raise ValueError(
                    f"{self!r} drew {least}, which is no travel time. Give Custom a sampler that "
                    "works at these parameters."
                )
            draws = np.maximum(draws, 0.0)
        return draws

    def _needs_inversion(self) -> bool:
        """Tell whether SciPy's sampler would cut the tail off, or search an unchecked cdf."""
        with warnings_as("ignore", Warning):
            if self.is_discrete and self.name:  # its draws are 64-bit integers
                far = 2.0**50
                if np.all(self._ends()[1] < np.inf):
                    return False
                return bool(np.any(far * self._source.pmf(far, *self._shapes) > 1e-18))
            if defines(self._source, "rvs", "ppf"):
                return False
            tables = list(itertools.islice(self._tables(self._shape), _TABLES_KEPT + 1))
            return len(tables) <= _TABLES_KEPT and all(table.is_checked for table, _ in tables)

    def _excess(self, t: Floats) -> Floats:
        """Return times in units of ``scale``, from the start of the support."""
        low, scale = self._support()[0], self._values["scale"]
        excess = np.asarray((t - low) / scale)
        if not self.is_discrete:
            return excess
        # Rounding must not move a time across an atom, which is where a draw would put it.
        nearest = self._by_table(lambda table, x: table.nearest(x), excess)
        atom = self._time(nearest)
        return np.select(
            [t == atom, t < atom],
            [nearest, np.minimum(excess, np.nextafter(nearest, -np.inf))],
            np.maximum(excess, np.nextafter(nearest, np.inf)),
        )

    def _time(self, excess: Floats) -> Floats:
        if self.is_discrete:
            start = self._source.support(*self._shapes)[0]
            return self._values["loc"] + self._values["scale"] * (start + excess)
        return self._support()[0] + self._values["scale"] * excess

    def _sf(self, t: Floats) -> Floats:
        return self._chance(t, is_late=True)

    def _cdf(self, t: Floats) -> Floats:
        return self._chance(t, is_late=False)

    def _chance(self, t: Floats, is_late: bool) -> Floats:
        low, high = self._support()
        excess = self._excess(t)
        chance = self._by_table(lambda table, x: table.sf(x) if is_late else table.cdf(x), excess)
        is_early = t < low if self.is_discrete else t <= low
        chance = np.select([is_early, t >= high], [float(is_late), float(not is_late)], chance)
        self._require_numbers(chance, "sf" if is_late else "cdf", t)
        self._warn_if_doubtful(np.where(is_early | (t >= high), 1.0, chance), is_late)
        return chance

    def _logsf(self, t: Floats) -> Floats:
        logarithm = super()._logsf(t)
        is_far = np.asarray((logarithm < -650) & (t < self._support()[1]))
        if is_far.any():
            law = self._where(is_far)
            far = law._by_table(lambda table, x: table.far_logsf(x), law._excess(t[is_far]))
            logarithm[is_far] = np.where(far > -np.inf, far, logarithm[is_far])
        return logarithm

    def _pdf(self, t: Floats) -> Floats:
        return np.exp(self._logpdf(t))

    def _logpdf(self, t: Floats) -> Floats:
        (low, high), scale = self._support(), self._values["scale"]
        values, is_lost = np.full(t.shape, -np.inf), np.asarray((t >= low) & (t <= high))
        if not (self.is_discrete or self.name in LOG_DENSITIES):  # an ordinary value needs no table
            with warnings_as("ignore", Warning), contextlib.suppress(OverflowError):
                standard = (t - self._values["loc"]) / scale
                values = np.array(np.log(self._source.pdf(standard, *self._shapes)))
            is_lost &= ~(np.abs(values) < 600) & (t > low) & (t < high) | np.isnan(values)
        if is_lost.any():
            law = self._where(is_lost)
            values[is_lost] = law._by_table(
                lambda table, x: table.logpdf(x), law._excess(t[is_lost])
            )
        self._require_numbers(values, "density", t)
        return values - np.log(scale)

    def _ppf(self, q: Floats) -> Floats:
        self._warn_if_doubtful(q, is_late=False)
        return self._inverse(q, is_late=False)

    def _isf(self, q: Floats) -> Floats:
        self._warn_if_doubtful(q, is_late=True)
        return self._inverse(q, is_late=True)

    def _inverse(self, q: Floats, is_late: bool) -> Floats:
        excess = self._by_table(lambda table, q: table.quantile(q, is_late), q)
        self._require_numbers(excess, "quantile", q)
        return np.clip(self._time(excess), *self._support())

    def _require_numbers(self, values: Floats, what: str, points: Floats) -> None:
        if (is_bad := np.isnan(values)).any():
            raise MissingInformationError(
                f"{self!r} has no {what} at {points[is_bad][0]:g}: its density could not be "
                "integrated, and SciPy has no value to trust. Give Custom a formula for it."
            )

    def _warn_if_doubtful(self, chance: Floats, is_late: bool) -> None:
        is_doubtful = self._by_table(lambda table, p: table.is_doubtful(p, is_late), chance) > 0
        if is_doubtful.any():
            warnings.warn(
                f"the {'late' if is_late else 'early'} tail of {self!r} could not be checked as "
                f"far out as a chance of {chance[is_doubtful].max():.1e}, so values there may be "
                "wrong. Give Custom formulas that keep their digits.",
                RuntimeWarning,
                stacklevel=2,
            )

    def _sf_after(self, other: Law, t: Floats) -> Floats | None:
        if not self.is_discrete:
            return None
        table, low = self._integrals(self._table), self._support()[0]
        if not table.tail:
            return table.atoms._sf_after(other, t - low)
        # Atoms later than t count in full, so the listed ones are enough up to their end.
        if np.any(t - low > table.times[-1]):
            raise self._missing(
                f"survival function within a sum after t = {low + table.times[-1]:g}"
            )
        return (1 - table.tail.mass) * table.atoms._sf_after(other, t - low) + table.tail.mass

    def _integrals(self, table: Standard) -> Any:
        with warnings_as("ignore", Warning):
            if table.error <= WORST_ERROR:
                return table.integrals
        raise MissingInformationError(
            f"{self!r} has no Laplace transform or moments here: SciPy's values could be "
            f"integrated only to {table.error:.0e}. It still simulates; for the exact route, "
            "give Custom its transform."
        )

    def _transforms(self, s: Array) -> tuple[Array, Array]:
        z = scaled(s, self._values["scale"]).ravel()
        psi, complement = np.empty_like(z), np.empty_like(z)
        for table, where in self._tables(s.shape):
            with np.errstate(invalid="ignore"):
                psi[where], complement[where] = self._integrals(table).transforms(z[where])
        excess = psi.reshape(s.shape), complement.reshape(s.shape)
        return in_series(decay(scaled(s, self._support()[0])), excess)

    def _modulus_bound(self, s: Array) -> Floats:
        z = np.asarray(scaled(s, self._values["scale"]))
        bound = self._by_table(lambda table, z: self._integrals(table).modulus_bound(z), z)
        return bound * np.exp(-s.real * self._support()[0])

    def _var(self) -> Floats:
        variance = np.empty(math.prod(self._shape))
        for law, where in self._distinct(self._shape):
            _, mean, square = self._excess_moments(law, 2)
            variance[where] = square - mean**2
            if square - mean**2 < 1e-3 * square:
                variance[where] = self._integrals(law._table).spread_about(mean)
        return variance.reshape(self._shape) * np.square(self._values["scale"])

    def _moment(self, order: int) -> Floats:
        standard = np.empty((order + 1, math.prod(self._shape)))
        for law, where in self._distinct(self._shape):
            standard[:, where] = np.array(self._excess_moments(law, order))[:, None]
        low, scale = self._support()[0], self._values["scale"]
        excess = [row.reshape(self._shape) * np.power(scale, n) for n, row in enumerate(standard)]
        return moments_of_sum([low**n for n in range(order + 1)], excess)[order]

    def _excess_moments(self, standard: "ScipyLaw", order: int) -> list[float]:
        """Return the moments, from order 0 up, of a standard law's excess over its start."""
        exponent, amplitude = np.inf, 0.0
        with contextlib.suppress(MissingInformationError):
            exponent, amplitude = map(float, standard._tail())
        if order >= exponent:
            return [1.0] * order + [np.inf]
        table, moments = self._integrals(standard._table), [1.0]
        for n in range(1, order + 1):
            moment = completed_moment(table, n, exponent, amplitude)
            if moment is None:
                raise MissingInformationError(
                    f"{self!r} has no known moment of order {n}: its integral has not converged "
                    "where SciPy's density ends. Give Custom its moments."
                )
            moments.append(moment)
        return moments

    def _tail(self) -> tuple[Any, Any]:
        if self.name in LIGHT_TAILS or np.all(self._ends()[1] < np.inf):
            return np.inf, 0.0
        if self.name not in POWER_TAILS:
            raise self._missing("known tail")
        exponent, amplitude = POWER_TAILS[self.name](*self._shapes)
        is_heavy = np.less(exponent, np.inf)
        growth = np.power(self._values["scale"], np.where(is_heavy, exponent, 0.0))
        return exponent, np.where(is_heavy, amplitude, 0.0) * growth

    @property
    def _family(self) -> tuple[Any, ...]:
        return type(self), self.name or id(getattr(self._source, "original", self._source))

    def _identity(self) -> str:
        return f"scipy.stats.{self.name}" if self.name else f"SciPy:{identity_of(self._source)}"

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_source": None if self.name else dumps(self._source)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        from scipy import stats

        name = state["name"]
        source = getattr(stats, name) if name else pickle.loads(state["_source"])
        self.__dict__.update(state, _source=source)

    def __repr__(self) -> str:
        if isinstance(self._source, ClassicMethods):
            return " ".join(str(self._source.original).split())
        defaults = {"loc": 0.0, "scale": 1.0}
        shown = (
            f"{key}={describe_parameter(value)}"
            for key, value in self._values.items()
            if not (isinstance(value, float) and value == defaults.get(key))
        )
        family = f"scipy.stats.{self.name}" if self.name else type(self._source).__name__
        return f"{family}({', '.join(shown)})"


@functools.lru_cache(maxsize=_TABLES_KEPT)
def _standard(source: Any, name: str | None, shapes: tuple[float, ...]) -> Standard:
    return (Discrete if is_discrete(source) else Continuous)(Outside(source, name, shapes))
