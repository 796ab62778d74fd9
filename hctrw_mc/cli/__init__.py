"""The ``hctrw`` command."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence

__all__ = ["main"]

_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line on `arguments`, by default the process's own, and exit."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # any label must print, whatever the locale
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        # The libraries load a great many objects that last, which the collector would search in
        # vain as they come, and again on leaving.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    try:
        from .commands import app

        app(args=arguments, prog_name="hctrw")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        # Once an interrupt has left an exec() of text, as in numba, Python takes it for unhandled
        # and ends a module's run by the signal, whatever its status. Another exec() clears that.
        exec("")
