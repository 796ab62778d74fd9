"""Draw sums of n travel times, at a cost that does not grow with n.

`Sums` is the entry point::

    sums = Sums(walk.laws, with_largest=True)  # keep it: it holds the tables that it builds
    total, largest = sums.draw(numbers, counts, streams, pulse)

Entry ``i`` is a sum of ``counts[i]`` draws from the law ``numbers[i]``, and the largest of them.

A law's closed form is used if it has one, and the largest term is not wanted. A mixture's draws are
shared among its alternatives by binomials, and a `Sum` adds up its parts' sums. Any other law with
a quantile function follows `sum_rules`, where the error in the cdf is under 1e-12. Only a bare
sampler is drawn one by one.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._types import Bools, Floats, Ints
from ...laws import (
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    InverseGaussian,
    Law,
    MittagLeffler,
    Mixture,
    Stable,
    Sum,
)
from ...laws.numerics.variates import LEAST_EXPONENT
from ...model.law_table import LawTable, batch_size
from ..kernels import sums as kernels
from ..running.streams import JointStreams, Streams
from ..step.library import Nodes
from ..step.waits import draw
from .packing import packed_atoms, with_rule, without_rules
from .shapes import Shapes, groups
from .source import Source, include, one_by_one
from .standard_sums import FEW, StandardSums, is_on_lattice

# Work, in the units of plans.py.
_CLOSED_SUM, _SINGLE_DRAW, _TABLE_DRAW, _BINOMIAL, _BOOKKEEPING = 25.0, 12.0, 2.0, 6.0, 15.0
_LINKED_DRAW, _TABLE_DRAWS = 6.0, 90

_WORTH_A_TABLE = 2**15  # draws of one shape among many, in one call
_TABLES_TRIED_IN_PLANNING, _MANY_DRAWS = 8, 1e6
_MOST_SHAPES_WITH_POLYNOMIALS = 16
_DRAWS_PER_ATOM = 2  # that cost as much as its binomial


class Sums:
    """Sums of draws from a table's laws."""

    def __init__(self, laws: LawTable, with_largest: bool = False) -> None:
        self.laws, self._with_largest = laws, with_largest
        self._summers = [_summer(batch, with_largest) for batch in laws.batches]

    @functools.cached_property
    def shapes(self) -> list[Shapes]:
        """The tables of each batch."""
        return [Shapes(batch) for batch in self.laws.batches]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.laws, self._with_largest)  # the tables are built again

    @property
    def is_one_by_one(self) -> Bools:
        """Whether each law is drawn one time at a time."""
        flags = [summer.is_one_by_one for summer in self._summers]
        return np.repeat(np.array(flags, bool), np.diff(self.laws.offsets))

    def draw(
        self,
        numbers: Ints,
        counts: Floats,
        streams: Streams | JointStreams,
        pulse: Callable[[], None],
        limit: float = np.inf,
    ) -> Floats:
        """Return an array shaped (2, counts): the sums, and their largest terms if those are kept.

        Drawing one by one stops once a sum is past `limit`. Equal laws had best be adjacent.
        """
        if isinstance(streams, Streams):
            streams = JointStreams.alone(streams, len(counts))
        source = Source(streams, pulse, limit)
        with np.errstate(over="ignore", under="ignore"):
            if len(self._summers) == 1 and numbers.size:
                return self._summers[0].draw(numbers, counts, source)
            found = np.empty((2, len(counts)))
            for summer, places, members in self._by_batch(numbers):
                found[:, places] = summer.draw(members, counts[places], source.among(places))
        return found

    def work(self, numbers: Ints, counts: Floats) -> Floats:
        """Return the work of sums whose mean numbers of terms are `counts`."""
        work = np.empty(len(counts))
        for summer, places, members in self._by_batch(numbers):
            work[places] = summer.work(members, counts[places])
        return work

    def _by_batch(self, numbers: Ints) -> list[tuple["_Summer", Ints, Ints]]:
        offsets, batches = self.laws.offsets, groups(self.laws.batch_of(numbers))
        return [(self._summers[b], places, numbers[places] - offsets[b]) for b, places in batches]


class _Summer:
    """Sums for the members of one batch. This base draws them one by one."""

    is_one_by_one = True

    def __init__(self, batch: Law) -> None:
        self.batch = batch

    def work(self, members: Ints, counts: Floats) -> Floats:
        return _SINGLE_DRAW * counts

    def draw(self, members: Ints, counts: Floats, source: Source) -> Floats:
        return source.apart(self._draw_chunk, members, counts)

    def _draw_chunk(self, members: Ints, counts: Floats, source: Source) -> Floats:
        def times(owners: Ints, taken: Ints) -> Floats:
            law = self.batch
            if batch_size(law) > 1:
                law = law.take(np.repeat(members[owners], taken))
            return draw(law, int(taken.sum()), source.streams)

        return one_by_one(times, counts, source)


def _scaled(
    sampler: Any,
    counts: Floats,
    parameter: Any,
    scale: Any,
    source: Source,
    into: Floats | None = None,
) -> Floats:
    found = source.run(sampler, counts, parameter, into=into)
    found[0] *= scale
    found[1] = np.nan
    return found


def _stable_sums(law: Stable | MittagLeffler, counts: Floats, source: Source) -> Floats:
    alpha, found = np.maximum(law.alpha, LEAST_EXPONENT), None
    if type(law) is MittagLeffler:  # a stable time for each unit of an exponential one
        found = source.run(kernels.gamma_sums, counts, 1.0)
        counts = found[0]
    # In place, since large arrays are handed back to the system with the GIL held.
    return _scaled(kernels.stable_sums, counts, alpha, law.tau, source, found)


def _inverse_gaussian_sums(law: InverseGaussian, counts: Floats, source: Source) -> Floats:
    ratio = np.minimum(law.mu / law.lam, 1e300)
    return _scaled(kernels.inverse_gaussian_sums, counts, ratio, law.mu, source)


_COMPILED: dict[type, Callable[[Any, Floats, Source], Floats]] = {
    Exponential: lambda law, n, source: _scaled(kernels.gamma_sums, n, 1.0, law.tau, source),
    Fixed: lambda law, n, source: _without_largest(law.delay * n),
    Gamma: lambda law, n, source: _scaled(kernels.gamma_sums, n, law.shape, law.scale, source),
    InverseGaussian: _inverse_gaussian_sums,
    MittagLeffler: _stable_sums,
    Stable: _stable_sums,
}


class _Closed(_Summer):
    """Laws with a formula for their sums."""

    is_one_by_one = False

    def work(self, members: Ints, counts: Floats) -> Floats:
        return _CLOSED_SUM * np.minimum(counts, 1)

    def draw(self, members: Ints, counts: Floats, source: Source) -> Floats:
        if (compiled := _COMPILED.get(type(self.batch))) is None:
            return super().draw(members, counts, source)
        return compiled(self.batch.take(members), counts, source)

    def _draw_chunk(self, members: Ints, counts: Floats, source: Source) -> Floats:
        return _without_largest(self.batch.take(members).sample_sum(source.streams.numpy, counts))


class _Observed(_Closed):
    """Observed times: few are drawn one by one, and many are shared out by binomials."""

    batch: Empirical

    def work(self, members: Ints, counts: Floats) -> Floats:
        shared = np.minimum(_TABLE_DRAW * counts, _BINOMIAL * len(self.batch.times))
        return shared + _BOOKKEEPING * np.minimum(counts, 1)

    @functools.cached_property
    def _data(self) -> Floats:
        atoms, data = (self.batch.times, self.batch.weights), without_rules(None)
        data = with_rule(data, slice(None), packed_atoms(*atoms, one_by_one=False))
        few = slice((_DRAWS_PER_ATOM * len(self.batch.times)).bit_length() - 1)
        return with_rule(data, few, packed_atoms(*atoms, one_by_one=True))

    def draw(self, members: Ints, counts: Floats, source: Source) -> Floats:
        return source.run(kernels.ruled_sums, counts, data=self._data, cost=len(self.batch.times))


class _InSeries(_Summer):
    """A `Sum`: each part is drawn the whole count of times."""

    def __init__(self, batch: Sum | Mixture, with_largest: bool) -> None:
        super().__init__(batch)
        self._parts = [_summer(part, with_largest) for part in batch.laws]
        self.is_one_by_one = any(part.is_one_by_one for part in self._parts)

    def work(self, members: Ints, counts: Floats) -> Floats:
        return np.sum([part.work(members, counts) for part in self._parts], axis=0)

    def draw(self, members: Ints, counts: Floats, source: Source) -> Floats:
        return np.sum([part.draw(members, counts, source) for part in self._parts], axis=0)


class _InParallel(_InSeries):
    """A `Mixture`: the count is shared among the alternatives."""

    batch: Mixture

    def work(self, members: Ints, counts: Floats) -> Floats:
        shares = self._shares(members)
        parts = zip(self._parts, shares / shares.sum(axis=0), strict=True)
        work = np.sum([part.work(members, share * counts) for part, share in parts], axis=0)
        return work + (_BINOMIAL + _BOOKKEEPING) * len(shares) * np.minimum(counts, 1)

    def draw(self, members: Ints, counts: Floats, source: Source) -> Floats:
        shares, found = self._shares(members), np.zeros((2, len(counts)))
        for n, part in enumerate(self._parts):
            taken, counts = source.split(counts, shares[n], shares[n + 1 :].sum(axis=0))
            if (some := np.flatnonzero(taken)).size:
                include(found, some, part.draw(members[some], taken[some], source.among(some)))
        return found

    def _shares(self, members: Ints) -> Floats:
        weights = np.array(np.broadcast_arrays(*self.batch.take(members).weights, members)[:-1])
        return weights / weights.max(axis=0)


class _Tabulated(_Summer):
    """Laws with a quantile function."""

    is_one_by_one = False

    def __init__(self, batch: Law) -> None:
        super().__init__(batch)
        self._shapes = Shapes(batch)
        self._built: dict[int, StandardSums] = {}

    def work(self, members: Ints, counts: Floats) -> Floats:
        (shapes, shape_of, _, _), members = self._shapes.members, self._own(members)
        each = _TABLE_DRAW if len(shapes) == 1 else _LINKED_DRAW
        work = _BOOKKEEPING * np.minimum(counts, 1) + each * np.minimum(counts, _TABLE_DRAWS)
        work += 8 * _BINOMIAL * (counts >= FEW)
        heaviest = np.argsort(-counts)[:_TABLES_TRIED_IN_PLANNING]
        for number in np.unique(shape_of[members[heaviest[counts[heaviest] > _MANY_DRAWS]]]):
            shape, is_own = self._shape(int(number)), shape_of[members] == number
            own = counts[is_own]
            work[is_own] += _SINGLE_DRAW * (shape.further_draws(own) if shape else own)
        return work

    def draw(self, members: Ints, counts: Floats, source: Source) -> Floats:
        members = self._own(members)
        if len(self._shapes.members.shapes) == 1 and (shape := self._shape(0)):
            return self._placed(shape.draw(counts, source), members, counts)
        return super().draw(members, counts, source)

    def _draw_chunk(self, members: Ints, counts: Floats, source: Source) -> Floats:
        shape_of = self._shapes.members.shape
        found, is_left = np.empty((2, len(counts))), np.ones(len(counts), bool)
        own, drawn = self._by_rules(members, counts, source)
        found[:, own], is_left[own] = self._placed(drawn, members[own], counts[own]), False
        is_linked = is_left & (counts <= _WORTH_A_TABLE)
        if is_linked.any() and self._nodes.nodes:
            own, links = (
                np.flatnonzero(is_linked),
                np.broadcast_to(self._nodes.link, shape_of.shape),
            )
            found[:, own] = source.run_linked(self._nodes.library, links[members[own]], counts[own])
            is_left[own] = False
        left = np.flatnonzero(is_left)
        found[:, left] = super()._draw_chunk(members[left], counts[left], source.among(left))
        return found

    def _by_rules(self, members: Ints, counts: Floats, source: Source) -> tuple[Ints, Floats]:
        """Return the places of the long sums of shapes that are worth a table, and those sums."""
        many = np.flatnonzero(counts >= FEW)
        numbers = self._shapes.members.shape[members[many]]
        worthy = np.flatnonzero(np.bincount(numbers, counts[many]) > _WORTH_A_TABLE).tolist()
        whole, places, drawn = {}, [], []
        for number in worthy:
            if (shape := self._shape(number)) and shape.is_whole:
                whole[number] = shape
            elif shape:
                places.append(own := many[numbers == number])
                drawn.append(shape.draw(counts[own], source.among(own)))
        sizes, chosen = np.bincount(numbers), np.array(list(whole), np.int64)
        is_whole = np.zeros(len(sizes), bool)
        is_whole[chosen] = True
        order = np.argsort(numbers, kind="stable")
        own = many[order[np.repeat(is_whole, sizes)]]
        sums = StandardSums.draw_each(list(whole.values()), sizes[chosen], counts[own], source)
        return np.concatenate([own, *places]), np.concatenate([sums, *drawn], axis=1)

    @functools.cached_property
    def _nodes(self) -> Nodes:
        return Nodes(LawTable([self.batch]))

    def _own(self, members: Ints) -> Ints:
        """Allow for a part of a `Sum` or a `Mixture` that all its members share."""
        return members if batch_size(self.batch) > 1 else np.zeros(len(members), np.int64)

    def _placed(self, found: Floats, members: Ints, counts: Floats) -> Floats:
        _, _, scale, shift = self._shapes.members
        found *= scale[members]
        return found if shift is None else found + shift[members] * [counts, counts > 0]

    def _shape(self, number: int) -> StandardSums | None:
        if number not in self._built:
            shapes, table = self._shapes.members.shapes, self._shapes.table(number)
            if table or is_on_lattice(shapes[number]):
                are_few = len(shapes) <= _MOST_SHAPES_WITH_POLYNOMIALS
                self._built[number] = StandardSums(shapes[number], table, are_few)
        return self._built.get(number)


def _summer(batch: Law, with_largest: bool) -> _Summer:
    if type(batch) is Mixture:
        return _InParallel(batch, with_largest)
    if type(batch) is Sum and not with_largest:
        return _InSeries(batch, with_largest)
    if batch.has_closed_sum and not with_largest:
        return _Observed(batch) if type(batch) is Empirical else _Closed(batch)
    has_table = batch.has_quantiles or batch.draws_from_quantiles
    return _Tabulated(batch) if has_table else _Summer(batch)


def _without_largest(sums: Floats) -> Floats:
    found = np.empty((2, len(sums)))
    found[0], found[1] = sums, np.nan
    return found
