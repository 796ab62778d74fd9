"""What the step kernel adds up for each walker: time and jumps on chosen edges, and new sites.

Beside each alias slot lies a *marking*: the slot's threshold, a bit for each total to which its
first and its second edge add, and its site. So one more load tells all that a jump means. In a
round of one row a single sum needs not even that: its edges carry the flag ``COUNTED`` in the table
itself, which is taken off here. The sums stay in vectors over the lanes until their walkers end. A
travel that passes the horizon adds nothing. Each lane has a bit for each site, and a list of the
words to clear for its next walker.
"""

from typing import Any, NamedTuple

from ..._compile import inlined
from ..._types import Array, Floats, Ints
from .alias import COUNTED, RECORD_WORDS, side_taken
from .lanes import Lanes
from .records import load_records
from .vector import (
    WIDTH,
    bits,
    flip,
    load,
    lowest_bit,
    prefetch,
    select,
    signed_less,
    spread,
    store,
    unsigned,
    wide,
)

#: The totals that one table of markings has bits for.
WORD = 64


class Totals(NamedTuple):
    """The sums that are kept. The times come first, then the jumps, then the distinct sites."""

    markings: Array  # (tables, slots, RECORD_WORDS)
    is_large: bool
    times: int
    sums: int  # times and jumps
    running: Floats  # (totals, lanes); its last row counts sites, if `visited` is not empty
    owner: Ints  # (lanes,) whose sums those are; negative for nobody's
    lane_of: Ints  # (walkers,) the inverse of that; negative before a walker's first jump
    values: Floats  # (walkers, totals) of the walkers whose lanes were taken over
    site: Ints  # (jumps,) of the round's jumps
    place: Ints  # (lanes,) the flat position of its word in `visited`
    visited: Array  # (lanes, words) a bit for each site
    touched: Ints  # (lanes, words + 1) the number of words that have bits, then which they are
    book: Ints  # (lanes,) each lane's row of those two, which stays with its walker


@inlined
def _take_over(totals: Totals, lane: Any, walker: Any) -> None:
    """Hand a lane's sums to the walker that has ended there, and fetch those of the next."""
    ended, book = totals.owner[lane], unsigned(totals.book[lane])
    for total in range(len(totals.running)):
        if ended >= 0:
            totals.values[ended, total] = totals.running[total, lane]
        totals.running[total, lane] = 0.0
    for entry in range(1, totals.touched[book, 0] + 1):
        totals.visited[book, unsigned(totals.touched[book, entry])] = 0
    totals.touched[book, 0], totals.owner[lane] = 0, walker
    if walker >= 0:
        old, totals.lane_of[walker] = totals.lane_of[walker], lane
        if old >= 0:
            for total in range(len(totals.running)):
                totals.running[total, lane] = totals.running[total, old]
            totals.book[lane], totals.book[old], totals.owner[old] = totals.book[old], book, -1


@inlined
def _visit(totals: Totals, lane: Any, jump: int, step: int, size: int) -> None:
    """Mark the sites that are listed for a lane's jumps, from `jump` on."""
    book, sites, found = unsigned(totals.book[lane]), totals.site, 0
    visited, touched = totals.visited[book], totals.touched[book]
    while jump < size:
        site, jump = sites[unsigned(jump)], jump + step
        word, bit = unsigned(site >> 6), unsigned(site & 63)
        known = visited[word]
        visited[word], found = known | (unsigned(1) << bit), found + 1 - (wide(known >> bit) & 1)
        if not known:  # seldom
            touched[0] += 1
            touched[unsigned(touched[0])] = word
    totals.running[unsigned(totals.sums), lane] += found


@inlined
def _add_flagged(totals: Totals, lanes: Lanes, size: int, horizon: float) -> None:
    for i in range(0, size, WIDTH):
        code, wait = load(lanes.code, i), load(lanes.wait, i)
        gain = select(code >= COUNTED, wait if totals.times else spread(1.0), 0.0)
        gain = select(load(lanes.clock, i) + wait <= horizon, gain, 0.0)
        store(totals.running, i, load(totals.running, i) + gain)
        store(lanes.code, i, code & (COUNTED - 1))


@inlined
def _add_vectors(totals: Totals, lanes: Lanes, shape: Any, horizon: float, table: int) -> None:
    markings, running, stride = totals.markings[table], totals.running, totals.running.shape[1]
    words, records, waits, (width, size) = lanes.word, lanes.record, lanes.wait, shape
    first, last, times = WORD * table, min(WORD * (table + 1), totals.sums), totals.times
    for lane in range(width if totals.is_large else 0):
        prefetch(markings, records[unsigned(lane)])
    for i in range(0, width, WIDTH):
        clock, jump = load(lanes.clock, i), i
        while jump < size:
            threshold, one, other, _ = load_records(markings, records, jump)
            mask = select(signed_less(load(words, jump), threshold), one, other)
            wait, place, jump = load(waits, jump), first * stride + i, jump + width
            clock = clock + wait
            mask = select(clock <= horizon, mask, 0)
            for total in range(first, last):
                gain = wait if total < times else spread(1.0)
                store(running, place, load(running, place) + select(mask & 1 == 1, gain, 0.0))
                mask, place = mask >> 1, place + stride
        store(lanes.code, i, load(lanes.code, i) & (COUNTED - 1))


@inlined
def _add_sites(totals: Totals, lanes: Lanes, active: int, shape: Any, horizon: float) -> None:
    """Mark the site of each jump. Whether it is new cannot be foreseen, so no branch asks."""
    visited, words, (width, size) = totals.visited, totals.visited.shape[1], shape
    for i in range(0, width, WIDTH):
        site = load_records(totals.markings, lanes.record, i)[3]
        store(totals.site, i, site)
        store(totals.place, i, load(totals.book, i) * words + (site >> 6))
        clock, jump = load(lanes.clock, i), i + width
        while jump < size:
            clock = clock + load(lanes.wait, jump - width)
            reached = load_records(totals.markings, lanes.record, jump)[3]
            site = select(clock <= horizon, reached, site)
            store(totals.site, jump, site)
            jump += width
    for lane in range(active if totals.is_large else 0):
        prefetch(visited, totals.place[unsigned(lane)])
    for lane in range(active):
        _visit(totals, unsigned(lane), lane, width, size)


@inlined
def add_round(totals: Totals, lanes: Lanes, active: int, shape: Any, horizon: float) -> None:
    """Add the jumps of a round, before the clocks advance. `shape` is its width and its size."""
    for first in range(0, active, WORD):
        changed = 0
        for i in range(first, min(first + WORD, active), WIDTH):
            changed |= bits(flip(load(lanes.walker, i) == load(totals.owner, i))) << (i - first)
        while changed:
            lane = first + lowest_bit(changed)
            changed &= changed - 1
            if lane < active:
                _take_over(totals, lane, lanes.walker[lane])
    if totals.sums == 1 and shape[0] == shape[1]:
        _add_flagged(totals, lanes, active, horizon)
    elif totals.sums:
        for table in range(len(totals.markings)):
            _add_vectors(totals, lanes, shape, horizon, table)
    if totals.visited.shape[1]:
        _add_sites(totals, lanes, active, shape, horizon)


@inlined
def add_burst(totals: Totals, lanes: Lanes, lane: int, size: int, horizon: float) -> None:
    """Add the `size` jumps of one lane's burst, before its clock advances."""
    walker, record, word, wait = lanes.walker, lanes.record, lanes.word, lanes.wait
    if walker[lane] != totals.owner[lane]:
        _take_over(totals, lane, walker[lane])
    clock = lanes.clock[lane]
    for i in range(0, size, WIDTH):
        store(lanes.burst_code, i, load(lanes.burst_code, i) & (COUNTED - 1))
    for jump in range(size):
        slot = unsigned(record[jump]) // unsigned(RECORD_WORDS)
        if totals.visited.shape[1]:
            totals.site[jump] = totals.markings[0, slot, 3]
            _visit(totals, unsigned(lane), jump, wide(1), jump + 1)
        clock += wait[jump]
        if clock > horizon:
            return
        side = unsigned(1 + side_taken(word[jump], totals.markings[0, slot, 0]))
        for total in range(totals.sums):
            adds = (wide(totals.markings[total >> 6, slot, side]) >> (total & 63)) & 1
            gain = wait[jump] if total < totals.times else 1.0
            totals.running[total, lane] += gain if adds else 0.0
