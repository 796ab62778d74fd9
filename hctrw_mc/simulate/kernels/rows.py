"""Make rows of jumps, one for each lane in each row: their slots, their times and where they end.

An edge's time is its scale times a unit variate, which is the next entry of a pool. Positive scales
have one pool, and negative ones another. In place of a scale an edge may also hold a link to its
own law in a library.

A table is *fair* if each slot holds one edge, as for an unbiased walk on a line or a square
lattice. A jump then needs only the few bits that pick its slot, so one word serves all rows after
the first.
"""

from typing import Any

from ..._compile import helper, inlined
from ..._types import Array, Floats, Ints
from .alias import COUNTED, record_of
from .calls import call
from .draws import draw_linked
from .lanes import ACTIVE, EARLIER_JUMPS, JUMPS, PASSED, POOL_USED, UNITS_USED, Lanes, Supply, Table
from .records import load_pairs, load_records
from .variates import load_state, random_words, store_state
from .vector import (
    PAIR,
    WIDTH,
    as_reals,
    count,
    gather,
    load,
    prefetch,
    ranks,
    select,
    signed_less,
    stand_apart,
    store,
    unsigned,
)

_SMALLEST_POOL = 256
# A round's own cost and that of going through it again balance at this many jumps for each passed
# limit, times the square of the rows.
_JUMPS_PER_SQUARED_ROW = 6
_LOOK_AHEAD = 32
_FREE_BITS = 62  # of a word: the lowest two would pick among a slot's own words


@inlined
def best_rows(table: Table, lanes: Lanes, width: int) -> int:
    """Return the rows for the next round, from how often this chunk's walkers passed a limit.

    The number is odd, so that looks between rounds see both halves of a bipartite graph.
    """
    status = lanes.status
    jumps = status[JUMPS] - status[EARLIER_JUMPS]
    rows, cost = 3, _JUMPS_PER_SQUARED_ROW * (status[PASSED] + status[ACTIVE])
    while rows * width <= len(lanes.word) and cost * rows * rows <= jumps:
        if (rows - 1) * table.fair_bits > _FREE_BITS:
            break
        rows += 2
    return rows - 2


@helper
def choose_records(table: Table, lanes: Lanes, codes: Ints, width: int, size: int) -> None:
    """Draw the words for `size` jumps, and find the records of the first row."""
    stand_apart()
    state, words, records = load_state(lanes.path_state), lanes.word, lanes.record
    for i in range(0, min(size, 2 * width) if table.fair_bits else size, WIDTH):
        word, state = random_words(state)
        store(words, i, word)
    store_state(lanes.path_state, state)
    for i in range(0, width, WIDTH):
        store(records, i, record_of(load(codes, i), load(words, i)))


@inlined
def _note_scale(arrays: Any, i: int, scale: Any) -> None:
    _, _, _, units, waits, links, is_plain = arrays
    if is_plain:
        store(waits, i, as_reals(scale) * load(units, i))
    else:
        store(links, i, scale)


@inlined
def _take_vector(arrays: Any, i: int) -> Any:
    """Time the jumps from `i` on, and return their codes beneath other bits."""
    slots, words, records = arrays[:3]
    threshold, both, first_scale, second_scale = load_records(slots, records, i)
    takes_first = signed_less(load(words, i), threshold)
    _note_scale(arrays, i, select(takes_first, first_scale, second_scale))
    return select(takes_first, both, both >> 32)


@helper
def _take_rows(
    table: Table, lanes: Lanes, codes: Ints, width: int, size: int, units: Floats
) -> None:
    stand_apart()
    # Each field is read once, since the compiler must assume that any store could change it.
    slots, words, records = table.records, lanes.word, lanes.record
    slot_bits, fair_bits, last_row = table.slot_bits, table.fair_bits, size - width
    is_plain = not (table.draws_from_pool or table.library.follow)
    arrays = slots, words, records, units, lanes.wait, lanes.link, is_plain
    if not slot_bits:
        for i in range(0, last_row, WIDTH):
            code = _take_vector(arrays, i) & (COUNTED - 1)
            store(records, i + width, record_of(code, load(words, i + width)))
    else:
        for i in range(0, min(width, last_row) if fair_bits else last_row, WIDTH):
            code = _take_vector(arrays, i) & (COUNTED - 1)
            store(records, i + width, code ^ (load(words, i + width) & slot_bits))
    row, shift, past_threshold = width, fair_bits, slots[0, 1:]
    while fair_bits and row < last_row:
        for lane in range(0, width, WIDTH):
            both, scale = load_pairs(past_threshold, records, row + lane)
            _note_scale(arrays, row + lane, scale)
            choice = (load(words, width + lane) >> shift) & slot_bits
            store(records, row + width + lane, (both & (COUNTED - 1)) ^ choice)
        row, shift = row + width, shift + fair_bits
    ahead = size - _LOOK_AHEAD if table.is_large else 0
    for i in range(last_row, size, WIDTH):
        for jump in range(WIDTH if i < ahead else 0):
            prefetch(slots, records[unsigned(i + _LOOK_AHEAD + jump)])
        store(codes, i - last_row, _take_vector(arrays, i) & (2 * COUNTED - 1))


@inlined
def _top_up(supply: Supply, state: Array, pool: Floats, marks: Ints, wanted: int) -> None:
    """Make sure of `wanted` fresh variates. `marks` holds the entries used, and the pool's size."""
    if supply.sampler and marks[0] + wanted > marks[1]:
        size = min(max(2 * marks[1], wanted, _SMALLEST_POOL) + PAIR - 1, len(pool)) & -PAIR
        fresh = pool[: size if size > marks[1] else (marks[0] + PAIR - 1) & -PAIR]
        first, second = supply.parameters[0], supply.parameters[1]
        call(supply.sampler, (state, first, second, supply.data, fresh))
        marks[0], marks[1] = 0, size


@inlined
def _multiply(table: Table, lanes: Lanes, size: int, units: Floats, pool: Floats) -> None:
    """Multiply the scales that were noted by variates from the pool of their sign."""
    _top_up(table.pool, lanes.desk.state, pool, lanes.status[POOL_USED:], size)
    used = lanes.status[POOL_USED]
    for i in range(0, size, WIDTH):
        scale, unit = as_reals(load(lanes.link, i)), load(units, i)
        pooled = count(scale < 0.0)
        if pooled == WIDTH:
            unit = 0.0 - load(pool, used)
        elif pooled:
            unit = select(scale < 0.0, 0.0 - gather(pool, ranks(scale < 0.0) + used), unit)
        store(lanes.wait, i, scale * unit)
        used += pooled
    lanes.status[POOL_USED] = used


@inlined
def take_edges(
    table: Table, lanes: Lanes, codes: Ints, width: int, size: int, pool: Floats
) -> None:
    """Make `size` jumps from the first row's records. Leave their times, and the last codes."""
    status = lanes.status
    for jump in range(_LOOK_AHEAD if table.is_large else 0):
        prefetch(table.records, lanes.record[unsigned(jump)])
    _top_up(table.units, lanes.time_state, lanes.unit, status[UNITS_USED:], size)
    units = lanes.unit[status[UNITS_USED] :]
    status[UNITS_USED] += size if table.units.sampler else 0
    _take_rows(table, lanes, codes, width, size, units)
    if table.draws_from_pool or (table.library.follow and not table.library.is_alone):
        _multiply(table, lanes, size, units, pool)
    if table.library.follow:
        draw_linked(table.library, lanes.desk, lanes.link[:size], lanes.wait)
