r"""Vector samplers for SciPy's families that are functions of exponential or gamma variates.

With $E$ exponential and $G_a$ gamma, the variates are:

- Burr, $(e^{a E} - 1)^p$; generalised Pareto, $(e^{c E} - 1) / c$; Gompertz, $\ln(1 + a E)$.
- Exponentiated Weibull, $(-\ln(1 - e^{-a E}))^p$.
- Truncated Pareto, $(r + (1 - r) e^{-E})^p$.
- Generalised gamma, $G_a^p$; beta prime, $G_a / G_b$; beta, $G_a / (G_a + G_b)$.

They take the same arguments as those of ``samplers.py``. The data are the strips of $E$, or for
gamma variates those of a normal one.
"""

from ..._compile import helper, inlined, lean_kernel
from ..._types import Array, Floats
from .elementary import exp, exp_and_complement, expm1, larger, log, log_near_one, smaller
from .samplers import fill_gamma, parameter_at
from .strips import draw_strips
from .vector import WIDTH, absolute, load, real_scratch, select, sqrt, store

_BLOCK = 256
_FAR = 40.0  # exp(-x) is then lost beside 1
_NEARLY_ZERO = 1e-100


@inlined
def _raise_from_logarithms(power: Floats, out: Floats) -> None:
    for i in range(0, len(out), WIDTH):
        store(out, i, exp(load(out, i) * parameter_at(power, i)))


@lean_kernel
def fill_burr(words: Array, rate: Floats, power: Floats, data: Floats, out: Floats) -> None:
    """Fill with powers of Lomax variates, which may themselves be too large for a float."""
    draw_strips(words, data, out)
    for i in range(0, len(out), WIDTH):
        x = load(out, i) * parameter_at(rate, i)
        store(out, i, select(x > _FAR, 0.0 - x, expm1(x)))
    for i in range(0, len(out), WIDTH):
        x = load(out, i)
        store(out, i, select(x < 0.0, 0.0 - x, log(x)))
    _raise_from_logarithms(power, out)


@lean_kernel
def fill_general_pareto(words: Array, shape: Floats, _: Floats, data: Floats, out: Floats) -> None:
    """Fill with generalised Pareto variates, whose shape may have either sign or be 0."""
    draw_strips(words, data, out)
    for i in range(0, len(out), WIDTH):
        c = parameter_at(shape, i)
        size = larger(absolute(c), _NEARLY_ZERO)
        x = load(out, i) * size
        bounded = exp_and_complement(0.0 - smaller(x, _FAR))[1]
        store(out, i, select(c > 0.0, expm1(x), bounded) / size)


@lean_kernel
def fill_gompertz(words: Array, rate: Floats, _: Floats, data: Floats, out: Floats) -> None:
    """Fill with Gompertz variates, given the inverse of the shape."""
    draw_strips(words, data, out)
    for i in range(0, len(out), WIDTH):
        x = load(out, i) * parameter_at(rate, i)
        store(out, i, log_near_one(1.0 + x, x))


@lean_kernel
def fill_exponentiated(
    words: Array, rate: Floats, power: Floats, data: Floats, out: Floats
) -> None:
    """Fill with exponentiated Weibull variates, given the inverses of both shapes."""
    draw_strips(words, data, out)
    for i in range(0, len(out), WIDTH):
        x = load(out, i) * parameter_at(rate, i)
        fall, rest = exp_and_complement(0.0 - smaller(x, _FAR))
        store(out, i, select(x > _FAR, 0.0 - x, 0.0 - log_near_one(rest, 0.0 - fall)))
    for i in range(0, len(out), WIDTH):
        x = load(out, i)
        store(out, i, select(x < 0.0, x, log(x)))
    _raise_from_logarithms(power, out)


@lean_kernel
def fill_cut_pareto(words: Array, depth: Floats, power: Floats, data: Floats, out: Floats) -> None:
    """Fill with truncated Pareto variates; the cut takes away the chance ``exp(-depth)``."""
    draw_strips(words, data, out)
    for i in range(0, len(out), WIDTH):
        cut, kept = exp_and_complement(0.0 - parameter_at(depth, i))
        later, earlier = exp_and_complement(0.0 - load(out, i))
        store(out, i, log_near_one(cut + kept * later, 0.0 - kept * earlier))
    _raise_from_logarithms(power, out)


@helper
def _fill_gammas(words: Array, shape: Floats, first: int, data: Floats, out: Floats) -> None:
    """Fill at most a block, with the shapes from the position `first` on."""
    own, step = real_scratch(_BLOCK), real_scratch(_BLOCK)
    for i in range(0, len(out), WIDTH):
        a = parameter_at(shape, first + i)
        store(own, i, a)
        store(step, i, 1.0 / sqrt(9.0 * (a + select(a < 1.0, 2 / 3, -1 / 3))))
    fill_gamma(words, own, step, data, out)


@lean_kernel
def fill_gamma_power(words: Array, shape: Floats, power: Floats, data: Floats, out: Floats) -> None:
    """Fill with powers of gamma variates."""
    for first in range(0, len(out), _BLOCK):
        _fill_gammas(words, shape, first, data, out[first : first + _BLOCK])
    for i in range(0, len(out), WIDTH):
        store(out, i, log(load(out, i)))
    _raise_from_logarithms(power, out)


@lean_kernel
def fill_beta_prime(words: Array, a: Floats, b: Floats, data: Floats, out: Floats) -> None:
    """Fill with ratios of gamma variates."""
    below = real_scratch(_BLOCK)
    for first in range(0, len(out), _BLOCK):
        above = out[first : first + _BLOCK]
        _fill_gammas(words, a, first, data, above)
        _fill_gammas(words, b, first, data, below[: len(above)])
        for i in range(0, len(above), WIDTH):
            store(above, i, load(above, i) / load(below, i))


@lean_kernel
def fill_beta(words: Array, a: Floats, b: Floats, data: Floats, out: Floats) -> None:
    """Fill with beta variates."""
    fill_beta_prime(words, a, b, data, out)
    for i in range(0, len(out), WIDTH):
        store(out, i, load(out, i) / (1.0 + load(out, i)))
