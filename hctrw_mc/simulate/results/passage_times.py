"""First passages with every walker's time kept."""

import bisect
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._arguments import query_times, real_number
from ..._types import Array, Bools, Floats, Ints
from ...model.result import LabelledArrays, label_axis
from ..estimates import Estimate, Histogram, Moments, tail_share
from ..instants import end_of
from ..outcomes import CENSORED
from ..step.tracing import replay
from .bins import checked_edges, log_edges
from .passage import PassageEstimates
from .trajectories import Trajectories

_FEWEST_IN_TAIL = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PassageTimes(PassageEstimates):
    """Sampled first passages, one for each walker.

    Attributes
    ----------
    times : ndarray, shape (walkers,)
        ``inf`` for a walker that did not arrive.
    outcome : ndarray, shape (walkers,)
        The number of the target reached, counted from 0 in the order given; -1 for a walker that
        never arrives, and -2 for a censored one.
    """

    pooling = {"times": np.concatenate, "outcome": np.concatenate}

    times: Floats
    outcome: Ints

    @property
    def censored(self) -> Bools:
        """For each walker, whether the horizon stopped it while it could still arrive."""
        return self.outcome == CENSORED

    @functools.cached_property
    def arrival_counts(self) -> Ints:
        """The number of walkers that arrived at each target."""
        return np.bincount(self.outcome[self.outcome >= 0], minlength=len(self.targets))

    @functools.cached_property
    def censored_count(self) -> int:
        """The number of walkers that the horizon stopped while they could still arrive."""
        return int(np.count_nonzero(self.censored))

    def arrivals(self, target: Any = None) -> tuple[Floats, None]:
        """Return the sorted arrival times, and None since there are no bins."""
        if target is None:
            return self._arrival_times, None
        return np.sort(self.times[self.outcome == self.question.target_number(target)]), None

    def histogram(
        self, bins: int | ArrayLike | None = None, *, target: Any = None, confidence: float = 0.95
    ) -> Histogram:
        """Estimate the density of the passage time.

        Parameters
        ----------
        bins : int or array_like, optional
            The edges, or a number of log-spaced bins over the positive times.
        target : site, optional
            Count only the arrivals there, so that the density integrates to its splitting
            probability.
        confidence : float
            The level of each bin's interval.

        Returns
        -------
        Histogram
        """
        times = self.arrivals(target)[0]
        if np.ndim(bins):  # type: ignore[arg-type]
            edges = checked_edges(bins)
            self._require_within_horizon(edges)
        elif times.size and times[-1] > 0:
            edges = log_edges(times[np.searchsorted(times, 0, side="right")], times[-1], bins)
        else:
            raise ValueError(f"no walker arrived after time 0 ({self._details()}); give bin edges")
        below = np.searchsorted(times, end_of(edges), side="right")
        counts = np.diff(below, prepend=0, append=len(times))
        return Histogram.of(edges, counts, self.walkers, confidence)

    def ppf(self, p: ArrayLike) -> Floats:
        """Return the least time by which a share `p` of the walkers had arrived, or ``inf``."""
        shares = query_times(p, "p")
        if ((shares < 0) | (shares > 1)).any():
            raise ValueError(f"p must be in [0, 1], not {p!r}")
        # The factor keeps a product such as 0.07 * 100 from rounding up past its integer.
        ranks = np.ceil(shares * self.walkers * (1 - 2.0**-52))
        if self.censored_count and (ranks > len(self._arrival_times)).any():
            raise ValueError(f"that quantile is not known: {self._censoring()}. Raise the horizon.")
        return self._ranked(np.maximum(ranks, 1))

    def median(self, confidence: float = 0.95) -> Estimate:
        """Estimate the median, with an interval from order statistics that holds for any law."""
        tail, value = tail_share(confidence), float(self.ppf(0.5))
        n = self.walkers
        # A binomial's quantile, without the second that scipy.stats takes to load.
        rank = bisect.bisect_left(range(n), tail, key=lambda k: special.betainc(n - k, k + 1, 0.5))
        low, high = self._ranked(np.array([rank, n + 1 - rank], float))
        stderr = (high - low) / (-2 * special.ndtri(tail)) if high < np.inf else np.inf
        return Estimate(value, stderr, low, high)

    def tail_exponent(self, above: float | None = None, confidence: float = 0.95) -> Estimate:
        """Fit ``sf(t) ~ t**-exponent`` to the longest times, by Hill's estimator.

        Censored walkers count as lasting past the horizon; those that never arrive are left out.

        Parameters
        ----------
        above : float, optional
            The time from which the power law holds. By default the fit takes the longest
            ``sqrt(walkers)`` arrivals.
        confidence : float
            The level of the interval. It covers sampling error only, and not the bias of fitting
            where the tail is not yet a power law.

        Returns
        -------
        Estimate
        """
        times = self._arrival_times
        if above is None:
            above = times[-1 - int((len(times) - 1) ** 0.5)] if times.size else np.inf
        threshold = real_number("above", above)
        longest = times[np.searchsorted(times, threshold, side="right") :]
        count = len(longest)
        if threshold <= 0 or count < _FEWEST_IN_TAIL:
            raise ValueError(
                f"a tail fit needs at least {_FEWEST_IN_TAIL} arrivals after a positive time, but "
                f"{count} came after {threshold:g}. Use more walkers, or change above."
            )
        # A time that overflowed is known only to exceed the largest float.
        count -= int(np.count_nonzero(longest == np.finfo(float).max))
        exposure = np.sum(np.log(longest) - np.log(threshold))
        if self.censored_count:
            exposure += self.censored_count * (np.log(self.horizon) - np.log(threshold))
        tail = tail_share(confidence)
        low, high = special.gammaincinv(max(count, 1), [tail, 1 - tail]) / exposure
        note = f"from {count:,} arrivals after t = {threshold:.3g}"
        return Estimate(count / exposure, count**0.5 / exposure, low * (count > 0), high, note)

    def trajectories(self, walkers: ArrayLike) -> Trajectories:
        """Replay chosen walkers of a stepped sample, jump by jump.

        Parameters
        ----------
        walkers : int or array_like of int
            Positions in `times`, such as ``times.argmax()`` for the slowest.

        Returns
        -------
        Trajectories
            In the order asked for.
        """
        chosen = np.atleast_1d(walkers)
        if chosen.dtype.kind not in "iu" or chosen.ndim != 1 or not chosen.size:
            raise TypeError("walkers must be one or more positions in times, such as [0, 5]")
        if chosen.min() < 0 or chosen.max() >= self.walkers:
            raise ValueError(f"walkers must lie between 0 and {self.walkers - 1}")
        if self.question.age:
            raise ValueError(
                "aged walkers cannot be replayed, since their paths before time 0 are not kept. "
                "simulate.trajectories follows walkers from their start."
            )
        if self.method != "step":
            raise ValueError(
                "the leap method makes no paths; sample with method='step' to replay them"
            )
        runs = [run[:2] for run in self.runs]
        paths = replay(self._conditioned.question, runs, chosen, self.times, self.outcome)
        return Trajectories(question=self.question, runs=self.runs, chosen=chosen.copy(), **paths)

    @functools.cached_property
    def _arrival_times(self) -> Floats:
        return np.sort(self.times)[: self.arrival_counts.sum()]

    def _ranked(self, ranks: Floats) -> Floats:
        """Return order statistics counted from 1, with 0 before them and ``inf`` after."""
        padded = np.concatenate([[0.0], self._arrival_times, [np.inf]])
        return padded[np.minimum(ranks, len(padded) - 1).astype(np.int64)]

    def _arrived_by(self, t: Floats) -> Ints:
        return np.searchsorted(self._arrival_times, end_of(t), side="right")

    def _moments(self) -> Moments:
        return Moments.of(self.times[self.outcome >= 0])

    def labelled_arrays(self) -> LabelledArrays:
        """Return the variables and the coordinates of `to_xarray`."""
        variables = {
            "time": ("walker", self.times),
            "outcome": ("walker", self.outcome),
            "censored": ("walker", self.censored),
            "arrivals": ("target", self.arrival_counts),
            "horizon": self.horizon,
        }
        coordinates = {"target": label_axis(self.question.target_labels)}
        return variables | self._condition_variables(), coordinates

    def columns(self) -> dict[str, Array]:
        """List each walker."""
        numbered = {"walker": np.arange(self.walkers), "time": self.times}
        return numbered | self._outcome_columns(self.outcome)
