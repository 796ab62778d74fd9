"""Sample first passages on a reduced chain."""

import functools
from collections.abc import Callable, Sequence

import numpy as np

from ..._types import Bools, Floats, Ints
from ..instants import end_of
from ..kernels.step import LATEST
from ..kernels.sums import add_at
from ..running.job import Pulse
from ..running.streams import NO_SEQUEL, Chunk, JointStreams, Sequel, Streams
from ..step.chain import NONE
from ..step.sampler import Sampler
from ..step.stepping import Stepper, Stepping
from .elimination import Reduction
from .sums import Sums
from .tally import Layout, Restored, Tally

_JUMPS_PER_STEP_RESTORED = 16
_FEWEST_ROUNDS = 256


class LeapSampler(Sampler):
    """Steps on what is left of a chain, counting crossings, then draws what was eliminated.

    With a `ticking` law, every edge that is not counted has that law. The clock then only counts
    those jumps, and their time is drawn once.
    """

    method = "leap"

    def __init__(self, reduction: Reduction, sums: Sums, horizon: float, ticking: int) -> None:
        self.layout, self.ticking, self._sums = Layout(reduction, ticking), ticking, sums
        self.eliminated, self.counters = reduction.eliminated, self.layout.counters
        self._chain, self.horizon, self._limit = reduction.chain, horizon, float(end_of(horizon))
        # With all sites gone and one way to end, the step kernel need not even be compiled.
        self._is_certain = len(self._chain.dest) == 1
        self._is_whole = bool((self._chain.source == self._chain.origin).all())
        if not self._is_certain:
            _ = self.stepper  # its errors and warnings belong to planning

    @functools.cached_property
    def stepper(self) -> Stepper:  # type: ignore[override]
        """What is left of the chain, laid out."""
        ticks = None if self.ticking == NONE else self._chain.law == self.ticking
        return Stepper(self._chain, self._sums.laws, self.layout.counter, ticks)

    @property
    def stops(self) -> Bools:
        """Whether walkers go no further at each site."""
        return np.bincount(self._chain.source, minlength=self._chain.sites) == 0

    @property
    def most_joined(self) -> int:
        """How many walkers `sample_chunks` can take at once."""
        is_compiled = self._is_certain or not len(self.stepper.waits.shapes)
        looks_once = self._is_whole or self.horizon == np.inf
        return self.layout.batch if is_compiled and looks_once else 0

    def sample(
        self, streams: Streams, walkers: int, pulse: Pulse, starts: Ints | None = None
    ) -> tuple[Floats, Ints]:
        """Return when each walker reached its last site, and that site.

        `starts` on eliminated sites need a reduction that was made ``from_anywhere``.
        """
        times, sites = np.empty(walkers), np.empty(walkers, np.int32)
        tally = Tally(self.layout, walkers)
        for span in tally.spans:
            size, beat = span.stop - span.start, functools.partial(pulse, span.start)
            own = None if starts is None else starts[span]
            clocks, sites[span], restored = self.walk(tally, streams, size, beat, own)
            times[span] = self._time(restored, beat, clocks)
        return times, sites

    def sample_chunks(
        self, seed: int, chunks: Sequence[Chunk], pulse: Pulse, times: Floats, sites: Ints
    ) -> None:
        """Fill in the same for consecutive chunks, each of which draws what it would alone."""
        sequel = NO_SEQUEL if self._is_certain else Sequel.of(seed, chunks)
        joined, beat = (JointStreams.of(seed, chunks), sequel), functools.partial(pulse, 0)
        tally, streams = Tally(self.layout, len(times)), Streams(seed, chunks[0].number)
        clocks, sites[:], restored = self.walk(tally, streams, len(times), beat, joined=joined)
        times[:] = self._time(restored, beat, clocks)

    def walk(
        self,
        tally: Tally,
        streams: Streams,
        walkers: int,
        pulse: Callable[[], None],
        starts: Ints | None = None,
        joined: tuple[JointStreams, Sequel] | None = None,
    ) -> tuple[Floats | float, Ints, Restored]:
        """Take a batch to its end. Return the clocks, the last sites, and what the clocks lack."""
        pulse()
        joint, sequel = joined or (JointStreams.alone(streams, walkers), NO_SEQUEL)
        if self._is_certain and starts is None:
            tally.counts[:, :walkers], sites = 1, np.full(walkers, self._chain.dest[0], np.int32)
            return 0.0, sites, tally.restore(np.ones(self.counters, bool), joint, pulse)
        marks = np.array([self.horizon])
        stepping = Stepping(
            self.stepper, streams, walkers, marks, starts=starts, tally=tally.counts, sequel=sequel
        )
        findings, lanes = stepping.findings, stepping.lanes
        # Under a horizon the counts become time now and then, so that late walkers are stopped.
        steps = len(self.layout.program.values)
        gap = walkers * max(_JUMPS_PER_STEP_RESTORED * steps, _FEWEST_ROUNDS)
        due = gap if self.horizon < np.inf and not joined else np.inf
        while not stepping.is_done:
            pulse()
            stepping.advance(due - stepping.jumps)
            if stepping.jumps >= due and not stepping.is_done:
                gained = self._time(tally.restore(findings.tallied, joint, pulse), pulse)
                with np.errstate(over="ignore"):
                    findings.end_time[:] += gained
                    lanes.clock[: stepping.active] += gained[lanes.walker[: stepping.active]]
                due = stepping.jumps + gap
        clocks, ticks = (
            (findings.end_time, 0.0) if self.ticking == NONE else (0.0, findings.end_time)
        )
        return clocks, findings.seen[:, 0], tally.restore(findings.tallied, joint, pulse, ticks)

    def _time(
        self, restored: Restored, pulse: Callable[[], None], clocks: Floats | float = 0.0
    ) -> Floats:
        time, _, counted, streams = restored
        with np.errstate(over="ignore"):
            if counted.law.size:
                sums, _ = self._sums.draw(counted.law, counted.count, streams, pulse, self._limit)
                add_at(time, counted.walker, np.ascontiguousarray(sums))
            time += clocks
        return np.minimum(time, LATEST, out=time)
