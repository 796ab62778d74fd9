"""Numbers with their sampling errors.

A share of ``k`` walkers in ``n`` has the interval of Clopper and Pearson (Biometrika 26, 404,
1934), as described for `scipy.stats.binomtest`: its ends are the chances at which ``k`` or more,
and ``k`` or fewer, are just too unlikely. Both are quantiles of beta laws.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from .._arguments import open_fraction
from .._types import Floats, Ints


class Interval(NamedTuple):
    """The ends of a confidence interval."""

    low: Any
    high: Any

    def __repr__(self) -> str:
        with np.printoptions(threshold=20, edgeitems=2):
            return f"Interval(low={self.low!r}, high={self.high!r})"


class Estimate(float):
    """A float that carries its sampling error.

    Attributes
    ----------
    stderr : float
        The standard error; ``inf`` where none exists.
    low, high : float
        The ends of the confidence interval.
    note : str
        What limits the estimate, if anything does.
    """

    stderr: float
    low: float
    high: float
    note: str

    def __new__(cls, value: float, stderr: float, low: float, high: float, note: str = "") -> Self:
        """Attach the error to the value."""
        estimate = super().__new__(cls, value)
        estimate.stderr, estimate.low, estimate.high = float(stderr), float(low), float(high)
        estimate.note = note
        return estimate

    @property
    def value(self) -> float:
        """The estimate as a plain float."""
        return float(self)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.value, self.stderr, self.low, self.high, self.note)

    def __repr__(self) -> str:
        error = f" +/- {self.stderr:.2g}" if np.isfinite(self.stderr) else ""
        return f"{self.value:.6g}{error}" + (f" ({self.note})" if self.note else "")


@dataclass(frozen=True, eq=False)
class Histogram:
    """A density of passage times, normalised by all the walkers, arrived or not.

    Bin ``i`` holds the times in ``(edges[i], edges[i + 1]]``.

    Attributes
    ----------
    edges : ndarray, shape (bins + 1,)
    counts : ndarray, shape (bins,)
    density : ndarray, shape (bins,)
        The mean of the probability density over each bin.
    low, high : ndarray, shape (bins,)
        The Clopper-Pearson interval of each bin's density.
    underflow, overflow : int
        The arrivals up to the first edge, and after the last.
    walkers : int
    """

    edges: Floats
    counts: Ints
    density: Floats
    low: Floats
    high: Floats
    underflow: int
    overflow: int
    walkers: int

    @classmethod
    def of(cls, edges: Floats, counts: Ints, walkers: int, confidence: float) -> Self:
        """Normalise `counts`, whose first and last entries lie outside the edges."""
        inside, widths = counts[1:-1], np.diff(edges)
        low, high = binomial_interval(inside, walkers, confidence)
        densities = inside / walkers / widths, low / widths, high / widths
        return cls(edges, inside, *densities, int(counts[0]), int(counts[-1]), walkers)

    @property
    def centers(self) -> Floats:
        """The geometric middle of each bin; the arithmetic one for a bin that starts at 0."""
        left, right = self.edges[:-1], self.edges[1:]
        return np.where(left > 0, np.sqrt(left) * np.sqrt(right), right / 2)

    def __repr__(self) -> str:
        return (
            f"<Histogram: {len(self.counts)} bins from {self.edges[0]:.4g} to "
            f"{self.edges[-1]:.4g} hold {self.counts.sum():,} of {self.walkers:,} walkers>"
        )


def tail_share(confidence: float) -> float:
    """Return the probability left on each side of an interval."""
    return (1 - open_fraction("confidence", confidence)) / 2


def binomial_interval(counts: Any, trials: int, confidence: float) -> Interval:
    """Return the Clopper-Pearson interval of each share, which holds at any sample size."""
    distinct, where = np.unique(counts, return_inverse=True)
    hits, tail = distinct.astype(float), tail_share(confidence)
    misses = trials - hits
    low = np.where(hits > 0, special.betaincinv(np.maximum(hits, 1), misses + 1, tail), 0.0)
    high = np.where(misses > 0, special.betainccinv(hits + 1, np.maximum(misses, 1), tail), 1.0)
    return Interval(*(end[where].reshape(np.shape(counts))[()] for end in (low, high)))


def binomial_stderr(counts: Any, trials: int) -> Floats:
    """Return the standard error of each share."""
    share = np.divide(counts, trials)
    return np.sqrt(share * (1 - share) / trials)


class Moments(NamedTuple):
    """A mergeable summary of some times, which does not overflow where their squares would."""

    size: int = 0
    mean: float = 0.0
    spread: float = 0.0  # the root mean square distance from the mean
    largest: float = 0.0

    @classmethod
    def of(cls, times: Floats) -> Self:
        """Summarise finite times."""
        largest = float(times.max(initial=0.0))
        if largest == 0:
            return cls(len(times))
        with np.errstate(under="ignore"):
            scaled = times / largest
            # Called for each chunk, where mean() and std() would spend long in Python.
            scaled -= (mean := scaled.sum() / len(times))
            spread = np.sqrt(np.square(scaled, out=scaled).sum() / len(times))
            return cls(len(times), largest * mean, largest * spread, largest)

    def plus(self, other: "Moments") -> "Moments":
        """Return the summary of both sets of times."""
        size = self.size + other.size
        if not (self.size and other.size):
            return self if self.size else other
        mine, theirs, gap = self.size / size, other.size / size, other.mean - self.mean
        within = np.hypot(mine**0.5 * self.spread, theirs**0.5 * other.spread)
        spread = float(np.hypot(within, (mine * theirs) ** 0.5 * gap))
        return Moments(size, self.mean + theirs * gap, spread, max(self.largest, other.largest))
