r"""A vector sampler for each family of laws, at unit scale and with a shape for each variate.

With $U$ uniform, $V = 1 - U$, $E$ exponential and $Z$ normal, the variates are:

- Lomax, $e^{E / \alpha} - 1$; Weibull, $E^{1/k}$; log-normal, $e^{\sigma Z}$.
- Stable, $(\sin(\pi \alpha U) / S) (\sin(\pi (1 - \alpha) U) / (E S))^{1/\alpha - 1}$ with
  $S = \sin \pi U$:
  Kanter's method, which Devroye's "Random variate generation for exponentially and polynomially
  tilted stable distributions" extends.
- Mittag-Leffler, $E (\sin \pi \alpha V / \sin \pi \alpha U)^{1/\alpha}$: an exponential time at a
  random rate, equal in law to the $E^{1/\alpha}$ times a stable variate of
  https://strakaps.github.io/MittagLeffleR/articles/parametrisation.html.
- Gamma, $d (1 + Z / \sqrt{9 d})^3$ with $d = a - 1/3$, kept or rejected, and for $a < 1$ boosted
  from $a + 1$: Marsaglia and Tsang (2000), as described at https://docs.rs/rand/0.4.6 (``Gamma``).
- Inverse Gaussian, one of the two roots $x$ of $\lambda (x - 1)^2 / x = Z^2$: Michael, Schucany
  and Haas (1976), as described at https://rdrr.io/cran/mixbox/man/rigaussian.html.

Every sampler takes a generator's state, two parameters, data, and an array to fill, whose length is
a multiple of `PAIR`. A parameter has an entry for each variate, or one vector for all. The data are
the strips of the variate that it starts from: $E$, $Z$, $\ln E$ for Weibull's law, and $Z^2 / 2$
for the inverse Gaussian. Short passes over the array let the processor overlap the long chains of
successive vectors.
"""

import math
from typing import Any

from ..._compile import inlined, lean_kernel
from ..._types import Array, Floats
from .elementary import exp_and_complement, expm1, log, log_near_one, quick_exp, sin_pi, smaller
from .quantiles import CELL_WORDS, find_cell, quantile, read_cell
from .records import gather_records
from .strips import draw_strips, fill_strips
from .variates import (
    load_state,
    log_uniform,
    random_words,
    store_state,
    to_uniform,
    two_normals,
    uniform,
)
from .vector import (
    WIDTH,
    absolute,
    as_reals,
    as_words,
    bits,
    count,
    flip,
    gather,
    load,
    polynomial,
    scratch,
    select,
    set_lanes,
    signed_less,
    spread,
    sqrt,
    store,
    unsigned,
)

_REJECTED = -1.0
_BLOCK, _LONG_BLOCK = 128, 512
_PADDED_BLOCK = _LONG_BLOCK + WIDTH
_ONE = 0x3FF << 52
_SMALL_STEP = 2.0**-6
_LOG_SERIES_REST = tuple((-1) ** (n + 1) / n for n in range(11, 3, -1))


@inlined
def parameter_at(parameter: Floats, position: int) -> Any:
    """Read a parameter for the variates from a position on."""
    return load(parameter, position if len(parameter) > WIDTH else 0)


@lean_kernel
def fill_ones(words: Array, _: Floats, __: Floats, data: Floats, out: Floats) -> None:
    """Fill with the time 1."""
    for i in range(0, len(out), WIDTH):
        store(out, i, spread(1.0))


@lean_kernel
def fill_uniform(words: Array, low: Floats, high: Floats, data: Floats, out: Floats) -> None:
    """Fill with uniform variates."""
    state = load_state(words)
    for i in range(0, len(out), WIDTH):
        u, state = uniform(state)
        least, greatest = parameter_at(low, i), parameter_at(high, i)
        store(out, i, smaller(least + (greatest - least) * u, greatest))
    store_state(words, state)


@lean_kernel
def fill_product(words: Array, start: Floats, _: Floats, data: Floats, out: Floats) -> None:
    """Fill with products of variates from two tables of strips. The second begins at `start`."""
    draw_strips(words, data, out)
    factors = scratch(_LONG_BLOCK).view(out.dtype)
    for first in range(0, len(out), _LONG_BLOCK):
        size = min(len(out) - first, _LONG_BLOCK)
        draw_strips(words, data[int(start[0]) :], factors[:size])
        for i in range(0, size, WIDTH):
            store(out, first + i, load(out, first + i) * load(factors, i))


@lean_kernel
def fill_lomax(words: Array, inverse: Floats, _: Floats, data: Floats, out: Floats) -> None:
    """Fill with Lomax variates, given the inverse of the exponent."""
    draw_strips(words, data, out)
    for i in range(0, len(out), WIDTH):
        store(out, i, expm1(load(out, i) * parameter_at(inverse, i)))


@lean_kernel
def fill_weibull(words: Array, inverse: Floats, _: Floats, data: Floats, out: Floats) -> None:
    """Fill with Weibull variates, given the inverse of the shape."""
    draw_strips(words, data, out)
    for i in range(0, len(out), WIDTH):
        store(out, i, quick_exp(load(out, i) * parameter_at(inverse, i)))


@lean_kernel
def fill_log_normal(words: Array, sigma: Floats, _: Floats, data: Floats, out: Floats) -> None:
    """Fill with log-normal variates."""
    draw_strips(words, data, out)
    for i in range(0, len(out), WIDTH):
        store(out, i, quick_exp(load(out, i) * parameter_at(sigma, i)))


@inlined
def gamma_allowance(y: Any) -> Any:
    """Return ``log(1 + y) - y + y**2 / 2 - y**3 / 3``, also where that cancels."""
    square = y * y
    direct = log(1.0 + y) - ((1.0 + y) - 1.0) + square * (0.5 - y * (1 / 3))
    series = square * square * polynomial(_LOG_SERIES_REST, y)
    return select(absolute(y) < _SMALL_STEP, series, direct)


@inlined
def _offset(shape: Any) -> Any:
    return shape + select(shape < 1.0, 2 / 3, -1 / 3)


@inlined
def _settle_gamma(d: Any, step: Any, y: Any, words: Any, state: Any) -> Any:
    """Keep the root ``1 + y`` with the chance ``exp(3 d gamma_allowance(y))``, or draw another."""
    value = spread(_REJECTED)
    while True:
        root = 1.0 + y
        logarithm = log_near_one(to_uniform(flip(words)), 0.0 - to_uniform(words))
        is_kept = (value < 0.0) & (root > 0.0) & (logarithm < 3.0 * d * gamma_allowance(y))
        value = select(is_kept, d * root * (root * root), value)
        if not bits(value < 0.0):
            return value, state
        normal, _, state = two_normals(state)
        words, state = random_words(state)
        y = normal * step


@lean_kernel
def fill_gamma(words: Array, shape: Floats, step: Floats, data: Floats, out: Floats) -> None:
    """Fill with gamma variates. `step` is ``1 / sqrt(9 d)``, for the shape after boosting."""
    draw_strips(words, data, out)
    state, boosts, own_bits = load_state(words), 0, -1 if len(shape) > WIDTH else 0
    ys, tests = scratch(_LONG_BLOCK).view(out.dtype), scratch(_LONG_BLOCK)
    doubtful, settled = scratch(_PADDED_BLOCK), scratch(WIDTH).view(out.dtype)
    for first in range(0, len(out), _LONG_BLOCK):
        doubts = 0
        for i in range(0, min(len(out) - first, _LONG_BLOCK), WIDTH):
            own, y = (
                parameter_at(shape, first + i),
                load(out, first + i) * parameter_at(step, first + i),
            )
            d, root, square, boosts = _offset(own), 1.0 + y, y * y, boosts | bits(own < 1.0)
            random, state = random_words(state)
            store(ys, i, y)
            store(tests, i, random)
            store(out, first + i, d * root * (root * root))
            # The allowance is at least -y**4 / (4 min(root, 1)), so logarithms are seldom needed.
            u = as_reals((random >> 12) | _ONE) - 1.0
            is_doubtful = u * smaller(root, spread(1.0)) <= 0.75 * d * (square * square)
            store(doubtful, doubts, set_lanes(is_doubtful) + i)
            doubts += count(is_doubtful)
        store(doubtful, doubts, spread(doubtful[0]))
        for i in range(0, doubts, WIDTH):
            places = load(doubtful, i)
            entries = (places + first) & own_bits
            d, y, random = (
                _offset(gather(shape, entries)),
                gather(ys, places),
                gather(tests, places),
            )
            value, state = _settle_gamma(d, gather(step, entries), y, random, state)
            store(settled, 0, value)
            for lane in range(min(doubts - i, WIDTH)):
                out[unsigned(first + doubtful[i + lane])] = settled[lane]
    for i in range(0, len(out) if boosts else 0, WIDTH):
        logarithm, state = log_uniform(state)
        own = parameter_at(shape, i)
        store(out, i, load(out, i) * select(own < 1.0, quick_exp(logarithm / own), 1.0))
    store_state(words, state)


@lean_kernel
def fill_inverse_gaussian(
    words: Array, ratio: Floats, _: Floats, data: Floats, out: Floats
) -> None:
    """Fill with inverse Gaussian variates of mean 1. `ratio` is ``mu / lam``."""
    draw_strips(words, data, out)
    state = load_state(words)
    for i in range(0, len(out), WIDTH):
        u, state = uniform(state)
        y = load(out, i) * parameter_at(ratio, i)
        root = 1.0 + (y + sqrt(y * (y + 2.0)))
        store(out, i, select(u * (1.0 + root) < 1.0, root, 1.0 / root))
    store_state(words, state)


@lean_kernel
def fill_mittag_leffler(
    words: Array, alphas: Floats, inverse: Floats, data: Floats, out: Floats
) -> None:
    """Fill with Mittag-Leffler variates, given the exponent and its inverse."""
    draw_strips(words, data, out)
    state, rates = load_state(words), scratch(_BLOCK).view(out.dtype)
    for first in range(0, len(out), _BLOCK):
        size = min(len(out) - first, _BLOCK)
        for i in range(0, size, WIDTH):
            alpha = parameter_at(alphas, first + i)
            random, state = random_words(state)
            u, v = alpha * to_uniform(random), alpha * to_uniform(flip(random))
            # Each angle's supplement is formed as a sum, so alpha next to 1 loses nothing.
            rest = 1.0 - alpha
            store(rates, i, sin_pi(smaller(v, rest + u)) / sin_pi(smaller(u, rest + v)))
        for i in range(0, size, WIDTH):
            store(rates, i, log(load(rates, i)) * parameter_at(inverse, first + i))
        for i in range(0, size, WIDTH):
            store(out, first + i, load(out, first + i) * quick_exp(load(rates, i)))
    store_state(words, state)


@lean_kernel
def fill_stable(words: Array, alphas: Floats, power: Floats, data: Floats, out: Floats) -> None:
    """Fill with one-sided stable variates. `power` is ``(1 - alpha) / alpha``."""
    draw_strips(words, data, out)
    state = load_state(words)
    for i in range(0, len(out), WIDTH):
        alpha = parameter_at(alphas, i)
        random, state = random_words(state)
        u, v, rest = to_uniform(random), to_uniform(flip(random)), 1.0 - alpha
        sine = sin_pi(smaller(u, v))
        base = sin_pi(smaller(rest * u, alpha + rest * v)) / (sine * load(out, i))
        factor = sin_pi(smaller(alpha * u, rest + alpha * v)) / sine
        time = factor * quick_exp(log(base) * parameter_at(power, i))
        store(out, i, select(rest > 0.0, time, 1.0))
    store_state(words, state)


@inlined
def _truncated_attempt(cutoff: Any, beta: Any, state: Any) -> Any:
    # y = log(1 + t) has the density exp(-beta y - cutoff t). The envelope leaves the second term
    # out up to the bend, where that is 1, and beyond follows the exponent's tangent.
    inverse, slope = 1.0 / cutoff, beta + 1.0 + cutoff
    bend = log_near_one(1.0 + inverse, inverse)
    height, fall = exp_and_complement(0.0 - smaller(beta * bend, spread(700.0)))
    tail = height / (math.e * slope)
    total = fall / beta + tail
    random, state = random_words(state)
    before, after = to_uniform(random) * total, to_uniform(flip(random)) * total
    is_early, share = after > tail, after / tail
    logarithm = log_near_one(
        select(is_early, height + beta * (after - tail), share),
        select(is_early, 0.0 - beta * before, share - 1.0),
    )
    beyond = logarithm / (0.0 - select(is_early, beta, slope))
    time = expm1(select(is_early, beyond, bend + beyond))
    logarithm, state = log_uniform(state)
    allowed = select(is_early, 0.0, 1.0 + (1.0 + cutoff) * beyond) - logarithm
    return select(cutoff * time <= allowed, time, _REJECTED), state


@lean_kernel
def fill_truncated(words: Array, cutoff: Floats, beta: Floats, data: Floats, out: Floats) -> None:
    """Fill with variates of the density ``exp(-cutoff t) / (1 + t)**(1 + beta)``, by rejection."""
    state, waiting = load_state(words), 1
    for i in range(0, len(out), WIDTH):
        store(out, i, spread(_REJECTED))
    while waiting:
        waiting = 0
        for i in range(0, len(out), WIDTH):
            value = load(out, i)
            if bits(value < 0.0):
                again, state = _truncated_attempt(
                    parameter_at(cutoff, i), parameter_at(beta, i), state
                )
                store(out, i, select(value < 0.0, again, value))
                waiting = 1
    store_state(words, state)


@lean_kernel
def fill_tabulated(words: Array, start: Floats, shift: Floats, data: Floats, out: Floats) -> None:
    """Fill with `shift` plus variates from the cells and table at the bits of `start`."""
    state = load_state(words)
    for i in range(0, len(out), WIDTH):
        random, state = random_words(state)
        key = as_reals(as_words(0.5 * to_uniform(random)) | (random << 63))
        store(out, i, key)
    positions = scratch(_BLOCK)
    for first in range(0, len(out), _BLOCK):
        last = min(first + _BLOCK, len(out))
        for i in range(first, last, WIDTH):
            store(positions, i - first, find_cell(load(out, i)) + as_words(parameter_at(start, i)))
        for i in range(first, last, WIDTH):
            key = load(out, i)
            time = read_cell(data, positions, i - first, key)
            if bits(time < 0.0):
                table = as_words(parameter_at(start, i)) + CELL_WORDS
                time = select(time < 0.0, quantile(data, table, key), time)
            store(out, i, parameter_at(shift, i) + time)
    store_state(words, state)


@lean_kernel
def fill_listed(words: Array, start: Floats, last: Floats, data: Floats, out: Floats) -> None:
    """Fill from alias slots of times. The parameters' bits tell where, and how many less one."""
    state = load_state(words)
    for i in range(0, len(out), WIDTH):
        random, state = random_words(state)
        slot = random & as_words(parameter_at(last, i))
        threshold, _, first, second = gather_records(
            data, as_words(parameter_at(start, i)) + (slot << 2)
        )
        store(out, i, select(signed_less(random, as_words(threshold)), first, second))
    store_state(words, state)


#: The samplers that need not be given a second parameter.
ONE_PARAMETER = frozenset(
    [fill_ones, fill_strips, fill_product, fill_lomax, fill_weibull, fill_log_normal,
     fill_inverse_gaussian]
)  # fmt: skip
