"""Edges of histogram bins."""

from typing import Any

import numpy as np

from ..._arguments import real_array, whole_number
from ..._memory import require_memory
from ..._types import Floats
from ...model.question import SAME_INSTANT

_BINS_PER_DECADE = 8
_FEWEST_BINS, _MOST_BINS = 30, 150


def checked_edges(bins: Any) -> Floats:
    """Return bin edges that a user gave."""
    edges = np.array(real_array("bins", bins))
    if edges.ndim != 1 or len(edges) < 2:
        raise ValueError("bins must be a number of bins, or a list of at least two edges")
    if not (np.isfinite(edges).all() and edges[0] >= 0 and (np.diff(edges) > 0).all()):
        raise ValueError("bins must be finite edges that increase from 0 or above")
    return edges


def log_edges(least: float, greatest: float, bins: Any = None) -> Floats:
    """Return log-spaced edges whose bins hold both of the positive times given."""
    limits = np.finfo(float)
    low = max(least * (1 - 2 * SAME_INSTANT), float(limits.tiny))
    if greatest < low * 1.001:  # a single time still needs bins of some width
        low, greatest = low / 2, max(greatest, low)
    decades = np.log10(greatest) - np.log10(low)
    if bins is None:
        bins = np.clip(np.ceil(_BINS_PER_DECADE * decades), _FEWEST_BINS, _MOST_BINS)
    count = whole_number("bins", bins)
    require_memory(100 * count, f"{count:,} bins", "Ask for fewer.")
    inner = 10 ** (np.log10(low) + decades * np.arange(1, count) / count)
    return np.concatenate([[low], inner, [greatest]])
