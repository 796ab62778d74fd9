"""The one compile policy for every numba kernel."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_INTERNAL: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


@functools.cache
def _folder_digest(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in [Path(__file__), *sorted(folder.glob("*.py"))]:
        with contextlib.suppress(OSError):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it where a folder is writable.

    A kernel may call compiled helpers from its own folder only: numba notices edits to the
    kernel's file alone, so the cache entry is named after the contents of the whole folder.
    """
    return _cached(function, _OPTIONS)


def lean_kernel(function: Function) -> Function:
    """Compile a `kernel` that creates no arrays, and so can skip all reference counting."""
    return _cached(function, {"_nrt": False, **_OPTIONS})


def _cached(function: Function, options: dict[str, Any]) -> Function:
    folder = Path(function.__code__.co_filename).parent
    function.__qualname__ += f"_{_folder_digest(folder)}"
    compiled = numba.njit(**options)(function)
    with contextlib.suppress(RuntimeError, AttributeError):  # nothing writable, or JIT disabled
        compiled.enable_caching()
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(**_INTERNAL)(function))


def inlined(function: Function) -> Function:
    """Compile a small function into each kernel that calls it."""
    return cast(Function, numba.njit(forceinline=True, **_INTERNAL)(function))
