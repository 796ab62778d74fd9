r"""Put eliminated sites back: turn counts on merged edges into counts on the walk's own edges.

Of the $n$ crossings of a merged edge $i \to j$, a binomial share went by way of the site $k$, with
the chance $Q_{ik} Q_{kj} / (1 - Q_{kk}) Q'_{ij}$. Given its departures, the self-loops of $k$ are
negative binomial. This is the "iterative reverse randomisation" of kinetic path sampling, as
described in ``src/kps.cpp`` of DISCOTRESS (https://github.com/danieljsharpe/DISCOTRESS).

A *row* is one count for each walker of a *tile*, a few hundred walkers: of an edge, of a law, or of
the departures from the site being restored. A *program* is a list of operations that take from one
row and add to up to three others. Rows get a buffer when first written and give it up when spent,
and equal rows share one. So the work stays in the cache, and operations on rows that no walker
touched cost nothing.
"""

from typing import NamedTuple

from ..._compile import helper, inlined, lean_kernel
from ..._interpret import interpretable
from ..._types import Array, Bools, Floats, Ints
from .calls import call
from .counts import BINOMIAL, GAMMA, GREATEST_ODDS, NEGATIVE_BINOMIAL, POISSON
from .references import refer
from .vector import WIDTH, bits, load, spread, store, unsigned, wide

#: Move all of a row.
MOVE = 0
#: Move a binomial share, or keep one and move the rest: whichever share is smaller is drawn.
MOVE_SHARE, KEEP_SHARE = 1, 2
#: Turn departures into the self-loops before them, whose odds are given: a negative binomial.
LOOPS = 3
#: Turn a count of exponential times, whose mean is given, into time.
EXPONENTIALS = 4
#: Note a label, given plus 1, for the walkers that crossed an edge; each crosses one such at most.
LABEL = 5
#: No row, or no buffer.
EMPTY = -1
#: Positions in ``Batch.status``: the tile's first walker and its chunk, the next operation, the
#: counts listed, and the number of free buffers.
FIRST, CHUNK, STEP, LISTED, FREE = range(5)


class Program(NamedTuple):
    """Operations in the order in which they run."""

    #: Shaped (operations, 5): the kind, the row to take from, and three rows to add to.
    steps: Ints
    #: Each operation's share, odds, mean or label.
    values: Floats


class Batch(NamedTuple):
    """The counts of some walkers, room to restore a tile of them, and what comes of it."""

    status: Ints
    #: Where each chunk's walkers end, after whole vectors but for the last, and its generator.
    ends: Ints
    states: Array
    tile: int
    draw_row: int  # its address
    tally: Floats  # (counters, walkers or more)
    tallied: Bools  # (counters,) whether any may be more than 0
    counted_rows: Ints  # (counters,)
    #: The laws whose counts are listed, and their rows.
    laws: Ints
    law_rows: Ints
    buffers: Floats  # (buffers, tile or more)
    buffer_of: Ints  # (rows,)
    users: Ints  # (buffers,) how many rows hold each
    free: Ints  # a stack of buffers
    time: Floats  # (walkers,)
    label: Floats  # (walkers,)
    #: The list of counts that are not 0, and where each chunk's part of it ends.
    law: Ints
    walker: Ints
    crossings: Floats
    list_ends: Ints


@inlined
def _take_buffer(batch: Batch) -> int:
    batch.status[FREE] -= 1
    buffer = batch.free[unsigned(batch.status[FREE])]
    batch.users[unsigned(buffer)] = 1
    return buffer


@inlined
def _release(batch: Batch, buffer: int) -> None:
    batch.users[unsigned(buffer)] -= 1
    batch.free[unsigned(batch.status[FREE])] = buffer
    batch.status[FREE] += batch.users[unsigned(buffer)] == 0


@helper
def _add(batch: Batch, row: int, buffer: int, factor: float, width: int) -> None:
    """Add a multiple of a buffer to a row that is not empty."""
    buffers, stride, own = batch.buffers, batch.buffers.shape[1], wide(batch.buffer_of[row])
    _release(batch, own)  # so that it is taken again at once, unless another row holds it too
    total = batch.buffer_of[row] = _take_buffer(batch)
    for i in range(0, width, WIDTH):
        added = factor * load(buffers, buffer * stride + i)
        store(buffers, total * stride + i, load(buffers, own * stride + i) + added)


@inlined
def _load_tile(batch: Batch, first: int, width: int) -> bool:
    """Move a tile's counts from the tally into rows. Tell whether there are any."""
    for row in range(len(batch.buffer_of)):
        batch.buffer_of[row] = EMPTY
    for buffer in range(len(batch.users)):
        batch.free[buffer] = buffer
    batch.status[FREE], tally, buffers = len(batch.users), batch.tally, batch.buffers
    for counter in range(len(tally)):
        if batch.tallied[counter]:
            buffer, anyone = _take_buffer(batch), 0
            for i in range(width // WIDTH):
                place = counter * tally.shape[1] + first + i * WIDTH
                store(buffers, buffer * buffers.shape[1] + i * WIDTH, load(tally, place))
                anyone |= bits(load(tally, place) > 0.0)
                store(tally, place, spread(0.0))
            if anyone:
                batch.buffer_of[batch.counted_rows[counter]] = buffer
            else:
                _release(batch, buffer)
    return batch.status[FREE] < len(batch.users)


@inlined
def _list_counts(batch: Batch, first: int, size: int) -> None:
    listed = batch.status[LISTED]
    for number in range(len(batch.laws)):
        buffer = batch.buffer_of[batch.law_rows[number]]
        for i in range(0 if buffer == EMPTY else size):
            entry, crossings = unsigned(listed), batch.buffers[unsigned(buffer), i]
            batch.law[entry], batch.walker[entry] = batch.laws[number], first + i
            batch.crossings[entry] = crossings
            listed += crossings > 0
    batch.status[LISTED] = batch.list_ends[batch.status[CHUNK]] = listed


@inlined
def _run(batch: Batch, program: Program, step: int, first: int, width: int) -> None:
    """Run one operation, whose row is not empty."""
    kind, row, value = program.steps[step, 0], wide(program.steps[step, 1]), program.values[step]
    moved, batch.buffer_of[row] = wide(batch.buffer_of[row]), EMPTY
    is_split = kind in (MOVE_SHARE, KEEP_SHARE)
    if kind not in (MOVE, LABEL):
        law, mean, draws = GAMMA, 1.0, 1 + (kind == LOOPS)
        if is_split or (kind == LOOPS and value <= GREATEST_ODDS):
            law, mean, draws = BINOMIAL if is_split else NEGATIVE_BINOMIAL, value, 1
        for _ in range(draws):
            given, moved = moved, _take_buffer(batch)
            counts, drawn = batch.buffers[given, :width], batch.buffers[moved, :width]
            call(
                batch.draw_row, (wide(law), counts, mean, drawn, batch.states[batch.status[CHUNK]])
            )
            law, mean = POISSON, value
            if is_split:
                batch.buffer_of[row] = given
            else:
                _release(batch, given)
    counts = batch.buffers[moved]
    if is_split:
        anyone = 0
        for i in range(0, width, WIDTH):
            anyone |= bits(load(counts, i) > 0.0)
        if anyone:
            _add(batch, row, moved, -1.0, width)
        else:
            _release(batch, moved)
            moved = EMPTY
        if kind == KEEP_SHARE:
            moved, batch.buffer_of[row] = wide(batch.buffer_of[row]), moved
        if moved == EMPTY:
            return
    elif kind in (EXPONENTIALS, LABEL):
        total = batch.label if kind == LABEL else batch.time
        for i in range(0, width, WIDTH):
            store(total, first + i, load(total, first + i) + value * load(counts, i))
    for column in range(2, 5):
        heir = wide(program.steps[step, column])
        if heir != EMPTY and batch.buffer_of[heir] != EMPTY:
            _add(batch, heir, moved, 1.0, width)
        elif heir != EMPTY:
            batch.buffer_of[heir] = moved
            batch.users[moved] += 1
    _release(batch, moved)


@lean_kernel
def restore(program: Program, batch: Batch, most_steps: int) -> bool:
    """Run the program on tile after tile, for about `most_steps` in all. Tell whether that was all.

    A tile lies within one chunk, so a chunk draws the same whichever others share its batch.
    """
    status, ends, steps, batch = batch.status, batch.ends, len(program.values), refer(batch)
    while most_steps > 0 and status[CHUNK] < len(ends):
        first = status[FIRST]
        size = min(ends[status[CHUNK]] - first, batch.tile)
        width = (size + WIDTH - 1) & -WIDTH
        if status[STEP] == 0 and not _load_tile(batch, first, width):
            status[STEP] = steps
        last = min(status[STEP] + most_steps, steps)
        for step in range(status[STEP], last):
            if batch.buffer_of[unsigned(program.steps[step, 1])] != EMPTY:
                _run(batch, program, step, first, width)
        most_steps, status[STEP] = most_steps - (1 + last - status[STEP]), last
        if last == steps:
            _list_counts(batch, first, size)
            status[FIRST], status[STEP] = first + size, 0
            status[CHUNK] += first + size == ends[status[CHUNK]]
    return status[CHUNK] == len(ends)


@interpretable
@lean_kernel
def expect(program: Program, mean: Floats, taken: Floats, moved: Floats) -> None:
    """Run a program on the rows' means. Record what each operation finds, and what it moves."""
    for step in range(len(program.values)):
        kind, row, value = program.steps[step, 0], program.steps[step, 1], program.values[step]
        found = mean[row]
        if kind == MOVE_SHARE:
            mean[row], amount = found * (1 - value), found * value
        elif kind == KEEP_SHARE:
            mean[row], amount = found * value, found * (1 - value)
        else:
            mean[row], amount = 0.0, found * value if kind == LOOPS else found
        taken[step], moved[step] = found, amount
        for column in range(2, 5):
            if program.steps[step, column] != EMPTY:
                mean[program.steps[step, column]] += amount


@interpretable
@lean_kernel
def most_rows_held(program: Program, is_held: Ints) -> int:
    """Return the most rows that can hold counts at once, beginning with those marked by 1."""
    held = wide(0)
    for row in range(len(is_held)):
        held += is_held[row]
    most = held
    for step in range(len(program.values)):
        for column in range(2, 5):
            row = program.steps[step, column]
            if row != EMPTY:
                held += 1 - is_held[row]
                is_held[row] = 1
        most = max(most, held)
        if program.steps[step, 0] not in (MOVE_SHARE, KEEP_SHARE):
            held -= is_held[program.steps[step, 1]]
            is_held[program.steps[step, 1]] = 0
    return most
