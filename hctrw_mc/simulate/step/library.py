"""Write laws as nodes, so that kernels can draw them; see ``kernels/draws.py``."""

import functools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ... import laws as families
from ..._types import Array, Floats, Ints
from ...laws import Law
from ...laws.adapters.scipy_law import ScipyLaw
from ...laws.numerics.quantile_table import NoTableError, quantile_table
from ...model.law_table import LawTable, batch_size
from ..kernels import samplers
from ..kernels.alias import RECORD_WORDS
from ..kernels.calls import address_of
from ..kernels.draws import (
    DESK_REALS,
    DESK_WORDS,
    END,
    LINK,
    NODE_WORDS,
    SAMPLER_SHIFT,
    Desk,
    Library,
    follow_links,
)
from ..kernels.quantiles import LEAST_DRAWN
from ..kernels.strips import fill_strips
from ..kernels.variates import STATE_WORDS
from .chain import aligned, fill_block
from .formulas import formula_node
from .nodes import NODE_OF, SHAPE_OF, Node, from_strips
from .strips import strips_of

#: A table takes milliseconds to build, so a family with more shapes keeps its own sampler.
MOST_TABLES = 64
NO_LIBRARY = Library(
    np.empty(0), np.empty(0), np.empty((0, 3), np.int64), False, False, False, False, follow=0
)

_MOST_STRIPS = 8  # each table of strips is a sampler of its own, and costs a pass over the links
_LEAST_TABULATED_GAMMA = 0.2  # below this the early tail is too steep for a table's cells
_CHOICE = None  # in the place of a sampler


class _NoNodeError(Exception):
    """A law can only be drawn by its own sampler."""


class Nodes:
    """The nodes of numbered laws. They are good only in this process.

    With `in_bulk`, so many times are to be drawn that the first few shapes get strips of their own.

    Attributes
    ----------
    link : ndarray, shape (laws,)
        Each law's first link, or ``END`` if only its own sampler can draw it.
    nodes : list of Node
    data : ndarray
        What the samplers share.
    """

    def __init__(self, laws: LawTable, in_bulk: bool = False) -> None:
        self._strips_left = _MOST_STRIPS if in_bulk else 0
        self.nodes: list[Node] = []
        self._sizes: list[int] = []
        self._data: list[Floats] = []
        self._samplers = [Node(_CHOICE)]  # a node of each
        self._count = self._data_size = 0
        self.link: Ints = laws.gather(self._add_batch, np.int64)
        self.data = aligned((self._data_size,), float)
        np.concatenate([np.empty(0), *self._data], out=self.data)
        self._data.clear()

    @functools.cached_property
    def library(self) -> Library:
        """The nodes as the kernels read them, for this process."""
        words, first = aligned((self._count, NODE_WORDS), float), 0
        for node, size in zip(self.nodes, self._sizes, strict=True):
            own, first = words[first : first + size], first + size
            own[:, 0], own[:, 1], own[:, 2] = node.scale, node.first, node.second
            own[:, 3] = _as_reals(node.following)
        data, rows = [self.data], np.zeros((len(self._samplers), 3), np.int64)
        used = set(map(self._sampler_number, self.nodes))
        for number, (row, node) in enumerate(zip(rows, self._samplers, strict=True)):
            if node.sampler and number in used:
                row[0], row[2] = address(node.sampler), node.sampler not in samplers.ONE_PARAMETER
                if node.table is not None:
                    row[1] = sum(map(len, data))
                    data.append(node.table)
        joined = np.concatenate(data, out=aligned((sum(map(len, data)),), float))
        drawn = [node.following for node in self.nodes if node.sampler is not _CHOICE]
        has_sums = any(np.any(following >= LINK) for following in drawn)
        has_choices = len(drawn) < len(self.nodes)
        is_alone = len(rows) == 2 and not (has_choices or has_sums)
        flags = has_choices, has_sums, any(map(np.any, drawn)), is_alone
        return Library(words.ravel(), joined, rows, *flags, _follow_address())

    def data_of(self, node: Node) -> Floats:
        """Return the data that a node's sampler takes."""
        return self.data if node.table is None else node.table

    def _add_batch(self, batch: Law) -> Any:
        before = len(self.nodes), self._count, len(self._data), self._data_size
        try:
            with np.errstate(over="ignore", under="ignore"):
                return self._add(batch, END) if batch_size(batch) else END
        except _NoNodeError:
            nodes, self._count, data, self._data_size = before
            del self.nodes[nodes:], self._sizes[nodes:], self._data[data:]
            return END

    def _add(self, law: Law, following: Any) -> Ints:
        """Add the nodes of a batch of laws that lead on to `following`, and return their links."""
        if type(law) is families.Sum:
            parts = [part for part in law.laws if type(part) is not families.Fixed]
            if parts and np.all(following < LINK):  # delays go where the last link would
                delays = (part.delay for part in law.laws if type(part) is families.Fixed)
                following = np.asarray(sum(delays, _as_reals(following))).view(np.int64)
            else:
                parts = list(law.laws)
            for part in reversed(parts):
                following = self._add(part, following)
            return following
        if type(law) is families.Mixture:
            weights = np.array(np.broadcast_arrays(*law.weights))
            return self._add_choice(law.laws, weights / weights.max(axis=0), following)
        node = None
        if type(law) in NODE_OF:
            node = self._sped_up(NODE_OF[type(law)](law))
        elif type(law) is families.Empirical:
            node = self._listed(law)
        elif type(law) is ScipyLaw and (node := formula_node(law)):
            following = self._delayed(law.parameters["loc"], following)
        elif law.draws_from_quantiles:
            node = self._tabulated(law)
        if node is None:
            raise _NoNodeError
        return self._add_node(node._replace(following=following))

    def _delayed(self, delay: Any, following: Any) -> Any:
        """Return what follows a node once a delay is put after it."""
        if not np.any(delay):
            return following
        if np.all(following < LINK):
            return np.asarray(delay + _as_reals(following)).view(np.int64)
        return self._add(families.Fixed(delay), following)

    def _add_choice(self, parts: Sequence[Law], weights: Floats, following: Any) -> Ints:
        if len(parts) == 1:
            return self._add(parts[0], following)
        halves = slice(len(parts) // 2), slice(len(parts) // 2, None)
        one, other = (self._add_choice(parts[h], weights[h], following) for h in halves)
        left, right = (weights[half].sum(axis=0) for half in halves)
        # The rarer half is the one drawn, so that it keeps its odds.
        chance = np.minimum(left, right) / np.where(left + right > 0, left + right, 1.0)
        rare, common = np.where(left < right, one, other), np.where(left < right, other, one)
        return self._add_node(Node(_CHOICE, 0.0, chance, _as_reals(rare), following=common))

    def _add_node(self, node: Node) -> Ints:
        # A part that all laws share is kept once.
        own = max(map(np.size, (*node[1:4], node.following)))
        positions = NODE_WORDS * np.arange(self._count, self._count + own)
        self.nodes.append(node)
        self._sizes.append(own)
        self._count += own
        return LINK + (self._sampler_number(node) << SAMPLER_SHIFT) + positions

    def _sampler_number(self, node: Node) -> int:
        """Return the number of a node's sampler with its table, which may be a new one."""
        for number, known in enumerate(self._samplers):
            if known.sampler is node.sampler and _are_equal(known.table, node.table):
                return number
        self._samplers.append(node)
        return len(self._samplers) - 1

    def _share(self, data: Floats) -> int:
        """Keep some data, from a cache line on, and return its position."""
        self._data += [data, np.zeros(-len(data) % 8)]
        start, self._data_size = self._data_size, self._data_size + len(data) + -len(data) % 8
        return start

    def _sped_up(self, node: Node | None) -> Node | None:
        """Turn to a table where one shape has a slow sampler, and quantiles that come cheaply."""
        if node is None or not node.has_one_shape:
            return node
        if self._strips_left and (quicker := from_strips(node)):
            self._strips_left -= 1
            return quicker
        first, second = np.ravel(node.first)[0], np.ravel(node.second)[0]
        is_boosted = node.sampler is samplers.fill_gamma and _LEAST_TABULATED_GAMMA < first < 1
        if is_boosted or node.sampler is samplers.fill_truncated:
            table = self._tabulated(SHAPE_OF[node.sampler](first, second))
            return node if table is None else table._replace(scale=node.scale)
        return node

    def _listed(self, law: families.Empirical) -> Node:
        slots = np.empty((1 << (len(law.times) - 1).bit_length(), RECORD_WORDS))
        fill_block(law.weights, law.times, slots)
        start = self._share(slots.ravel())
        return Node(samplers.fill_listed, 1.0, _as_reals(start), _as_reals(len(slots) - 1))

    def _tabulated(self, law: Law) -> Node | None:
        scale, shift, unit = 1.0, 0.0, {}
        if isinstance(law, ScipyLaw) and np.min(law.parameters["loc"]) >= 0:
            scale, unit = law.parameters["scale"], {"loc": 0.0, "scale": 1.0}
            shift = law.parameters["loc"] / scale
        elif law.scale_parameter:
            scale, unit = law.parameters[law.scale_parameter], {law.scale_parameter: 1.0}
        shapes = LawTable([law.with_parameters(law.parameters | unit)])
        if unit and (shapes.batches[0].fault() or np.max(shift) == np.inf):  # the shift must stay
            scale, shift, shapes = 1.0, 0.0, LawTable([law])
        shapes, numbers = shapes.merged(np.arange(len(shapes)))
        if len(shapes) > MOST_TABLES:
            return None
        try:
            tables = [quantile_table(shapes[n], LEAST_DRAWN) for n in range(len(shapes))]
        except NoTableError as error:
            if isinstance(law, families.Custom):  # its isf may be wrong, which its user should hear
                warnings.warn(
                    f"{error}. Its sampler is used instead.", RuntimeWarning, stacklevel=2
                )
            return None
        if not all(table.isf(2.0**-22) > 0 for table in tables):  # as for a tiny gamma shape
            return None
        if self._strips_left and len(tables) == 1 and np.min(shift) == np.max(shift):
            strips = strips_of(tables[0], float(np.min(shift)))
            if strips is not None:
                self._strips_left -= 1
                return Node(fill_strips, scale, table=strips)
        starts = np.array([self._share(np.r_[table.cells, table.packed]) for table in tables])
        return Node(samplers.fill_tabulated, scale, _as_reals(starts[numbers]), shift)


def desk_for(state: Array) -> Desk:
    """Return scratch for one thread's draws from the generator with this state."""
    return Desk(state, aligned(DESK_WORDS, np.int64), aligned(DESK_REALS, float))


@functools.cache
def address(sampler: Any) -> int:
    """Compile a sampler, and return its address."""
    return address_of(sampler, np.empty(STATE_WORDS, np.uint64), *np.empty((4, 2)))


@functools.cache
def _follow_address() -> int:
    desk = desk_for(np.empty(STATE_WORDS, np.uint64))
    return address_of(follow_links, NO_LIBRARY, desk, np.empty(2, np.int64), np.empty(2))


def _are_equal(one: Floats | None, other: Floats | None) -> bool:
    """Compare tables by their bits. Whether they are one object depends on caches and threads."""
    if one is other or one is None or other is None:
        return one is other
    return np.array_equal(one.view(np.int64), other.view(np.int64))


def _as_reals(words: Any) -> Floats:
    return np.asarray(words, np.int64).view(float)
