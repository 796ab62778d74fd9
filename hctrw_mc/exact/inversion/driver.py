"""Choose among the methods of inversion, working harder until the tolerance is met."""

import numpy as np

from ..._types import Floats
from .contour import ANGLES, along_contour
from .line import Line, along_line, most_nodes
from .resonance import Resonances, find_resonances
from .transform import Estimate, Transform

#: Times outside this range would need values of ``s`` that float64 cannot hold.
EARLIEST, LATEST = 1e-298, 1e300
_PERIODS = 8.0  # a line's period, in units of the latest time that it serves
_DAMPING = 36.0  # over one period
_FIRST_COUNT = 256


def invert(
    transform: Transform, times: Floats, tolerance: float, density: bool = False
) -> Estimate:
    """Return the functions at positive increasing `times`; with `density`, ``t`` times d/dt."""
    estimate = Estimate.unknown(len(times), transform.columns)
    laws = transform.chain.laws
    rows = np.flatnonzero((times >= EARLIEST) & (times <= LATEST))

    def unfinished() -> np.ndarray:
        return rows[~(transform.shortfall(estimate)[rows] <= tolerance)]

    with np.errstate(all="ignore"):
        for angle in ANGLES if laws.are_smooth and laws.continue_left else ():
            if rows.size:
                found = along_contour(transform, times[rows], angle, tolerance, density)
                estimate.improve(rows, found)
                rows = unfinished()
        if rows.size:
            estimate.improve(rows, _along_lines(transform, times[rows], tolerance, density))
    return estimate


def _along_lines(transform: Transform, times: Floats, tolerance: float, density: bool) -> Estimate:
    """Invert with one line for each octave of time."""
    estimate = Estimate.unknown(len(times), transform.columns)
    octave = np.exp2(np.ceil(np.log2(times)))
    lines = {end: Line(_DAMPING / (_PERIODS * end), _PERIODS * end) for end in np.unique(octave)}
    lowest = lines[octave[-1]].bandwidth(_FIRST_COUNT)
    resonances = find_resonances(transform, lowest, octave[-1])
    for end, line in lines.items():
        rows = np.flatnonzero(octave == end)
        found = _lengthen(transform, times[rows], line, resonances, tolerance, density)
        estimate.improve(rows, found)
    return estimate


def _lengthen(
    transform: Transform,
    times: Floats,
    line: Line,
    resonances: Resonances,
    tolerance: float,
    density: bool,
) -> Estimate:
    """Double a line's nodes for as long as that can help."""
    estimate = Estimate.unknown(len(times), transform.columns)
    rows, count, limit = np.arange(len(times)), _FIRST_COUNT, most_nodes(transform)
    while rows.size and count <= limit:
        (value, error), floor = along_line(transform, times[rows], line, count, density)
        missed, out_of_reach = (
            resonances.beyond(line.bandwidth(nodes), times[rows], transform.columns, density)
            for nodes in (count, limit)
        )
        found = Estimate(value, error + missed)
        estimate.improve(rows, found)
        unavoidable = transform.shortfall(Estimate(value, floor + out_of_reach))
        rows = rows[
            transform.shortfall(found)
            > np.where(unavoidable > tolerance, 2 * unavoidable, tolerance)
        ]
        count *= 2
    return estimate
