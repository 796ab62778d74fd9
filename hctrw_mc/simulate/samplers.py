"""The step method's sampler of first passages, which the leap method's extends."""

import numpy as np

from .._types import Floats, Ints
from .running.job import Pulse
from .stepping import Stepper, Stepping
from .streams import Streams


class Sampler:
    """Samples first passages by making every jump."""

    method = "step"
    eliminated = 0

    def __init__(self, stepper: Stepper, horizon: float) -> None:
        self.stepper, self.horizon = stepper, horizon

    def require_feasible(self, walkers: int) -> None:
        """Refuse a run that is known never to finish."""

    def sample(self, streams: Streams, walkers: int, pulse: Pulse) -> tuple[Floats, Ints]:
        """Return when each walker reached its last site, and that site.

        A walker is censored if the time is past the horizon, or the site is no stop.
        """
        stepping = Stepping(self.stepper, streams, walkers, np.array([self.horizon]))
        findings = stepping.finish(pulse)
        return findings.end_time, findings.seen[:, 0]
