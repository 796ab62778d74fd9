"""Choose an order of elimination, once for all values of ``s``."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ...._memory import require_memory, usable_memory
from ...._types import Ints
from . import symbolic
from .numeric import SMALL_FRONT

# With this few entries for each site and edge, a better order would not repay its search.
_THIN = 2
_ALWAYS_THIN = 3000
_BYTES = 16
_PLANS_KEPT = 4
# Rough costs in nanoseconds. They are counts, so they never depend on a clock.
_PER_SITE, _PER_FRONT_ENTRY, _PER_PRODUCT = 100.0, 4.0, 0.25


class Layout(NamedTuple):
    """The arrays that the numeric kernels read. Sites are numbered by `Plan.rank`."""

    pivot_start: Ints
    row_start: Ints
    rows: Ints
    in_parent: Ints
    children: Ints
    factor_start: Ints
    entry_start: Ints
    entry_place: Ints


class Plan(NamedTuple):
    """A multifrontal elimination.

    Attributes
    ----------
    order, rank : ndarray
        The sites in order of elimination, and each site's turn.
    entries : ndarray
        The edges in the order in which they are assembled.
    front_size, stack_size : int
        The lengths of the two work arrays.
    cost : float
        About the nanoseconds that one factorisation takes.
    has_large_fronts : bool
        Whether some front is worth handing to BLAS.
    """

    order: Ints
    rank: Ints
    entries: Ints
    layout: Layout
    front_size: int
    stack_size: int
    cost: float
    has_large_fronts: bool

    @property
    def factor_size(self) -> int:
        """The numbers that one factorisation holds."""
        return int(self.layout.factor_start[-1])

    @property
    def memory(self) -> int:
        """The bytes that one factorisation needs."""
        return _BYTES * (self.factor_size + self.front_size + self.stack_size)


_Planner = Callable[[int, bytes, bytes], Plan]
_remembering: ContextVar[_Planner | None] = ContextVar("remembering", default=None)


@contextlib.contextmanager
def reusing_plans() -> Iterator[None]:
    """Plan each graph only once inside this block, in which a fit solves it many times."""

    @functools.lru_cache(_PLANS_KEPT)
    def planned(count: int, source: bytes, dest: bytes) -> Plan:
        return _plan(count, *(np.frombuffer(ends, np.int64) for ends in (source, dest)))

    token = _remembering.set(planned)
    try:
        yield
    finally:
        _remembering.reset(token)


def plan_elimination(count: int, source: Ints, dest: Ints) -> Plan:
    """Plan the elimination of `count` sites joined by edges that are not self-loops."""
    if planned := _remembering.get():
        return planned(count, *(ends.astype(np.int64).tobytes() for ends in (source, dest)))
    return _plan(count, source, dest)


def _plan(count: int, source: Ints, dest: Ints) -> Plan:
    rank, parent, below = _ordered_tree(count, source, dest)
    front_of = np.empty(count, np.int64)
    symbolic.group_pivots(parent, below, front_of)
    pivot_start = _starts(np.bincount(front_of))
    last = pivot_start[1:] - 1
    pivots, border = np.diff(pivot_start), below[last]
    width = pivots + border
    front_parent = np.where(parent[last] < 0, -1, front_of[parent[last]])
    row_start, fronts = _starts(width), len(width)

    row, column = rank[source], rank[dest]
    first, earlier, by_row = _pattern(count, row, column)
    rows, in_parent = np.zeros((2, row_start[-1]), np.int64)
    slot = np.empty(len(row), np.int64)
    symbolic.fill_fronts(
        first, earlier, front_of, front_parent, pivot_start, row_start, rows, in_parent, slot,
        np.zeros(fronts, np.int64), np.full(fronts, -1, np.int64),
    )  # fmt: skip
    front = front_of[earlier]
    near, stride = earlier - pivot_start[front], width[front] + 1
    place = np.where(row[by_row] < column[by_row], near * stride + slot, slot * stride + near)
    by_front = np.argsort(front, kind="stable")

    update, has_parent = border * (border + 1), front_parent >= 0
    consumed = np.bincount(front_parent[has_parent], update[has_parent], fronts)
    layout = Layout(
        pivot_start,
        row_start,
        rows,
        in_parent,
        np.bincount(front_parent[has_parent], minlength=fronts),
        _starts(pivots * (width + border)),
        _starts(np.bincount(front, minlength=fronts)),
        place[by_front],
    )
    products = (width.astype(float) ** 3 - border.astype(float) ** 3).sum() / 3
    area = float((width * (width + 1)).sum())
    plan = Plan(
        _inverse(rank),
        rank,
        by_row[by_front],
        layout,
        int((width * (width + 1)).max()),
        int(np.cumsum(update - consumed).max()),
        _PER_SITE * count + _PER_FRONT_ENTRY * area + _PER_PRODUCT * products,
        bool((pivots * width.astype(float) ** 2 > SMALL_FRONT).any()),
    )
    _require_room(count, plan.memory, "")
    return plan


def _ordered_tree(count: int, source: Ints, dest: Ints) -> tuple[Ints, Ints, Ints]:
    """Return each site's turn, and by turn the elimination tree and the column counts."""
    ends = np.concatenate([source, dest]), np.concatenate([dest, source])
    graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count, count))
    parent, below, seen = np.empty((3, count), np.int64)

    def fill(rank: Ints, limit: int) -> int:
        first, earlier, _ = _pattern(count, rank[source], rank[dest])
        return symbolic.elimination_tree(first, earlier, parent, below, seen, limit)

    rank = _inverse(reverse_cuthill_mckee(graph, symmetric_mode=True))
    thin = max(_ALWAYS_THIN, _THIN * (count + graph.nnz // 2))
    if fill(rank, thin) > thin:
        rank = _dissection(graph)
        _require_room(count, 2 * _BYTES * fill(rank, usable_memory() // _BYTES), " or more")
    turn = np.empty(count, np.int64)
    symbolic.postorder(parent, np.ones(count, np.int64), np.empty(count + 1, np.int64), turn)
    order = _inverse(turn)
    return turn[rank], np.where(parent < 0, -1, turn[parent])[order], below[order]


def _dissection(graph: sparse.csr_array) -> Ints:
    """Return turns that keep the fill low: nested dissection, else SciPy's minimum degree."""
    try:
        import pymetis
    except ImportError:  # it has no wheel for some platforms
        return _minimum_degree(graph)
    index = pymetis.zero_copy_dtype()
    adjacency = pymetis.CSRAdjacency(graph.indptr.astype(index), graph.indices.astype(index))
    return np.array(pymetis.nested_dissection(adjacency)[1], np.int64)


def _minimum_degree(graph: sparse.csr_array) -> Ints:
    from scipy.sparse.linalg import spilu

    # SciPy gives its ordering only with a factorisation, so ask for one that keeps nothing.
    dominant = sparse.csc_array(sparse.diags_array(2 * graph.sum(axis=1) + 1) - graph)
    options = {"SymmetricMode": True}
    factors = spilu(dominant, 1.0, 1, permc_spec="MMD_AT_PLUS_A", options=options)
    return factors.perm_c.astype(np.int64)


def _require_room(count: int, size: int, or_more: str) -> None:
    require_memory(
        size,
        f"Eliminating these {count:,} sites, with their fill-in,",
        f"The factors alone hold {size // _BYTES:,} numbers{or_more}. Use hc.simulate, which "
        "needs no factors, or a smaller graph.",
    )


def _pattern(count: int, row: Ints, column: Ints) -> tuple[Ints, Ints, Ints]:
    """List the edges by their later end; also return the order that does so."""
    later = np.maximum(row, column)
    by_row = np.argsort(later, kind="stable")
    return _starts(np.bincount(later, minlength=count)), np.minimum(row, column)[by_row], by_row


def _starts(lengths: Ints) -> Ints:
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def _inverse(permutation: Ints) -> Ints:
    inverse = np.empty(len(permutation), np.int64)
    inverse[permutation] = np.arange(len(permutation))
    return inverse
