"""Array aliases used in annotations."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Site = Hashable
Array = NDArray[Any]
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
