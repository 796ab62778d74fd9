"""Lay out the rules of ``sum_rules.py`` for ``kernels/sums.py``.

The kernel reads one vector: where the rule for each octave of the count begins, then a quantile
table, then the rules. A rule starts with the number of its outcomes, which of them stands for an
exact draw, its last alias slot, and where its cells begin. Then come each outcome's chance, given
that it is none of those before, and its time; the alias slots, which choose a cell; and the cells.

A *cell* is a range of the table's keys, in which an exact draw is uniform. It holds the time as a
polynomial in the position across it, from -1/2 to 1/2, which spares a search, a logarithm and an
exponential. Where that would add to the table's error it holds -1, its first key and its width.
"""

import numpy as np
from numpy.polynomial import polynomial

from ..._types import Bools, Floats
from ...laws.numerics.quantile_table import ROUNDING, QuantileTable
from ..kernels.sums import CELL, HEAD, OCTAVES
from .sum_rules import Rule

_CELLS_PER_OCTAVE = 32
_RARE = 2.0**-14  # the share of the exact draws that a cell may leave to the table
_ERROR = 1e-14  # as a table's: in the logarithm of the probability, beside its depth
# Odd ones to interpolate, and even ones where the error peaks. A step on a cut is in neither cell.
_POINTS = -np.cos(np.pi * np.arange(2 * CELL + 1) / (2 * CELL)) * (0.5 - 1e-13)


def without_rules(table: QuantileTable | None) -> Floats:
    """Return the vector before any rule is added. A start of 0 marks a missing one."""
    return np.append(np.zeros(OCTAVES), table.packed if table else [])


def with_rule(data: Floats, octaves: int | slice, packed: Floats) -> Floats:
    """Return a copy of the vector in which a packed rule serves some octaves."""
    longer = np.append(data, packed)
    longer[:OCTAVES][octaves] = len(data)
    return longer


def packed_rule(rule: Rule, table: QuantileTable, with_polynomials: bool) -> Floats:
    """Pack a rule. Polynomials make its draws quicker, and take about 50 kB."""
    keys, masses = _narrowed(rule) if with_polynomials else (rule.keys, rule.masses)
    cells = np.zeros((len(keys), CELL))
    cells[:, 0], cells[:, 1], cells[:, 2] = -1, keys[:, 0], keys[:, 1] - keys[:, 0]
    if with_polynomials:
        powers, is_close = _polynomials(table, keys)
        cells[is_close] = powers[is_close]
    return _packed(rule.times, rule.weights, masses, cells)


def packed_atoms(times: Floats, weights: Floats, one_by_one: bool) -> Floats:
    """Pack a law that is only atoms, to be drawn one by one or shared out by binomials."""
    if one_by_one:
        return _packed(times[:0], weights[:0], weights, np.outer(times, np.eye(CELL)[0]))
    return _packed(times, weights, weights[:0], np.empty((0, CELL)))


def _narrowed(rule: Rule) -> tuple[Floats, Floats]:
    """Cut a rule's cells evenly in the logarithm, but for a rare part next to 0."""
    low, high = np.abs(rule.keys).T
    density = rule.masses / (high - low)
    with np.errstate(over="ignore", divide="ignore"):
        inner = np.clip(_RARE * rule.masses.sum() / density, low, high)
    parts = 1 + np.ceil(_CELLS_PER_OCTAVE * np.log2(high / inner)).astype(int)
    cell, first = np.repeat(np.arange(len(parts)), parts), np.cumsum(parts) - parts
    share = (np.arange(len(cell)) - first[cell]) / np.maximum(parts - 1, 1)[cell]
    ends = np.minimum(inner[cell] * (high / inner)[cell] ** share, high[cell])
    ends[first + parts - 1] = high
    starts = np.roll(ends, 1)
    starts[first] = low
    keys = np.sign(rule.keys[cell]) * np.column_stack([starts, ends])
    return keys[ends > starts], (density[cell] * (ends - starts))[ends > starts]


def _polynomials(table: QuantileTable, keys: Floats) -> tuple[Floats, Bools]:
    """Return each cell's coefficients, lowest first, and whether they agree with the table."""
    p = np.abs(keys.mean(axis=1, keepdims=True) + np.diff(keys) * _POINTS)
    times, is_late = np.empty(p.shape), keys[:, 0] > 0
    times[is_late], times[~is_late] = table.isf(p[is_late]), table.ppf(p[~is_late])
    with np.errstate(all="ignore"):
        rises = times[:, 1::2] - times[:, CELL, None]
        powers = np.linalg.solve(polynomial.polyvander(_POINTS[1::2], CELL - 1), rises.T).T
        powers[:, 0] += times[:, CELL]
        # The gentlest slope counts, so that a jump cannot excuse an error.
        slope = np.min(np.abs(np.diff(times) / np.diff(np.log(p))), axis=1, keepdims=True)
        allowed = ROUNDING * times + _ERROR * np.maximum(1, -np.log(p)) * np.nan_to_num(
            slope, posinf=0
        )
        miss = np.abs(polynomial.polyval(_POINTS, powers.T) - times)
    return powers, (miss <= allowed).all(axis=1) & np.isfinite(powers).all(axis=1)


def _packed(times: Floats, weights: Floats, masses: Floats, cells: Floats) -> Floats:
    weights, times = np.append(weights, masses.sum()), np.append(times, 0.0)
    order = np.argsort(weights, kind="stable")  # so that no chance exceeds 1/2
    chances = weights[order] / np.cumsum(weights[order][::-1])[::-1]
    slots, head = _alias_slots(masses), np.zeros(HEAD)
    head[:4] = len(order), order.argmax(), len(slots) - 1, HEAD + 2 * len(order) + slots.size
    return np.concatenate([head, chances, times[order], slots.ravel(), cells.ravel()])


def _alias_slots(masses: Floats) -> Floats:
    """Return the bits of a power of two of slots: a threshold, and the cell taken from there on."""
    size = 1 << max(len(masses) - 1, 0).bit_length()
    shares = np.append(masses / (masses.sum() or 1) * size, np.zeros(size - len(masses)))
    light, heavy = np.flatnonzero(shares < 1).tolist(), np.flatnonzero(shares >= 1).tolist()
    # A slot that is left over has the share 1, up to rounding.
    kept, other = shares.tolist(), np.minimum(np.arange(size), max(len(masses) - 1, 0))
    while light and heavy:
        own = light.pop()
        other[own] = donor = heavy[-1]
        kept[donor] = (kept[donor] - 1) + kept[own]
        if kept[donor] < 1:
            light.append(heavy.pop())
    thresholds = np.ldexp(np.minimum(kept, 1 - 2.0**-53), 64).astype(np.uint64)
    return np.column_stack([thresholds, other.astype(np.uint64)]).view(float)
