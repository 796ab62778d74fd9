"""Hand a named tuple to a kernel's helpers by its address.

numba passes a tuple as one argument for each word in it, seven for each array. For the large tuples
of this folder, that code took longer to compile than the helpers' own. A *reference* is one word,
and has the tuple's fields. Once the helpers are inlined, the compiler removes it again.
"""

import functools
import itertools
from typing import Any

from llvmlite import ir
from numba.core import cgutils, imputils, registry, types
from numba.core.typing import templates
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

_WORD = ir.IntType(64)


class ReferenceType(types.Type):
    """The numba type of a reference."""

    def __init__(self, record: Any) -> None:
        self.record = record
        super().__init__(f"Reference[{record}]")


@register_model(ReferenceType)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: ReferenceType) -> None:
        super().__init__(manager, reference, _WORD.as_pointer())


@infer_getattr
class _Fields(templates.AttributeTemplate):
    key = ReferenceType

    def generic_resolve(self, reference: ReferenceType, name: str) -> Any:
        return dict(zip(reference.record.fields, reference.record, strict=True)).get(name)


@functools.cache  # LLVM parses a module to tell each size
def _offsets(record: Any) -> list[int]:
    """Return the word at which each field begins, and then the number of words."""
    context = registry.cpu_target.target_context
    sizes = (context.get_abi_sizeof(context.get_value_type(field)) for field in record)
    return [0, *itertools.accumulate(-(-size // 8) for size in sizes)]


def _pointer(context: Any, builder: Any, words: Any, offset: int, field: Any) -> Any:
    place = builder.gep(words, [_WORD(offset)], source_etype=_WORD)
    return builder.bitcast(place, context.get_value_type(field).as_pointer())


@lower_getattr_generic(ReferenceType)
def _read_field(context: Any, builder: Any, reference: Any, words: Any, name: str) -> Any:
    number = reference.record.fields.index(name)
    field, offset = reference.record[number], _offsets(reference.record)[number]
    pointer = _pointer(context, builder, words, offset, field)
    value = builder.load(pointer, typ=context.get_value_type(field))
    return imputils.impl_ret_borrowed(context, builder, field, value)


def refer(record: Any) -> Any:
    """In a `lean_kernel`, return a reference to a tuple. It lasts until the kernel returns."""
    return record  # where the kernel is interpreted


@type_callable(refer)
def _type_reference(typing_context: Any) -> Any:
    return lambda record: ReferenceType(record)


@lower_builtin(refer, types.BaseNamedTuple)
def _store_fields(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (record,) = signature.args
    *offsets, size = _offsets(record)
    words = cgutils.alloca_once(builder, _WORD, size=size)
    for number, (field, offset) in enumerate(zip(record, offsets, strict=True)):
        value = builder.extract_value(values[0], number)
        builder.store(value, _pointer(context, builder, words, offset, field))
    return words
