"""The exact route: linear solves in the Laplace domain, inverted with an error estimate."""

from . import closed_forms
from .accuracy import AccuracyWarning
from .decay_rates import poles
from .every_start import mean_passage_times, splitting_probabilities
from .long_time import LongTimeApproximation, long_time_approximation, relaxation_times
from .occupancy import Propagator, propagator, propagator_transform
from .passage import FirstPassage, first_passage
from .recurrence import first_return
from .spectral import Spectrum, spectrum
from .spreading import Displacement, displacement
from .steady_state import stationary

__all__ = [
    "AccuracyWarning",
    "Displacement",
    "FirstPassage",
    "LongTimeApproximation",
    "Propagator",
    "Spectrum",
    "closed_forms",
    "displacement",
    "first_passage",
    "first_return",
    "long_time_approximation",
    "mean_passage_times",
    "poles",
    "propagator",
    "propagator_transform",
    "relaxation_times",
    "spectrum",
    "splitting_probabilities",
    "stationary",
]
