r"""Leap to given times, at a cost that grows with their logarithm.

With the time $R$ left, let a Poisson clock of rate $r \approx 2 / R$ run beside the walker. Going
to its first mark is a first passage, so it can be leapt (`rounds`). The mark's time $E$ is
independent of the walk. So a round with $E > R$ is thrown away without any bias, and among several
rounds the one with the latest $E \le R$ may be taken. The marked travel then either covers the
asked time, or ends before it and leaves a smaller $R$: on average by a factor $e$ in two rounds.
Rates are powers of 4, so that a few eliminations serve all (`levels`). The last stretch is stepped.

The rounds are this package's own device, on top of the kinetic path sampling that ``leap`` cites.
The only errors are those of the sums (`sum_rules`), and the rounding of the laws' transforms and of
the clock. As in stepping, an asked time means the end of its instant (`instants`).

`LeapToTime` is the entry point::

    leap = LeapToTime.planned(chain, laws, times, method, classes)  # None: step instead
    for sighting in leap.follow(streams, walkers, pulse):  # one for each time
        ...
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from ..._types import Bools, Floats, Ints
from ...model.law_table import LawTable
from ..instants import end_of
from ..running.job import Pulse
from ..running.streams import Streams
from ..step.chain import NONE, Chain
from ..step.stepping import Stepper
from .levels import SHORTEST, Level, LevelPlanner, level_of, marking_at
from .rounds import Round, Travels, edge_chances, start_weights, step_for
from .sums import Sums

# The work of one call of a round, in the units of plans.py, and the most rounds played at once.
_CALL_WORK, _MOST_COPIES = 4e5, 32
# A chunk's walkers should outweigh a call so many times, as calls hold the GIL.
_CALLS_OUTWEIGHED, _MOST_WALKERS_JOINED = 64, 4096


class Sighting(NamedTuple):
    """Where each walker is at one time. The arrays change when the walkers go on."""

    site: Ints
    #: The chain's edge that is under way; ``NONE`` at a site without edges.
    edge: Ints
    #: When the walker came to the site.
    since: Floats
    #: How long the travel under way has still to go; ``inf`` at a site without edges.
    remaining: Floats
    #: Shaped (classes, walkers): the crossings that have ended, and the time that they took.
    crossings: Floats
    time: Floats


class LeapToTime:
    """A plan to follow walkers on a chain through increasing `times`.

    `classes` numbers the edges whose crossings and time are wanted; the others have ``NONE``.

    Attributes
    ----------
    work : float
        That of one walker, in the units of ``plans.py``. Heavy tails make it less.
    is_gone : ndarray of bool
        The sites that are eliminated at some rate.
    """

    def __init__(self, chain: Chain, laws: LawTable, times: Floats, classes: Ints | None) -> None:
        law, is_timed = chain.law.copy(), chain.law != NONE
        self._is_used = np.bincount(law[is_timed], minlength=len(laws)) > 0
        laws, law[is_timed] = laws.select(law[is_timed])
        self._chain, self._sums = chain._replace(law=law), Sums(laws)
        count = np.searchsorted(chain.source, chain.origin)
        self._starts = start_weights(chain)
        self._classes = np.where(is_timed, NONE if classes is None else classes, NONE)[:count]
        self._class_count = 0 if classes is None else int(np.max(classes)) + 1
        self._is_counted = self._classes != NONE
        self._is_stop = np.bincount(chain.source, minlength=chain.sites) == 0
        self._gaps = np.diff(end_of(times), prepend=0.0)
        if self._class_count and self._is_stop.any():
            # Stepped clocks count down from the time left, which would blur an early arrival.
            marking = marking_at(self._sums, int(level_of(times[-1])))
            self._is_counted |= edge_chances(self._chain, marking)[2]
        self._levels: dict[int, Level] = {}
        self._rounds: dict[int, Round] = {}
        self.work, self.is_gone = 0.0, np.zeros(chain.sites, bool)

    @classmethod
    def planned(
        cls, chain: Chain, laws: LawTable, times: Floats, method: str, classes: Ints | None = None
    ) -> Self | None:
        """Return a plan for ``"leap"`` or ``"auto"``, or None if walkers had better step."""
        leap = cls(chain, laws, times, classes)
        counted = leap._is_counted, leap._class_count
        planner = LevelPlanner(leap._chain, leap._sums, *counted, insists=method == "leap")
        if (plan := planner.plan(leap._gaps)) is None:
            return None
        leap._levels, leap.work = plan
        for level in leap._levels.values():
            leap.is_gone |= level.is_gone
        return leap

    @property
    def eliminated(self) -> int:
        """The number of sites that are eliminated at some rate."""
        return int(self.is_gone.sum())

    @property
    def smallest_chunk(self) -> int:
        """The power of two of walkers among whom the calls of a round cost little."""
        work = max((level.lane_work for level in self._levels.values()), default=np.inf)
        walkers = int(min(_CALLS_OUTWEIGHED * _CALL_WORK / work, _MOST_WALKERS_JOINED))
        return 1 << max(walkers.bit_length() - 1, 0)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_rounds": {}}  # larger than the plan, and built again

    def first_sites(self, streams: Streams, walkers: int) -> Ints:
        """Draw the sites at which walkers start."""
        sites = np.flatnonzero(self._starts)
        return streams.numpy.choice(sites, walkers, p=self._starts[sites] / self._starts.sum())

    def follow(
        self,
        streams: Streams,
        walkers: int,
        pulse: Pulse,
        first_sites: Ints | None = None,
        on_instant: Callable[[Bools], None] | None = None,
        clocks: Floats | float = 0.0,
    ) -> Iterator[Sighting]:
        """Yield where the walkers are at each time. The last two are as for `Stepping`."""

        def note_instant(is_instant: Bools) -> None:
            among_all = np.zeros(len(self._is_used), bool)
            among_all[self._is_used] = is_instant
            if on_instant:
                on_instant(among_all)

        sites = self.first_sites(streams, walkers) if first_sites is None else first_sites
        state = _Walkers(sites, self._chain, self._classes, self._class_count)
        state.since[:] = state.remaining[:] = clocks
        for done, gap in enumerate(self._gaps):
            beat = functools.partial(pulse, walkers * done / len(self._gaps))
            with np.errstate(over="ignore", under="ignore"):
                state.remaining -= gap
                while (moving := state.arrive()).size:
                    beat()
                    self._go_on(state, moving, streams, beat, note_instant)
            yield Sighting(state.site, state.edge, state.since, state.remaining, *state.totals)

    def _go_on(
        self,
        state: "_Walkers",
        moving: Ints,
        streams: Streams,
        pulse: Callable[[], None],
        on_instant: Callable[[Bools], None],
    ) -> None:
        """Play a round for the walkers that have the most time left, or step all to the end."""
        left = -state.remaining[moving]
        levels = level_of(left)
        level = int(levels.max())
        if level not in self._levels and not self._class_count:
            sites = state.site[moving]
            found = step_for(self._stepper, sites, left, streams, pulse, on_instant=on_instant)
            site, begins = found.seen[:, 0], found.end_time + left
            goes_on = ~self._is_stop[site]
            edge = np.where(goes_on, found.last_edge, NONE)
            duration = np.where(goes_on, found.due_time - found.end_time, np.inf)
            state.take(moving, Travels(site, edge, begins, duration, left, np.empty(0)))
            state.remaining[moving] = np.where(goes_on, found.due_time, np.inf)
            return
        moving, left = moving[levels == level], np.maximum(left[levels == level], SHORTEST)
        # While a call costs more than its walkers, each plays several rounds, and keeps the best.
        work = self._levels[level].lane_work if level in self._levels else np.inf
        copies = int(min(max(_CALL_WORK / (work * len(moving)), 1), _MOST_COPIES))
        sites, left = np.repeat(state.site[moving], copies), np.repeat(left, copies)
        travels = self._round(level).play(sites, left, streams, pulse)
        marks = np.where(travels.mark <= left, travels.mark, -1.0).reshape(-1, copies)
        is_kept = marks.max(axis=1) >= 0
        best = (np.arange(0, len(left), copies) + marks.argmax(axis=1))[is_kept]
        state.take(moving[is_kept], Travels._make(field[..., best] for field in travels))

    @functools.cached_property
    def _stepper(self) -> Stepper:
        return Stepper(self._chain, self._sums.laws)

    def _round(self, level: int) -> Round:
        if level not in self._rounds:  # two threads may both build it, and get the same
            marking, is_gone, *_ = self._levels.get(level) or Level(
                marking_at(self._sums, level), np.zeros_like(self.is_gone)
            )
            self._rounds[level] = Round(
                self._chain, marking, is_gone, self._is_counted, self._classes, self._class_count
            )
        return self._rounds[level]


class _Walkers:
    """Each is on a travel, or about to choose one. Then ``-remaining`` is the time that is left."""

    def __init__(self, sites: Ints, chain: Chain, classes: Ints, class_count: int) -> None:
        self._dest, self._classes = chain.dest, classes
        self.site, self.edge = np.array(sites, np.int32), np.full(len(sites), NONE, np.int32)
        self.since, self.remaining, self._duration = np.zeros((3, len(sites)))
        self.totals = np.zeros((2, class_count, len(sites)))

    def take(self, walkers: Ints, travels: Travels) -> None:
        """Move some walkers on to their travels."""
        self.site[walkers], self.edge[walkers] = travels.site, travels.edge
        self.since[walkers] += travels.begins
        self.remaining[walkers] = (self.remaining[walkers] + travels.begins) + travels.duration
        self._duration[walkers] = travels.duration
        if self.totals.size:
            self.totals[..., walkers] += travels.totals

    def arrive(self) -> Ints:
        """End the travels that are due, and return the walkers that have none."""
        moving = np.flatnonzero(self.remaining <= 0)
        due = moving[self.edge[moving] != NONE]
        edges = self.edge[due]
        self.site[due], self.edge[due] = self._dest[edges], NONE
        self.since[due] += self._duration[due]
        if self.totals.size:
            due = due[self._classes[edges] != NONE]
            classes = self._classes[edges][self._classes[edges] != NONE]
            self.totals[0, classes, due] += 1
            self.totals[1, classes, due] += self._duration[due]
        return moving
