"""Read quantile tables, in the layouts of ``QuantileTable.packed`` and ``cells``."""

from typing import Any

from ..._compile import inlined
from ..._types import Floats, Ints
from .elementary import exp, larger, log, smaller
from .records import gather_records, load_records
from .vector import as_reals, as_words, bits, gather, select

_OCTAVES = 1024
_GUIDE_WORDS = 2 * _OCTAVES
_CELLS, _CELL_BITS = 12 * 32 + 1, 47
_HALF, _ONE, _SIGN = 0x3FE << 52, 0x3FF << 52, -(2**63)
#: The smallest tail probability that a sampler asks for.
LEAST_DRAWN = 2.0**-65
#: The length of ``QuantileTable.cells``.
CELL_WORDS = 2 * _CELLS * 8


@inlined
def find_row(tables: Floats, start: Any, key: Any) -> Any:
    """Return the position of the row that serves each key; see `quantile`."""
    word = as_words(key)
    octave = ((word >> 52) & (_OCTAVES - 1)) | ((word >> 63) << 10)
    guide = as_words(gather(tables, octave + start))
    first, last, rows = guide & (2**32 - 1), guide >> 32, start + _GUIDE_WORDS
    while bits(first < last):
        middle = (first + last + 1) >> 1
        is_reached = (gather(tables, (middle << 4) + rows) <= key) | (first == last)
        first, last = select(is_reached, middle, first), select(is_reached, last, middle - 1)
    return (first << 4) + rows


@inlined
def row_exponent(tables: Floats, row: Any, x: Any) -> Any:
    """Evaluate the polynomials of rows."""
    _, c1, c2, c3 = gather_records(tables, row + 4)
    c4, c5, c6, c7 = gather_records(tables, row + 8)
    c8, c9, c10, c11 = gather_records(tables, row + 12)
    square = x * x
    low = (c1 + c2 * x) + square * (c3 + c4 * x)
    middle = (c5 + c6 * x) + square * (c7 + c8 * x)
    high = (c9 + c10 * x) + square * c11
    fourth = square * square
    return x * (low + fourth * (middle + fourth * high))


@inlined
def quantile(tables: Floats, start: Any, key: Any) -> Any:
    """Return the times at a vector of keys: ``p`` in the upper tail, and ``-p`` in the lower.

    Each ``p`` lies between the table's least probability and 1/2. `tables` holds packed tables end
    to end, and `start`, an integer or a vector of words, is where each lane's table begins.
    """
    row = find_row(tables, start, key)
    _, inverse, time, least = gather_records(tables, row)
    time = time * exp(row_exponent(tables, row, log(key * inverse)))
    return smaller(larger(time, least), gather(tables, row + 4))


@inlined
def quantile_and_power(tables: Floats, start: Any, key: Any) -> Any:
    """Do as `quantile`, and also return the slope of the time's logarithm in ``log p``."""
    row = find_row(tables, start, key)
    _, inverse, time, least = gather_records(tables, row)
    greatest, c1, c2, c3 = gather_records(tables, row + 4)
    c4, c5, c6, c7 = gather_records(tables, row + 8)
    c8, c9, c10, c11 = gather_records(tables, row + 12)
    x = log(key * inverse)
    value, power = c11, c11
    for coefficient in (c10, c9, c8, c7, c6, c5, c4, c3, c2, c1):
        value = value * x + coefficient
        power = power * x + value
    return smaller(larger(time * exp(value * x), least), greatest), power


@inlined
def find_cell(key: Any) -> Any:
    """Return the position of each key's cell."""
    word = as_words(key)
    cell = smaller(((_HALF - 1) - (word & ~_SIGN)) >> _CELL_BITS, _CELLS - 1)
    return (cell << 4) + ((word >> 63) << 3)


@inlined
def read_cell(cells: Floats, positions: Ints, first: int, key: Any) -> Any:
    """Do as `quantile` at a fraction of the cost; the time is negative where a cell cannot tell."""
    c0, c1, c2, c3 = load_records(cells, positions, first)
    c4, c5, c6, c7 = load_records(cells[4:], positions, first)
    x = as_reals(((as_words(key) << 64 - _CELL_BITS) >> 12) | _ONE) - 1.5
    square = x * x
    return c0 + x * (c1 + c2 * x + square * (c3 + c4 * x + square * (c5 + c6 * x + square * c7)))
