"""Read a short record for each of eight lanes, and return a vector for each field."""

from typing import Any

from numba.core import cgutils, types

from .vector import I32, I64, WIDTH, emit_load, emit_shuffle, of_numbers, primitive


def _listed(builder: Any, starts: Any, position: Any) -> list[Any]:
    places = (builder.add(position, I64(lane)) for lane in range(WIDTH))
    pointers = (builder.gep(starts[0], [place], source_etype=starts[1]) for place in places)
    return [builder.load(builder.bitcast(own, I64.as_pointer()), typ=I64) for own in pointers]


def _by_field(builder: Any, table: Any, starts: list[Any], fields: int = 4) -> Any:
    """Load entries two by two, so that no shuffle crosses the halves of an AVX2 register."""

    def joined(pairs: list[Any]) -> Any:
        halves = (emit_shuffle(builder, pairs[n], pairs[n + 1], range(4)) for n in (0, 2))
        return emit_shuffle(builder, next(halves), next(halves), range(8))

    vectors = []
    for offset in range(0, fields, 2):
        pairs = [emit_load(builder, table, builder.add(start, I64(offset)), 2) for start in starts]
        even, odd = joined(pairs[0::2]), joined(pairs[1::2])
        for order in [0, 8, 2, 10, 4, 12, 6, 14], [1, 9, 3, 11, 5, 13, 7, 15]:
            vectors.append(emit_shuffle(builder, even, odd, order))
    return cgutils.pack_array(builder, vectors)


@primitive(lambda table, starts, position: types.UniTuple(of_numbers(table.dtype), 4))
def load_records(builder: Any, table: Any, starts: Any, position: Any) -> Any:
    """Read four entries from each of eight flat positions in `table`, and return them by field.

    The positions are in the array `starts`. Wide loads and a transposition cost far less than four
    gathers.
    """
    return _by_field(builder, table, _listed(builder, starts, position))


@primitive(lambda table, starts, position: types.UniTuple(of_numbers(table.dtype), 2))
def load_pairs(builder: Any, table: Any, starts: Any, position: Any) -> Any:
    """Do as `load_records`, for records of two entries."""
    return _by_field(builder, table, _listed(builder, starts, position), 2)


@primitive(lambda table, words, position, mask: types.UniTuple(of_numbers(table.dtype), 2))
def pick_pairs(builder: Any, table: Any, words: Any, position: Any, mask: Any) -> Any:
    """Do as `load_pairs`, at the positions that a mask leaves of the bits in `words`."""
    starts = [builder.and_(word, mask) for word in _listed(builder, words, position)]
    return _by_field(builder, table, starts, 2)


@primitive(lambda table, positions: types.UniTuple(of_numbers(table.dtype), 4))
def gather_records(builder: Any, table: Any, positions: Any) -> Any:
    """Do as `load_records`, with the positions in a vector."""
    starts = [builder.extract_element(positions, I32(lane)) for lane in range(WIDTH)]
    return _by_field(builder, table, starts)
