"""The step kernel: many walkers advance in lockstep, one jump each in a round.

A walker's lane holds its site's code, its clock, and a limit. The vector code makes the jump and
compares the clock with the limit; all else happens in scalar code when a limit is passed. A site
where walkers stop has one edge, of infinite time, so the same comparison catches arrivals.

An edge's time is its scale times a unit variate. For a positive scale that is exponential, drawn
here. For a negative one it is the next entry of a pool that the caller fills.
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from ..._compile import helper, inlined, lean_kernel
from ..._types import Array, Bools, Floats, Ints
from .alias import COUNTED, RECORD_WORDS
from .variates import load_state, random_words, store_state, two_exponentials
from .vector import (
    WIDTH,
    as_reals,
    bits,
    count,
    flip,
    load,
    load_expanded,
    load_records,
    lowest_bit,
    prefetch,
    select,
    store,
    wide,
)

#: Positions in ``Lanes.status``.
ACTIVE, VACANT, STARTED, FINISHED, JUMPS, POOL_USED, LOGGED = range(7)
STATUS_SIZE = 7
#: Where a clock stays once it has overflowed.
LATEST = sys.float_info.max
#: The mark of a lane without a walker.
NOBODY = -1
#: Arrays over lanes hold a whole number of pairs of vectors.
PAIR = 2 * WIDTH

_BLOCK = 64  # lanes, one for each bit of an integer
_ALWAYS_ATTEND = -1.0


class Table(NamedTuple):
    """A chain laid out in alias slots."""

    records: Array  # (slots, RECORD_WORDS)
    slot_site: Ints  # (slots,)
    slot_edges: Ints  # (slots, 2)
    stops: Bools  # (sites,) where a walker ends
    counter: Ints  # (edges,) the row of the tally for each counted edge
    origin: int  # a site before the start, at which nobody is observed
    start_code: int
    idle_code: int  # a site that loops in no time, for lanes without a walker
    draws_exponentials: bool  # without them, a positive scale is the time itself
    draws_from_pool: bool
    is_large: bool


class Lanes(NamedTuple):
    """Everything needed to resume. Vectors over lanes, but for the first three."""

    status: Ints
    path_state: Array
    time_state: Array
    code: Ints
    clock: Floats
    limit: Floats
    walker: Ints
    next_mark: Ints
    # Within one round:
    word: Array
    record: Ints
    old_clock: Floats
    unit: Floats  # exponential variates; ones if none are drawn


class Findings(NamedTuple):
    """What is observed of each walker."""

    marks: Floats  # increasing times; a walker ends after the last
    seen: Ints  # (walkers, marks) its site at each mark
    end_time: Floats  # (walkers,) when it came to its last site
    tally: Floats  # (counters or more, walkers or more) crossings of counted edges
    tallied: Bools  # (counters,) rows of the tally that were touched
    tally_seen: Floats  # (walkers, marks, counters or 0) the tally at each mark
    is_traced: Bools  # (walkers,)
    log: Ints  # (entries, 2) the walker and the new site of each traced jump
    log_time: Floats  # (entries,)


@inlined
def _record_of(code: Any, word: Any) -> Any:
    """Return the flat position of the record that a random word picks at a site."""
    free = code ^ (code - 1)  # the bits of twice a position within the site's block
    return (((word & free) | (code & flip(free))) << 1) & -RECORD_WORDS


@inlined
def _site_of(table: Table, code: int) -> int:
    return table.slot_site[(code & (code - 1)) >> 1]


@inlined
def _edge_taken(table: Table, lanes: Lanes, lane: int) -> int:
    slot = lanes.record[lane] // RECORD_WORDS
    return table.slot_edges[slot, 0 if lanes.word[lane] < table.records[slot, 0] else 1]


@inlined
def _set_limit(lanes: Lanes, findings: Findings, lane: int) -> None:
    limit = min(findings.marks[lanes.next_mark[lane]], LATEST)
    lanes.limit[lane] = _ALWAYS_ATTEND if findings.is_traced[lanes.walker[lane]] else limit


@inlined
def _admit(table: Table, lanes: Lanes, findings: Findings, lane: int) -> None:
    lanes.walker[lane] = lanes.status[STARTED]
    lanes.status[STARTED] += 1
    lanes.code[lane], lanes.clock[lane], lanes.next_mark[lane] = table.start_code, 0.0, 0
    _set_limit(lanes, findings, lane)


@inlined
def _attend(table: Table, lanes: Lanes, findings: Findings, lane: int, keeps_lanes: bool) -> bool:
    """Deal with a jump that passed its lane's limit. Tell whether the walker goes on."""
    walker, mark, marks = lanes.walker[lane], lanes.next_mark[lane], findings.marks
    site = table.slot_site[lanes.record[lane] // RECORD_WORDS]
    clock = lanes.clock[lane] = min(lanes.clock[lane], LATEST)
    while mark < len(marks) and site != table.origin and (table.stops[site] or clock > marks[mark]):
        findings.seen[walker, mark] = site
        for counter in range(findings.tally_seen.shape[2]):
            findings.tally_seen[walker, mark, counter] = findings.tally[counter, walker]
        mark += 1
    if mark < len(marks):
        lanes.next_mark[lane] = mark
        _set_limit(lanes, findings, lane)
        if findings.is_traced[walker]:
            entry = lanes.status[LOGGED]
            findings.log[entry, 0] = walker
            findings.log[entry, 1] = _site_of(table, lanes.code[lane])
            findings.log_time[entry] = clock
            lanes.status[LOGGED] += 1
        return True
    findings.end_time[walker] = lanes.old_clock[lane]
    lanes.status[FINISHED] += 1
    if keeps_lanes or lanes.status[STARTED] == len(findings.end_time):
        lanes.walker[lane], lanes.limit[lane] = NOBODY, math.inf
        lanes.status[VACANT] += 1
    else:
        _admit(table, lanes, findings, lane)
    return False


@helper
def _repack(table: Table, lanes: Lanes, findings: Findings) -> None:
    """Give vacant lanes new walkers or, with none left, move the last walkers into them."""
    lane, active = 0, lanes.status[ACTIVE]
    while lane < active:
        if lanes.walker[lane] != NOBODY:
            lane += 1
        elif lanes.status[STARTED] < len(findings.end_time):
            _admit(table, lanes, findings, lane)
        else:
            active -= 1
            lanes.code[lane], lanes.clock[lane] = lanes.code[active], lanes.clock[active]
            lanes.limit[lane], lanes.walker[lane] = lanes.limit[active], lanes.walker[active]
            lanes.next_mark[lane] = lanes.next_mark[active]
            lanes.code[active], lanes.limit[active] = table.idle_code, math.inf
            lanes.walker[active] = NOBODY
    lanes.status[ACTIVE], lanes.status[VACANT] = active, 0


@inlined
def _choose_records(codes: Ints, lanes: Lanes, state: Any) -> Any:
    for i in range(0, lanes.status[ACTIVE], WIDTH):
        word, state = random_words(state)
        store(lanes.word, i, word)
        store(lanes.record, i, _record_of(load(codes, i), word))
    return state


@inlined
def _prefetch_records(table: Table, lanes: Lanes, first: int) -> None:
    for lane in range(PAIR):
        prefetch(table.records, lanes.record[np.uint64(first + lane)])


@inlined
def _jump(
    table: Table, lanes: Lanes, first: int, last: int, pool: Floats, used: int
) -> tuple[int, int, int]:
    """Move a block of lanes. Return, as bits, those past their limit and those to be counted."""
    passed = counted = 0
    for i in range(first, last, WIDTH):
        threshold, codes, first_scale, second_scale = load_records(table.records, lanes.record, i)
        takes_first = load(lanes.word, i) < threshold
        code = select(takes_first, codes, codes >> 32)
        scale = as_reals(select(takes_first, first_scale, second_scale))
        unit = load(lanes.unit, i)
        if table.draws_from_pool:
            unit = select(scale < 0.0, 0.0 - load_expanded(pool, used, scale < 0.0), unit)
            used += count(scale < 0.0)
        old_clock = load(lanes.clock, i)
        clock = old_clock + scale * unit
        store(lanes.code, i, code & (COUNTED - 1))
        store(lanes.clock, i, clock)
        store(lanes.old_clock, i, old_clock)
        passed |= bits(clock > load(lanes.limit, i)) << (i - first)
        if len(table.counter):
            counted |= bits((code & COUNTED) > 0) << (i - first)
    return passed, counted, used


@lean_kernel
def advance(
    table: Table, lanes: Lanes, findings: Findings, pool: Floats, rounds: int, keeps_lanes: bool
) -> None:
    """Run up to `rounds` rounds; fewer if the walkers, the pool or the log run out.

    Where it returns has no effect on what is drawn. With `keeps_lanes`, a lane whose walker has
    ended goes on jumping unobserved until the call is over, as `foresee` assumes.
    """
    status = lanes.status
    if status[VACANT]:
        _repack(table, lanes, findings)
    path_state, time_state = load_state(lanes.path_state), load_state(lanes.time_state)
    used = status[POOL_USED]
    for _ in range(rounds):
        active = status[ACTIVE]
        is_dry = table.draws_from_pool and used + active > len(pool)
        if active == 0 or is_dry or status[LOGGED] + active > len(findings.log):
            break
        status[JUMPS] += active
        path_state = _choose_records(lanes.code, lanes, path_state)
        if table.is_large:
            for i in range(0, min(_BLOCK, active), PAIR):
                _prefetch_records(table, lanes, i)
        # Short passes let the processor overlap the long chains of successive vectors.
        for first in range(0, active, _BLOCK):
            last = min(first + _BLOCK, active)
            for i in range(first, last, PAIR):
                if table.is_large and i + _BLOCK < active:
                    _prefetch_records(table, lanes, i + _BLOCK)
                if table.draws_exponentials:
                    one, other, time_state = two_exponentials(time_state)
                    store(lanes.unit, i, one)
                    store(lanes.unit, i + WIDTH, other)
            passed, counted, used = _jump(table, lanes, first, last, pool, used)
            while passed:
                bit = lowest_bit(passed)
                passed &= passed - 1
                if not _attend(table, lanes, findings, first + bit, keeps_lanes):
                    counted &= ~(1 << bit)
            while counted:
                lane = first + lowest_bit(counted)
                counted &= counted - 1
                if lanes.walker[lane] != NOBODY:
                    counter = table.counter[_edge_taken(table, lanes, lane)]
                    findings.tally[counter, lanes.walker[lane]] += 1
                    findings.tallied[counter] = True
        if status[VACANT] and not keeps_lanes:
            _repack(table, lanes, findings)
    if status[VACANT]:
        _repack(table, lanes, findings)
    status[POOL_USED] = used
    store_state(lanes.path_state, path_state)
    store_state(lanes.time_state, time_state)


@lean_kernel
def foresee(table: Table, lanes: Lanes, codes: Ints, rounds: int, edges: Ints) -> int:
    """List the pooled edges that the next `rounds` rounds will take, and return their number.

    The path does not depend on the times, so it can be walked ahead on a copy, `codes`. That lets
    the caller draw each entry of the pool from its own edge's law.
    """
    state, found = load_state(lanes.path_state), 0
    for _ in range(rounds):
        state = _choose_records(codes, lanes, state)
        for lane in range(lanes.status[ACTIVE]):
            slot = lanes.record[lane] // RECORD_WORDS
            side = wide(lanes.word[lane] >= table.records[slot, 0])
            codes[lane] = (wide(table.records[slot, 1]) >> (32 * side)) & (COUNTED - 1)
            edges[found] = table.slot_edges[slot, side]
            found += int(wide(table.records[slot, 2 + side]) < 0)
    return found
