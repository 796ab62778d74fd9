"""Search a chain for traps, including those that walkers seldom enter.

A walk of $n$ jumps that meets under $n / 4$ distinct sites is taken to be trapped, and is made
twice as long. This is a heuristic of this package's own, and only guides the planner.
"""

import numpy as np

from ..._compile import lean_kernel
from ..._types import Array, Bools, Floats, Ints
from .alias import RECORD_WORDS, code_after, record_of
from .step import Table
from .vector import wide

SHORTEST_PROBE, LONGEST_PROBE = 2**5, 2**14

_JUMPS_PER_CALL = 2**21
_REVISITS_WHEN_TRAPPED, _VISITS_WHEN_DEEP = 4, 64


@lean_kernel
def probe(
    table: Table,
    first: int,
    is_covered: Bools,
    dwell: Floats,
    visits: Ints,
    met: Ints,
    state: Array,
) -> int:
    """Send a short walk from each site that no earlier one has covered, from slot `first` on.

    A walk is doubled in length for as long as it keeps returning to the same sites. `dwell` gets
    the most visits that a walk paid each site: ``inf`` where one never got away. `visits` and `met`
    are scratch. Returns the slot from which to go on.
    """
    slot, slots, jumps, word = first, len(table.slot_site), 0, state[0]
    while slot < slots and jumps < _JUMPS_PER_CALL:
        site, size = table.slot_site[slot], 1
        while slot + size < slots and table.slot_site[slot + size] == site:
            size += 1
        code, length, made, distinct = table.site_code[site], SHORTEST_PROBE, 0, 0
        slot += size
        if is_covered[site] or code == table.idle_code:
            continue
        while made < length and not table.stops[site]:
            if visits[site] == 0:
                met[distinct] = site
                distinct += 1
            visits[site] += 1
            # A trap entered in the last few jumps would go unnoticed, so those cover nothing.
            is_covered[site] |= 4 * made < length or length > SHORTEST_PROBE
            made += 1
            if made == length < LONGEST_PROBE and _REVISITS_WHEN_TRAPPED * distinct <= made:
                length *= 2
            word = word * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
            code = code_after(table.records, record_of(code, wide(word >> np.uint64(16))), word)
            site = table.slot_site[code // RECORD_WORDS]
        jumps += made
        for i in range(distinct):
            count = visits[met[i]]
            is_deep = made == LONGEST_PROBE and count >= _VISITS_WHEN_DEEP
            dwell[met[i]] = max(dwell[met[i]], np.inf if is_deep else count)
            visits[met[i]] = 0
    state[0] = word
    return slot
