"""When two times count as one, although rounding has set them apart."""

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats

#: Three delays of 0.1 add up to just over 0.3, yet that walker has arrived at t = 0.3.
SAME_INSTANT = 1e-12

_LAST_FLOAT = np.finfo(float).max


def end_of(instant: ArrayLike) -> Floats:
    """Return the latest time that counts as each instant; finite if the instant is."""
    with np.errstate(over="ignore", under="ignore"):
        later = np.multiply(instant, 1 + SAME_INSTANT)
    return np.maximum(instant, np.minimum(later, _LAST_FLOAT))
