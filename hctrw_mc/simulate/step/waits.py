"""Travel times: where each edge gets them when stepping, and drawing them from Python."""

import numpy as np

from ..._types import Array, Floats, Ints
from ...laws import Exponential, Law, MittagLeffler
from ...model.law_table import LawTable, batch_size
from ..kernels.draws import END, follow_links
from ..kernels.lanes import Supply
from ..kernels.vector import PAIR, WIDTH
from ..running.streams import Streams
from .chain import NO_SUPPLY, NONE, Timing
from .library import NO_LIBRARY, Nodes, address, desk_for
from .nodes import Node, exponential_node

# Looking for repeats among more takes one sort of seconds, which Ctrl-C cannot interrupt.
_MOST_SHAPES_COMPARED = 2**20


class Waits:
    """The laws of some edges, each sent the quickest way.

    The step kernel keeps a pool of exponential variates. If all other laws differ only in scale, it
    keeps one of theirs; if not, each edge links to its law's nodes. Python fills the second pool
    for laws that have no nodes, from their *shapes*, which are those laws at unit scale.

    Attributes
    ----------
    timing : Timing
    shapes : LawTable
        The distinct shapes that Python draws.
    shape_of_law : ndarray, shape (laws,)
        Each law's number in `shapes`, or ``NONE``.
    """

    def __init__(self, laws: LawTable, law: Ints) -> None:
        scales = np.append(laws.gather(_signed_scale), 0.0) + 0.0  # NONE picks the last; no -0.0
        is_used = np.zeros(len(scales), bool)
        is_used[law] = True
        others = np.flatnonzero(is_used & (scales < 0))
        nodes = Nodes(laws.select(others)[0], in_bulk=True)
        is_linked = nodes.link != END
        self._find_shapes(laws, others[~is_linked])
        self._shape_of_edge = self.shape_of_law[law] if len(self.shapes) > 1 else law[:0]

        units, pool, library = NO_SUPPLY, NO_SUPPLY, NO_LIBRARY
        if (is_used & (scales > 0)).any():
            units = _supply(exponential_node(), nodes)
        if is_linked.all() and len(nodes.nodes) == 1 and _differs_in_scale(node := nodes.nodes[0]):
            if units is NO_SUPPLY and node.is_moderate:
                scales[others], units = node.scale, _supply(node, nodes)
            else:
                scales[others], pool = -node.scale, _supply(node, nodes)
        elif is_linked.any():
            scales[others[is_linked]], library = nodes.link[is_linked].view(float), nodes.library
            if units is not NO_SUPPLY or not is_linked.all():
                library = library._replace(is_alone=False)
        self.timing = Timing(scales[law], library, units, pool)

    def shapes_of(self, edges: Ints) -> Ints:
        """Return the shapes of pooled edges, which have several."""
        return self._shape_of_edge[edges]

    def _find_shapes(self, laws: LawTable, pooled: Ints) -> None:
        self.shapes, numbers = LawTable(map(_shape, laws.batches)), np.empty(len(laws), np.int64)
        for b, shape in enumerate(self.shapes.batches):
            members = np.arange(batch_size(shape)) + self.shapes.offsets[b]
            numbers[laws.offsets[b] : laws.offsets[b + 1]] = members
        self.shapes, own = self.shapes.select(numbers[pooled])
        if len(self.shapes) <= _MOST_SHAPES_COMPARED:
            self.shapes, own = self.shapes.merged(own)
        self.shape_of_law = np.full(len(laws), NONE, np.int32)
        self.shape_of_law[pooled] = own


def draw(law: Law, count: int, streams: Streams) -> Floats:
    """Draw `count` times from a law whose parameters are numbers, or vectors of that length."""
    if not count:
        return np.empty(0)
    nodes = Nodes(LawTable([law]))
    if not nodes.nodes:
        return sample(law, count, streams)
    if len(nodes.nodes) > 1 or np.any(nodes.nodes[0].following):
        return _follow(nodes, np.broadcast_to(nodes.link, count), streams)
    node, times = nodes.nodes[0], np.empty(-(-count // PAIR) * PAIR)
    first, second = (_padded(x, len(times) if np.size(x) > 1 else WIDTH) for x in node[2:4])
    node.sampler(streams.variates, first, second, nodes.data_of(node), times)
    with np.errstate(over="ignore", under="ignore"):
        return np.multiply(times[:count], node.scale, out=times[:count])


def draw_each(
    laws: LawTable, numbers: Ints, streams: Streams, nodes: Nodes | None = None
) -> Floats:
    """Draw one time from each of the numbered laws. Many calls can share ``Nodes(laws)``."""
    if nodes is None:
        laws, numbers = laws.select(numbers)
        nodes = Nodes(laws)
    links = nodes.link[numbers]
    times = _follow(nodes, links, streams) if nodes.nodes else np.empty(len(numbers))
    if (rest := np.flatnonzero(links == END)).size:
        times[rest] = sample_each(laws, numbers[rest], streams)
    return times


def sample(law: Law, count: int, streams: Streams) -> Floats:
    """Do as `draw`, with the law's own sampler."""
    return np.require(law.sample(streams.numpy, count), float, ["C", "W", "A"])


def sample_each(laws: LawTable, numbers: Ints, streams: Streams) -> Floats:
    """Do as `draw_each`, with the laws' own samplers."""
    if len(laws.batches) == 1:
        return sample(laws.batches[0].take(numbers), len(numbers), streams)
    batch_of_law = np.repeat(np.arange(len(laws.batches)), np.diff(laws.offsets))
    batches = batch_of_law.astype(np.min_scalar_type(len(laws.batches)))[numbers]
    order = np.argsort(batches, kind="stable")  # a radix sort, on such small integers
    counts = np.bincount(batches)
    times, ends = np.empty(len(numbers)), np.cumsum(counts)
    for b in np.flatnonzero(counts):
        places, law = order[ends[b] - counts[b] : ends[b]], laws.batches[b]
        if batch_size(law) > 1:
            law = law.take(numbers[places] - laws.offsets[b])
        times[places] = sample(law, len(places), streams)
    return times


def _follow(nodes: Nodes, links: Ints, streams: Streams) -> Floats:
    padded = np.full(-(-len(links) // WIDTH) * WIDTH, END, np.int64)
    padded[: len(links)], times = links, np.empty(len(padded))
    follow_links(nodes.library, desk_for(streams.variates), padded, times)
    return times[: len(links)]


def _padded(values: Array, size: int) -> Floats:
    padded = np.empty(size)
    padded[: np.size(values)], padded[np.size(values) :] = values, np.ravel(values)[0]
    return padded


def _supply(node: Node, nodes: Nodes) -> Supply:
    parameters = np.array([np.full(WIDTH, np.ravel(x)[0]) for x in (node.first, node.second)])
    return Supply(address(node.sampler), parameters, nodes.data_of(node))


def _differs_in_scale(node: Node) -> bool:
    """Tell whether a node's laws are all multiples of one variate."""
    return node.has_one_shape and not np.any(node.following)


def _signed_scale(batch: Law) -> Floats:
    scale = batch.parameters[batch.scale_parameter] if batch.scale_parameter else 1.0
    is_exponential = (
        batch.alpha == 1 if type(batch) is MittagLeffler else type(batch) is Exponential
    )
    return np.where(is_exponential, scale, -scale)


def _shape(batch: Law) -> Law:
    if batch.scale_parameter is None:
        return batch
    return batch.with_parameters({**batch.parameters, batch.scale_parameter: 1.0})
