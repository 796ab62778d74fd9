"""How each walker's passage ended."""

import numpy as np

from .._types import Bools, Floats, Ints
from .instants import end_of
from .kernels.outcomes import CENSORED, NEVER, read_outcomes

__all__ = ["CENSORED", "NEVER", "Outcomes"]


class Outcomes:
    """Reads passages off each walker's last site and time. Walkers go no further at the `stops`."""

    def __init__(self, stops: Bools, targets: Ints, horizon: float) -> None:
        self._horizon, self._limit = float(horizon), float(end_of(horizon))
        self._at_site = np.where(stops, NEVER, CENSORED).astype(np.int32)
        self._at_site[targets] = np.arange(len(targets))

    def of(self, times: Floats, sites: Ints) -> dict[str, np.ndarray]:
        """Return the ``"outcome"``, and the `times` with ``inf`` put in for no arrival."""
        times, outcome = np.array(times, float), np.array(sites, np.int32)
        self.read_in_place(times, outcome)
        return {"times": times, "outcome": outcome}

    def read_in_place(self, times: Floats, sites: Ints) -> None:
        """Do as `of`, and leave the outcomes in the place of the sites."""
        read_outcomes(times, sites, self._at_site, self._horizon, self._limit)
