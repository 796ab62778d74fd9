"""Checks of sampled first passages."""

from typing import Any

import numpy as np

from .arrivals import Arrivals, Window, event_name, event_namer, rank_ladder, telling_edges
from .categories import Tally, compare_categories, compare_category_pairs
from .curves import SAME_TIME, Curve, ExactCurve, curve_of
from .evidence import Evidence, Family, Shares
from .formulas import Formula
from .times import compare_times
from .transform import compare_transform

# Each target whose times are tested costs as much as the whole distribution does.
_MOST_TIMED_TARGETS = 4
_SPLITTING_ERROR = 1e-9


def against_exact(
    evidence: Evidence, result: Any, solution: Any, target: Any, window: Window
) -> None:
    """Test the times, the splitting probabilities, and the times at the likeliest targets."""
    arrivals, curve = Arrivals.of(result, target), ExactCurve(solution, target)
    _note_sample(evidence, arrivals, window)
    if target is not None or len(result.targets) == 1:
        _exact_times(evidence, arrivals, curve, window, 0.9)
    else:
        _exact_times(evidence, arrivals, curve, window, 0.5)
        labels = result.passage.target_labels
        chances = np.array([curve.splitting.get(label, 0.0) for label in labels])
        timed = np.argsort(-chances, kind="stable")[:_MOST_TIMED_TARGETS]
        for label in (labels[i] for i in timed if chances[i] > 0):
            part = Arrivals.of(result, label), ExactCurve(solution, label)
            _exact_times(evidence, *part, window, 0.4 / len(timed), is_essential=False)
    if target is None and window.is_everything:
        _compare_splitting(evidence, result, curve, 0.1)


def against_formula(
    evidence: Evidence, result: Any, formula: Formula, name: str, target: Any, window: Window
) -> None:
    """Test the times against a pdf, cdf, sf or Laplace transform."""
    arrivals = Arrivals.of(result, target)
    _note_sample(evidence, arrivals, window)
    is_certain = result.passage.is_certain and (target is None or len(result.targets) == 1)
    if formula.kind == "laplace":
        obstacle = compare_transform(evidence, arrivals, formula, window, 1.0)
    else:
        curve = curve_of(formula, 1.0 if is_certain else None, name)
        obstacle = compare_times(evidence, arrivals, curve, window, 0.9)
        if formula.kind == "pdf" and window.is_everything:
            _compare_integral(evidence, arrivals, curve, is_certain, Family(0.1, 1))
    if obstacle:
        evidence.doubts.append(obstacle)


def against_sample(
    evidence: Evidence, result: Any, other: Any, target: Any, window: Window
) -> None:
    """Test the times against another result's, or against a plain list of times."""
    ours = Arrivals.of(result, target)
    is_result = hasattr(other, "runs")
    theirs = Arrivals.of(other, target) if is_result else Arrivals.measured(other)
    window = window.until(min(ours.horizon, theirs.horizon))
    _note_sample(evidence, ours, window)
    _note_sample(evidence, theirs, window, "of the other sample ")
    labels = result.passage.target_labels
    by_target = is_result and target is None and len(labels) > 1
    by_target = by_target and set(labels) == set(other.passage.target_labels)
    _compare_two(evidence, ours, theirs, window, 0.5 if by_target else 1.0)
    if not by_target:
        return
    counts = other.arrival_counts[[other._target_number(label) for label in labels]]
    if ours.horizon == theirs.horizon and window == Window().until(ours.horizon):
        tallies = _by_outcome(result, result.arrival_counts), _by_outcome(result, counts, other)
        compare_category_pairs(evidence, *tallies, [], 0.1)
    timed = np.argsort(-(result.arrival_counts + counts), kind="stable")[:_MOST_TIMED_TARGETS]
    for i in timed:  # the counts chose these, so every target takes a share
        parts = Arrivals.of(result, labels[i]), Arrivals.of(other, labels[i])
        _compare_two(evidence, *parts, window, 0.4 / len(labels))


def _note_sample(evidence: Evidence, arrivals: Arrivals, window: Window, whose: str = "") -> None:
    ends = arrivals.edges_in(window) if arrivals.is_binned else np.array(window)
    inside = int(np.ptp(arrivals.by(ends))) if len(ends) else 0
    where = "" if window.is_everything else " in the window"
    remedy = "Raise the horizon, or use more walkers." if arrivals.censored else "Use more walkers."
    evidence.require_walkers(inside, f"{whose}arrived{where}", remedy)
    if arrivals.censored:
        evidence.notes.append(
            f"{arrivals.censored:,} walkers {whose}were censored, so the distribution after "
            f"t = {arrivals.horizon:g} was not tested."
        )


def _exact_times(
    evidence: Evidence,
    arrivals: Arrivals,
    curve: ExactCurve,
    window: Window,
    weight: float,
    is_essential: bool = True,
) -> None:
    """Compare in the time domain where the inversion is good enough, else the transform."""
    reason = "Fixed delays put atoms in the distribution, which hinder an inversion."
    # Kept times fall on the atoms themselves, which is just where an inversion fails.
    if curve.is_continuous or arrivals.is_binned or arrivals.censored or not window.is_everything:
        reason = compare_times(evidence, arrivals, curve, window, 0.8 * weight)
        if not reason:
            return
    obstacle = "Leave out the window, so that the Laplace transform can be compared."
    if window.is_everything:
        obstacle = compare_transform(evidence, arrivals, curve.transform, window, 0.2 * weight)
    if is_essential and obstacle:
        evidence.doubts += [reason, obstacle]
    elif is_essential:
        evidence.notes.append(f"{reason} So the mean of exp(-sT) was held against the transform.")


def _compare_splitting(evidence: Evidence, result: Any, curve: ExactCurve, weight: float) -> None:
    """Test where the walkers ended. A censored one may yet end anywhere."""
    labels = result.passage.target_labels
    if len(labels) == 1 and result.passage.is_certain and curve.solution.passage.is_certain:
        return
    chances = np.array([curve.splitting.get(label, 0.0) for label in labels])
    chances = np.append(chances, 1 - chances.sum())
    error = _SPLITTING_ERROR * np.append(chances[:-1], chances[:-1].sum())
    tally = _by_outcome(result, result.arrival_counts)
    tally.counts[-1] = result.never_count
    tally = tally._replace(unplaced=result.censored_count)
    compare_categories(evidence, tally, chances - error, chances + error, [], weight)


def _by_outcome(result: Any, counts: Any, owner: Any = None) -> Tally:
    """Count walkers by the target that they reached, and last those that reached none."""
    labels, walkers = result.passage.target_labels, (owner or result).walkers

    def name(i: int) -> str:
        return f"that end at target {labels[i]!r}" if i < len(labels) else "that do not arrive"

    return Tally(walkers, np.append(counts, walkers - counts.sum()), name, "targets")


def _compare_integral(
    evidence: Evidence, arrivals: Arrivals, curve: Curve, is_certain: bool, family: Family
) -> None:
    """Test a density's whole integral, which reaches past the horizon too."""
    walkers, middle = arrivals.walkers, arrivals.times[arrivals.times > 0]
    if not middle.size:
        return
    anchors = np.unique(middle[np.linspace(0, len(middle) - 1, 9).astype(int)])
    value, error = (x[-1] for x in curve.cumulative(np.r_[-np.inf, anchors, np.inf]))
    least, most = arrivals.total, arrivals.total + arrivals.censored
    low, high = value - error, value + error
    if is_certain:
        least = most = walkers
        high = min(high, 1 / low) if low > 1 else high  # too much is as wrong as too little
    event = [event_name(-np.inf, np.inf, arrivals.place)].__getitem__
    shares = Shares(np.array([least]), np.array([most]), np.array([low]), np.array([high]), event)
    alone = Evidence(evidence.significance, evidence.tolerance)
    alone.add_shares(walkers, shares, family)
    if alone.has_failed:
        evidence.add_shares(walkers, shares, family)
        seen = f"{least / walkers:.6g}" + (f" to {most / walkers:.6g}" if most > least else "")
        evidence.notes.append(
            f"The density integrates to {value:.6g}, but the arrival probability is "
            f"{'' if is_certain else 'about '}{seen}."
        )


def _compare_two(
    evidence: Evidence, ours: Arrivals, theirs: Arrivals, window: Window, weight: float
) -> None:
    """Compare two samples between times that depend only on the pooled sample."""
    points = _common_points(ours, theirs, window)
    if len(points) < 2 + (ours.is_binned and theirs.is_binned):
        evidence.doubts.append("The samples share no bins in the window. Give both the same edges.")
        return
    mine, others = (_count_by(sample, points) for sample in (ours, theirs))
    first, last = np.triu_indices(len(points), 1)
    is_outer = (first == 0) | (last == len(points) - 1)
    for chosen in ~is_outer, is_outer:
        a, b = first[chosen], last[chosen]
        family = Family(weight / 2, len(a))
        evidence.add_pairs(
            (ours.walkers, theirs.walkers),
            (mine[b] - mine[a], others[b] - others[a]),
            event_namer(points[a], points[b], ours.place),
            family,
        )
    if not ours.place or evidence.resolution is None:
        share = min((mine[-1] - mine[0]) / ours.walkers, 0.5)
        walkers = 1 / (1 / ours.walkers + 1 / theirs.walkers)
        resolution = evidence.detectable(walkers, share * (1 - share), family)
        evidence.could_reveal(resolution, "the cumulative probability")


def _common_points(ours: Arrivals, theirs: Arrivals, window: Window) -> Any:
    edges = [sample.edges_in(window) for sample in (ours, theirs) if sample.is_binned]
    if edges:
        shared = np.intersect1d(edges[0], edges[-1])
        return telling_edges(shared, ours.by(shared) + theirs.by(shared)) if len(shared) else shared
    pooled = np.sort(np.concatenate([x.times[slice(*x.by(window))] for x in (ours, theirs)]))
    ranks = rank_ladder(len(pooled))
    ranks = ranks[ranks <= len(pooled)]
    return np.unique(np.concatenate([window, pooled[ranks - 1], pooled[-ranks]]))


def _count_by(sample: Arrivals, points: Any) -> Any:
    """Count arrivals, keeping together the copies of an atom that rounding has told apart."""
    with np.errstate(over="ignore"):
        return sample.by(points if sample.is_binned else points * (1 + SAME_TIME))
