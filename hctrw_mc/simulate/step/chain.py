"""The jump chain that the kernels walk on, and its layout in memory."""

import ctypes
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._memory import require_memory
from ..._types import Array, Bools, Floats, Ints
from ...model.start import Start
from ...model.walk import Walk
from ..kernels.alias import COUNTED, MOST_SLOTS, RECORD_WORDS, fill_records
from ..kernels.draws import Library
from ..kernels.lanes import Supply, Table

#: The law of an edge that takes no time, and the counter of one that is not counted.
NONE = -1
NO_SUPPLY = Supply(0, np.empty((0, 0)), np.empty(0))

_CACHE_LINE = 64
_CACHED_BYTES = 2**19
_BYTES_PER_SLOT = 80
# Blocks of one size are quicker to pick from, and worth this many times the slots, and some more.
_PADDING, _SPARE_SLOTS = 1.25, 256
_EDGES_PER_CALL = 2**20  # Ctrl-C is noticed between calls


class Chain(NamedTuple):
    """Edges sorted by source. Walkers stop at a site without any.

    Sites are numbered as in the walk. One more, the *origin*, leads in no time to the starts.
    """

    sites: int
    source: Ints
    dest: Ints
    probability: Floats
    law: Ints

    @property
    def origin(self) -> int:
        """The site before the start."""
        return self.sites - 1

    @classmethod
    def of(cls, walk: Walk, start: Start, moving: Bools | None = None) -> "Chain":
        """Take the edges that leave the `moving` sites; by default, all."""
        edges, origin = walk.edges, len(walk.sites)
        kept = slice(None) if moving is None else moving[edges.source]
        return cls(
            origin + 1,
            np.concatenate([edges.source[kept], np.full(len(start.sites), origin)], dtype=np.int32),
            np.concatenate([edges.dest[kept], start.sites], dtype=np.int32),
            np.concatenate([edges.probability[kept], start.weights]),
            np.concatenate([edges.law[kept], np.full(len(start.sites), NONE)], dtype=np.int32),
        )


class Timing(NamedTuple):
    """Where the times of a chain's edges come from."""

    #: For each edge: a scale for the `units`, a negated one for the `pool`, or a link.
    scale: Floats
    library: Library
    units: Supply = NO_SUPPLY
    pool: Supply = NO_SUPPLY


def lay_out(chain: Chain, timing: Timing, counter: Ints | None) -> Table:
    """Build the alias slots of a chain, each of whose edges has a `counter`."""
    # Every site needs an edge: a loop of infinite time at a stop, and of none at the idle site.
    idle, scale = chain.sites, timing.scale
    degree = np.bincount(chain.source, minlength=idle + 1)
    looped = np.flatnonzero(degree == 0)
    places = np.cumsum(degree)[looped]
    dest = np.insert(chain.dest, places, looped)
    probability = np.insert(chain.probability, places, 1.0)
    scales = np.insert(scale, places, np.where(looped == idle, 0.0, np.inf))
    stops, degree = degree == 0, np.maximum(degree, 1)

    size = np.left_shift(1, np.frexp(np.maximum(degree - 1, 1))[1], dtype=np.int64)
    is_site = np.arange(len(size)) != chain.origin
    widest = int(size[is_site].max())
    is_even = widest * len(size) <= _PADDING * size[is_site].sum() + _SPARE_SLOTS
    size[is_site & is_even] = widest
    order = np.argsort(-size, kind="stable")  # large blocks first keeps every block aligned
    first_slot = np.empty(len(size), np.int64)
    first_slot[order] = np.cumsum(size[order]) - size[order]
    slots, code = int(size.sum()), RECORD_WORDS * (first_slot + size // 2)
    require_memory(_BYTES_PER_SLOT * slots, f"Stepping on {len(dest):,} edges", "Use fewer edges.")
    if slots > MOST_SLOTS:
        raise ValueError(f"{len(dest):,} edges are too many to step on; use a smaller graph")

    dest_code = code[dest]
    if counter is not None:
        dest_code[np.insert(counter, places, NONE) != NONE] |= COUNTED
    records, slot_edges = aligned((slots, RECORD_WORDS), np.uint64), np.empty((slots, 2), np.int32)
    indptr = np.concatenate([[0], np.cumsum(degree)])
    bits, written = scales.view(np.uint64), (records, slot_edges, *_scratch(int(size.max())))
    cuts = np.searchsorted(indptr, np.arange(0, len(dest) + _EDGES_PER_CALL, _EDGES_PER_CALL))
    for first, last in itertools.pairwise(cuts):
        blocks = first_slot[first:last], size[first:last]
        fill_records(indptr[first:], probability, dest_code, bits, *blocks, *written)
    chain_edge = np.insert(np.arange(len(scale), dtype=np.int32), places, 0)

    slot_site = np.repeat(order.astype(np.int32), size[order])
    is_fair = is_even and (slot_site[slot_edges[:, 0] != slot_edges[:, 1]] == chain.origin).all()
    starts = chain.dest[np.searchsorted(chain.source, chain.origin) :]
    skips_origin = len(starts) == 1 and (counter is None or counter[-1] == NONE)
    return Table(
        records=records,
        slot_site=slot_site,
        slot_edges=chain_edge[slot_edges],
        stops=stops,
        counter=np.empty(0, np.int32) if counter is None else counter.astype(np.int32),
        site_code=code,
        origin=chain.origin,
        start_code=int(code[starts[0] if skips_origin else chain.origin]),
        idle_code=int(code[idle]),
        is_large=records.nbytes > _CACHED_BYTES,
        slot_bits=RECORD_WORDS * (widest - 1) * bool(is_even),
        fair_bits=(widest - 1).bit_length() * bool(is_fair),
        units=timing.units,
        pool=timing.pool,
        draws_from_pool=bool((scale < 0).any()),
        library=timing.library,
    )


def fill_block(weights: Floats, words: Array, slots: Array) -> None:
    """Write one block of alias slots, which pick among `words` in the place of time scales."""
    count, size = len(weights), len(slots)
    edges = np.array([0, count]), weights / weights.sum(), np.zeros(count, np.int64)
    block = np.array([0]), np.array([size]), slots.view(np.uint64), np.empty((size, 2), np.int32)
    fill_records(*edges, words.copy().view(np.uint64), *block, *_scratch(size))


def _scratch(slots: int) -> tuple[Floats, Ints]:
    return np.empty(slots), np.empty(slots, np.int64)


def aligned(shape: tuple[int, ...], dtype: type) -> Array:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    raw = np.zeros(math.prod(shape) * np.dtype(dtype).itemsize + _CACHE_LINE, np.uint8)
    start = ctypes.addressof(ctypes.c_char.from_buffer(raw.data))  # quicker than raw.ctypes
    return np.ndarray(shape, dtype, raw, -start % _CACHE_LINE)
