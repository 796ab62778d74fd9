"""Choose among the methods of inversion, working harder until the tolerance is met."""

import numpy as np

from ..._progress import progress_bar
from ..._types import Floats, Ints
from .atoms import InStep, can_form_comb, common_tick
from .contour import ANGLES, along_contour
from .line import Line, along_line, most_nodes
from .resonance import find_resonances
from .ticks import along_circle
from .transform import Estimate, Transform

#: Times outside this range would need values of ``s`` that float64 cannot hold.
EARLIEST, LATEST = 1e-298, 1e300
# A line's period, in units of the latest time that it serves. The longer one amplifies rounding
# errors 30 times less, for four times the nodes.
_PERIODS, _GENTLE_PERIODS = 8, 32
_DAMPING = 36.0  # over one period
_NODES_PER_PERIOD = 36
_NOISE_IN_BAND = 4.0
_GENTLE_COST = 2e6  # nanoseconds a node, up to which digits beyond the tolerance are worth a line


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


def invert_gently(transform: Transform, times: Floats, density: bool) -> Estimate:
    """Invert on lines that amplify rounding least, for all the digits that can be had."""
    if transform.chain.cost > _GENTLE_COST:
        return Estimate.unknown(len(times), transform.columns)
    with np.errstate(all="ignore"):
        return _Lines(transform, times, 0.0, density).invert(periods=(_GENTLE_PERIODS,))


class _Lines:
    """Inversion with one Bromwich line for each octave of time."""

    def __init__(
        self, transform: Transform, times: Floats, tolerance: float, density: bool
    ) -> None:
        self.transform, self.times = transform, times
        self.tolerance, self.density = tolerance, density
        self.octave = np.exp2(np.ceil(np.log2(times)))
        lowest = _line(self.octave[-1], _PERIODS).bandwidth(_NODES_PER_PERIOD * _PERIODS)
        self.resonances = find_resonances(transform, lowest, self.octave[-1])
        self.limit = most_nodes(transform)
        self.in_step = None
        if not transform.chain.laws.are_smooth and can_form_comb(transform.chain):
            self.in_step = InStep(transform, self.resonances.top)

    def invert(self, periods: tuple[int, ...] = (_PERIODS, _GENTLE_PERIODS)) -> Estimate:
        """Try each period in turn, for as long as rounding is what misses the tolerance."""
        estimate = Estimate.unknown(len(self.times), self.transform.columns)
        ends = np.unique(self.octave)
        with progress_bar(len(ends), "octaves", "Inverting") as bar:
            for end in ends:
                rows: Ints = np.flatnonzero(self.octave == end)
                for period in periods:
                    count = _NODES_PER_PERIOD * period
                    rows = self._lengthen(estimate, rows, _line(end, period), count)
                bar.update()
        return estimate

    def _lengthen(self, estimate: Estimate, rows: Ints, line: Line, count: int) -> Ints:
        """Double the nodes while that can help; return the rows that rounding holds back."""
        transform, tolerance, held_back = self.transform, self.tolerance, rows[:0]
        while rows.size and count <= self.limit:
            times = self.times[rows]
            (value, error), rounding = along_line(transform, times, line, count, self.density)
            missed, out_of_reach = self._unseen(times, value, line, count)
            estimate.improve(rows, Estimate(value, error + missed))
            total, floor, hopeless = (
                transform.shortfall(Estimate(value, part))
                for part in (error + missed, rounding + out_of_reach, out_of_reach)
            )
            is_open = total > tolerance
            is_stuck = is_open & (total <= _NOISE_IN_BAND * floor) & (2 * floor > tolerance)
            held_back = np.append(held_back, rows[is_stuck & (hopeless <= tolerance)])
            rows, count = rows[is_open & ~is_stuck], 2 * count
        return np.sort(held_back)

    def _unseen(
        self, times: Floats, value: Floats, line: Line, count: int
    ) -> tuple[Floats, Floats]:
        """Bound the oscillations that are too fast for `count` nodes, and for the most allowed."""
        transform, density = self.transform, self.density
        missed, out_of_reach = (
            self.resonances.beyond(line.bandwidth(nodes), times, transform.columns, density)
            for nodes in (count, self.limit)
        )
        if self.in_step is not None:
            (flux, doubt), _ = along_line(self.in_step, times, line, count, density=True)
            frequency = max(self.in_step.frequency, line.bandwidth(count))
            width = 1.0 if density else 2 * np.pi / (frequency * times[:, None])
            tooth = width * np.maximum(transform.scales, 0 if density else np.abs(value))
            missed = missed + tooth * (np.abs(flux) + doubt)
            out_of_reach = out_of_reach + tooth * np.maximum(np.abs(flux) - doubt, 0)
        return missed, out_of_reach


def _line(latest: float, periods: int) -> Line:
    return Line(_DAMPING / (periods * latest), periods * latest, latest / 2)
