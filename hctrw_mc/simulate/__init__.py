"""The Monte Carlo route."""

from .results.base import Run
from .results.displacement import Displacement, TimeAveragedMSD
from .results.estimates import Estimate, Histogram
from .results.passage_counts import PassageCounts
from .results.passage_times import PassageTimes
from .results.propagator import Propagator
from .results.trajectories import Trajectories

__all__ = [
    "Displacement",
    "Estimate",
    "Histogram",
    "PassageCounts",
    "PassageTimes",
    "Propagator",
    "Run",
    "TimeAveragedMSD",
    "Trajectories",
]
