"""Measure where walkers spend their jumps, by short runs from fixed seeds.

A pilot that is looked at once in $m$ jumps stands for $m$ visits to the site where it is seen.
"""

import numpy as np

from ..._types import Floats, Ints
from ..kernels.alias import RECORD_WORDS
from ..kernels.depth import UNSEEN, Cycles, nest_cycles
from ..kernels.probe import LONGEST_PROBE, probe
from ..kernels.restore import EMPTY
from ..kernels.step import Table
from ..running.streams import Streams
from ..step.chain import Chain
from ..step.sampler import Sampler
from ..step.stepping import Stepping

PILOTS = 64
_FIRST_STRIDE, _LOOKS_PER_DOUBLING = 4, 32
_PILOT_STREAM = 0, 0  # two numbers, so that it is no chunk's stream
_DEEPEST = 690.0  # its exponential is still a float


class Survey:
    """Pilot walkers, of whom we look now and then where they are."""

    def __init__(self, sampler: Sampler) -> None:
        self._table = sampler.stepper.table
        self._stepping = Stepping(
            sampler.stepper,
            Streams(0, *_PILOT_STREAM),
            PILOTS,
            np.array([sampler.horizon]),
            tally=np.zeros((sampler.counters, PILOTS)),
        )
        self._looks = 0
        #: The mean visits to each site: a lower bound, until the survey is complete.
        self.visits = np.zeros(len(self._table.stops) - 1)
        self.visits[self._table.origin] = 1
        self._sightings = np.zeros(len(self.visits))

    def run(self, most_jumps: float) -> bool:
        """Go on up to a total of `most_jumps` for each pilot. Tell whether all have ended."""
        stepping = self._stepping
        while not stepping.is_done and stepping.jumps < PILOTS * most_jumps:
            before = stepping.jumps
            self._looks += 1
            stride = max(_FIRST_STRIDE * PILOTS, before // _LOOKS_PER_DOUBLING)
            # Strides of both parities, lest only half of a bipartite graph be seen.
            stepping.advance(stride + self._looks % 2 * stepping.active)
            if stepping.active:
                codes = stepping.lanes.code[: stepping.active]
                sites = self._table.slot_site[codes // RECORD_WORDS]
                np.add.at(self.visits, sites, (stepping.jumps - before) / (PILOTS * len(sites)))
                np.add.at(self._sightings, sites, 1.0)
        return stepping.is_done

    @property
    def sure_visits(self) -> Floats:
        """The visits less three standard errors, so that chance singles out no site."""
        return self.visits * np.maximum(1 - 3 / np.sqrt(np.maximum(self._sightings, 1)), 0)


def dwell_times(table: Table) -> Floats:
    """Return roughly how often a walker revisits each site once there; ``inf`` in a deep trap."""
    sites = len(table.stops)
    is_covered, dwell = np.zeros(sites, bool), np.zeros(sites)
    visits, met = np.zeros(sites, np.int32), np.zeros(LONGEST_PROBE, np.int32)
    slot, state = 0, np.ones(1, np.uint64)
    while slot < len(table.slot_site):
        slot = probe(table, slot, is_covered, dwell, visits, met, state)
    return dwell[:-1]


def trap_visits(chain: Chain) -> Floats:
    """Return the order of magnitude of the visits to each site, for a walker that gets there.

    Only the likeliest way out of each trap is counted. That finds traps too wide for a probe, and
    too seldom entered for the pilots.
    """
    return np.exp(np.minimum(_nested_traps(chain)[0][: chain.sites], _DEEPEST))


def leaky_trap_visits(chain: Chain) -> Floats:
    """Return `trap_visits`, but count all the ways out of each outermost trap.

    Otherwise a clock that can ring anywhere would make each site of a lattice look deep.
    """
    depth, outermost = _nested_traps(chain)
    while (outermost[outermost] != outermost).any():
        outermost = outermost[outermost]
    trap, own = outermost[: chain.sites], np.minimum(depth[: chain.sites], _DEEPEST)
    leaves = trap[chain.source] != trap[chain.dest]
    source = chain.source[leaves]
    exits = np.bincount(trap[source], np.exp(own[source]) * chain.probability[leaves], len(depth))
    return np.exp(own - np.minimum(np.log(np.maximum(exits, 1)), depth)[trap])


def _nested_traps(chain: Chain) -> tuple[Floats, Ints]:
    """Return the depth of each group of sites, sites first, and a larger group that holds it."""
    edges, groups = len(chain.dest), 2 * chain.sites
    degree = np.bincount(chain.source, minlength=chain.sites)
    indptr, level = np.r_[0, np.cumsum(degree)], np.log(np.maximum(chain.probability, 5e-324))
    likeliest = np.maximum.reduceat(level, indptr[:-1][degree > 0])
    barrier = np.repeat(likeliest, degree[degree > 0]) - level
    if not barrier.any():
        return np.zeros(groups), np.arange(groups)
    cycles = Cycles(
        status=np.array([0, chain.sites, 0]),
        dest=chain.dest,
        barrier=barrier,
        child=np.full(edges, EMPTY, np.int32),
        sibling=np.empty(edges, np.int32),
        lowest_exit=np.empty(groups, np.int32),
        outer=np.arange(groups, dtype=np.int32),
        shortcut=np.arange(groups, dtype=np.int32),
        state=np.full(groups, UNSEEN, np.int8),
        depth=np.zeros(groups),
        path=np.empty(chain.sites, np.int32),
    )
    while not nest_cycles(cycles, indptr):
        pass
    return cycles.depth, cycles.shortcut
