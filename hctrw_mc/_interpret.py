"""Run kernels as plain Python where that ends sooner than compiling them would.

A kernel that passes once over a graph of a hundred sites runs for microseconds, takes about a
second to compile, and as Python takes milliseconds. The results are the same to the bit.
"""

import contextlib
import functools
import time
import types
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, cast

import numpy as np
from numba.extending import is_jitted

from ._compile import Function

_MOST_ENTRIES = 2**15  # in all the arrays of a call
_seconds_left = ContextVar("seconds_left", default=0.0)


@contextlib.contextmanager
def interpreting(seconds: float = 2.0) -> Iterator[None]:
    """Interpret small calls in this block, until they have taken so many seconds in all.

    That suits a process that asks a few questions and ends. Any other is better off compiling.
    """
    token = _seconds_left.set(seconds)
    try:
        yield
    finally:
        _seconds_left.reset(token)


def interpretable(kernel: Function) -> Function:
    """Mark a kernel that only Python calls, and that means the same with NumPy's scalars.

    Those keep their width where numba's widen to 64 bits, and they have no vectors.
    """

    @functools.wraps(kernel, updated=())
    def run(*arguments: Any) -> Any:
        left = _seconds_left.get()
        if left <= 0 or not _is_sooner_interpreted(kernel, arguments):
            return kernel(*arguments)
        began = time.perf_counter()
        with np.errstate(all="ignore"):
            result = _as_python(kernel)(*arguments)
        _seconds_left.set(left - (time.perf_counter() - began))
        return result

    return cast(Function, run)


def _is_sooner_interpreted(kernel: Any, arguments: tuple[Any, ...]) -> bool:
    return not kernel.signatures and _entries(arguments) <= _MOST_ENTRIES


def _entries(value: Any) -> int:
    return sum(map(_entries, value)) if isinstance(value, tuple) else np.size(value)


@functools.cache
def _as_python(compiled: Any) -> Callable[..., Any]:
    """Return a compiled function's source, calling the source of each of its helpers."""
    code, names = compiled.py_func.__code__, compiled.py_func.__globals__
    helpers = {
        name: _as_python(names[name]) for name in code.co_names if is_jitted(names.get(name))
    }
    return types.FunctionType(code, names | helpers)
