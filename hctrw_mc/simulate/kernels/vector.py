"""Vectors of eight lanes as a numba type, so that kernels can be written with operators.

A vector holds float64, unsigned 64-bit integers or booleans. A number beside a vector is spread
over the lanes. The code is portable LLVM IR, which the compiler fits to the processor at hand.
Nothing here checks bounds, and nothing here can be called from Python.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
#: Arrays that kernels fill hold a whole number of pairs of vectors.
PAIR = 2 * WIDTH
#: Casts to int64. Widening narrow integers and constants saves compiling a helper for each.
wide: Any = np.int64
#: Casts to uint64. Such an index is not tested for being negative.
unsigned: Any = np.uint64

_intrinsic: Any = intrinsic  # its annotation wrongly keeps the typing context as an argument
I32, I64, _F64 = ir.IntType(32), ir.IntType(64), ir.DoubleType()
_ELEMENTS = {"f64": _F64, "i64": I64, "i1": ir.IntType(1)}


class VectorType(types.Type):
    """The numba type of a vector."""

    def __init__(self, element: str) -> None:
        self.element = element
        super().__init__(f"Vector[{element}]")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: VectorType) -> None:
        super().__init__(manager, vector, _llvm(vector))


_REALS, _WORDS, _MASK = VectorType("f64"), VectorType("i64"), VectorType("i1")


def _llvm(vector: VectorType) -> Any:
    return ir.VectorType(_ELEMENTS[vector.element], WIDTH)


def emit_shuffle(builder: Any, first: Any, second: Any, order: Any) -> Any:
    """Pick lanes from two vectors, end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(I32, len(order))(list(order)))


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), values)


def _spread(context: Any, builder: Any, value: Any, given: Any, vector: VectorType) -> Any:
    if isinstance(given, VectorType):
        return value
    number = context.cast(builder, value, given, types.float64 if vector == _REALS else types.int64)
    lane = builder.insert_element(_llvm(vector)(ir.Undefined), number, I32(0))
    return emit_shuffle(builder, lane, lane, [0] * WIDTH)


def _common(*given: Any) -> VectorType | None:
    """Return the one vector type among some vectors and numbers."""
    vectors = {kind for kind in given if not isinstance(kind, types.Number)}
    vector = vectors.pop() if len(vectors) == 1 else None
    return vector if isinstance(vector, VectorType) else None


def of_numbers(*given: Any) -> VectorType:
    """Return the type of vector that holds numbers of these types."""
    return _REALS if any(isinstance(kind, types.Float) for kind in given) else _WORDS


def _define_operator(name: str, emit: Callable[..., Any], result: VectorType | None = None) -> None:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _common(*signature.args)
        assert vector is not None
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, vector, *(_spread(context, builder, *pair, vector) for pair in pairs))

    class Typing(templates.AbstractTemplate):
        metadata = {"target": "cpu"}  # which puts it before numba's own, whose refusals are slow

        def generic(self, given: Any, _: Any) -> Any:
            vector = _common(*given)
            return vector and (result or vector)(*given)

    in_place = [] if result else [getattr(operator, f"i{name.rstrip('_')}")]
    for function in getattr(operator, name), *in_place:
        templates.infer_global(function)(Typing)
        lower_builtin(function, VectorType, VectorType)(lower)
        lower_builtin(function, VectorType, types.Number)(lower)
        lower_builtin(function, types.Number, VectorType)(lower)


def _arithmetic(for_reals: str, for_words: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        if vector == _REALS:  # a product and a sum may fuse, which only removes a rounding
            return getattr(builder, for_reals)(left, right, flags=["contract"])
        return getattr(builder, for_words)(left, right)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, vector: VectorType, left: Any, right: Any) -> Any:
        compare = builder.fcmp_ordered if vector == _REALS else builder.icmp_unsigned
        return compare(symbol, left, right)

    return emit


for _name, _instructions in {
    "add": ("fadd", "add"),
    "sub": ("fsub", "sub"),
    "mul": ("fmul", "mul"),
    "truediv": ("fdiv", ""),
    "and_": ("", "and_"),
    "or_": ("", "or_"),
    "xor": ("", "xor"),
    "lshift": ("", "shl"),
    "rshift": ("", "lshr"),
}.items():
    _define_operator(_name, _arithmetic(*_instructions))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define_operator(_name, _comparison(_symbol), _MASK)


def primitive(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Turn ``emit(builder, *values)`` into a function that kernels can call.

    `result` maps the arguments' types to the result's. An array reaches `emit` as the pointer to
    its data, an integer as 64 bits wide.
    """

    def decorate(emit: Callable[..., Any]) -> Any:
        def stub(*arguments: Any) -> Any:
            raise NotImplementedError("vector operations exist only inside kernels")

        @type_callable(stub)
        def _(context: Any) -> Any:
            def typer(a: Any = None, b: Any = None, c: Any = None, d: Any = None) -> Any:
                return result(*(kind for kind in (a, b, c, d) if kind is not None))

            return typer

        @lower_builtin(stub, types.VarArg(types.Any))
        def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pairs = zip(values, signature.args, strict=True)
            outcome = emit(builder, *(_plain(context, builder, *pair) for pair in pairs))
            return context.get_dummy_value() if signature.return_type == types.none else outcome

        stub.__doc__ = emit.__doc__
        return stub

    return decorate


def _plain(context: Any, builder: Any, value: Any, given: Any) -> Any:
    if isinstance(given, types.Array):
        assert given.layout == "C" and given.dtype.bitwidth == 64
        data = context.make_array(given)(context, builder, value).data
        return data, _ELEMENTS[of_numbers(given.dtype).element]
    if isinstance(given, types.Integer):
        return context.cast(builder, value, given, types.int64)
    return value


def _address(builder: Any, array: Any, position: Any, width: int = WIDTH) -> tuple[Any, Any]:
    data, element = array
    kind = ir.VectorType(element, width)
    pointer = builder.gep(data, [position], source_etype=element)
    return builder.bitcast(pointer, kind.as_pointer()), kind


def emit_load(builder: Any, array: Any, position: Any, width: int = WIDTH) -> Any:
    """Read consecutive entries as one vector."""
    pointer, kind = _address(builder, array, position, width)
    return builder.load(pointer, align=8, typ=kind)


def _mask_bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), I64)


@_intrinsic
def select(typing_context: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """Take `chosen` in the lanes where `mask` is set, and `otherwise` elsewhere."""
    vector = _common(chosen, otherwise) or of_numbers(chosen, otherwise)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], signature.args[1:], strict=True)
        return builder.select(values[0], *(_spread(context, builder, *p, vector) for p in pairs))

    return vector(mask, chosen, otherwise), lower


def _on_stack(number: Any, element: Any) -> Any:
    def allocate(typing_context: Any, length: Any) -> Any:
        array = types.Array(number, 1, "C")

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            words = cgutils.alloca_once(builder, element, size=length.literal_value)
            words.align = 8 * WIDTH
            result = context.make_array(array)(context, builder)
            layout = {"shape": [values[0]], "strides": [I64(8)], "itemsize": 8}
            context.populate_array(result, data=words, meminfo=None, **layout)
            return result._getvalue()

        return array(length), lower

    return _intrinsic(prefer_literal=True)(allocate)


#: Return a constant number of integers, or of floats, on the stack. They last until the function
#: that asked for them returns.
scratch, real_scratch = _on_stack(types.int64, I64), _on_stack(types.float64, _F64)


@primitive(of_numbers)
def spread(builder: Any, number: Any) -> Any:
    """Put a number in every lane."""
    lane = builder.insert_element(ir.VectorType(number.type, WIDTH)(ir.Undefined), number, I32(0))
    return emit_shuffle(builder, lane, lane, [0] * WIDTH)


@primitive(lambda array, position: of_numbers(array.dtype))
def load(builder: Any, array: Any, position: Any) -> Any:
    """Read eight entries, from a flat position on."""
    return emit_load(builder, array, position)


@primitive(lambda array, position, vector: types.none)
def store(builder: Any, array: Any, position: Any, vector: Any) -> None:
    """Write eight entries, from a flat position on."""
    assert vector.type.element == array[1]
    builder.store(vector, _address(builder, array, position)[0], align=8)


@primitive(lambda array, positions: of_numbers(array.dtype))
def gather(builder: Any, array: Any, positions: Any) -> Any:
    """Read each lane from its own position."""
    vector = ir.VectorType(array[1], WIDTH)(ir.Undefined)
    for lane in map(I32, range(WIDTH)):
        position = builder.extract_element(positions, lane)
        pointer = builder.gep(array[0], [position], source_etype=array[1])
        vector = builder.insert_element(vector, builder.load(pointer, typ=array[1]), lane)
    return vector


def _by_mask(name: str, lanes: Callable[[list[int]], list[int]]) -> Any:
    """Return a primitive that looks a mask up in a table, given the lanes that each mask sets.

    Without AVX-512, the compiler's own packing and spreading of lanes takes a branch for each.
    """
    masks = ([lane for lane in range(WIDTH) if mask >> lane & 1] for mask in range(1 << WIDTH))
    entries = bytearray(entry for own in masks for entry in lanes(own))

    def emit(builder: Any, mask: Any) -> Any:
        table = builder.module.globals.get(name) or cgutils.global_constant(
            builder, name, cgutils.make_bytearray(entries)
        )
        row = builder.gep(table, [I64(0), builder.mul(_mask_bits(builder, mask), I64(WIDTH))])
        kind = ir.VectorType(ir.IntType(8), WIDTH)
        narrow = builder.load(builder.bitcast(row, kind.as_pointer()), align=1, typ=kind)
        return builder.zext(narrow, _llvm(_WORDS))

    return primitive(lambda mask: _WORDS)(emit)


#: List the lanes that are set, and then zeros.
set_lanes = _by_mask("set_lanes", lambda own: own + [0] * (WIDTH - len(own)))
#: Number the lanes that are set, from 0 on. The others get 0.
ranks = _by_mask("ranks", lambda own: [own.index(n) if n in own else 0 for n in range(WIDTH)])


@primitive(lambda first: _WORDS)
def consecutive(builder: Any, first: Any) -> Any:
    """Return eight consecutive integers."""
    lane = builder.insert_element(_llvm(_WORDS)(ir.Undefined), first, I32(0))
    return builder.add(
        emit_shuffle(builder, lane, lane, [0] * WIDTH), _llvm(_WORDS)([*range(WIDTH)])
    )


@primitive(lambda array, position: types.none)
def prefetch(builder: Any, array: Any, position: Any) -> None:
    """Start fetching an entry into the cache."""
    pointer = builder.gep(array[0], [position], source_etype=array[1])
    pointer = builder.bitcast(pointer, cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, I32(0), I32(3), I32(1))


@primitive(lambda: types.none)
def stand_apart(builder: Any) -> None:
    """Keep the calling function from being inlined, so that its loops have all the registers."""
    builder.function.attributes.discard("alwaysinline")  # inherited from an inlined caller
    builder.function.attributes.add("noinline")


@primitive(lambda left, right: _MASK)
def signed_less(builder: Any, left: Any, right: Any) -> Any:
    """Compare words as signed integers, which is the only way that AVX2 can in one step."""
    return builder.icmp_signed("<", left, right)


@primitive(lambda mask: types.int64)
def bits(builder: Any, mask: Any) -> Any:
    """Return a mask as an integer, with lane 0 in the lowest bit."""
    return _mask_bits(builder, mask)


@primitive(lambda mask: types.int64)
def count(builder: Any, mask: Any) -> Any:
    """Count the lanes that are set."""
    return builder.ctpop(_mask_bits(builder, mask))


@primitive(lambda integer: types.int64)
def lowest_bit(builder: Any, integer: Any) -> Any:
    """Return the position of the lowest bit set in a nonzero integer."""
    return builder.cttz(integer, ir.IntType(1)(1))


@primitive(lambda vector: vector)
def flip(builder: Any, vector: Any) -> Any:
    """Invert every bit of a mask or of words."""
    return builder.xor(vector, vector.type(-1))


@primitive(lambda reals: _WORDS)
def as_words(builder: Any, reals: Any) -> Any:
    """Return the bits of floats."""
    return builder.bitcast(reals, _llvm(_WORDS))


@primitive(lambda words: _REALS)
def as_reals(builder: Any, words: Any) -> Any:
    """Return the floats that have these bits."""
    return builder.bitcast(words, _llvm(_REALS))


@primitive(lambda words: _REALS)
def to_reals(builder: Any, words: Any) -> Any:
    """Convert unsigned integers to the nearest floats."""
    return builder.uitofp(words, _llvm(_REALS))


def _real_function(name: str) -> Any:
    def emit(builder: Any, reals: Any) -> Any:
        return _call(builder, f"llvm.{name}.v8f64", reals.type, reals)

    return primitive(lambda reals: _REALS)(emit)


sqrt, floor, absolute = map(_real_function, ("sqrt", "floor", "fabs"))


@_intrinsic
def polynomial(typing_context: Any, coefficients: Any, x: Any) -> Any:
    """Evaluate a tuple of coefficients, highest power first, as even and odd halves."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers, point = cgutils.unpack_tuple(builder, values[0]), values[1]
        terms = [_spread(context, builder, c, types.float64, _REALS) for c in numbers]
        square = builder.fmul(point, point)

        def fused(a: Any, b: Any, c: Any) -> Any:
            return _call(builder, "llvm.fmuladd.v8f64", a.type, a, b, c)

        def horner(chain: list[Any]) -> Any:
            return chain[0] if len(chain) == 1 else fused(horner(chain[1:]), square, chain[0])

        return fused(horner(terms[-2::-2]), point, horner(terms[::-2]))

    return _REALS(coefficients, x), lower
