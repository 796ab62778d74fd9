"""Sampled passage times against a Laplace transform, with no inversion.

``exp(-sT)`` lies in [0, 1], has the mean ``L(s)`` and the variance ``L(2s) - L(s)**2``. Theorem 3
of Hoeffding (1963) bounds the tails of its sample mean from just that, for any sample size.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._types import Floats
from .arrivals import Arrivals, Window
from .evidence import ROUNDING, Evidence, Family
from .report import Disagreement

# Every s is a power of two, so the sample may choose among them: the family is all of them.
_LARGEST_POWER = 960
_MOST_POINTS = 24
_RELATIVE_ERROR = 1e-9


def compare_transform(
    evidence: Evidence,
    arrivals: Arrivals,
    laplace: Callable[[Floats], Floats],
    window: Window,
    weight: float,
) -> str:
    """Test the mean of ``exp(-sT)`` where ``1/s`` is in a window.

    Return what kept the test from being sharp, or an empty text.
    """
    s = _points(arrivals, window)
    if not s.size:
        return "The window holds no 1/s that is a power of two. Widen it."
    distinct, numbers = np.unique([s, 2 * s], return_inverse=True)
    mean, mean_square = laplace(distinct)[numbers.reshape(2, -1)]
    least, most, unbinned = _sample_means(arrivals, s)
    inside = np.clip(mean, 0, 1)
    error = (
        _RELATIVE_ERROR * inside + evidence.tolerance * np.minimum(inside, 1 - inside) + ROUNDING
    )
    variance = np.maximum(mean_square - inside**2, 0) + 4 * error
    walkers, family = arrivals.walkers, Family(weight, 2 * _LARGEST_POWER + 1)
    excess = _rate(least - mean - error, 1 - inside + error, variance)
    deficit = _rate(mean - error - most, inside + error, variance)
    i = int(np.argmax(np.maximum(excess, deficit)))
    where = f"the mean of exp(-sT){arrivals.place.removeprefix(',')} for s = {s[i]:.4g}"
    worst = Disagreement(where, float(np.clip(mean[i], least[i], most[i])), float(mean[i]))
    evidence.add(-walkers * max(excess[i], deficit[i]), family, len(s), worst)

    noise = evidence.detectable(walkers, variance, family)
    if (unbinned > noise).any():
        return "The bins are too wide to give the mean of exp(-sT). Run without bins."
    is_sharp = (most - least <= noise) & (most - least <= least / 10)
    if not is_sharp.any():
        return "Censoring leaves the mean of exp(-sT) unknown. Raise the horizon."
    if not arrivals.place or evidence.resolution is None:
        detectable = (noise + error + most - least)[is_sharp]
        span = f" for s from {s[is_sharp][0]:.3g} to {s[is_sharp][-1]:.3g}"
        evidence.could_reveal(detectable.max(), "the mean of exp(-sT)", span)
    return ""


def _points(arrivals: Arrivals, window: Window) -> Floats:
    """Return values of s that span the sample's times."""
    times = arrivals.landmarks()
    if arrivals.censored and arrivals.horizon > 0:  # exp(-32) leaves nothing of the censored
        times = np.append(times, [arrivals.horizon / 8, arrivals.horizon])
    scales = -np.log2(times) if times.size else np.zeros(1)
    least = max(scales.min() - 2, -np.log2(window.end), -_LARGEST_POWER)
    greatest = min(scales.max() + 2, _LARGEST_POWER)
    if window.start > 0:
        greatest = min(greatest, -np.log2(window.start))
    powers = np.arange(np.ceil(least), np.floor(greatest) + 1) if least <= greatest else scales[:0]
    if len(powers) > _MOST_POINTS:  # half of them for the whole range, half for where walkers are
        spread = np.linspace(0, 1, _MOST_POINTS // 2)
        wanted = np.r_[np.quantile(powers, spread), np.quantile(scales, spread)]
        powers = np.intersect1d(powers, np.rint(wanted))
    return 2.0**powers


def _sample_means(arrivals: Arrivals, s: Floats) -> tuple[Floats, Floats, Floats]:
    """Bound the sample's mean of ``exp(-sT)``, and tell how much of the gap is due to bins."""
    with np.errstate(over="ignore", under="ignore"):
        if arrivals.counts is None:
            least = most = np.array([np.exp(-x * arrivals.times).sum() for x in s])
        else:
            ends = np.minimum(np.r_[0, arrivals.times, np.inf], arrivals.horizon)
            values, counts = np.exp(-np.outer(s, ends)), np.diff(arrivals.counts, prepend=0)
            least, most = values[:, 1:] @ counts, values[:, :-1] @ counts
        unseen = arrivals.censored * np.exp(-s * arrivals.horizon)
    walkers = arrivals.walkers
    return least / walkers, (most + unseen) / walkers, (most - least) / walkers


def _rate(gap: Floats, reach: Floats, variance: Floats) -> Floats:
    """Return Hoeffding's exponent for a mean to exceed its expectation by `gap`.

    No value exceeds the expectation by more than `reach`.
    """
    gap, scale = np.clip(gap, 0, reach), variance + reach**2
    at_top = special.rel_entr(variance + reach * gap, variance)
    return np.maximum(at_top + special.rel_entr(reach * (reach - gap), reach**2), 0) / scale
