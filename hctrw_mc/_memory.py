"""Refuse a request that cannot fit in memory before anything is allocated."""

import contextlib
import functools
from pathlib import Path

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 64 * 2**20
_USABLE_SHARE = 0.8


@functools.cache
def usable_memory() -> int:
    """Return the bytes that one request may use: most of the machine's or container's memory."""
    import psutil

    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return int(_USABLE_SHARE * min(limits))


def require_memory(size: float, request: str, remedy: str) -> None:
    """Raise ``ValueError`` if `request`, which needs `size` bytes, would not fit."""
    if size > _ALWAYS_FITS and size > usable_memory():
        raise ValueError(
            f"{request} would need {size / 1e9:,.1f} GB of memory, and only "
            f"{usable_memory() / 1e9:,.1f} GB can be used here. {remedy}"
        )
