"""The things that can be saved, by the names that files know them under."""

import importlib
import sys
from typing import Any

#: Each is a module of this package and a class in it. The names are part of the file format.
KINDS = (
    "model.Walk",
    "simulate.PassageTimes",
    "simulate.PassageCounts",
    "simulate.Propagator",
    "simulate.Displacement",
    "simulate.TimeAveragedMSD",
    "simulate.Trajectories",
    "exact.FirstPassage",
    "exact.Propagator",
    "exact.Displacement",
)

_PACKAGE = __name__.partition(".")[0]


def kind_of(result: Any) -> str:
    """Recognise a walk or a result, without loading a route that is not in use."""
    for kind in KINDS:
        module, name = kind.split(".")
        if isinstance(result, getattr(sys.modules.get(f"{_PACKAGE}.{module}"), name, ())):
            return kind
    raise TypeError(
        f"result must come from simulate or exact, not be a {type(result).__name__}. "
        "The result comes first, and then the path."
    )


def class_of(kind: str) -> Any:
    """Return the class of one of the `KINDS`."""
    module, name = KINDS[KINDS.index(kind)].split(".")
    return getattr(importlib.import_module(f"{_PACKAGE}.{module}"), name)
