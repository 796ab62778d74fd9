"""Write a file so that readers find the old one or the new one, whatever happens midway."""

import contextlib
import os
import secrets
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path that takes the place of `path` if the block succeeds."""
    path = path.resolve()  # write through a link, and do not replace it
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        os.replace(partial, path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def remove_leftovers(path: Path) -> None:
    """Delete the temporary files that killed writers of `path` left behind."""
    path = path.resolve()
    with contextlib.suppress(OSError):
        for other in path.parent.iterdir():
            stem, _, suffix = other.name.rpartition(".")
            if suffix == "partial" and stem.rpartition(".")[0] == f".{path.name}":
                other.unlink()
