"""The Mittag-Leffler law."""

import numpy as np
from scipy import special

from .._types import Array, Floats
from .base import Law
from .parameters import EXPONENT, POSITIVE, Parameter


class MittagLeffler(Law):
    """Heavy-tailed trapping, with transform ``1 / (1 + (s tau)**alpha)``.

    The survival function is ``E_alpha(-(t/tau)**alpha)``. The mean is infinite for
    ``alpha < 1``, and ``alpha = 1`` is the exponential law.

    Parameters
    ----------
    alpha : float or array_like
        The tail exponent, in (0, 1].
    tau : float or array_like
        The time scale.
    """

    limits = {"alpha": EXPONENT, "tau": POSITIVE}
    scale_parameter = "tau"
    continues_left = True
    alpha: Parameter
    tau: Parameter

    def __init__(self, alpha: Parameter, tau: Parameter = 1.0) -> None:
        super().__init__(alpha=alpha, tau=tau)

    def _sample(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
        angle = np.pi * self.alpha
        u = rng.random(shape) + 2.0**-54
        ratio = np.sin(angle * (1 - u)) / np.sin(angle * u)
        return self.tau * rng.standard_exponential(shape) * ratio ** (1 / self.alpha)

    def _transforms(self, s: Array) -> tuple[Array, Array]:
        scaled = (s * self.tau) ** self.alpha
        psi = 1 / (1 + scaled)
        return psi, scaled * psi

    def _moment(self, order: int) -> Floats:
        finite = special.factorial(order) * np.power(self.tau, order)
        return np.where(self.alpha == 1, finite, np.inf)

    def _tail(self) -> tuple[Floats, Floats]:
        amplitude = self.tau**self.alpha * special.rgamma(1 - self.alpha)
        return np.where(self.alpha == 1, np.inf, self.alpha), amplitude
