r"""Random bits from eight SFC64 generators side by side, and continuous variates.

The generator is Doty-Humphrey's, as described in the documentation of ``numpy.random.SFC64``. Its
counter rules out cycles shorter than $2^{64}$. For uniform $U$ and $V$, $E = -\ln U$ is
exponential, and $\sqrt{2 E}$ times the sine and the cosine of $2 \pi V$ are independent normal
variates.

A state is four vectors, held in registers. Each draw returns the next state beside its value.
"""

from typing import Any

from ..._compile import inlined
from ..._types import Array
from .elementary import log_near_one, log_scaled, sin_pi, smaller
from .vector import WIDTH, absolute, as_reals, as_words, flip, load, sqrt, store, to_reals

STATE_WORDS = 4 * WIDTH
#: The greatest float that fits in a word.
BELOW_2_TO_64 = 2.0**64 - 2048

_ONE = 0x3FF << 52


@inlined
def load_state(words: Array) -> Any:
    """Read a generator's state."""
    return load(words, 0), load(words, WIDTH), load(words, 2 * WIDTH), load(words, 3 * WIDTH)


@inlined
def store_state(words: Array, state: Any) -> None:
    """Write a generator's state."""
    store(words, 0, state[0])
    store(words, WIDTH, state[1])
    store(words, 2 * WIDTH, state[2])
    store(words, 3 * WIDTH, state[3])


@inlined
def random_words(state: Any) -> Any:
    """Draw 64 random bits in each lane."""
    a, b, c, counter = state
    words = a + b + counter
    return words, (b ^ (b >> 11), c + (c << 3), ((c << 24) | (c >> 40)) + words, counter + 1)


@inlined
def to_uniform(words: Any) -> Any:
    """Map random bits to (0, 1], in steps as fine as ``2**-63`` near 0."""
    return to_reals(words | 1) * 2.0**-64


@inlined
def uniform(state: Any) -> Any:
    """Draw from (0, 1]."""
    words, state = random_words(state)
    return to_uniform(words), state


@inlined
def _to_centered(words: Any) -> Any:
    # A float between 1 and 2 is made from its bits; only AVX-512 converts words in one step.
    return (as_reals((words >> 12) | _ONE) - 1.5) + 2.0**-53


@inlined
def centered_uniform(state: Any) -> Any:
    """Draw from (-1/2, 1/2)."""
    words, state = random_words(state)
    return _to_centered(words), state


@inlined
def _to_log_uniform(words: Any) -> Any:
    return log_scaled(smaller(to_reals(words | 1), BELOW_2_TO_64), -64.0)


@inlined
def log_uniform(state: Any) -> Any:
    """Draw minus a standard exponential variate, which is never 0."""
    words, state = random_words(state)
    return _to_log_uniform(words), state


@inlined
def to_exponential(words: Any) -> Any:
    """Map random bits to a standard exponential variate, with both tails resolved to ``2**-63``."""
    return 0.0 - log_near_one(to_uniform(words), 0.0 - to_uniform(flip(words)))


@inlined
def exponential(state: Any) -> Any:
    """Draw a standard exponential variate."""
    words, state = random_words(state)
    return to_exponential(words), state


@inlined
def to_radius(words: Any) -> Any:
    """Map random bits to the length of a pair of standard normal variates."""
    return sqrt(-2.0 * _to_log_uniform(words))


@inlined
def to_normals(radius: Any, words: Any) -> Any:
    """Turn that length by a random angle, as in Box and Muller's method."""
    angle = _to_centered(words)
    # The angle spans half a circle; a bit that it does not use picks the half.
    mirrored = as_reals(as_words(radius) ^ (words << 63))
    return radius * sin_pi(angle), mirrored * sin_pi(0.5 - absolute(angle))


@inlined
def two_normals(state: Any) -> Any:
    """Draw two independent standard normal variates."""
    first, state = random_words(state)
    second, state = random_words(state)
    one, other = to_normals(to_radius(first), second)
    return one, other, state
