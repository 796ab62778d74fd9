r"""The step kernel: every jump is made, by many walkers side by side.

A walker at $x$ takes the edge to $x'$ with probability $Q_{xx'}$, and its clock then gains a time
from that edge's law (Grebenkov and Tupikina, "Heterogeneous continuous time random walks", 2018).

A walker's *lane* holds its site's code, its clock, and a limit. In a *round*, vector code makes a
few jumps in each lane, a *row* of jumps at a time, and then compares the clocks with the limits. A
lane that passed its limit goes through its jumps again in scalar code, where all else happens. A
site where walkers stop has one edge, of infinite time, so the same comparison catches arrivals. The
more often limits are passed, the fewer rows a round has. The path does not depend on the times, so
with few walkers left each makes a *burst* instead: it walks ahead alone, and its times fill the
vectors.
"""

from ..._compile import inlined, lean_kernel
from ..._types import Floats, Ints
from .alias import COUNTED, RECORD_WORDS, code_after, record_of, side_taken
from .lanes import (
    ACTIVE,
    CHUNK,
    JUMPS,
    LATEST,
    LOGGED,
    NOBODY,
    POOL_SIZE,
    POOL_USED,
    VACANT,
    Findings,
    Lanes,
    Table,
    attend,
    begin_chunk,
    count_crossing,
    ends_plainly,
    note_stays,
    only_lists_stays,
    repack,
    replace_walkers,
)
from .references import refer
from .rows import best_rows, choose_records, take_edges
from .totals import Totals, add_burst, add_round
from .variates import load_state, store_state
from .vector import (
    WIDTH,
    bits,
    load,
    lowest_bit,
    store,
    unsigned,
    wide,
)

__all__ = ["BLOCK", "LATEST", "Table", "advance", "foresee"]

#: Lanes, one for each bit of an integer. Arrays over lanes are at least this long.
BLOCK = 64

_BURST = BLOCK - 1  # odd, so that a look between bursts can see both halves of a bipartite graph
_FEW_WALKERS = 3


@inlined
def _walk_ahead(table: Table, lanes: Lanes, lane: int) -> None:
    """List the records of a burst; the last is the idle site's."""
    code = lanes.code[lane]
    for jump in range(_BURST):
        word = lanes.word[jump]
        record = lanes.record[jump] = record_of(code, wide(word))
        code = code_after(table.records, record, word)
    lanes.record[_BURST] = table.idle_code


@inlined
def _repeat_lane(
    table: Table, lanes: Lanes, findings: Findings, lane: int, width: int, size: int, keeps: bool
) -> bool:
    """Go through a lane's jumps one by one. Tell whether its walker goes on."""
    jump, lane = lane, unsigned(lane)
    clock = lanes.old_clock[lane]
    while jump < size:
        old_clock = clock
        clock = lanes.clock[lane] = clock + lanes.wait[unsigned(jump)]
        if clock > lanes.limit[lane]:
            lanes.old_clock[unsigned(jump)] = old_clock
            if not attend(table, lanes, findings, lane, jump, keeps):
                lanes.status[JUMPS] -= (size - 1 - jump) // width if size > width else 0
                return False
            clock = lanes.clock[lane]
        jump += width
    return True


@inlined
def _end_round(
    table: Table, lanes: Lanes, findings: Findings, width: int, size: int, keeps: bool
) -> None:
    for first in range(0, width, BLOCK):
        passed = counted = wide(0)
        for i in range(first, min(first + BLOCK, width), WIDTH):
            old_clock = load(lanes.clock, i)
            clock, jump = old_clock + load(lanes.wait, i), i + width
            while jump < size:
                clock, jump = clock + load(lanes.wait, jump), jump + width
            store(lanes.clock, i, clock)
            store(lanes.old_clock, i, old_clock)
            passed |= bits(clock > load(lanes.limit, i)) << (i - first)
            if len(table.counter):
                code = load(lanes.code, i)
                counted |= bits(code >= COUNTED) << (i - first)
                store(lanes.code, i, code & (COUNTED - 1))
        if passed and size == width and not keeps and ends_plainly(table, findings):
            passed = replace_walkers(table, lanes, findings, first, passed)
        elif passed and size == width and only_lists_stays(findings):
            passed = note_stays(table, lanes, findings, first, passed)
        while passed:
            bit = lowest_bit(passed)
            passed &= passed - 1
            if not _repeat_lane(table, lanes, findings, first + bit, width, size, keeps):
                counted &= ~(1 << bit)
        while counted:
            lane = first + lowest_bit(counted)
            counted &= counted - 1
            if lanes.walker[unsigned(lane)] != NOBODY:
                count_crossing(table, lanes, findings, lane, lane)


@inlined
def _end_burst(table: Table, lanes: Lanes, findings: Findings, lane: int, keeps: bool) -> int:
    """Make a burst's jumps until the walker ends, and return their number."""
    clock, limit, code = lanes.clock[lane], lanes.limit[lane], 0
    for jump in range(_BURST):
        old_clock, code = clock, lanes.burst_code[jump]
        clock += lanes.wait[jump]
        if clock > limit:
            lanes.code[lane], lanes.clock[lane] = code & (COUNTED - 1), clock
            lanes.old_clock[jump] = old_clock
            if not attend(table, lanes, findings, lane, jump, keeps):
                return jump + 1
            clock, limit = lanes.clock[lane], lanes.limit[lane]
        if code >= COUNTED:
            count_crossing(table, lanes, findings, lane, jump)
    lanes.code[lane], lanes.clock[lane] = code & (COUNTED - 1), clock
    return _BURST


@lean_kernel
def advance(
    table: Table,
    lanes: Lanes,
    findings: Findings,
    pool: Floats,
    rounds: int,
    keeps_lanes: bool,
    totals: Totals | None,
) -> bool:
    """Run about `rounds` rows; fewer if the walkers or the log run out, or if the pool does.

    Tell whether it did. Where the call returns has no effect on what is drawn. With `keeps_lanes`,
    a lane whose walker has ended goes on jumping unobserved until the call is over, as `foresee`
    assumes.
    """
    table, lanes, findings = refer(table), refer(lanes), refer(findings)
    status, is_dry = lanes.status, False
    while True:
        if status[ACTIVE] == 0 and status[CHUNK] < len(lanes.chunk_ends):
            begin_chunk(lanes)
        if status[VACANT] and not (keeps_lanes and rounds > 0):
            repack(table, lanes, findings)
        active = status[ACTIVE]
        if rounds <= 0 or (active == 0 and status[CHUNK] == len(lanes.chunk_ends)):
            return is_dry
        if active == 0:
            continue
        is_burst = active <= _FEW_WALKERS and not keeps_lanes
        width, rows = BLOCK if is_burst else (active + WIDTH - 1) & -WIDTH, 1
        needs_each_row = keeps_lanes or table.is_large or len(table.counter) > 0
        if not (is_burst or needs_each_row):
            rows = best_rows(table, lanes, width)
        size, most = rows * width, active * (BLOCK if is_burst else rows)
        if table.draws_from_pool and not table.pool.sampler:
            is_dry = status[POOL_USED] + most > status[POOL_SIZE]
        if is_dry or (len(findings.log) and status[LOGGED] + most > len(findings.log)):
            rounds = 0
            continue
        codes = lanes.burst_code if is_burst else lanes.code
        for lane in range(active if is_burst else 1):
            choose_records(table, lanes, codes, width, size)
            if is_burst:
                _walk_ahead(table, lanes, lane)
            take_edges(table, lanes, codes, width, size, pool)
            if totals is not None:  # decided when compiling, so plain runs have none of this
                sums, horizon = refer(totals), findings.marks.times[0]
                if is_burst:
                    add_burst(sums, lanes, lane, _BURST, horizon)
                else:
                    add_round(sums, lanes, active, (width, size), horizon)
            if is_burst:
                status[JUMPS] += _end_burst(table, lanes, findings, lane, keeps_lanes)
            else:
                status[JUMPS] += most
                _end_round(table, lanes, findings, width, size, keeps_lanes)
        rounds -= _BURST if is_burst else rows


@lean_kernel
def foresee(table: Table, lanes: Lanes, codes: Ints, rounds: int, edges: Ints) -> int:
    """List the pooled edges that the next `rounds` rounds will take, and return their number.

    The path does not depend on the times, so it can be walked ahead on a copy, `codes`. That lets
    the caller draw each entry of the pool from its own edge's law.
    """
    table, lanes = refer(table), refer(lanes)
    state, found = load_state(lanes.path_state), 0
    for _ in range(rounds):
        choose_records(table, lanes, codes, lanes.status[ACTIVE], lanes.status[ACTIVE])
        for lane in range(lanes.status[ACTIVE]):
            slot = lanes.record[lane] // RECORD_WORDS
            side = side_taken(lanes.word[lane], table.records[slot, 0])
            codes[lane] = code_after(table.records, lanes.record[lane], lanes.word[lane])
            edges[found] = table.slot_edges[slot, side]
            found += int(wide(table.records[slot, 2 + side]) < 0)
    store_state(lanes.path_state, state)
    return found
