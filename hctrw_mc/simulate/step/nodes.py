"""The sampler and the parameters with which kernels draw each built-in family."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ... import laws as families
from ..._types import Floats
from ...laws.numerics.quantile_table import quantile_table
from ..kernels import samplers
from ..kernels.draws import END
from ..kernels.quantiles import LEAST_DRAWN
from ..kernels.strips import fill_strips
from .factors import mittag_leffler_factors, stable_factors
from .strips import (
    exponential_strips,
    half_square_strips,
    log_exponential_strips,
    normal_strips,
    strips_of,
)

# Below this, an exponent times a small uniform number would leave the normal floats.
_LEAST_EXPONENT = 1e-280
# Below this nearly every draw is 0, and the pool watches for walkers that then spin for ever.
_LEAST_GAMMA_SHAPE = 1e-6
_WIDEST_RATIO = 1e100


class Node(NamedTuple):
    """One node for each law of a batch. All but the sampler and its table may be vectors."""

    sampler: Any
    scale: Any = 1.0
    first: Any = 0.0
    second: Any = 0.0
    #: The sampler's own data, in place of what the samplers of a library share.
    table: Floats | None = None
    following: Any = END

    @property
    def has_one_shape(self) -> bool:
        """Whether all the laws have the same parameters, but for the scale."""
        words = (np.asarray(x, float).view(np.int64) for x in (self.first, self.second))
        return all(own.min() == own.max() for own in words)

    @property
    def is_moderate(self) -> bool:
        """Whether a variate at unit scale is never 0 or infinite."""
        return self.sampler in (fill_strips, samplers.fill_product, samplers.fill_ones)


def exponential_node(scale: Any = 1.0) -> Node:
    """Return the node of exponential times."""
    return Node(fill_strips, scale, table=exponential_strips())


def _ratio(top: Any, bottom: Any) -> Any:
    """Divide two times, and give one number if the ratios differ only by rounding."""
    ratio = np.divide(top, bottom)
    return float(np.max(ratio)) if np.max(ratio) <= np.min(ratio) * (1 + 1e-15) else ratio


def _gamma(law: Any) -> Node | None:
    if np.min(law.shape) < _LEAST_GAMMA_SHAPE or np.max(law.shape) > _WIDEST_RATIO:
        return None
    offset = law.shape + np.where(law.shape < 1, 2 / 3, -1 / 3)
    return Node(samplers.fill_gamma, law.scale, law.shape, 1 / np.sqrt(9 * offset), normal_strips())


def _inverse_gaussian(law: Any) -> Node | None:
    ratio = _ratio(law.mu, law.lam)
    if np.max(ratio) > _WIDEST_RATIO:
        return None
    return Node(samplers.fill_inverse_gaussian, law.mu, ratio, table=half_square_strips())


def _mittag_leffler(law: Any) -> Node:
    alpha = np.maximum(law.alpha, _LEAST_EXPONENT)  # every draw is then 0 or inf
    return Node(samplers.fill_mittag_leffler, law.tau, alpha, 1 / alpha, exponential_strips())


def _stable(law: Any) -> Node:
    alpha = np.maximum(law.alpha, _LEAST_EXPONENT)
    return Node(samplers.fill_stable, law.tau, alpha, (1 - alpha) / alpha, exponential_strips())


#: The node of a batch of each family, or None if no kernel can draw it.
NODE_OF: dict[type, Callable[[Any], Node | None]] = {
    families.Exponential: lambda law: exponential_node(law.tau),
    families.Fixed: lambda law: Node(samplers.fill_ones, law.delay),
    families.Gamma: _gamma,
    families.InverseGaussian: _inverse_gaussian,
    families.LogNormal: lambda law: Node(
        samplers.fill_log_normal, law.parameters["median"], law.sigma, table=normal_strips()
    ),
    families.Lomax: lambda law: Node(
        samplers.fill_lomax, law.tau, np.divide(1, law.alpha), table=exponential_strips()
    ),
    families.MittagLeffler: _mittag_leffler,
    families.Stable: _stable,
    families.TruncatedPowerLaw: lambda law: Node(
        samplers.fill_truncated, law.t1, _ratio(law.t1, law.t2), np.maximum(law.beta, 1e-100)
    ),
    families.Uniform: lambda law: Node(samplers.fill_uniform, 1.0, law.low, law.high),
    families.Weibull: lambda law: Node(
        samplers.fill_weibull, law.scale, 1 / law.shape, table=log_exponential_strips()
    ),
}


#: The law at unit scale that a sampler draws with two parameters, if it has quick quantiles.
SHAPE_OF: dict[Any, Callable[[float, float], families.Law]] = {
    samplers.fill_gamma: lambda shape, _: families.Gamma(shape),
    samplers.fill_log_normal: lambda sigma, _: families.LogNormal(sigma=sigma),
    samplers.fill_lomax: lambda inverse, _: families.Lomax(1 / inverse),
    samplers.fill_truncated: lambda cutoff, beta: families.TruncatedPowerLaw(1, 1 / cutoff, beta),
    samplers.fill_weibull: lambda inverse, _: families.Weibull(1 / inverse),
}
_FACTORS_OF = {
    samplers.fill_mittag_leffler: mittag_leffler_factors,
    samplers.fill_stable: stable_factors,
}


def from_strips(node: Node) -> Node | None:
    """Return a node that draws the one shape of another from its own strips, if it has any."""
    first, second = float(np.ravel(node.first)[0]), float(np.ravel(node.second)[0])
    if node.sampler in _FACTORS_OF and (factors := _FACTORS_OF[node.sampler](first)):
        return Node(samplers.fill_product, node.scale, float(factors[1]), table=factors[0])
    if node.sampler not in SHAPE_OF:
        return None
    try:
        strips = strips_of(quantile_table(SHAPE_OF[node.sampler](first, second), LEAST_DRAWN))
    except ValueError:  # no table, or a parameter whose inverse left the floats
        return None
    return None if strips is None else Node(fill_strips, node.scale, table=strips)
