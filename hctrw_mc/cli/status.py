"""Exit codes, and the one place where errors and warnings become plain messages."""

import contextlib
import enum
import os
import re
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

_KEYWORD = re.compile(
    r"\b(header|transpose|delimiter|decimal|comments|encoding|entries|label|rate|time|weight|law"
    r'|bins|directed)=("[^"]*"|True|False|)'
)


class Exit(enum.IntEnum):
    """What the process's status says."""

    DONE = 0
    CHECK_FAILED = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3
    CRASHED = 70
    INTERRUPTED = 130
    OUTPUT_CLOSED = 141


_BY_VERDICT = {"failed": Exit.CHECK_FAILED, "inconclusive": Exit.INCONCLUSIVE, "passed": Exit.DONE}


def overall_verdict(reports: Iterable[Any]) -> str | None:
    """Return the worst verdict among some reports; None if nothing was checked."""
    verdicts = {report.verdict for report in reports if report is not None}
    return next((verdict for verdict in _BY_VERDICT if verdict in verdicts), None)


def finish(verdict: str | None) -> None:
    """Exit with the status of a verdict."""
    sys.exit(int(_BY_VERDICT[verdict or "passed"]))


@contextlib.contextmanager
def plain_messages(has_flags: bool = False) -> Iterator[list[str]]:
    """Print warnings as notes, which are also yielded, and exit on an error with one message.

    With `has_flags`, a remedy that a reader gives as a keyword is given as the option instead.
    """
    notes: list[str] = []

    def worded(message: str) -> str:
        return _KEYWORD.sub(_as_flag, message) if has_flags else message

    def note(message: Any, *_: Any, **__: Any) -> None:
        if (text := worded(str(message))) not in notes:
            notes.append(text)
            print(f"Note: {text}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = note
            yield notes
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        sys.exit(int(Exit.INTERRUPTED))
    except BrokenPipeError:  # as after "| head"; Python would complain again at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(int(Exit.OUTPUT_CLOSED))
    except (ValueError, TypeError, OSError, MemoryError) as error:
        print(f"Error: {worded(_described(error))}", file=sys.stderr)
        sys.exit(int(Exit.BAD_INPUT))
    except Exception:  # Python's own status, 1, would pass for a failed check
        traceback.print_exc()
        sys.exit(int(Exit.CRASHED))


def _described(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    return "there is not enough memory." if isinstance(error, MemoryError) else str(error)


def _as_flag(keyword: re.Match[str]) -> str:
    name, value = keyword.groups()
    if value == "False":
        return {"header": "--no-header", "directed": "--undirected"}.get(name, f"--{name} none")
    return f"--{name}" if value in ("True", "") else f"--{name} {value}"
