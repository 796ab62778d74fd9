"""The nodes of SciPy's families where edges differ in shape, so that tables would be many."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._types import Floats
from ...laws.adapters.as_law import as_law
from ...laws.adapters.scipy_law import ScipyLaw
from ...laws.numerics.quantile_table import quantile_table
from ..kernels import formulas, samplers
from ..kernels.quantiles import LEAST_DRAWN
from .nodes import Node
from .strips import exponential_strips, log_exponential_strips, normal_strips, strips_of

# Within these limits, nothing overflows or underflows on the way to a time that does not.
_WIDEST, _LEAST_GAMMA_SHAPE, _DEEPEST_CUT = 1e6, 0.1, 690.0


@functools.cache
def _logarithm_strips(name: str) -> Floats:
    """Return the strips of the logarithm of a family's variate, at the shape 1."""
    from scipy import stats

    strips = strips_of(quantile_table(as_law(getattr(stats, name)(1.0)), LEAST_DRAWN), 0.0, True)
    assert strips is not None
    return strips


def _power(logarithm: Floats, power: Any) -> Node:
    """Raise a variate to a power, given its logarithm's strips, as Weibull's sampler does."""
    return Node(samplers.fill_weibull, 1.0, power, table=logarithm)


def _of_exponential(sampler: Any, first: Any, second: Any = 0.0, scale: Any = 1.0) -> Node:
    return Node(sampler, scale, first, second, exponential_strips())


def _cut_pareto(b: Any, c: Any) -> Node | None:
    depth = b * np.log(c)
    is_served = np.all((depth > 0) & (depth < _DEEPEST_CUT))
    return _of_exponential(formulas.fill_cut_pareto, depth, -1 / b) if is_served else None


def _gamma_power(shape: Any, power: Any, scale: Any = 1.0) -> Node | None:
    if np.min(shape) < _LEAST_GAMMA_SHAPE:
        return None
    return Node(formulas.fill_gamma_power, scale, shape, power, normal_strips())


def _two_gammas(sampler: Any, a: Any, b: Any, scale: Any = 1.0) -> Node | None:
    if min(np.min(a), np.min(b)) < _LEAST_GAMMA_SHAPE:
        return None
    return Node(sampler, scale, a, b, normal_strips())


#: By SciPy's name, the node at unit scale for the given shapes, if they are within its reach.
FORMULAS: dict[str | None, Callable[..., Node | None]] = {
    "beta": lambda a, b: _two_gammas(formulas.fill_beta, a, b),
    "betaprime": lambda a, b: _two_gammas(formulas.fill_beta_prime, a, b),
    "burr": lambda c, d: _of_exponential(formulas.fill_burr, 1 / d, -1 / c),
    "burr12": lambda c, d: _of_exponential(formulas.fill_burr, 1 / d, 1 / c),
    "chi": lambda df: _gamma_power(df / 2, 0.5, np.sqrt(2)),
    "exponweib": lambda a, c: _of_exponential(formulas.fill_exponentiated, 1 / a, 1 / c),
    "f": lambda n, d: _two_gammas(formulas.fill_beta_prime, n / 2, d / 2, d / n),
    "fisk": lambda c: _power(_logarithm_strips("fisk"), 1 / c),
    "gengamma": lambda a, c: _gamma_power(a, 1 / c),
    "genpareto": lambda c: _of_exponential(formulas.fill_general_pareto, c),
    "gompertz": lambda c: _of_exponential(formulas.fill_gompertz, 1 / c),
    "halfgennorm": lambda beta: _gamma_power(1 / beta, 1 / beta),
    "invgamma": lambda a: _gamma_power(a, -1.0),
    "invweibull": lambda c: _power(log_exponential_strips(), -1 / c),
    "kappa3": lambda a: _of_exponential(formulas.fill_burr, a, -1 / a, np.power(a, 1 / a)),
    "loglaplace": lambda c: _power(_logarithm_strips("loglaplace"), 1 / c),
    "mielke": lambda k, s: _of_exponential(formulas.fill_burr, s / k, -1 / s),
    "nakagami": lambda nu: _gamma_power(nu, 0.5, 1 / np.sqrt(nu)),
    "powerlaw": lambda a: _power(exponential_strips(), -1 / a),
    "truncpareto": _cut_pareto,
}


def formula_node(law: ScipyLaw) -> Node | None:
    """Return the node of a batch's excess over ``loc``, if its shapes differ and have a formula.

    One shape is drawn sooner from its own strips.
    """
    *shapes, loc, scale = law.parameters.values()
    if law.name not in FORMULAS or np.min(loc) < 0 or not any(map(np.ptp, shapes)):
        return None
    node = FORMULAS[law.name](*shapes)
    if node is None or np.min(node.scale) < 1 / _WIDEST:
        return None
    if any(np.max(np.abs(x)) > _WIDEST for x in (*shapes, node.scale, node.first, node.second)):
        return None
    return node._replace(scale=scale * node.scale)
