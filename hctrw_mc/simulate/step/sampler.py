"""The step method's sampler of first passages, which the leap method's extends."""

from collections.abc import Sequence

import numpy as np

from ..._types import Bools, Floats, Ints
from ..running.job import Pulse
from ..running.streams import Chunk, Sequel, Streams
from .stepping import Stepper, Stepping

_MOST_JOINED = 2**21


class Sampler:
    """Samples first passages by making every jump."""

    method = "step"
    eliminated = 0
    counters = 0

    def __init__(self, stepper: Stepper, horizon: float) -> None:
        self.stepper, self.horizon = stepper, horizon

    def sample(
        self, streams: Streams, walkers: int, pulse: Pulse, starts: Ints | None = None
    ) -> tuple[Floats, Ints]:
        """Return when each walker reached its last site, and that site.

        A walker is censored if the time is past the horizon, or the site is no stop. `starts`
        gives each walker's first site, in place of the chain's start.
        """
        stepping = Stepping(self.stepper, streams, walkers, np.array([self.horizon]), starts=starts)
        findings = stepping.finish(pulse)
        return findings.end_time, findings.seen[:, 0]

    @property
    def stops(self) -> Bools:
        """Whether walkers go no further at each site."""
        return self.stepper.table.stops

    @property
    def most_joined(self) -> int:
        """How many walkers `sample_chunks` can take at once; none if Python draws any times."""
        return _MOST_JOINED if type(self) is Sampler and not len(self.stepper.waits.shapes) else 0

    def sample_chunks(
        self, seed: int, chunks: Sequence[Chunk], pulse: Pulse, times: Floats, sites: Ints
    ) -> None:
        """Fill in what `sample` gives for consecutive chunks, end to end, from one kernel."""
        sequel, marks = Sequel.of(seed, chunks), np.array([self.horizon])
        streams = Streams(seed, chunks[0].number)
        stepping = Stepping(self.stepper, streams, len(times), marks, sequel=sequel)
        stepping.findings = stepping.findings._replace(end_time=times, seen=sites.reshape(-1, 1))
        stepping.finish(pulse)
