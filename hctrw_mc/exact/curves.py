"""The cdf, survival function and density of the time to leave a chain."""

from typing import NamedTuple

import numpy as np

from .._types import Floats
from .edge_laws import ROUNDING
from .inversion import RELATIVE, Estimate, along_flank, invert
from .journey import Journey

CDF, SF = 0, 1


class Curve(NamedTuple):
    """Values and their error estimates."""

    value: Floats
    error: Floats


def probability(journey: Journey, times: Floats, tolerance: float, side: int) -> Curve:
    """Return the cdf or the survival function at positive increasing `times`."""
    value, error = _inverted(journey, times, tolerance, density=False)
    mirrored = error[:, 1 - side] + ROUNDING < error[:, side]
    chosen = np.where(mirrored, 1 - value[:, 1 - side], value[:, side])
    bound = np.where(mirrored, error[:, 1 - side] + ROUNDING, error[:, side])
    chosen, bound = without_noise(np.minimum(chosen, 1), bound)
    return Curve(chosen, np.minimum(bound, 1))


def log_density(journey: Journey, times: Floats, tolerance: float) -> Curve:
    """Return ``t * pdf(t)`` at positive increasing `times`."""
    value, error = _inverted(journey, times, tolerance, density=True)
    chosen = np.where(error[:, CDF] <= error[:, SF], value[:, CDF], -value[:, SF])
    return without_noise(chosen, error.min(axis=1))


def without_noise(value: Floats, error: Floats) -> Curve:
    """Make 0 of the values that cannot be told from it, so that no noise floor is plotted."""
    value = np.maximum(value, 0)
    is_noise = (value <= error) & (error < 1e-12)
    return Curve(np.where(is_noise, 0.0, value), np.where(is_noise, error + value, error))


def _inverted(journey: Journey, times: Floats, tolerance: float, density: bool) -> Estimate:
    estimate = invert(journey.arrival, times, tolerance, density)
    value, error = estimate
    vague = error > RELATIVE * np.abs(value)
    is_early = error[:, CDF] < error[:, SF]
    rows = np.flatnonzero(vague[:, CDF] & is_early & (error[:, CDF] <= tolerance))
    if rows.size:
        with np.errstate(all="ignore"):
            estimate.improve(rows, along_flank(journey.arrival, times[rows], density))
    return estimate


def initial_density(journey: Journey) -> tuple[float, float]:
    """Return the density's limit at ``t = 0``, which is that of ``s`` times the transform."""
    laws, transform = journey.chain.laws, journey.arrival
    atom, no_time = transform.at_time_zero()[CDF], laws.chance_of_no_time()
    # Go far beyond every law's own scale, or as far as an atom at zero can be subtracted.
    depth, s = 1e-6 if atom else 1e-17, 1e-280
    while s < 1e270:
        if (np.abs(laws.transforms(np.array([s]))[0][0] - no_time) < depth).all():
            break
        s *= 1e3
    points = s * np.array([1, 10, 100.0])
    samples = transform.sample(points + 0j)
    near, middle, far = points * (samples.values[:, CDF].real - atom)
    noise = float(points[-1] * samples.noise[-1, CDF])
    if far <= noise:
        return 0.0, noise
    if abs(far - middle) <= max(abs(middle - near) / 1.2, 8 * noise) and far > 0.9 * middle:
        return far, 8 * (abs(far - middle) + noise)
    return (np.inf, 0.0) if far > middle else (0.0, 0.0)
