"""Counts of walkers by site or by target, against predicted probabilities.

With many categories most hold no walker, and testing each alone sees little. So they are also
pooled, in ways that do not depend on the counts.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._types import Floats, Ints
from .evidence import Evidence, Family, Namer, Shares, at_least, divergence
from .report import Disagreement

_FEWEST_TO_POOL = 6
_POOLED_MASSES = np.concatenate([0.25 ** np.arange(2, 17), np.arange(2, 9) / 16])
_UNUSUAL = 1.5  # standard deviations


class Ordering(NamedTuple):
    """A way to line the categories up, and words for a run from one of them to another."""

    order: Ints
    name: Callable[[int, int], str]


class Tally(NamedTuple):
    """Walkers by category. Up to `unplaced` more of them may belong in any."""

    walkers: int
    counts: Ints
    #: Words for one category, and for the categories as a whole.
    name: Callable[[int], str]
    plural: str
    time: float | None = None
    unplaced: int = 0

    def event(self, words: str) -> tuple[str, tuple[float, float] | None]:
        """Return the name of a comparison, and its span of time."""
        if self.time is None:
            return f"the share of walkers {words}", None
        return f"the share of walkers {words} at t = {self.time:.4g}", (self.time, self.time)


def compare_categories(
    evidence: Evidence,
    tally: Tally,
    low: Floats,
    high: Floats,
    orderings: Sequence[Ordering],
    weight: float,
) -> Family:
    """Test counts against bounds on their probabilities; return the coarsest family."""
    counts, walkers = tally.counts, tally.walkers
    is_pooled = len(counts) >= _FEWEST_TO_POOL
    singly = Family(weight * (0.4 if is_pooled else 1), len(counts))
    shares = Shares(
        counts, counts + tally.unplaced, low, high, lambda i: tally.event(tally.name(i))
    )
    evidence.add_shares(walkers, shares, singly)
    if not is_pooled:
        return singly
    chance, family = np.maximum(low + high, 0) / 2, singly
    orderings = [by_likelihood(chance, tally.plural), *orderings]
    for total, name in _runs(tally, chance, orderings):
        inside = total(counts)
        family = Family(0.5 * weight / len(orderings), len(inside))
        shares = Shares(inside, inside + tally.unplaced, total(low), total(high), name)
        evidence.add_shares(walkers, shares, family)
    _compare_crowding(evidence, tally, high, Family(0.1 * weight, 1))
    return family


def compare_category_pairs(
    evidence: Evidence, ours: Tally, theirs: Tally, orderings: Sequence[Ordering], weight: float
) -> Family:
    """Test two samples' counts. Given the pooled counts, any sets that they suggest are fixed."""
    walkers, pooled = (ours.walkers, theirs.walkers), ours.counts + theirs.counts
    is_pooled = len(pooled) >= _FEWEST_TO_POOL
    held = np.flatnonzero(pooled)
    family = Family(weight * (0.5 if is_pooled else 1), len(held))
    counts = ours.counts[held], theirs.counts[held]
    evidence.add_pairs(walkers, counts, lambda i: ours.event(ours.name(held[i])), family)
    if is_pooled:
        chance = pooled / sum(walkers)
        orderings = [by_likelihood(chance, ours.plural), *orderings]
        for total, name in _runs(ours, chance, orderings):
            inside = total(ours.counts), total(theirs.counts)
            family = Family(0.5 * weight / len(orderings), len(inside[0]))
            evidence.add_pairs(walkers, inside, name, family)
    return family


def by_likelihood(chance: Floats, plural: str) -> Ordering:
    """Line the categories up from the least likely, which is radially for a spreading cloud."""

    def name(first: int, last: int) -> str:
        return f"at the {plural} with probabilities from {chance[first]:.3g} to {chance[last]:.3g}"

    return Ordering(np.argsort(chance, kind="stable"), name)


def _runs(
    tally: Tally, chance: Floats, orderings: Sequence[Ordering]
) -> Iterator[tuple[Callable[[Floats | Ints], Floats], Namer]]:
    """Cut each ordering into runs. Yield a function that adds values up over them, and a namer."""
    for order, words in orderings:
        running = np.cumsum(chance[order])
        masses = running[-1] * np.concatenate([_POOLED_MASSES, 1 - _POOLED_MASSES])
        cuts = np.union1d(np.searchsorted(running, masses), [0, len(order)])
        first, last = np.triu_indices(len(cuts), 1)

        def total(values: Floats | Ints, order: Ints = order, cuts: Ints = cuts) -> Floats:
            sums = np.cumsum(np.r_[0, np.add.reduceat(values[order], cuts[:-1])])
            first, last = np.triu_indices(len(cuts), 1)
            return sums[last] - sums[first]

        ends = zip(order[cuts[first]].tolist(), order[cuts[last] - 1].tolist(), strict=True)
        yield total, _run_namer(tally, words, list(ends))


def _run_namer(
    tally: Tally, words: Callable[[int, int], str], ends: list[tuple[int, int]]
) -> Namer:
    def name(i: int) -> tuple[str, tuple[float, float] | None]:
        first, last = ends[i]
        return tally.event(tally.name(first) if first == last else words(first, last))

    return name


def _compare_crowding(evidence: Evidence, tally: Tally, high: Floats, family: Family) -> None:
    """Count the unusually full categories, which reveals small errors scattered over many.

    Multinomial counts are negatively associated, so Chernoff's bound for independent trials holds.
    """
    chance = evidence.widened(high, high)[1]
    chosen = np.flatnonzero(chance * tally.walkers > 0.01)
    if not chosen.size:
        return
    expected = chance[chosen] * tally.walkers
    crowd = np.maximum(np.ceil(expected + _UNUSUAL * np.sqrt(expected)), 2)
    usual = max(float(at_least(crowd, tally.walkers, chance[chosen]).mean()), 1e-300)
    seen = float(np.mean(tally.counts[chosen] >= crowd))
    where, times = tally.event("")
    where = where.replace("walkers ", f"{tally.plural} that are unusually full")
    log_tail = -len(chosen) * float(divergence(max(seen, usual), usual))
    evidence.add(log_tail, family, 1, Disagreement(where, seen, usual, times))
