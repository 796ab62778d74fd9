"""Sums of one law with a quantile function, by the rule for each octave of the count."""

import functools

import numpy as np

from ..._types import Bools, Floats, Ints
from ...laws import Law
from ...laws.adapters.scipy_law import ScipyLaw
from ...laws.numerics.quantile_table import LEAST_PROBABILITY, QuantileTable
from ...laws.numerics.variates import uniform_pair
from ..kernels.sums import OCTAVES, ruled_sums
from .lattice_rules import LatticeRules
from .packing import packed_atoms, packed_rule, with_rule, without_rules
from .shapes import groups
from .source import Source, include, one_by_one
from .sum_rules import Rule, sum_rule

_FIRST_OCTAVE = 7
#: Fewer draws than this are all made.
FEW = 2**_FIRST_OCTAVE

_ATOMS_PER_DRAW = 8  # whose binomials cost as much as a quantile from Python


def is_on_lattice(law: Law) -> bool:
    """Tell whether a law is one of SciPy's own on the whole numbers."""
    return isinstance(law, ScipyLaw) and law.is_discrete and bool(law.name)


class StandardSums:
    """One law's table, with the rules that have come up. A law on a lattice needs no table."""

    def __init__(self, law: Law, table: QuantileTable | None, with_polynomials: bool) -> None:
        self._law, self._table, self._with_polynomials = law, table, with_polynomials
        self._data, least = without_rules(table), table.least if table else 0.5
        # The share of the draws that lie beyond the table's ends.
        self._beyond = 2 * least if least > LEAST_PROBABILITY else 0.0
        self._lattice = LatticeRules(law) if self._beyond and is_on_lattice(law) else None
        self._lattice_rules: dict[int, tuple[Rule, Floats] | None] = {}

    def further_draws(self, counts: Floats) -> Floats:
        """Return about how many draws from Python the sums cost, beyond the work of a table."""
        found = self._lattice_rule(int(_octaves(counts).max()))
        most = FEW + len(found[0].times) / _ATOMS_PER_DRAW if found else np.inf
        return np.minimum(self._beyond * counts, most)

    def draw(self, counts: Floats, source: Source) -> Floats:
        """Return the sums and their largest terms, shaped (2, counts)."""
        if not self._beyond:
            return self._within(counts, source)
        found, is_left = np.empty((2, len(counts))), np.ones(len(counts), bool)
        for octave, places in groups(_octaves(counts)) if self._lattice else []:
            if ruled := self._lattice_rule(octave):
                found[:, places] = self._on_lattice(*ruled, counts[places], source.among(places))
                is_left[places] = False
        if (left := np.flatnonzero(is_left)).size:
            found[:, left] = self._past_table(counts[left], source.among(left))
        return found

    @property
    def is_whole(self) -> bool:
        """Whether the table leaves no draw to Python."""
        return not self._beyond

    @staticmethod
    def draw_each(
        laws: list["StandardSums"], sizes: Ints, counts: Floats, source: Source
    ) -> Floats:
        """Do as `draw` within one chunk, for whole laws that have so many counts each, in a row."""
        is_wanted = np.zeros(len(laws) * OCTAVES, bool)
        is_wanted[np.repeat(np.arange(len(laws)) * OCTAVES, sizes) + _octaves(counts)] = True
        rules = map(StandardSums._rules, laws, is_wanted.reshape(-1, OCTAVES))
        return source.run_each(ruled_sums, counts, np.cumsum(sizes), list(rules))

    def _within(self, counts: Floats, source: Source) -> Floats:
        if self._table is None:
            return np.zeros((2, len(counts)))
        is_wanted = np.zeros(OCTAVES, bool)
        is_wanted[_octaves(counts)] = True
        data, cost = self._rules(is_wanted)
        return source.run(ruled_sums, counts, data=data, cost=cost)

    def _rules(self, is_wanted: Bools) -> tuple[Floats, int]:
        """Return the kernel's data with a rule for each wanted octave, and a count's cost."""
        table, data = self._table, self._data
        assert table is not None
        wanted = is_wanted.nonzero()[0]
        for octave in wanted[data[wanted] == 0].tolist():
            rule = packed_rule(sum_rule(table, 2.0**octave), table, self._with_polynomials)
            served = octave if octave >= _FIRST_OCTAVE else slice(_FIRST_OCTAVE)
            data = self._data = with_rule(data, served, rule)  # whole, so threads need no lock
        return data, len(table.rows)

    def _past_table(self, counts: Floats, source: Source) -> Floats:
        """Draw what lies beyond the table's ends one by one."""
        far, near = source.split(counts, self._beyond, 1 - self._beyond)
        found, keys = self._within(near, source), np.outer([-1, 1], [0, self._beyond / 2])
        if (some := np.flatnonzero(far)).size:
            exact = functools.partial(self._exact_sums, keys, np.ones(2))
            include(found, some, source.among(some).apart(exact, far[some]))
        return found

    def _lattice_rule(self, octave: int) -> tuple[Rule, Floats] | None:
        """Return a rule and its packed points, if there is one and it spares draws."""
        singles = self._beyond * 2.0**octave
        if self._lattice is None or singles < FEW:
            return None
        if octave not in self._lattice_rules:  # two threads may both build it, and get the same
            rule, found = self._lattice.rule(2.0**octave), None
            if rule and len(rule.times) < _ATOMS_PER_DRAW * singles:
                points = packed_atoms(rule.times, rule.weights, one_by_one=False)
                found = rule, with_rule(without_rules(None), slice(None), points)
            self._lattice_rules[octave] = found
        return self._lattice_rules[octave]

    def _on_lattice(self, rule: Rule, data: Floats, counts: Floats, source: Source) -> Floats:
        assert self._lattice is not None
        exact, rest = source.split(counts, rule.masses.sum(), rule.weights.sum())
        total = source.run(ruled_sums, rest, data=data, cost=len(rule.times))[0]
        found = source.apart(functools.partial(self._exact_sums, rule.keys, rule.masses), exact)
        whole = np.floor(total)
        up, _ = source.split(np.ones(len(total)), total - whole, 1 - (total - whole))
        found[0] += rest * self._lattice.origin + (whole + up)
        return found

    def _exact_sums(self, keys: Floats, masses: Floats, counts: Floats, source: Source) -> Floats:
        """Add up the law's own quantiles, at keys from cells that have these masses."""

        def times(_: Ints, taken: Ints) -> Floats:
            rng, size = source.streams.numpy, int(taken.sum())
            first, last = keys[rng.choice(len(masses), size, p=masses / masses.sum())].T
            drawn = first + (last - first) * uniform_pair(rng, (size,))[0]
            is_late = last > 0
            drawn[is_late] = self._law.isf(drawn[is_late])
            drawn[~is_late] = self._law.ppf(-drawn[~is_late])
            return drawn

        return one_by_one(times, counts, source)


def _octaves(counts: Floats) -> Ints:
    return np.frexp(np.maximum(counts, FEW / 2))[1] - 1
