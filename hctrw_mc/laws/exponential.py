"""The exponential law."""

import numpy as np
from scipy import special

from .._types import Array, Floats
from .base import Law
from .parameters import POSITIVE, Parameter


class Exponential(Law):
    """Memoryless travel, with transform ``1 / (1 + s tau)``.

    Parameters
    ----------
    tau : float or array_like
        The mean time.
    """

    limits = {"tau": POSITIVE}
    scale_parameter = "tau"
    has_closed_sum = True
    continues_left = True
    tau: Parameter

    def __init__(self, tau: Parameter = 1.0) -> None:
        super().__init__(tau=tau)

    def _sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        return self.tau * rng.standard_exponential(shape)

    def _sample_sum(self, rng: np.random.Generator, counts: Floats) -> Floats:
        return self.tau * rng.standard_gamma(counts)

    def _sf(self, t: Floats) -> Floats:
        return np.exp(-t / self.tau)

    def _transforms(self, s: Array) -> tuple[Array, Array]:
        scaled = s * self.tau
        psi = 1 / (1 + scaled)
        return psi, scaled * psi

    def _moment(self, order: int) -> Floats:
        return special.factorial(order) * np.power(self.tau, order)
