"""Pictures of results. Each function takes ``ax=`` and returns matplotlib axes."""

from .occupation import propagator, snapshot
from .passage import first_passage
from .paths import msd, trajectories

__all__ = ["first_passage", "msd", "propagator", "snapshot", "trajectories"]
