"""Choose among the methods of inversion, working harder until the tolerance is met."""

import numpy as np

from ..._types import Floats, Ints
from .atoms import InStep, can_form_comb, common_tick
from .contour import ANGLES, along_contour
from .line import Line, along_line, most_nodes
from .resonance import find_resonances
from .ticks import along_circle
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
    rows: Ints = np.flatnonzero((times >= EARLIEST) & (times <= LATEST))

    def unfinished(allowed: float) -> Ints:
        return rows[~(transform.shortfall(estimate)[rows] <= allowed)]

    with np.errstate(all="ignore"):
        if laws.has_atoms.any() and (tick := common_tick(laws)):
            if density:  # a staircase has none
                return estimate
            estimate.improve(rows, along_circle(transform, times[rows], *tick))
            rows = rows[np.isinf(estimate.error[rows]).all(axis=1)]
        for angle in ANGLES if laws.are_smooth and laws.continue_left else ():
            if rows.size:
                found = along_contour(transform, times[rows], angle, tolerance, density)
                estimate.improve(rows, found)
                rows = unfinished(tolerance)
        if rows.size:
            lines = _Lines(transform, times[rows], tolerance, density)
            estimate.improve(rows, lines.invert())
    return estimate


class _Lines:
    """Inversion with one Bromwich line for each octave of time."""

    def __init__(
        self, transform: Transform, times: Floats, tolerance: float, density: bool
    ) -> None:
        self.transform, self.times = transform, times
        self.tolerance, self.density = tolerance, density
        self.octave = np.exp2(np.ceil(np.log2(times)))
        lowest = _line(self.octave[-1]).bandwidth(_FIRST_COUNT)
        self.resonances = find_resonances(transform, lowest, self.octave[-1])
        self.in_step = None
        if not transform.chain.laws.are_smooth and can_form_comb(transform.chain):
            self.in_step = InStep(transform, self.resonances.top)

    def invert(self) -> Estimate:
        """Double each line's nodes for as long as that can help."""
        transform, tolerance = self.transform, self.tolerance
        estimate = Estimate.unknown(len(self.times), transform.columns)
        limit = most_nodes(transform)
        for end in np.unique(self.octave):
            rows, line, count = np.flatnonzero(self.octave == end), _line(end), _FIRST_COUNT
            while rows.size and count <= limit:
                found, floor = self._attempt(self.times[rows], line, count, limit)
                estimate.improve(rows, found)
                least = transform.shortfall(Estimate(found.value, floor))
                wanted = np.where(least > tolerance, 4 * least, tolerance)
                rows, count = rows[transform.shortfall(found) > wanted], 2 * count
        return estimate

    def _attempt(
        self, times: Floats, line: Line, count: int, limit: int
    ) -> tuple[Estimate, Floats]:
        """Return an estimate, and the part of its error that `limit` nodes would still leave."""
        transform, density = self.transform, self.density
        (value, error), floor = along_line(transform, times, line, count, density)
        missed, out_of_reach = (
            self.resonances.beyond(line.bandwidth(nodes), times, transform.columns, density)
            for nodes in (count, limit)
        )
        if self.in_step is not None:
            (flux, doubt), _ = along_line(self.in_step, times, line, count, density=True)
            frequency = max(self.in_step.frequency, line.bandwidth(count))
            width = 1.0 if density else 2 * np.pi / (frequency * times[:, None])
            tooth = width * np.maximum(transform.scales, 0 if density else np.abs(value))
            missed = missed + tooth * (np.abs(flux) + doubt)
            out_of_reach = out_of_reach + tooth * np.maximum(np.abs(flux) - doubt, 0)
        return Estimate(value, error + missed), floor + out_of_reach


def _line(latest: float) -> Line:
    return Line(_DAMPING / (_PERIODS * latest), _PERIODS * latest)
