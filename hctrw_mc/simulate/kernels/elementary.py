r"""Elementary functions on vectors, to a few units in the last place.

The argument is reduced by its binary exponent, with $\ln m = 2 \operatorname{atanh} s$ for
$s = (m - 1) / (m + 1)$ and $e^x = 2^k e^r$ for $|r| \le (\ln 2) / 2$. What is left is a polynomial:
a Chebyshev fit, as described in the documentation of ``mpmath.chebyfit``, which made them.
"""

import math
from typing import Any

from ..._compile import inlined
from .vector import as_reals, as_words, polynomial, select

# (2 atanh(s) - 2 s) / s**3 in s**2, for s**2 up to 0.0295.
_ATANH = (
    0.14616576421644387, 0.15331711346672997, 0.18182889433757515, 0.22222211130560726,
    0.28571428626001427, 0.3999999999989945, 0.666666666666667,
)  # fmt: skip
# sin(pi x) / x in x**2, for |x| up to 1/2.
_SINE = (
    7.697826768224191e-07, -2.1903497074626018e-05, 0.0004662998161898394, -0.007370430505916944,
    0.0821458865731029, -0.5992645293189447, 2.5501640398773007, -5.167712780049969,
    3.141592653589793,
)  # fmt: skip
# (exp(r) - 1 - r) / r**2, for |r| up to log(2) / 2.
_EXP = (
    2.0914707069612355e-09, 2.510524515390137e-08, 2.7557273594799413e-07, 2.755725533255441e-06,
    2.480158732558584e-05, 0.00019841269874873975, 0.0013888888888883737, 0.00833333333332612,
    0.04166666666666667, 0.1666666666666667, 0.5,
)  # fmt: skip
# exp(r), in the same range.
_WHOLE_EXP = (
    2.5110079917407737e-08, 2.763269466207279e-07, 2.7557240804190355e-06, 2.4801485333574577e-05,
    0.00019841269890154013, 0.001388888895245379, 0.008333333333319561, 0.04166666666648757,
    0.1666666666666668, 0.5000000000000019, 1.0, 1.0,
)  # fmt: skip

_LN2 = math.log(2)
_LN2_HEAD = round(_LN2 * 2**32) / 2**32  # its product with any exponent is exact
_LN2_REST = -4.2009150726810846e-11
_MANTISSA = 2**52 - 1
_ONE, _ROOT_HALF = 0x3FF0000000000000, 0x3FE6A09E667F3BCD
# Adding 1.5 * 2**52 rounds a small float to an integer, and leaves that in the low bits.
_ROUNDER, _ROUNDER_BITS = 1.5 * 2**52, 0x4338000000000000


@inlined
def smaller(a: Any, b: Any) -> Any:
    """Return the smaller in each lane."""
    return select(a < b, a, b)


@inlined
def larger(a: Any, b: Any) -> Any:
    """Return the larger in each lane."""
    return select(a > b, a, b)


@inlined
def _log_parts(x: Any, power: float) -> Any:
    """Return the exponent of ``x * 2**power``, and a mantissa within a factor sqrt(2) of 1."""
    shifted = as_words(x) + (_ONE - _ROOT_HALF)
    exponent = as_reals((shifted >> 52) | _ROUNDER_BITS) - (_ROUNDER + 1023 - power)
    return exponent, as_reals((shifted & _MANTISSA) + _ROOT_HALF)


@inlined
def _log_of_parts(exponent: Any, s: Any) -> Any:
    square = s * s
    return exponent * _LN2 + s * (2.0 + square * polynomial(_ATANH, square))


@inlined
def log_scaled(x: Any, power: float) -> Any:
    """Return ``log(x * 2**power)`` for positive, normal floats."""
    exponent, mantissa = _log_parts(x, power)
    return _log_of_parts(exponent, (mantissa - 1.0) / (mantissa + 1.0))


@inlined
def log_near_one(x: Any, excess: Any) -> Any:
    """Return ``log(x)``, given ``excess = x - 1`` with the digits that `x` has lost."""
    exponent, mantissa = _log_parts(x, 0.0)
    above = select(exponent == 0.0, excess, mantissa - 1.0)
    return _log_of_parts(exponent, above / (mantissa + 1.0))


@inlined
def log(x: Any) -> Any:
    """Return the logarithm of positive, normal floats."""
    return log_scaled(x, 0.0)


@inlined
def _exp_parts(x: Any) -> Any:
    """Return a power of two and a small rest, with ``exp(x) = power * (1 + rest)``."""
    rounded = x * (1 / _LN2) + _ROUNDER
    exponent = rounded - _ROUNDER
    r = (x - exponent * _LN2_HEAD) - exponent * _LN2_REST
    return as_reals((as_words(rounded) + 1023) << 52), r + r * r * polynomial(_EXP, r)


@inlined
def exp(x: Any) -> Any:
    """Return the exponential: 0 below -708, and infinite above 709."""
    power, rest = _exp_parts(x)
    return select(x > 709.0, math.inf, select(x < -708.0, 0.0, power * rest + power))


@inlined
def quick_exp(x: Any) -> Any:
    """Do as `exp` in fewer steps, with an error like that of rounding `x`."""
    x = smaller(larger(x, -1023 * _LN2), 1024 * _LN2)  # where the power's bits are 0 and inf
    rounded = x * (1 / _LN2) + (_ROUNDER + 1023)
    r = x - (rounded - (_ROUNDER + 1023)) * _LN2
    return as_reals(as_words(rounded) << 52) * polynomial(_WHOLE_EXP, r)


@inlined
def expm1(x: Any) -> Any:
    """Return ``exp(x) - 1`` for ``x >= 0``: infinite above 709."""
    power, rest = _exp_parts(x)
    return select(x > 709.0, math.inf, power * rest + (power - 1.0))


@inlined
def exp_and_complement(x: Any) -> Any:
    """Return ``exp(x)`` and ``1 - exp(x)``, for ``-700 < x <= 0``."""
    power, rest = _exp_parts(x)
    return power * rest + power, (1.0 - power) - power * rest


@inlined
def sin_pi(x: Any) -> Any:
    """Return ``sin(pi x)`` for ``|x| <= 1/2``."""
    return x * polynomial(_SINE, x * x)
