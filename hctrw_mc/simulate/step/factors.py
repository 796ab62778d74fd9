r"""Mittag-Leffler and stable variates as products of two factors, each with strips of its own.

The quantiles of these laws take a search, and are slow to tabulate. Those of the factors in
``kernels/samplers.py`` are closed forms: one is a power of an exponential variate, and the other
rises with a uniform one.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..._types import Floats
from ...laws.numerics.quantile_table import NoTableError, tabulate
from ..kernels.quantiles import LEAST_DRAWN
from .strips import TABLES_KEPT, exponential_strips, strips_of


def _sine(share: float, u: Floats, v: Floats, rest: float) -> Floats:
    """Return ``sin(pi share u)``, given ``v = 1 - u`` and ``rest = 1 - share``."""
    return np.sin(np.pi * np.minimum(share * u, rest + share * v))


def _strips(quantile: Callable[[Floats, Floats], Floats]) -> Floats | None:
    """Return the strips of a quantile function of the probabilities below and above."""
    try:
        halves = (lambda p: quantile(p, 1 - p)), (lambda p: quantile(1 - p, p))
        return strips_of(tabulate(*halves, np.zeros_like, np.zeros_like, least=LEAST_DRAWN))
    except NoTableError:
        return None


def _joined(one: Floats | None, other: Floats | None) -> tuple[Floats, int] | None:
    return None if one is None or other is None else (np.r_[one, other], len(one))


@functools.lru_cache(TABLES_KEPT)
def mittag_leffler_factors(alpha: float) -> tuple[Floats, int] | None:
    """Return both tables end to end, and where the second begins, if there are any."""
    rest = 1 - alpha
    ratio = _strips(
        lambda u, v: (_sine(alpha, u, v, rest) / _sine(alpha, v, u, rest)) ** (1 / alpha)
    )
    return _joined(exponential_strips(), ratio)


@functools.lru_cache(TABLES_KEPT)
def stable_factors(alpha: float) -> tuple[Floats, int] | None:
    """Do as `mittag_leffler_factors`, for a one-sided stable law."""
    rest, power = 1 - alpha, (1 - alpha) / alpha

    def angular(u: Floats, v: Floats) -> Floats:
        sine = _sine(1.0, u, v, 0.0)
        return _sine(alpha, u, v, rest) / sine * (_sine(rest, u, v, alpha) / sine) ** power

    radial = _strips(lambda u, v: np.where(u < v, -np.log(u), -np.log1p(-v)) ** -power)
    return _joined(radial, _strips(angular))
