"""Measure where walkers spend their jumps, by short runs from fixed seeds."""

from typing import NamedTuple

import numpy as np

from ..._types import Floats
from ..kernels.probe import LONGEST_PROBE, probe
from ..kernels.step import Table
from ..samplers import Sampler
from ..stepping import Stepping
from ..streams import Streams

PILOTS = 64

_FIRST_STRIDE, _LOOKS_PER_DOUBLING = 4, 16
_PILOT_STREAM = 0, 0  # two numbers, so that it is no chunk's stream


class Survey(NamedTuple):
    """The pilots' mean visits to each site: a lower bound, unless they all finished."""

    visits: Floats
    is_complete: bool


def survey(sampler: Sampler, most_jumps: float) -> Survey:
    """Run pilot walkers for at most `most_jumps` each, looking now and then where they are."""
    table = sampler.stepper.table
    stepping = Stepping(
        sampler.stepper,
        Streams(0, *_PILOT_STREAM),
        PILOTS,
        np.array([sampler.horizon]),
        tally=np.zeros((sampler.counters, PILOTS)),
    )
    visits, looks = np.zeros(len(table.stops)), 0
    while not stepping.is_done and stepping.jumps < PILOTS * most_jumps:
        before, looks = stepping.jumps, looks + 1
        # Strides of both parities, lest only half of a bipartite graph be seen.
        stepping.advance(
            max(_FIRST_STRIDE * PILOTS, before // _LOOKS_PER_DOUBLING) + looks % 2 * PILOTS
        )
        if stepping.active:
            codes = stepping.lanes.code[: stepping.active]
            sites = table.slot_site[(codes & (codes - 1)) >> 1]
            np.add.at(visits, sites, (stepping.jumps - before) / (PILOTS * len(sites)))
    visits[table.origin] = 1
    return Survey(visits[:-1], stepping.is_done)


def dwell_times(table: Table) -> Floats:
    """Return roughly how often a walker revisits each site once there; ``inf`` in a deep trap."""
    sites = len(table.stops)
    is_covered, dwell = np.zeros(sites, bool), np.zeros(sites)
    visits, met = np.zeros(sites, np.int32), np.zeros(LONGEST_PROBE, np.int32)
    slot, state = 0, np.ones(1, np.uint64)
    while slot < len(table.slot_site):
        slot = probe(table, slot, is_covered, dwell, visits, met, state)
    return dwell[:-1]
