"""First passages reduced to counts in bins, for runs larger than memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._types import Floats, Ints
from ...model.question import SAME_INSTANT
from .base import label_axis
from .bins import checked_edges
from .estimates import Histogram, Moments
from .passage import PassageEstimates


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PassageCounts(PassageEstimates):
    """Sampled first passages as counts. `sf` and `cdf` are known at the edges only.

    Attributes
    ----------
    edges : ndarray, shape (bins + 1,)
    counts : ndarray, shape (targets, bins + 2)
        The arrivals up to the first edge, in each bin ``(edges[i], edges[i + 1]]``, and after the
        last edge.
    censored : int
        The number of censored walkers.
    moments : Moments
        The number, mean, standard deviation and maximum of the arrival times.
    """

    edges: Floats
    counts: Ints
    censored: int
    moments: Moments

    @property
    def arrival_counts(self) -> Ints:
        """The number of walkers that arrived at each target."""
        return self.counts.sum(axis=1)

    @property
    def censored_count(self) -> int:
        """The number of walkers that the horizon stopped while they could still arrive."""
        return self.censored

    def histogram(
        self, bins: ArrayLike | None = None, *, target: Any = None, confidence: float = 0.95
    ) -> Histogram:
        """Estimate the density of the passage time.

        Parameters
        ----------
        bins : array_like, optional
            Some of `edges`, for wider bins. By default, all of them that censoring leaves known.
        target : site, optional
            Count only the arrivals there.
        confidence : float
            The level of each bin's interval.

        Returns
        -------
        Histogram
        """
        known = self.edges[self.edges <= self.horizon] if self.censored else self.edges
        edges = checked_edges(known if bins is None else bins)
        self._require_within_horizon(edges)
        row = self.counts.sum(0) if target is None else self.counts[self._target_number(target)]
        below = np.cumsum(row)[self._edge_numbers(edges)]
        counts = np.diff(below, prepend=0, append=row.sum())
        return Histogram.of(edges, counts, self.walkers, confidence)

    def _edge_numbers(self, t: Floats) -> Ints:
        """Return the edge at each time, allowing for rounding; the overflow's at infinity."""
        exact = np.searchsorted(self.edges, t)
        padded = np.append(self.edges, np.inf)
        numbers = np.where(
            padded[exact] == t, exact, np.searchsorted(padded, t * (1 - SAME_INSTANT))
        )
        off = ~np.isclose(padded[numbers], t, rtol=2 * SAME_INSTANT, atol=0)
        if off.any():
            raise ValueError(
                f"t = {t[off].flat[0]:g} is not one of this result's edges, and only counts "
                "between them were kept. Ask at .edges, or run without bins."
            )
        return numbers

    def _arrived_by(self, t: Floats) -> Ints:
        return np.cumsum(self.counts.sum(axis=0))[self._edge_numbers(t)]

    def _moments(self) -> Moments:
        return self.moments

    def _labelled_arrays(self) -> tuple[dict[str, Any], dict[str, Any]]:
        variables = {
            "counts": (("target", "bin"), self.counts[:, 1:-1]),
            "underflow": ("target", self.counts[:, 0]),
            "overflow": ("target", self.counts[:, -1]),
            "censored": self.censored,
            "never": self.never_count,
            "horizon": self.horizon,
        }
        coordinates = {
            "target": label_axis(self.passage.target_labels),
            "left": ("bin", self.edges[:-1]),
            "right": ("bin", self.edges[1:]),
        }
        return variables, coordinates
