"""The step kernel's arrays, and what it does for one walker whose clock has passed its limit."""

import math
import sys
from typing import NamedTuple

import numpy as np

from ..._compile import helper, inlined
from ..._types import Array, Bools, Floats, Ints
from .alias import RECORD_WORDS, code_after, side_taken
from .draws import Desk, Library
from .variates import load_state, store_state
from .vector import lowest_bit, scratch, stand_apart, unsigned, wide

#: Positions in ``Lanes.status``. Each pool has the entries used, and after that its size.
ACTIVE, VACANT, STARTED, FINISHED, JUMPS, LOGGED, STAYS = range(7)
UNITS_USED, UNITS_SIZE, POOL_USED, POOL_SIZE = range(7, 11)
#: More of them: the walker at which this chunk ends, the next chunk, and the most lanes in use.
CHUNK_END, CHUNK, MOST_ACTIVE = range(11, 14)
#: The jumps before this chunk, and how often in it a walker passed marks.
EARLIER_JUMPS, PASSED = range(14, 16)
STATUS_SIZE = 16
#: Where a clock stays once it has overflowed.
LATEST = sys.float_info.max
#: The mark of a lane without a walker.
NOBODY = -1


class Supply(NamedTuple):
    """What fills a pool with unit variates."""

    sampler: int  # its address, or 0 if no kernel does
    parameters: Floats  # (2, WIDTH)
    data: Floats


class Table(NamedTuple):
    """A chain laid out in alias slots, and where its times come from."""

    records: Array  # (slots, RECORD_WORDS)
    slot_site: Ints  # (slots,)
    slot_edges: Ints  # (slots, 2)
    stops: Bools  # (sites,) where a walker ends
    counter: Ints  # (edges,) the row of the tally for each counted edge
    site_code: Ints  # (sites,)
    origin: int  # a site before the start, at which nobody is observed
    start_code: int
    idle_code: int  # a site that loops in no time, for lanes without a walker
    is_large: bool
    slot_bits: int  # of a position within a block, if all but the origin's have one size; else 0
    fair_bits: int  # how many those are, if each of their slots holds one edge; else 0
    units: Supply  # for positive scales; without a sampler, the scale is the time itself
    pool: Supply  # for negative scales; without a sampler, the caller draws
    draws_from_pool: bool
    library: Library  # for edges that have a link in place of a scale


class Lanes(NamedTuple):
    """Everything needed to resume. Vectors over lanes, but for the first six."""

    status: Ints
    path_state: Array
    time_state: Array
    desk: Desk
    # Later chunks of walkers, which begin with their own generators once the lanes are empty:
    chunk_ends: Ints
    chunk_states: Array  # (chunks, 3, STATE_WORDS)
    code: Ints
    clock: Floats
    limit: Floats
    walker: Ints
    next_mark: Ints
    unit: Floats  # the pool for positive scales
    # For each jump of a round or of a burst:
    word: Array
    record: Ints
    link: Ints
    wait: Floats
    old_clock: Floats
    burst_code: Ints


class Marks(NamedTuple):
    """Increasing times at which walkers are observed. A walker ends after the last."""

    times: Floats  # with one more, which is infinite
    # For cells of the clock's bits, from `base` on and shifted: marks that are surely past.
    guide: Ints
    base: int
    shift: int


class Findings(NamedTuple):
    """What is given and observed of each walker. What is not asked for is empty."""

    marks: Marks
    start_site: Ints  # (walkers,)
    start_clock: Floats  # (walkers,)
    seen: Ints  # (walkers, marks) its site at each mark
    stays: Ints  # (entries, 3) in place of `seen`: a site, and the range of marks spent there
    end_time: Floats  # (walkers,) when it came to its last site
    last_edge: Ints  # (walkers,) the edge under way at the last mark, unless it has stopped
    due_time: Floats  # (walkers,) when that travel ends
    tally: Floats  # (counters or more, walkers or more) crossings of counted edges
    tallied: Bools  # (counters,) rows of the tally that were touched
    tally_seen: Floats  # (walkers, marks, counters or 0) the tally at each mark
    is_traced: Bools  # (walkers,)
    log: Ints  # (entries, 2) the walker and the new site of each traced jump
    log_time: Floats  # (entries, 2) the clock after it, and its own time


@inlined
def _edge_taken(table: Table, lanes: Lanes, jump: int) -> int:
    slot = unsigned(lanes.record[unsigned(jump)] // RECORD_WORDS)
    side = side_taken(lanes.word[unsigned(jump)], table.records[slot, 0])
    return table.slot_edges[slot, unsigned(side)]


@inlined
def _set_limit(lanes: Lanes, findings: Findings, lane: int, walker: int, mark: int) -> None:
    lanes.next_mark[lane] = mark
    lanes.limit[lane] = min(findings.marks.times[unsigned(mark)], LATEST)
    if len(findings.is_traced) and findings.is_traced[walker]:
        lanes.limit[lane] = -math.inf


@inlined
def _admit(table: Table, lanes: Lanes, findings: Findings, lane: int) -> None:
    walker = lanes.walker[lane] = lanes.status[STARTED]
    lanes.status[STARTED] = walker + 1
    lanes.code[lane], lanes.clock[lane] = table.start_code, 0.0
    if len(findings.start_site):
        lanes.code[lane] = table.site_code[findings.start_site[walker]]
    if len(findings.start_clock):
        lanes.clock[lane] = findings.start_clock[walker]
    _set_limit(lanes, findings, lane, unsigned(walker), wide(0))


@inlined
def _marks_passed(marks: Marks, clock: float, mark: int) -> int:
    """Count the marks before `clock`, of which there are at least `mark`."""
    cell = (max(wide(np.float64(clock).view(np.int64)), marks.base) - marks.base) >> marks.shift
    mark = max(mark, marks.guide[unsigned(min(cell, len(marks.guide) - 1))])
    mark += clock > marks.times[unsigned(mark)]  # so that the loop seldom runs, and is foreseen
    while clock > marks.times[unsigned(mark)]:
        mark += 1
    return mark


@inlined
def attend(
    table: Table, lanes: Lanes, findings: Findings, lane: int, jump: int, keeps_lanes: bool
) -> bool:
    """Deal with a jump that passed its lane's limit. Tell whether the walker goes on."""
    lane, jump, status = unsigned(lane), unsigned(jump), lanes.status
    walker, first = unsigned(lanes.walker[lane]), lanes.next_mark[lane]
    site = table.slot_site[unsigned(lanes.record[jump]) // unsigned(RECORD_WORDS)]
    clock, last = min(lanes.clock[lane], LATEST), len(findings.marks.times) - 1
    if table.stops[unsigned(site)]:
        mark = last
    else:
        mark = first if site == table.origin else _marks_passed(findings.marks, clock, first)
    status[PASSED] += mark > first  # a trace does not count, lest it change the rounds
    if len(findings.stays):
        entry = unsigned(status[STAYS])
        findings.stays[entry, 0], findings.stays[entry, 1] = site, first
        findings.stays[entry, 2] = mark
        status[STAYS] += mark > first
    elif last == 1:
        findings.seen[walker, 0] = site
    else:
        for passed in range(first, mark):
            findings.seen[walker, unsigned(passed)] = site
    for counter in range(findings.tally_seen.shape[2]):
        for passed in range(first, mark):
            findings.tally_seen[walker, passed, counter] = findings.tally[counter, walker]
    if mark < last:
        lanes.clock[lane] = clock
        _set_limit(lanes, findings, lane, walker, mark)
        if len(findings.is_traced) and findings.is_traced[walker]:
            entry = unsigned(status[LOGGED])
            code = code_after(table.records, lanes.record[jump], lanes.word[jump])
            findings.log[entry, 0] = walker
            findings.log[entry, 1] = table.slot_site[code // RECORD_WORDS]
            findings.log_time[entry, 0], findings.log_time[entry, 1] = clock, lanes.wait[jump]
            status[LOGGED] += 1
        return True
    findings.end_time[walker] = lanes.old_clock[jump]
    if len(findings.last_edge):
        findings.last_edge[walker], findings.due_time[walker] = (
            _edge_taken(table, lanes, jump),
            clock,
        )
    status[FINISHED] += 1
    if keeps_lanes or status[STARTED] == status[CHUNK_END]:
        lanes.walker[lane], lanes.limit[lane] = NOBODY, math.inf
        status[VACANT] += 1
    else:
        _admit(table, lanes, findings, lane)
    return False


@inlined
def ends_plainly(table: Table, findings: Findings) -> bool:
    """Tell whether `replace_walkers` does all that is asked, but for a clock that overflows."""
    extras = len(findings.is_traced) + len(findings.last_edge) + len(table.counter)
    extras += len(findings.start_site) + len(findings.start_clock)
    return len(findings.marks.times) == 2 and findings.marks.times[0] >= 0 and extras == 0


@inlined
def replace_walkers(table: Table, lanes: Lanes, findings: Findings, first: int, passed: int) -> int:
    """End walkers, given as bits from the lane `first` on, for as long as others wait to start.

    This is `attend` cut down to its commonest case, which is most of the work on short walks.
    Returns the bits that are left.
    """
    status = lanes.status
    started, stays, walkers = status[STARTED], status[STAYS], status[CHUNK_END]
    while passed and started < walkers:
        lane = unsigned(first + lowest_bit(passed))
        site = table.slot_site[unsigned(lanes.record[lane]) // unsigned(RECORD_WORDS)]
        if (lanes.clock[lane] > LATEST) > table.stops[unsigned(site)]:
            break
        walker = unsigned(lanes.walker[lane])
        findings.end_time[walker] = lanes.old_clock[lane]
        if len(findings.stays):
            stay = findings.stays[unsigned(stays)]
            stay[0], stay[1], stay[2], stays = site, 0, 1, stays + 1
        else:
            findings.seen[walker, 0] = site
        lanes.walker[lane], lanes.code[lane], lanes.clock[lane] = started, table.start_code, 0.0
        started, passed = started + 1, passed & (passed - 1)
    status[FINISHED] += started - status[STARTED]
    status[PASSED] += started - status[STARTED]
    status[STARTED], status[STAYS] = started, stays
    return passed


@inlined
def only_lists_stays(findings: Findings) -> bool:
    """Tell whether `note_stays` does all that is asked for a walker that goes on."""
    marks, extras = findings.marks.times, len(findings.is_traced) + len(findings.tally_seen)
    return len(findings.stays) > 0 and extras == 0 and marks[len(marks) - 2] < LATEST


@helper
def note_stays(table: Table, lanes: Lanes, findings: Findings, first: int, passed: int) -> int:
    """List the stays of walkers, given as for `replace_walkers`. Return those that need more.

    This is `attend` cut down for walkers that go on, which is most of the work with many marks.
    """
    stand_apart()
    marks, clocks, left = findings.marks, lanes.clock[first:], wide(0)
    last, reached = len(marks.times) - 1, scratch(64)
    # Two short passes, which each keep their arrays in registers.
    waiting = passed
    while waiting:
        lane, waiting = unsigned(lowest_bit(waiting)), waiting & (waiting - 1)
        reached[lane] = _marks_passed(marks, clocks[lane], wide(0))
    records, next_marks, limits = lanes.record[first:], lanes.next_mark[first:], lanes.limit[first:]
    slot_site, origin = table.slot_site, table.origin
    stays, entry = findings.stays, lanes.status[STAYS]
    while passed:
        lane, passed = unsigned(lowest_bit(passed)), passed & (passed - 1)
        site, mark = slot_site[unsigned(records[lane]) // unsigned(RECORD_WORDS)], reached[lane]
        if mark == last or site == origin:
            left |= 1 << wide(lane)
            continue
        stay = stays[unsigned(entry)]
        stay[0], stay[1], stay[2], entry = site, next_marks[lane], mark, entry + 1
        next_marks[lane], limits[lane] = mark, marks.times[unsigned(mark)]
    lanes.status[PASSED] += entry - lanes.status[STAYS]
    lanes.status[STAYS] = entry
    return left


@inlined
def count_crossing(table: Table, lanes: Lanes, findings: Findings, lane: int, jump: int) -> None:
    """Tally a jump along a counted edge."""
    counter = unsigned(table.counter[unsigned(_edge_taken(table, lanes, unsigned(jump)))])
    findings.tally[counter, unsigned(lanes.walker[unsigned(lane)])] += 1
    findings.tallied[counter] = True


@inlined
def begin_chunk(lanes: Lanes) -> None:
    """Leave empty lanes as if they were new, and made for the next chunk."""
    status = lanes.status
    chunk = unsigned(status[CHUNK])
    states, end = lanes.chunk_states[chunk], lanes.chunk_ends[chunk]
    store_state(lanes.path_state, load_state(states[0]))
    store_state(lanes.time_state, load_state(states[1]))
    store_state(lanes.desk.state, load_state(states[2]))
    status[ACTIVE] = status[VACANT] = min(end - status[STARTED], status[MOST_ACTIVE])
    status[CHUNK], status[CHUNK_END] = chunk + unsigned(1), end
    status[UNITS_USED] = status[UNITS_SIZE] = status[POOL_USED] = status[POOL_SIZE] = 0
    status[EARLIER_JUMPS], status[PASSED] = status[JUMPS], 0


@inlined
def repack(table: Table, lanes: Lanes, findings: Findings) -> None:
    """Give vacant lanes new walkers or, with none left, move the last walkers into them."""
    lane, active = 0, lanes.status[ACTIVE]
    while lane < active:
        if lanes.walker[lane] != NOBODY:
            lane += 1
        elif lanes.status[STARTED] < lanes.status[CHUNK_END]:
            _admit(table, lanes, findings, unsigned(lane))
        else:
            active -= 1
            lanes.code[lane], lanes.clock[lane] = lanes.code[active], lanes.clock[active]
            lanes.limit[lane], lanes.walker[lane] = lanes.limit[active], lanes.walker[active]
            lanes.next_mark[lane] = lanes.next_mark[active]
            lanes.code[active], lanes.limit[active] = table.idle_code, math.inf
            lanes.walker[active] = NOBODY
    lanes.status[ACTIVE], lanes.status[VACANT] = active, 0
