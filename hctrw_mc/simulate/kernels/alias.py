"""Alias tables: choose an edge with one random word, one 32-byte read and no branch.

Probabilities of ``n`` edges can be poured into ``n`` equally likely slots, with at most two edges
in each. The construction is Vose's, as described at https://pypi.org/project/vose.

Each site owns a block of slots whose size is a power of two, at least 2, and which starts at a
multiple of that size. The site's *code* is the flat position of the block's middle, so its lowest
set bit tells the size. A slot holds two edges in four words: the threshold below which a signed
word takes the first, both destinations' codes, and the two time scales. Probabilities are resolved
to ``2**-64``.
"""

from typing import Any

import numpy as np

from ..._compile import inlined, lean_kernel
from ..._types import Array, Floats, Ints
from .variates import BELOW_2_TO_64
from .vector import unsigned, wide

RECORD_WORDS = 4
#: Set beside a destination's code when crossings of the edge are counted.
COUNTED = 2**31
MOST_SLOTS = COUNTED // RECORD_WORDS


@inlined
def record_of(code: Any, word: Any) -> Any:
    """Return the flat position of the slot that a random word picks at a site."""
    return code ^ (word & (code ^ (code - RECORD_WORDS)))


@inlined
def side_taken(word: Any, threshold: Any) -> int:
    """Return 0 if a random word takes a slot's first edge, and 1 if it takes the second."""
    return wide(wide(word) >= wide(threshold))


@inlined
def code_after(records: Array, record: int, word: Any) -> int:
    """Return the code of the site to which that word leads from that slot."""
    slot = unsigned(record) // unsigned(RECORD_WORDS)
    return (wide(records[slot, 1]) >> 32 * side_taken(word, records[slot, 0])) & (COUNTED - 1)


@lean_kernel
def fill_records(
    indptr: Ints,
    probability: Floats,
    dest_code: Array,
    scale_bits: Array,
    first_slot: Ints,
    size: Ints,
    records: Array,
    slot_edges: Ints,
    share: Floats,
    stack: Ints,
) -> None:
    """Write the slots of every site, each of which has an edge, by Vose's method.

    The last two are scratch, as long as the widest block. The stack holds light slots from the
    front, and heavy ones from the back.
    """
    for site in range(len(size)):
        first_edge, slots = indptr[site], size[site]
        degree = indptr[site + 1] - first_edge
        light, heavy = 0, slots
        for j in range(slots):
            share[j] = probability[first_edge + j] * slots if j < degree else 0.0
            if share[j] < 1:
                stack[light] = j
                light += 1
            else:
                heavy -= 1
                stack[heavy] = j
        while light > 0 or heavy < slots:
            if light > 0:
                light -= 1
                own = stack[light]
            else:
                own = stack[heavy]
                heavy += 1
            other, kept = own, share[own]
            if kept < 1 and heavy < slots:  # otherwise the share is 1, up to rounding
                other = stack[heavy]
                share[other] = (share[other] - 1) + kept
                if share[other] < 1:
                    heavy += 1
                    stack[light] = other
                    light += 1
            a, b = first_edge + (own if own < degree else other), first_edge + other
            slot = first_slot[site] + own
            records[slot, 0] = np.uint64(min(kept * 2.0**64, BELOW_2_TO_64)) ^ np.uint64(2**63)
            records[slot, 1] = np.uint64(dest_code[a]) | (np.uint64(dest_code[b]) << np.uint64(32))
            records[slot, 2], records[slot, 3] = scale_bits[a], scale_bits[b]
            slot_edges[slot, 0], slot_edges[slot, 1] = a, b
