"""When two times count as one, although rounding has set them apart."""

import numpy as np
from numpy.typing import ArrayLike

from .._types import Floats
from ..model.question import SAME_INSTANT

_LAST_FLOAT = np.finfo(float).max


def end_of(instant: ArrayLike) -> Floats:
    """Return the latest time that counts as each instant; finite if the instant is."""
    with np.errstate(over="ignore", under="ignore"):
        later = np.multiply(instant, 1 + SAME_INSTANT)
    return np.maximum(instant, np.minimum(later, _LAST_FLOAT))
