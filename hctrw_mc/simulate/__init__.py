"""The Monte Carlo route."""

from .merging import merge
from .occupation import displacement, propagator
from .passage import first_passage
from .results.base import Run
from .results.displacement import Displacement, TimeAveragedMSD
from .results.estimates import Estimate, Histogram
from .results.passage_counts import PassageCounts
from .results.passage_times import PassageTimes
from .results.propagator import Propagator
from .results.trajectories import Trajectories
from .tracing import time_averaged_msd, trajectories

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
    "displacement",
    "first_passage",
    "merge",
    "propagator",
    "time_averaged_msd",
    "trajectories",
]
