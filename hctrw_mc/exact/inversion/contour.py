"""Inversion along a hyperbola, which serves many decades of time with one set of nodes.

The nodes are ``s(u) = vertex * (1 + sin(i u - angle))`` at equal steps in ``u``. Far out they run
in geometric progression along a ray that leans `angle` to the left of the imaginary axis.

Bending the Bromwich line into this contour is right only if no pole lies between the two. Poles
are zeros of the pivots, and by the argument principle a pivot has none there unless it goes round
the origin along the contour. So the pivots are watched at every node, and beyond the last one
until ``|psi| <= 1`` makes the matrix diagonally dominant.
"""

import functools
import math

import numpy as np

from ..._types import Array, Complexes, Floats
from ..edge_laws import ROUNDING
from .transform import GREATEST_S, LEAST_S, Estimate, Transform, row_blocks

ANGLES = (0.74, 0.37, 0.185)
_DECAY = 42.0  # the contour ends where exp(s t) has fallen by this exponent
_FINE = 12.0  # steps within `angle`: then even every other node gives full precision
_COSTLY = 2e7  # nanoseconds a node, above which the steps are only as fine as the tolerance needs
_WIDEST_RANGE = 1e60
_SCAN_STEPS = 3.0
_SMALL_PSI = 0.25


def along_contour(
    transform: Transform, times: Floats, angle: float, tolerance: float, density: bool
) -> Estimate:
    """Invert at increasing `times`. The error is inf if a pole may lie beyond the contour."""
    estimate = Estimate.unknown(len(times), transform.columns)
    steps = _FINE
    if transform.chain.cost > _COSTLY:
        steps = min(_FINE, max(4.0, (5 - math.log(tolerance)) / math.pi))
    last = len(times)
    while last:
        first = int(np.searchsorted(times, times[last - 1] / _WIDEST_RANGE))
        rows = slice(first, last)
        found = _invert(transform, times[rows], angle, angle / steps, density)
        if found is not None:
            estimate.improve(rows, found)
        last = first
    return estimate


def _invert(
    transform: Transform, times: Floats, angle: float, step: float, density: bool
) -> Estimate | None:
    vertex = _vertex(transform, times[-1], angle, step)
    end = math.acosh((1 + _DECAY / (vertex * times[0])) / math.sin(angle))
    count = math.ceil(end / step) + 1
    key = ("contour", angle, step, vertex)
    nodes = functools.partial(_nodes, vertex, angle, step)
    samples = transform.series(key, nodes, count)
    if not _no_pivot_turns(samples.turn, angle) or not np.isfinite(samples.values).all():
        return None
    if not _clear_beyond(transform, vertex, angle, end):
        return None

    k = np.arange(count)
    s = nodes(k)
    weight = vertex * np.cos(1j * step * k - angle) / s * (step / np.pi)
    weight[0] /= 2
    # Alternating signs give the change from leaving out every other node, and pick up the noise.
    # A slow twist keeps that change from vanishing by accident.
    signs = 1.0 - 2 * (k % 2)
    probes = signs, signs * np.exp(0.03j * k), signs * np.exp(-0.03j * k)
    rounding = 4 * samples.noise + ROUNDING * _growth(transform) * np.abs(samples.values)
    estimate = Estimate.unknown(len(times), transform.columns)
    for rows in row_blocks(len(times), count):
        exponent = times[rows, None] * s
        terms = np.exp(exponent) * (weight * exponent if density else weight)
        size = np.abs(terms)
        change = functools.reduce(
            np.maximum, (np.abs(((terms * probe) @ samples.values).real) for probe in probes)
        )
        cut_off = size[:, -2:] @ np.abs(samples.values[-2:]) / step
        estimate.value[rows] = (terms @ samples.values).real
        estimate.error[rows] = 2 * change + cut_off + (size * (1 + np.abs(exponent))) @ rounding
    return estimate


def _growth(transform: Transform) -> float:
    """Allow for rounding errors that add up along the elimination."""
    return 2 * math.sqrt(len(transform.chain))


def _nodes(vertex: float, angle: float, step: float, k: Array) -> Complexes:
    rising, falling = np.exp(math.log(vertex) + step * k) / 2, vertex * np.exp(-step * k) / 2
    return vertex - math.sin(angle) * (rising + falling) + 1j * math.cos(angle) * (rising - falling)


def _vertex(transform: Transform, latest: float, angle: float, step: float) -> float:
    """Choose a vertex below ``2 / latest``, and if possible one whose nodes are kept."""
    kept = [key[3] for key in transform.kept_keys() if key[:3] == ("contour", angle, step)]
    usable = [vertex for vertex in kept if 1e-4 < vertex * latest <= 2]
    return max(usable, default=max(LEAST_S, 2.0 ** math.floor(1 - math.log2(latest))))


def _no_pivot_turns(turn: Floats, angle: float) -> bool:
    """Tell whether each pivot keeps clear of the wedge from the negative axis to ``-i``."""
    return bool((turn > math.tan((np.pi / 2 - angle) / 4)).all())


def _clear_beyond(transform: Transform, vertex: float, angle: float, begin: float) -> bool:
    """Watch the pivots from ``u = begin`` on, until every transform has become small."""
    laws, step = transform.chain.laws, angle / _SCAN_STEPS
    nodes = functools.partial(_nodes, vertex, angle, step)
    first, size = math.floor(begin / step), 8
    final = int((math.log(GREATEST_S) - math.log(vertex)) / step)
    while first < final:
        k = np.arange(first, min(first + size, final))
        psi, complement, _ = transform.transforms(nodes(k))
        if not np.isfinite(psi).all():
            return False
        ended = (np.abs(psi[:, ~laws.is_instant]) < _SMALL_PSI).all(axis=1)
        exceeds_one = (2 * complement.real < np.abs(complement) ** 2).any(axis=1)
        watched = k[exceeds_one & (np.cumsum(ended) == 0)]
        if watched.size:
            key = ("beyond", angle, vertex, watched[0], watched[-1])
            samples = transform.series(key, lambda _, k=watched: nodes(k), len(watched))  # type: ignore[misc]
            if not _no_pivot_turns(samples.turn, angle):
                return False
        if ended.any():
            break
        first, size = first + size, min(2 * size, max(8, 2**20 // len(laws)))
    return True
