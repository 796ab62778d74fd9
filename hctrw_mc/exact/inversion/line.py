"""Inversion along a Bromwich line, which needs only ``Re s > 0``.

Equal steps along the line make a Fourier series of the damped function. The series is summed with
a smooth filter, as Euler's method does. A second filter that cuts off at under half the frequency
gives the error estimate: the modulus of the complex difference, which cannot vanish by accident
and is large at a jump, where the real parts agree on the midpoint.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..._memory import usable_memory
from ..._types import Array, Complexes, Floats
from ..edge_laws import ROUNDING
from .transform import Estimate, Transform, row_blocks

_MOST_NODES, _ALWAYS_ALLOWED = 2**16, 2**10
_BUDGET = 1.5e9  # nanoseconds for one line
_KAISER = 32.0
_FLAT = 0.4  # the share of the nodes that the filter leaves whole
_SAFETY = 4.0


class Line(NamedTuple):
    """The nodes ``damping + 2 pi i k / period``."""

    damping: float
    period: float

    def nodes(self, k: Array) -> Complexes:
        """Return the numbered nodes."""
        return self.damping + 2j * np.pi * k / self.period

    def bandwidth(self, count: int) -> float:
        """Return the angular frequency up to which `count` nodes miss nothing."""
        return 2 * np.pi * _FLAT * count / self.period


def most_nodes(transform: Transform) -> int:
    """Return the longest series that is worth its cost."""
    affordable = max(_ALWAYS_ALLOWED, min(_MOST_NODES, _BUDGET / transform.chain.cost))
    return int(min(affordable, max(256, usable_memory() / (200 * transform.columns))))


def along_line(
    transform: Transform, times: Floats, line: Line, count: int, density: bool
) -> tuple[Estimate, Floats]:
    """Invert with `count` nodes. Also return the part of the error that more would not remove."""
    samples = transform.series(line, line.nodes, count)
    s = line.nodes(np.arange(count))
    # Far down a flank the transform is tiny and exp(s t) huge, so their sizes are kept apart.
    size = np.abs(samples.values).max(axis=0) + samples.noise.max(axis=0) + 1e-300
    weight = 2 / line.period / (line.damping * np.ones(count) if density else s)
    weight[0] /= 2
    sharp, blunt = _filters(count)
    values = samples.values / size
    terms = np.concatenate([(weight * w)[:, None] * values for w in (sharp, sharp - blunt)], axis=1)

    noise = np.maximum(samples.noise, samples.noise[0]) / size
    noise += ROUNDING * np.abs(values) * np.abs(s * times.max())[:, None]
    rounding = 4 * np.linalg.norm(np.abs(weight * sharp)[:, None] * noise, axis=0)
    sums = np.empty((len(times), 2 * transform.columns), complex)
    for rows in row_blocks(len(times), count):
        sums[rows] = np.exp(1j * (times[rows, None] * s.imag)) @ terms
    growth = line.damping * times[:, None]
    scale = np.exp(growth + np.log(size)) * (growth if density else 1)
    total, band = np.split(sums, 2, axis=1)
    value = scale * total.real
    drift = (4 * noise[0] + ROUNDING * np.sqrt(len(transform.chain))) * (4 + growth)
    floor = scale * rounding + drift * np.abs(value) + _aliasing(transform, times, line, count)
    return Estimate(value, floor + _SAFETY * scale * np.abs(band)), floor


def _aliasing(transform: Transform, times: Floats, line: Line, count: int) -> Floats:
    """Bound what the next period adds, by the transform at two smaller real points."""
    points = np.array([1 / line.period, line.damping / 4])
    values = np.abs(transform.series(("alias", line), lambda _: points + 0j, 2).values)
    exponents = points * (times[:, None] + line.period) - line.damping * line.period
    return np.exp(exponents[:, :, None] + np.log(values)).min(axis=1) * count / 8


@functools.cache
def _filters(count: int) -> tuple[Floats, Floats]:
    flat = round(_FLAT * count)
    window = np.kaiser(count - flat, _KAISER)
    fall = np.cumsum(window)[::-1] / window.sum()
    return np.concatenate([np.ones(flat), fall]), np.concatenate([fall, np.zeros(flat)])
