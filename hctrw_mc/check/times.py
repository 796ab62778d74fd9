"""Sampled passage times against a predicted distribution, in the time domain.

Kept times are tested at order statistics. For fixed ranks ``i < j`` among ``n`` walkers, the
probability between the two is distributed as ``Beta(j - i, n + 1 - j + i)``, whose tails are
binomial ones. So the cells follow the sample, over any number of decades, and the test is still
exact. One ladder of ranks climbs from the earliest arrival and one descends from the latest, which
resolves both tails down to single walkers. Atoms only make this conservative, since too many
walkers is judged on the closed interval and too few on the open one. Binned times are tested
between their edges.
"""

from typing import NamedTuple

import numpy as np

from .._types import Bools, Floats, Ints
from .arrivals import Arrivals, Window, event_name, event_namer, rank_ladder, telling_edges
from .curves import Curve
from .evidence import Evidence, Family, Shares
from .report import Disagreement

PAST_THE_HORIZON = "The window starts after the horizon."

_SHARE_THAT_MUST_BE_SHARP = 0.9
_WALKERS_IN_QUOTED_TAIL = 1000


class _Cells(NamedTuple):
    """Intervals between points, with their counts. The window's ends are the outer points."""

    points: Floats
    first: Ints
    last: Ints
    least: Ints
    most: Ints
    #: The numbers of possible intervals that do, and do not, reach an end of the window.
    sizes: tuple[int, int]


def compare_times(
    evidence: Evidence, arrivals: Arrivals, curve: Curve, window: Window, weight: float
) -> str:
    """Test arrivals in a window. Return what kept the test from being sharp, or an empty text."""
    window = window.until(arrivals.horizon)
    if window.start >= window.end:
        return PAST_THE_HORIZON
    cells = (_between_edges if arrivals.is_binned else _between_ranks)(arrivals, window)
    if cells is None:
        return "The window holds no whole bin. Widen it, or use finer bins."
    walkers, points = arrivals.walkers, cells.points
    low, high, error = curve.bounds(points)
    is_outer = (cells.first == 0) | (cells.last == len(points) - 1)
    outer, inner = Family(0.4 * weight, cells.sizes[0]), Family(0.3 * weight, cells.sizes[1])
    for chosen, family in (is_outer, outer), (~is_outer, inner):
        evidence.add_shares(walkers, _shares(cells, chosen, low, high, arrivals), family)
    if curve.is_absolute:
        _compare_ends(evidence, arrivals, points, low, high, Family(0.1 * weight, 2))
    if not arrivals.is_binned:
        _compare_uniformly(evidence, arrivals, points, low, high, Family(0.2 * weight, 1))

    counts = arrivals.by(points)
    nearer_end = np.minimum(counts - counts[0], counts[-1] - counts) / walkers
    noise = evidence.detectable(walkers, nearer_end * (1 - nearer_end), outer)
    is_sharp = (error <= noise / 2) | np.isinf(points)
    obstacle = _obstacle(points, error, is_sharp, curve.name)
    if is_sharp[np.isfinite(points)].sum() < _SHARE_THAT_MUST_BE_SHARP * np.isfinite(points).sum():
        return obstacle
    if obstacle:
        evidence.notes.append(obstacle)
    # An atom on the edge of a bin may have been counted on either side.
    unknown = np.abs(high - low) if arrivals.is_binned else error
    slack = np.where(np.isfinite(points), unknown, 0) + evidence.tolerance * nearer_end
    resolution = float((noise + slack)[is_sharp].max())
    if not arrivals.place or evidence.resolution is None:
        has_tail = window.end == np.inf or not (arrivals.total - counts[-1] + arrivals.censored)
        tail = _tail_power(points, (counts[-1] - counts) / walkers, noise + slack, walkers)
        evidence.could_reveal(resolution, "the cumulative probability", tail * has_tail)
    return ""


def _between_ranks(arrivals: Arrivals, window: Window) -> _Cells:
    first, last = arrivals.by(window)
    inside, ladder = arrivals.times[first:last], rank_ladder(arrivals.walkers)
    ranks = ladder[ladder <= len(inside)]
    points = np.concatenate([[window.start], inside[ranks - 1], inside[-ranks][::-1], [window.end]])
    steps, top = np.concatenate([[0], ranks]), len(points) - 1
    near, far = np.triu_indices(len(steps), 1)
    between = np.tile(steps[far] - steps[near], 2)
    return _Cells(
        points,
        np.concatenate([near, top - far, [0]]),
        np.concatenate([far, top - near, [top]]),
        np.append(between, len(inside)),
        np.append(between - 1, len(inside)),
        (2 * len(ladder) + 1, len(ladder) * (len(ladder) - 1)),
    )


def _between_edges(arrivals: Arrivals, window: Window) -> _Cells | None:
    edges = arrivals.edges_in(window)
    if len(edges) < 2:
        return None
    points = telling_edges(edges, arrivals.by(edges))
    first, last = np.triu_indices(len(points), 1)
    counts = arrivals.by(points)
    between, inner = counts[last] - counts[first], len(edges) - 2
    return _Cells(points, first, last, between, between, (2 * inner + 1, inner * (inner - 1) // 2))


def _shares(cells: _Cells, chosen: Bools, low: Floats, high: Floats, arrivals: Arrivals) -> Shares:
    first, last = cells.first[chosen], cells.last[chosen]

    def restate(i: int, is_excess: bool) -> tuple[str, int]:
        """Take in the walkers at the ends for an excess, and leave them out for a deficit."""
        start, end = cells.points[first[i]], cells.points[last[i]]
        below, upto = arrivals.by(cells.points[[0, -1]])
        if first[i] > 0:
            below = arrivals.before(start) if is_excess else arrivals.through(start)
        if is_inner := last[i] < len(cells.points) - 1:
            upto = arrivals.through(end) if is_excess else arrivals.before(end)
        closed = is_excess and first[i] > 0, is_excess or not is_inner
        return event_name(start, end, arrivals.place, closed)[0], max(int(upto - below), 0)

    return Shares(
        cells.least[chosen],
        cells.most[chosen],
        low[last] - high[first],
        high[last] - low[first],
        event_namer(cells.points[first], cells.points[last], arrivals.place),
        None if arrivals.is_binned else restate,
    )


def _compare_ends(
    evidence: Evidence,
    arrivals: Arrivals,
    points: Floats,
    low: Floats,
    high: Floats,
    family: Family,
) -> None:
    """Test the level of the distribution at the window's ends, on its smaller side."""
    for end in 0, -1:
        time, count = points[end], arrivals.by(points[[end]])
        if np.isinf(time):
            continue
        name, bounds = event_name(-np.inf, time, arrivals.place), (low[[end]], high[[end]])
        if low[end] > 0.5 and not arrivals.place:
            name, bounds = (f"P(T > {time:.4g})", (time, np.inf)), (1 - bounds[1], 1 - bounds[0])
            count = arrivals.walkers - count
        evidence.add_shares(
            arrivals.walkers, Shares(count, count, *bounds, [name].__getitem__), family
        )


def _compare_uniformly(
    evidence: Evidence,
    arrivals: Arrivals,
    points: Floats,
    low: Floats,
    high: Floats,
    family: Family,
) -> None:
    """Apply the Dvoretzky-Kiefer-Wolfowitz bound, which holds at all times and so sizes atoms."""
    times, walkers, offset = points[1:-1], arrivals.walkers, arrivals.by(points[0])
    if not times.size:
        return
    counts = np.concatenate([arrivals.through(times), arrivals.before(times)])
    seen = (np.clip(counts, offset, arrivals.by(points[-1])) - offset) / walkers
    bounds = low[1:-1] - high[0], high[1:-1] - low[0]
    least, most = evidence.widened(*bounds)
    gaps = np.concatenate([seen[: len(times)] - most, least - seen[len(times) :]])
    i = int(np.argmax(gaps))
    where, span = event_name(
        points[0], times[i % len(times)], arrivals.place, (False, i < len(times))
    )
    worst = Disagreement(where, float(seen[i]), float(np.concatenate(bounds[::-1])[i]), span)
    evidence.add(-2 * walkers * max(gaps[i], 0) ** 2, family, 1, worst)


def _obstacle(points: Floats, error: Floats, is_sharp: Bools, name: str) -> str:
    if is_sharp.all():
        return ""
    blunt = points[~is_sharp]
    span = f"at t = {blunt[0]:.4g}"
    if blunt.min() < blunt.max():
        span = (
            f"at {len(blunt)} of {len(points)} times, from {blunt.min():.4g} to {blunt.max():.4g}"
        )
    return (
        f"The numerical error of {name}, up to {error[~is_sharp].max():.2g}, exceeds the sampling "
        f"error {span}."
    )


def _tail_power(points: Floats, later: Floats, detectable: Floats, walkers: int) -> str:
    """Say how well a thin tail was resolved, if the sample has one."""
    i = np.flatnonzero(later * walkers >= _WALKERS_IN_QUOTED_TAIL)[-1:]
    if not i.size or later[i[0]] > 0.1 * later[0]:
        return ""
    return f", or of {detectable[i[0]] / later[i[0]]:.0%} in the tail after t = {points[i[0]]:.3g}"
