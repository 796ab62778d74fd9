"""Count walkers by site and time, from their stays."""

from ..._compile import lean_kernel
from ..._types import Ints
from .vector import unsigned


@lean_kernel
def count_stays(stays: Ints, changes: Ints) -> None:
    """Add stays to `changes`, shaped (sites, marks + 1), whose running sums count the walkers."""
    for entry in range(len(stays)):
        site, first, last = stays[entry, 0], stays[entry, 1], stays[entry, 2]
        row = changes[unsigned(site)]
        row[unsigned(first)] += 1
        row[unsigned(last)] -= 1


@lean_kernel
def add_changes(part: Ints, total: Ints) -> None:
    """Add flat, narrow integers to wide ones, which NumPy does through a buffer."""
    for cell in range(len(part)):
        total[cell] += part[cell]
