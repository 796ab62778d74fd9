r"""Binomial, Poisson, negative binomial and gamma variates for a row of walkers at once.

The three laws of counts are one family. For a given $n$ the mean is $n m$, and successive
probabilities have the ratio $m (n + \epsilon k) / (1 + \epsilon m) (k + 1)$, with the *kind*
$\epsilon$ = -1, 0 or 1. So the variance is $\sigma^2 = n m (1 + \epsilon m)$, and the skewness is
$c / \sigma$ with $c = 1 + 2 \epsilon m$.

A count is the quantile at the probability of one normal variate $w$. That is the nearest integer to
the Cornish-Fisher expansion $n m + \sigma w + c (w^2 - 1) / 6 + \dots$, with Sheppard's correction,
unless the expansion lies within its error of a half. Then, for under one draw in a hundred and
fewer as $\sigma^{-3}$, the probabilities are added up. Giles treats Poisson's law in this way (ACM
Transactions on Mathematical Software 42, 2016, as cited in the head of his ``poissinv``). The bound
on the error was found numerically, and the tests hold it against the laws' own cdfs.

Counts are whole float64 numbers of any size, drawn as offsets from the mean. So no approximation
takes over at large counts: above ``2**53`` the exact variate is rounded to the nearest float.

Every sampler makes one attempt for each walker, with no branch. The rejected are then packed
together and tried again, and so are those whose mean is small.
"""

import math
from typing import Any

import numpy as np

from ..._compile import helper, inlined, lean_kernel
from ..._types import Array, Floats, Ints
from .elementary import exp_and_complement, larger, log, smaller
from .variates import (
    centered_uniform,
    load_state,
    random_words,
    store_state,
    to_normals,
    to_radius,
    uniform,
)
from .vector import (
    PAIR,
    WIDTH,
    absolute,
    as_reals,
    as_words,
    bits,
    count,
    flip,
    floor,
    load,
    lowest_bit,
    real_scratch,
    scratch,
    select,
    spread,
    sqrt,
    store,
    unsigned,
)

BINOMIAL, POISSON, NEGATIVE_BINOMIAL, GAMMA = -1, 0, 1, 2
#: The most variates that are drawn at once. Their arrays stay in the fastest cache.
ROW = 512
#: For a negative binomial. Beyond, a Poisson variate whose mean is a gamma variate is quicker.
GREATEST_ODDS = 2.0

_REJECTED, _SMALL = -1.0, -2.0
_LONGEST_SEARCH = 300  # with a small mean, a count this large has probability under 1e-30
_TERMS_AT_ONCE = 4
_INVERSES = 1 / np.arange(1.0, _LONGEST_SEARCH + 1)
_NEGLIGIBLE = 1e-18


@helper
def fill_normals(words: Array, out: Floats, size: int) -> None:
    """Fill with normal variates, up to a whole pair of vectors."""
    state = load_state(words)
    for i in range(0, (size + PAIR - 1) & -PAIR, WIDTH):
        random, state = random_words(state)
        store(out, i, as_reals(random))
    store_state(words, state)
    for i in range(0, size, PAIR):
        store(out, i, to_radius(as_words(load(out, i))))
    for i in range(0, size, PAIR):
        first, second = to_normals(load(out, i), as_words(load(out, i + WIDTH)))
        store(out, i, first)
        store(out, i + WIDTH, second)


@inlined
def _try_gamma(words: Array, shapes: Floats, normals: Floats, out: Floats, size: int) -> None:
    """Marsaglia and Tsang's method, for shapes of 0 or at least 1."""
    state = load_state(words)
    for i in range(0, size, WIDTH):
        u, state = centered_uniform(state)
        store(out, i, u)
        store(normals, i, load(normals, i) / sqrt(9.0 * larger(load(shapes, i), 1.0) - 3.0))
    store_state(words, state)
    for i in range(0, size, WIDTH):
        shape, y, u = load(shapes, i), load(normals, i), load(out, i)
        d, root, square = shape - 1 / 3, 1.0 + y, y * y
        # The log of the acceptance probability is 3 d times the remainder of log(1 + y) after y**3.
        accepted = (0.5 - u) * smaller(root, 1.0) > 0.75 * d * square * square
        if bits(flip(accepted) & (shape > 0.0)):
            remainder = log(root) - y + square * (0.5 - y * (1 / 3))
            accepted = accepted | ((root > 0.0) & (log(0.5 + u) < 3.0 * d * remainder))
        value = select(accepted, d * root * root * root, _REJECTED)
        store(out, i, select(shape > 0.0, value, 0.0))


@inlined
def least_large_mean(kind: int, m: float) -> float:
    """Return the mean from which on the expansion is used."""
    c = 1 + 2 * kind * m
    return (5 + 2 * c * c) / (1 + kind * m)


@inlined
def expansion(w: Any, sigma: Any, inverse: Any, c: float) -> Any:
    """Return a quantile's offset from the mean and a bound on its error; `inverse` is 1 / sigma."""
    x, y = w * w, c * c
    first = w * ((3 - 7 * y) / 144 + x * ((y - 3) / 144))
    second = c * (y - 9) / 405 + x * (7 * c * (9 - y) / 6480 + x * (c * (9 - y) / 2160))
    offset = sigma * w + (x * (c / 6) - c / 6) + inverse * (first + inverse * second)
    scale = 0.011 + y * (0.013 + y * 0.0002)
    return offset, (scale + scale / 10 * x * (x * x)) * (inverse * inverse * inverse)


@helper
def exact_quantile(kind: int, n: float, m: float, w: float) -> float:
    """Return the quantile at the normal variate `w`, by adding up its tail from the far end."""
    rate, tail = m / (1 + kind * m), 0.5 * math.erfc(abs(w) * math.sqrt(0.5))
    low = high = float(int(n * m))
    at_low = at_high = total = 1.0  # in proportion to the probabilities
    while at_high > _NEGLIGIBLE * tail and n + kind * high > 0:
        at_high *= rate * (n + kind * high) / (high + 1)
        high, total = high + 1, total + at_high
    while at_low > _NEGLIGIBLE * tail and low > 0:
        at_low *= low / (rate * (n + kind * (low - 1)))
        low, total = low - 1, total + at_low
    if w > 0:
        beyond = at_high
        while beyond <= tail * total:
            at_high *= high / (rate * (n + kind * (high - 1)))
            high, beyond = high - 1, beyond + at_high
        return high
    below = at_low
    while below < tail * total:
        at_low *= rate * (n + kind * low) / (low + 1)
        low, below = low + 1, below + at_low
    return low


@inlined
def _try_large(kind: int, given: Floats, m: float, normals: Floats, out: Floats, size: int) -> None:
    least, ratio, errors = least_large_mean(kind, m), 1 + kind * m, real_scratch(ROW)
    sigma = sqrt(load(given, 0) * (m * ratio))
    inverse = 1.0 / sigma
    for i in range(0, size, WIDTH):
        offset, error = expansion(load(normals, i), sigma, inverse, 2 * ratio - 1)
        # The root and the quotient are slow, so they are begun a turn ahead.
        sigma = sqrt(load(given, min(i + WIDTH, (size - 1) & -WIDTH)) * (m * ratio))
        inverse = 1.0 / sigma
        store(out, i, offset)
        store(errors, i, error)
    for i in range(0, size, WIDTH):
        mean = load(given, i) * m
        base = floor(mean)
        offset = load(out, i) + ((mean - base) + 0.5)
        whole = floor(offset)
        store(out, i, select(mean >= least, base + whole, select(mean > 0.0, _SMALL, 0.0)))
        # An error below the rounding of 1/2 raises no doubt, so no long sum is ever needed.
        safe = select(mean >= least, 0.5 - load(errors, i), 1.0)
        in_doubt = bits(absolute((offset - whole) - 0.5) > safe)
        while in_doubt:
            lane = unsigned(i + lowest_bit(in_doubt))
            out[lane] = exact_quantile(kind, given[lane], m, normals[lane])
            in_doubt &= in_doubt - 1


@inlined
def _try_small(kind: int, words: Array, given: Floats, m: float, out: Floats, size: int) -> None:
    """Invert the survival function term by term, which resolves rare events."""
    state, rate, masses = load_state(words), m / (1 + kind * m), real_scratch(ROW)
    decay = -kind * math.log1p(kind * m) if kind else -m
    for i in range(0, size, WIDTH):
        mass, tail = exp_and_complement(load(given, i) * decay)
        u, state = uniform(state)
        store(masses, i, mass)
        store(out, i, tail - u)
    store_state(words, state)
    for i in range(0, size, WIDTH):
        n, mass, slack, k = load(given, i), load(masses, i), load(out, i), spread(0.0)
        slope = (n - kind) * rate
        for first in range(0, _LONGEST_SEARCH, _TERMS_AT_ONCE):
            if not bits(slack > 0.0):
                break
            for j in range(_TERMS_AT_ONCE):
                k += select(slack > 0.0, 1.0, 0.0)
                mass *= slope * _INVERSES[unsigned(first + j)] + kind * rate
                slack -= mass
        # Rounding may leave a sliver of the tail over.
        store(out, i, select((slack > 0.0) | (n + kind * k < 0.0), _REJECTED, k))


@helper
def _try(
    kind: int, mark: float, words: Array, given: Floats, m: float, out: Floats, size: int
) -> None:
    if mark == _SMALL:
        _try_small(kind, words, given, m, out, size)
        return
    normals = real_scratch(ROW)
    fill_normals(words, normals, size)
    if kind == GAMMA:
        _try_gamma(words, given, normals, out, size)
    else:
        _try_large(kind, given, m, normals, out, size)


@inlined
def _find(out: Floats, mark: float, pending: Ints) -> int:
    found = 0
    for first in range(0, len(out), 64):
        marked = 0
        for i in range(first, min(first + 64, len(out)), WIDTH):
            marked |= bits(load(out, i) == mark) << (i - first)
        while marked:
            pending[unsigned(found)] = first + lowest_bit(marked)
            marked &= marked - 1
            found += 1
    return found


@lean_kernel
def draw_row(kind: int, given: Floats, m: float, out: Floats, words: Array) -> None:
    """Fill `out`, whole vectors up to `ROW`, with a variate of mean `m` times each of `given`.

    For a binomial `m` is at most 1/2, for a negative one at most `GREATEST_ODDS`, and for a gamma
    variate it is 1. `words` is a generator's state.
    """
    pending, packed, drawn = scratch(ROW), real_scratch(ROW), real_scratch(ROW)
    least, large, some = 1.0 if kind == GAMMA else least_large_mean(kind, m), 0, 0
    for i in range(0, len(out), WIDTH):
        mean = load(given, i) * m
        large, some = large + count(mean >= least), some + count(mean > 0.0)
    is_dense = 3 * large > 2 * len(out)  # so that packing them would not pay
    if is_dense:
        _try(kind, _REJECTED, words, given, m, out, len(out))
    else:
        for i in range(0, len(out), WIDTH):
            mean = load(given, i) * m
            store(out, i, select(mean >= least, _REJECTED, select(mean > 0.0, _SMALL, 0.0)))
    has_rejected = large > 0 and (kind == GAMMA or not is_dense)
    for mark, is_there in ((_REJECTED, has_rejected), (_SMALL, some > large)):
        size = _find(out, mark, pending) if is_there else 0
        while size:
            store(packed, (size - 1) & -WIDTH, spread(0.0))
            for i in range(size):
                packed[i] = given[unsigned(pending[i])]
            _try(kind, mark, words, packed, m, drawn, size)
            kept = 0
            for i in range(size):
                out[unsigned(pending[i])] = drawn[i]
                pending[unsigned(kept)] = pending[i]
                kept += drawn[i] < 0
            size = kept
