r"""Draw any smooth law for one random word and one multiplication.

Beneath the density stand `STRIPS` rectangles of equal area, side by side. Together they hold all
but a share $\epsilon$ of the law, under a hundredth for most. So the law is a mixture of a random
point of a random strip and, with the chance $\epsilon$, the *remainder* that the strips leave. An
array is filled from the strips without any test. Then entries at geometric distances are replaced
by draws from the remainder.

The remainder is drawn by rejection in the tail probability $p$, from the law's quantile function
$x(p)$. Over a strip of height $h$ its density is $1 - h |dx/dp|$, and elsewhere it is 1. The range
of $p$ is cut into *segments*, on each of which that density has a known bound.

Rectangles with a rare remainder are the idea of Marsaglia and Tsang's ziggurat (2000), as described
at https://www.netlib.org/random/ziggurat.f90. These stand upright, so the density may have any
shape.
"""

from typing import Any

from ..._compile import inlined, lean_kernel
from ..._types import Array, Floats
from .alias import RECORD_WORDS
from .calls import call
from .elementary import larger, log
from .quantiles import LEAST_DRAWN, quantile_and_power
from .records import gather_records, pick_pairs
from .variates import load_state, log_uniform, random_words, store_state, to_uniform
from .vector import (
    WIDTH,
    absolute,
    as_reals,
    as_words,
    bits,
    floor,
    load,
    lowest_bit,
    real_scratch,
    scratch,
    select,
    signed_less,
    spread,
    store,
    unsigned,
    wide,
)

STRIPS = 2048
MOST_SEGMENTS, SLOTS = STRIPS + 64, 2 * STRIPS
#: A table starts with the address of `fill_strips`, ``1 / log(1 - epsilon)``, whether the variate
#: is the logarithm of the quantile, and a shift for the remainder.
ADDRESS, SPACING, IS_LOGARITHM, SHIFT = range(4)
#: Then come pairs ``a, b``, for which ``a + b u`` covers a strip as ``u`` goes from 1 to 2.
FIRST_STRIP = 8
#: Then alias slots, which hold the positions of segments in the place of time scales.
FIRST_SLOT = FIRST_STRIP + 2 * STRIPS
#: Then each segment's first key, its span of keys, the strip's height and the bound.
FIRST_SEGMENT = FIRST_SLOT + RECORD_WORDS * SLOTS
#: Then the packed table of quantiles.
QUANTILES = FIRST_SEGMENT + 4 * MOST_SEGMENTS

_LAG = 2 * WIDTH  # between drawing a word and reading its strip, so that neither waits
_ONE = 0x3FF << 52


@inlined
def draw_strips(words: Array, table: Floats, out: Floats) -> None:
    """Run `fill_strips` from a kernel, without compiling it into that kernel."""
    call(wide(table[ADDRESS]), (words, out, out, table, out))


@inlined
def try_remainder(table: Floats, choice: Any, place: Any, test: Any) -> Any:
    """Return variates of the remainder for three random words, and which of them are kept."""
    slot = ((choice & (SLOTS - 1)) << 2) + FIRST_SLOT
    threshold, _, one, other = gather_records(table, slot)
    segment = as_words(select(signed_less(choice, as_words(threshold)), one, other))
    first, span, height, bound = gather_records(table, segment)
    p = larger(absolute(first + span * to_uniform(place)), spread(LEAST_DRAWN))
    time, power = quantile_and_power(table, QUANTILES, select(span < 0.0, 0.0 - p, p))
    if table[IS_LOGARITHM]:
        time = log(time)
    else:
        power = power * time
    covered = select(height > 0.0, height * absolute(power), 0.0)
    return time + table[SHIFT], covered <= p * (1.0 - bound * to_uniform(test))


@inlined
def _distances(table: Floats, state: Any) -> Any:
    """Draw numbers of entries that come from the strips before one that does not."""
    logarithm, state = log_uniform(state)
    return as_words(floor(logarithm * table[SPACING]) + 2.0**52) & (2**52 - 1), state


@inlined
def _write_words(state: Any, out: Floats, i: int) -> Any:
    random, state = random_words(state)
    store(out, i, as_reals(random))
    return state


@inlined
def _read_strips(strips: Floats, out: Floats, i: int) -> None:
    """Turn random words into variates: the low bits pick a strip, and the others a point in it."""
    offset, width = pick_pairs(strips, out, i, 2 * STRIPS - 2)
    store(out, i, offset + width * as_reals((as_words(load(out, i)) >> 12) | _ONE))


@lean_kernel
def fill_strips(words: Array, _: Floats, __: Floats, table: Floats, out: Floats) -> None:
    """Fill with variates from a table of strips."""
    state, strips = load_state(words), table[FIRST_STRIP:]
    for i in range(0, min(_LAG, len(out)), WIDTH):
        state = _write_words(state, out, i)
    for i in range(_LAG, len(out), WIDTH):
        _read_strips(strips, out, i - _LAG)
        state = _write_words(state, out, i)
    for i in range(max(len(out) - _LAG, 0), len(out), WIDTH):
        _read_strips(strips, out, i)

    entry, kept, listed, values = -1, 0, scratch(WIDTH), real_scratch(WIDTH)
    while entry < len(out):
        distances, state = _distances(table, state)
        store(listed, 0, distances)
        for lane in range(WIDTH):
            entry += 1 + listed[lane]
            if entry >= len(out):
                break
            while not kept:
                choice, state = random_words(state)
                place, state = random_words(state)
                test, state = random_words(state)
                found, is_kept = try_remainder(table, choice, place, test)
                store(values, 0, found)
                kept = bits(is_kept)
            out[unsigned(entry)] = values[unsigned(lowest_bit(kept))]
            kept &= kept - 1
    store_state(words, state)
