"""The exact route: linear solves in the Laplace domain, inverted with an error estimate."""

from .accuracy import AccuracyWarning
from .occupancy import Propagator, propagator, propagator_transform
from .passage import FirstPassage, first_passage
from .steady_state import stationary

__all__ = [
    "AccuracyWarning",
    "FirstPassage",
    "Propagator",
    "first_passage",
    "propagator",
    "propagator_transform",
    "stationary",
]
