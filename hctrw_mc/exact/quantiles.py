"""Quantiles of the time to leave a chain."""

from collections.abc import Callable

import numpy as np

from .._types import Bools, Floats
from .curves import CDF, SF, probability
from .inversion.driver import EARLIEST, LATEST
from .journey import Journey

_LOG_RANGE = np.log(EARLIEST) + 1, np.log(LATEST) - 1
_FIRST_STEP = 1.0


def quantiles(
    journey: Journey, below: Floats, above: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """Return the least times with ``cdf >= below``, and the error of the cdf there.

    `above` is ``1 - below``, given separately to keep its digits. Both are positive.
    """
    from scipy.optimize.elementwise import find_root

    typical = _typical_time(journey)
    times, errors = np.empty((2, len(below)))
    for side, level, rows in (CDF, below, below <= above), (SF, above, below > above):
        if not rows.any():
            continue

        def curve(x: Floats, side: int = side) -> tuple[Floats, Floats]:
            distinct, back = np.unique(typical * np.exp(x), return_inverse=True)
            value, error = probability(journey, distinct, tolerance, side)
            return value[back], error[back]

        def excess(x: Floats, level: Floats, side: int = side) -> Floats:
            value, error = curve(x)
            gap = (value - level) * (1 if side == CDF else -1)
            # On a flat stretch at the very level, rounding must not pick the far end.
            slack = np.minimum(error, 1e-9 * level) if journey.chain.laws.has_atoms.any() else 0
            return np.where(gap + slack == 0, 1e-300, gap + slack) / (value + level)

        low, high, found = _bracket(excess, level[rows], np.subtract(_LOG_RANGE, np.log(typical)))
        if found.any():
            limits = {"xatol": 1e-13, "xrtol": 1e-15, "fatol": 0.0, "frtol": 0.0}
            ends = low[found], high[found]
            root = find_root(excess, ends, args=(level[rows][found],), tolerances=limits)
            high[found] = root.bracket[1]
        times[rows] = typical * np.exp(high)
        errors[rows] = np.where(found, curve(high)[1], np.inf)
    return times, errors


def _bracket(
    excess: Callable[[Floats, Floats], Floats], level: Floats, limits: Floats
) -> tuple[Floats, Floats, Bools]:
    """Step away from 0, ever faster, until `excess` changes sign."""
    near = np.zeros(len(level))
    direction = np.where(excess(near, level) < 0, 1.0, -1.0)
    far, rows, step = near.copy(), np.arange(len(level)), _FIRST_STEP
    found = np.zeros(len(level), bool)
    while rows.size:
        near[rows] = far[rows]
        far[rows] = np.clip(far[rows] + step * direction[rows], *limits)
        found[rows] = excess(far[rows], level[rows]) * direction[rows] > 0
        rows, step = rows[~found[rows] & (far[rows] != near[rows])], 1.5 * step
    return np.minimum(near, far), np.maximum(near, far), found


def _typical_time(journey: Journey) -> float:
    """Return about ``1 / s``, where the transform has fallen half way."""
    half = (1 - journey.arrival.at_time_zero()[CDF]) / 2

    def is_short(exponent: int) -> bool:
        return journey.arrival.sample(np.array([2.0**-exponent + 0j])).values[0, SF].real > half

    near, far = 0, 8 if is_short(0) else -8
    while is_short(far) == (far > 0) and abs(far) < 960:
        near, far = far, int(np.clip(2 * far, -960, 960))
    low, high = sorted([near, far])
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_short(middle) else (low, middle)
    return 2.0**low
