"""Kernels that find the shape of the factors.

A pattern is given by rows: ``earlier[first[i]:first[i + 1]]`` are the neighbours of site ``i``
that are eliminated before it.
"""

from ...._compile import lean_kernel
from ...._interpret import interpretable
from ...._types import Ints


@interpretable
@lean_kernel
def elimination_tree(
    first: Ints, earlier: Ints, parent: Ints, below: Ints, seen: Ints, limit: int
) -> int:
    """Fill in each site's parent and count of entries below the diagonal; stop past `limit`."""
    total = 0
    for i in range(len(parent)):
        parent[i], below[i], seen[i] = -1, 0, i
        for entry in range(first[i], first[i + 1]):
            j = earlier[entry]
            while seen[j] != i:
                seen[j] = i
                below[j] += 1
                total += 1
                if parent[j] < 0:
                    parent[j] = i
                j = parent[j]
        if total > limit:
            break
    return total


@interpretable
@lean_kernel
def postorder(parent: Ints, size: Ints, free: Ints, rank: Ints) -> None:
    """Rank the sites so that each subtree is a run that ends at its root.

    `size` is all 1. `free`, one longer, is room for the last unused number in each subtree.
    """
    count = len(parent)
    for i in range(count):
        if parent[i] >= 0:
            size[parent[i]] += size[i]
    free[count] = count - 1
    for i in range(count - 1, -1, -1):
        above = parent[i] if parent[i] >= 0 else count
        rank[i] = free[above]
        free[above] -= size[i]
        free[i] = rank[i] - 1


@interpretable
@lean_kernel
def group_pivots(parent: Ints, below: Ints, front_of: Ints) -> None:
    """Put runs of pivots in one front wherever that stores few zeros."""
    front, pivots, zeros = 0, 1, 0
    front_of[0] = 0
    for j in range(1, len(parent)):
        zeros += pivots * (1 + below[j] - below[j - 1])
        pivots += 1
        if parent[j - 1] != j or zeros > 1 + pivots * (pivots // 2 + below[j]) // 8:
            front, pivots, zeros = front + 1, 1, 0
        front_of[j] = front


@interpretable
@lean_kernel
def fill_fronts(
    first: Ints,
    earlier: Ints,
    front_of: Ints,
    front_parent: Ints,
    pivot_start: Ints,
    row_start: Ints,
    rows: Ints,
    in_parent: Ints,
    slot: Ints,
    filled: Ints,
    seen: Ints,
) -> None:
    """List each front's sites, their places in its parent, and the place of each entry's row.

    `filled` and `seen` run over the fronts, and begin as 0 and -1.
    """
    for i in range(len(front_of)):
        home = front_of[i]
        rows[row_start[home] + i - pivot_start[home]] = i
        seen[home] = i
        filled[home] += 1
        for entry in range(first[i], first[i + 1]):
            front = lowest = front_of[earlier[entry]]
            while seen[front] != i:
                seen[front] = i
                place = row_start[front] + filled[front]
                rows[place] = i
                filled[front] += 1
                front = front_parent[front]
                in_parent[place] = filled[front] - (1 if seen[front] == i else 0)
            slot[entry] = filled[lowest] - 1
