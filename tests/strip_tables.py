"""Alter tables of strips, so that a sampler shows one part of its law."""

import numpy as np

from hctrw_mc.simulate.kernels import strips


def pairs_of(table):
    return table[strips.FIRST_STRIP : strips.FIRST_SLOT].reshape(-1, 2)


def slots_of(table):
    return table[strips.FIRST_SLOT : strips.FIRST_SEGMENT].view(np.int64).reshape(-1, 4)


def segments_of(table):
    return table[strips.FIRST_SEGMENT : strips.QUANTILES].reshape(-1, 4)


def without_remainder(table):
    table = table.copy()
    if len(table):
        table[strips.SPACING] = -1e12
    return table


def only_remainder(table):
    table = table.copy()
    table[strips.SPACING] = 0.0
    return table


def always(value):
    def change(table):
        table = without_remainder(table)
        pairs_of(table)[:] = value, 0.0
        return table

    return change


def only_tail(table, side, chance):
    table = only_remainder(table)
    segments = segments_of(table)
    (tail,) = np.flatnonzero((segments[:, 0] == 0) & (segments[:, 1] * side > 0))
    slots_of(table)[:, 2:] = strips.FIRST_SEGMENT + 4 * tail
    segments[tail, 1] = side * chance
    return table
