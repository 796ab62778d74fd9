r"""Draw sums of many times, and split counts in two.

A *block sampler* takes a generator's state, up to `ROW` counts in whole vectors, a parameter for
each, shared data, an array to fill, and the address of `draw_row`. `draw_blocks` runs one over a
long list. With calls by address, a run compiles only what its laws need, and each kernel once.

A sum of $n$ gamma times has $n$ times the shape. One of stable times is $n^{1/\alpha}$ times one
draw, also for an $n$ that is not whole, and one of inverse Gaussian times has $n$ times the mean
and $n^2$ times the shape. ``samplers.py`` has the sources of these variates. Other laws go by
rules, in the layout of ``leap/packing.py``.
"""

from ..._compile import helper, inlined, lean_kernel
from ..._interpret import interpretable
from ..._types import Array, Floats, Ints
from .calls import call
from .counts import BINOMIAL, GAMMA, ROW, fill_normals
from .draws import END, Desk, Library, draw_linked
from .elementary import exp, larger, log, sin_pi, smaller
from .quantiles import quantile
from .records import load_records
from .variates import exponential, load_state, random_words, store_state, to_uniform, uniform
from .vector import (
    PAIR,
    WIDTH,
    as_reals,
    as_words,
    bits,
    consecutive,
    flip,
    load,
    real_scratch,
    scratch,
    select,
    spread,
    sqrt,
    store,
    unsigned,
    wide,
)

#: Of a count, each of which may have its own rule.
OCTAVES = 1024
#: The numbers before a rule's chances, and those in one of its cells.
HEAD, CELL = 8, 8

_ONE = 0x3FF << 52
_POOL = ROW + WIDTH  # read from any entry on
_GREATEST_SHAPE = 1e300


@lean_kernel
def draw_blocks(
    sampler: int,
    draw_row: int,
    counts: Floats,
    parameter: Floats,
    data: Floats,
    ends: Ints,
    states: Array,
    first: int,
    last: int,
    block: int,
    out: Floats,
) -> int:
    """Run a sampler on blocks of counts, from `first` until `last` is passed; return how far.

    `parameter` may be one number for all. `out` has a row for the variates, and one for what the
    sampler leaves in the parameters. A block lies within one of the chunks that `ends` marks.
    """
    given, own, drawn = real_scratch(ROW), real_scratch(ROW), real_scratch(ROW)
    chunk, varies = 0, wide(len(parameter) > 1)
    while first < last:
        while ends[chunk] <= first:
            chunk += 1
        size = min(ends[chunk] - first, block)
        padded = (size + WIDTH - 1) & -WIDTH
        for i in range(padded):
            entry = unsigned(first + min(i, size - 1))
            given[i], own[i] = counts[entry] * (i < size), parameter[entry * unsigned(varies)]
        call(sampler, (states[chunk], given[:padded], own, data, drawn[:padded], draw_row))
        for i in range(size):
            out[0, unsigned(first + i)], out[1, unsigned(first + i)] = drawn[i], own[i]
        first += size
    return first


@interpretable
@lean_kernel
def add_at(totals: Floats, places: Ints, amounts: Floats) -> None:
    """Do as ``numpy.add.at``, without the GIL."""
    for i in range(len(places)):
        totals[unsigned(places[i])] += amounts[i]


@lean_kernel
def binomials(
    words: Array, counts: Floats, chances: Floats, _: Floats, out: Floats, draw_row: int
) -> None:
    """Fill with binomial variates. `chances` are at most 1/2, and best come in runs."""
    given, drawn, first = real_scratch(ROW), real_scratch(ROW), 0
    while first < len(counts):
        chance, size = chances[first], 1
        while first + size < len(counts) and chances[unsigned(first + size)] == chance:
            size += 1
        store(given, (size - 1) & -WIDTH, spread(0.0))
        for i in range(size):
            given[i] = counts[unsigned(first + i)]
        call(draw_row, (wide(BINOMIAL), given, chance, drawn[: (size + WIDTH - 1) & -WIDTH], words))
        for i in range(size):
            out[unsigned(first + i)] = drawn[i]
        first += size


@lean_kernel
def gamma_sums(
    words: Array, counts: Floats, shapes: Floats, _: Floats, out: Floats, draw_row: int
) -> None:
    """Fill with sums of gamma variates."""
    for i in range(0, len(out), WIDTH):
        shape = load(counts, i) * load(shapes, i)
        store(shapes, i, shape)
        is_small = (shape > 0.0) & (shape < 1.0)
        store(counts, i, select(is_small, shape + 1.0, smaller(shape, spread(_GREATEST_SHAPE))))
    call(draw_row, (wide(GAMMA), counts, 1.0, out, words))
    state = load_state(words)
    for i in range(0, len(out), WIDTH):
        shape, value = load(shapes, i), load(out, i)
        if bits(shape < 1.0):
            wait, state = exponential(state)
            value *= select(shape < 1.0, exp((0.0 - wait) / shape), 1.0)
        store(out, i, select(shape > _GREATEST_SHAPE, shape, value))
    store_state(words, state)


@lean_kernel
def stable_sums(
    words: Array, counts: Floats, alphas: Floats, _: Floats, out: Floats, __: int
) -> None:
    """Fill with variates of the transform ``exp(-counts s**alpha)``."""
    state, angles = load_state(words), scratch(ROW)
    for i in range(0, len(out), WIDTH):
        wait, state = exponential(state)
        random, state = random_words(state)
        store(out, i, wait)
        store(angles, i, random)
    store_state(words, state)
    for i in range(0, len(out), WIDTH):
        alpha, n, random = load(alphas, i), load(counts, i), load(angles, i)
        u, v, rest = to_uniform(random), to_uniform(flip(random)), 1.0 - alpha
        sine = sin_pi(smaller(u, v))
        # The count is inside the power, so that neither can overflow while the other underflows.
        base = sin_pi(smaller(rest * u, alpha + rest * v)) / (sine * load(out, i)) * n
        store(out, i, smaller(base, spread(1e308)))
        store(counts, i, sin_pi(smaller(alpha * u, rest + alpha * v)) / sine * n)
    for i in range(0, len(out), WIDTH):
        store(out, i, log(load(out, i)) * ((1.0 - load(alphas, i)) / load(alphas, i)))
    for i in range(0, len(out), WIDTH):
        store(out, i, select(load(counts, i) > 0.0, load(counts, i) * exp(load(out, i)), 0.0))


@lean_kernel
def inverse_gaussian_sums(
    words: Array, counts: Floats, ratios: Floats, _: Floats, out: Floats, __: int
) -> None:
    """Fill with sums of inverse Gaussian variates of mean 1. `ratios` are ``mu / lam``."""
    normals = real_scratch(ROW)
    fill_normals(words, normals, len(out))
    state = load_state(words)
    for i in range(0, len(out), WIDTH):
        n, normal = load(counts, i), load(normals, i)
        y = normal * normal * (load(ratios, i) / (2.0 * larger(n, 1.0)))
        root = 1.0 + (y + sqrt(y) * sqrt(y + 2.0))
        u, state = uniform(state)
        store(out, i, n * select(u * (1.0 + root) < 1.0, root, 1.0 / root))
    store_state(words, state)


@lean_kernel
def linked_sums(library: Library, desk: Desk, links: Ints, counts: Floats, out: Floats) -> None:
    """Make every draw of the laws at `links`. Add sums and largest terms to `out`, (counts, 2)."""
    queue, times, owners = scratch(_POOL), real_scratch(ROW), scratch(_POOL)
    entry = made = 0
    while entry < len(counts):
        size = 0
        while size < ROW and entry < len(counts):
            taken = min(wide(counts[entry]) - made, ROW - size)
            for i in range(size, size + taken, WIDTH):
                store(queue, i, spread(links[entry]))
                store(owners, i, spread(entry))
            size, made = size + taken, made + taken
            if made == wide(counts[entry]):
                entry, made = entry + 1, 0
        store(queue, size, spread(END))
        draw_linked(library, desk, queue[: (size + WIDTH - 1) & -WIDTH], times)
        total, largest = 0.0, 0.0
        for i in range(size):
            total, largest = total + times[i], max(largest, times[i])
            if i + 1 == size or owners[i + 1] != owners[i]:
                found = out[unsigned(owners[i])]
                found[0], found[1], total, largest = (
                    found[0] + total,
                    max(found[1], largest),
                    0.0,
                    0.0,
                )


@helper
def _fill_pool(words: Array, data: Floats, start: int, pool: Floats, size: int) -> None:
    """Make the exact draws of the rule at `start`."""
    positions, state = scratch(ROW), load_state(words)
    for i in range(0, size, WIDTH):
        random, state = random_words(state)
        store(positions, i, random)
        random, state = random_words(state)
        store(pool, i, as_reals(random))
    store_state(words, state)
    last_slot, cells = wide(data[start + 2]), data[start + wide(data[start + 3]) :]
    slots = data[start + HEAD + 2 * wide(data[start]) :].view(unsigned)
    for i in range((size + WIDTH - 1) & -WIDTH):
        slot = unsigned(positions[i] & last_slot)
        other = slots[slot + slot + unsigned(1)]
        positions[i] = wide(slot if unsigned(positions[i]) < slots[slot + slot] else other) * CELL
    for i in range(0, size, WIDTH):
        c0, c1, c2, c3 = load_records(cells, positions, i)
        c4, c5, c6, c7 = load_records(cells[4:], positions, i)
        random = as_words(load(pool, i))
        x = (as_reals((random >> 12) | _ONE) - 1.5) + 2.0**-53
        square = x * x
        high = c3 + c4 * x + square * (c5 + c6 * x + square * c7)
        time = c0 + x * (c1 + c2 * x + square * high)
        if bits(c0 < 0.0):
            key = select(c0 < 0.0, c1 + to_uniform(random) * c2, 0.5)
            time = select(c0 < 0.0, quantile(data, OCTAVES, key), time)
        store(pool, i, time)


@inlined
def _share_out(
    words: Array, rule: Floats, left: Floats, total: Floats, exact: Floats, draw_row: int
) -> None:
    """Share the counts among a rule's outcomes, and add up the times of its points."""
    outcomes, spare = wide(rule[0]), real_scratch(ROW)
    for outcome in range(outcomes):
        drawn = (exact if outcome == rule[1] else spare)[: len(left)]
        if outcome < outcomes - 1:
            call(draw_row, (wide(BINOMIAL), left, rule[HEAD + outcome], drawn, words))
        time = rule[HEAD + outcomes + outcome]
        for i in range(0, len(left), WIDTH):
            taken = load(drawn if outcome < outcomes - 1 else left, i)
            store(drawn, i, taken)
            store(total, i, load(total, i) + time * taken)
            store(left, i, load(left, i) - taken)


@inlined
def _add_exact_draws(
    words: Array, data: Floats, start: int, exact: Floats, total: Floats, largest: Floats
) -> None:
    pool, lanes = real_scratch(_POOL), real_scratch(PAIR)
    wanted = used = filled = 0
    for needed in exact:
        wanted += wide(needed)
    for i in range(len(exact)):
        missing, added, most = wide(exact[i]), spread(0.0), spread(0.0)
        while missing:
            if used == filled:
                used, filled = 0, min(wanted, ROW)
                wanted -= filled
                _fill_pool(words, data, start, pool, filled)
            end = min(used + missing, filled)
            for j in range(used, end, WIDTH):
                time = select(consecutive(j) < end, load(pool, j), 0.0)
                added, most = added + time, larger(most, time)
            used, missing = end, missing - (end - used)
        store(lanes, 0, added)
        store(lanes, WIDTH, most)
        time = longest = 0.0
        for lane in range(WIDTH):
            time, longest = time + lanes[lane], max(longest, lanes[WIDTH + lane])
        total[i], largest[i] = total[i] + time, longest


@lean_kernel
def ruled_sums(
    words: Array, counts: Floats, largest: Floats, data: Floats, out: Floats, draw_row: int
) -> None:
    """Fill with sums by the rules in `data`, and `largest` with their largest exact draws."""
    starts, pending, chosen = scratch(ROW), scratch(ROW), scratch(ROW)
    left, total, exact = real_scratch(ROW), real_scratch(ROW), real_scratch(ROW)
    for i in range(0, len(out), WIDTH):
        store(starts, i, as_words(larger(load(counts, i), 1.0)) >> 52)
    waiting = 0
    for i in range(len(out)):
        starts[i], out[i], largest[i] = wide(data[unsigned(starts[i] - 1023)]), 0.0, 0.0
        pending[unsigned(waiting)] = i
        waiting += counts[i] > 0
    while waiting:
        start, size, kept = starts[pending[0]], 0, 0
        for i in range(waiting):
            entry = pending[i]
            chosen[unsigned(size)] = pending[unsigned(kept)] = entry
            is_own = starts[unsigned(entry)] == start
            size, kept = size + is_own, kept + 1 - is_own
        waiting, padded = kept, (size + WIDTH - 1) & -WIDTH
        for i in range(padded):
            left[i], total[i] = counts[unsigned(chosen[i])] if i < size else 0.0, 0.0
        _share_out(words, data[start:], left[:padded], total, exact, draw_row)
        _add_exact_draws(words, data, start, exact[:size], total, left)
        for i in range(size):
            out[unsigned(chosen[i])], largest[unsigned(chosen[i])] = total[i], left[i]
