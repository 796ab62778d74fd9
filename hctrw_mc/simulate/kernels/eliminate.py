"""Eliminate sites from a jump chain, cheapest first, and record how to put them back.

Removing ``k`` joins each edge ``i -> k`` to each ``k -> j``, with probability
``Q[i, k] Q[k, j] / out``, where ``out`` is the sum over the edges that leave ``k``. Nothing is ever
subtracted, so a leak of any size keeps its precision. This is the state reduction of Grassmann,
Taksar and Heyman (1985) and the graph transformation of Wales (2009), as described in
``src/kps.cpp`` of DISCOTRESS and in the documentation of ``pele.rates``.
"""

from typing import NamedTuple

import numpy as np

from ..._compile import helper, inlined, lean_kernel
from ..._interpret import interpretable
from ..._types import Bools, Floats, Ints
from .references import refer
from .restore import EMPTY, KEEP_SHARE, LOOPS, MOVE, MOVE_SHARE
from .vector import wide

#: Columns of ``Graph.edges``.
SOURCE, DEST, NEXT_OUT, NEXT_IN, NEXT_IN_BUCKET = range(5)
#: Columns of ``Graph.sites``. Once a site is gone, the last two say how many went before it, and
#: where its steps begin.
FIRST_OUT, FIRST_IN, LOOP, PLACE, OUT_DEGREE, IN_DEGREE, TURN, FIRST_STEP = range(8)
#: Positions in ``Graph.status``. ``NEEDED`` is the room that the next site takes; 0 at the end.
EDGES, STEPS, NEEDED, GONE = range(4)
#: Stands in a program for the row of departures, until rows are numbered.
DEPARTURES = -2
#: The cost of a site that is not to be eliminated.
NEVER = 2**62

_SMALLEST_NORMAL = 2.0**-1022


class Graph(NamedTuple):
    """A chain being reduced. An edge is gone once either of its ends is."""

    status: Ints
    edges: Ints  # (capacity, 5) ends, and links of lists
    probability: Floats  # (capacity,) 0 for an edge merged into a parallel one
    buckets: Ints  # a hash table of edges by their ends; its size is a power of two
    sites: Ints  # (sites, 8)
    worth: Floats  # (sites,) the most operations that eliminating each site may cost
    is_gone: Bools
    cost: Ints  # (sites,)
    heap: Ints  # (sites,) by cost
    steps: Ints  # (capacity, 5) the program, backwards
    values: Floats


@inlined
def _bucket(graph: Graph, source: int, dest: int) -> int:
    mixed = np.uint64((wide(source) << 32) | dest) * np.uint64(0x9E3779B97F4A7C15)
    return wide((mixed >> np.uint64(32)) ^ (mixed >> np.uint64(8))) & (len(graph.buckets) - 1)


@inlined
def _find(graph: Graph, source: int, dest: int) -> int:
    edges, edge = graph.edges, graph.buckets[_bucket(graph, source, dest)]
    while edge != EMPTY and (edges[edge, SOURCE] != source or edges[edge, DEST] != dest):
        edge = edges[edge, NEXT_IN_BUCKET]
    return edge


@inlined
def _index(graph: Graph, edge: int) -> None:
    bucket = _bucket(graph, graph.edges[edge, SOURCE], graph.edges[edge, DEST])
    graph.edges[edge, NEXT_IN_BUCKET], graph.buckets[bucket] = graph.buckets[bucket], edge


@inlined
def _link(graph: Graph, edge: int) -> None:
    edges, sites = graph.edges, graph.sites
    source, dest = edges[edge, SOURCE], edges[edge, DEST]
    _index(graph, edge)
    if source == dest:
        sites[source, LOOP] = edge
        return
    edges[edge, NEXT_OUT], sites[source, FIRST_OUT] = sites[source, FIRST_OUT], edge
    edges[edge, NEXT_IN], sites[dest, FIRST_IN] = sites[dest, FIRST_IN], edge
    sites[source, OUT_DEGREE] += 1
    sites[dest, IN_DEGREE] += 1


@inlined
def _record(graph: Graph, kind: int, rows: tuple[int, int, int, int], value: float) -> None:
    step = graph.status[STEPS]
    graph.steps[step, 0], graph.values[step] = kind, value
    for column in range(4):
        graph.steps[step, column + 1] = rows[column]
    graph.status[STEPS] += 1


@inlined
def _merge(graph: Graph, rows: tuple[int, int, int, int], added: float) -> None:
    """Add a route to the edge ``rows[0]``, and record how to split it off again."""
    before = graph.probability[rows[0]]
    total = graph.probability[rows[0]] = before + added
    kind = MOVE if before == 0 else MOVE_SHARE if added <= before else KEEP_SHARE
    _record(graph, kind, rows, min(before, added) / total)


@helper
def _reprice(graph: Graph, site: int) -> None:
    """Work out what eliminating a site costs now, and move it to its place in the heap."""
    sites, heap, costs = graph.sites, graph.heap, graph.cost
    cost = wide(sites[site, IN_DEGREE]) * sites[site, OUT_DEGREE]
    if graph.is_gone[site] or cost + 1 > graph.worth[site]:
        cost = NEVER
    costs[site], place = cost, wide(sites[site, PLACE])
    while True:
        other = (place - 1) // 2
        if place == 0 or costs[heap[other]] <= cost:
            other = 2 * place + 1
            if other + 1 < len(heap) and costs[heap[other + 1]] < costs[heap[other]]:
                other += 1
            if other >= len(heap) or costs[heap[other]] >= cost:
                break
        heap[place] = heap[other]
        sites[heap[place], PLACE], place = place, other
    heap[place], sites[site, PLACE] = site, place


@helper
def _prune(graph: Graph, site: int, first: int, link: int, far_end: int) -> None:
    """Drop from one of a site's lists the edges that are gone."""
    edge, graph.sites[site, first] = graph.sites[site, first], EMPTY
    while edge != EMPTY:
        following = graph.edges[edge, link]
        if not graph.is_gone[graph.edges[edge, far_end]]:
            graph.edges[edge, link], graph.sites[site, first] = graph.sites[site, first], edge
        edge = following


@helper
def _bypass(graph: Graph, site: int) -> None:
    """Join the edges into a site to those out of it."""
    edges, sites, probability = graph.edges, graph.sites, graph.probability
    outflow, leaving = 0.0, wide(sites[site, FIRST_OUT])
    while leaving != EMPTY:
        outflow += probability[leaving]
        leaving = edges[leaving, NEXT_OUT]
    loop, departures = wide(sites[site, LOOP]), wide(EMPTY)
    if loop != EMPTY:
        departures = wide(DEPARTURES)
        rows = departures, loop, wide(EMPTY), wide(EMPTY)
        _record(graph, wide(LOOPS), rows, probability[loop] / outflow)
    entering = wide(sites[site, FIRST_IN])
    while entering != EMPTY:
        source, leaving = edges[entering, SOURCE], wide(sites[site, FIRST_OUT])
        while leaving != EMPTY:
            added = probability[entering] * (probability[leaving] / outflow)
            if added >= _SMALLEST_NORMAL:
                dest = edges[leaving, DEST]
                edge = wide(_find(graph, source, dest))
                if edge == EMPTY:
                    edge = graph.status[EDGES]
                    graph.status[EDGES] += 1
                    edges[edge, SOURCE], edges[edge, DEST], probability[edge] = source, dest, 0.0
                    _link(graph, edge)
                _merge(graph, (edge, entering, leaving, departures), added)
            leaving = edges[leaving, NEXT_OUT]
        entering = edges[entering, NEXT_IN]


@helper
def _detach(graph: Graph, site: int, first: int, link: int, far_end: int, degree: int) -> None:
    edge = graph.sites[site, first]
    while edge != EMPTY:
        graph.sites[graph.edges[edge, far_end], degree] -= 1
        _reprice(graph, wide(graph.edges[edge, far_end]))
        edge = graph.edges[edge, link]


@interpretable
@lean_kernel
def link_edges(graph: Graph, first: int, last: int) -> None:
    """Enter some edges of a new graph into its lists, merging parallel ones."""
    graph = refer(graph)
    for edge in range(first, last):
        twin = wide(_find(graph, graph.edges[edge, SOURCE], graph.edges[edge, DEST]))
        if twin == EMPTY:
            _link(graph, edge)
        else:
            _merge(graph, (twin, edge, wide(EMPTY), wide(EMPTY)), graph.probability[edge])
            graph.probability[edge] = 0.0


@interpretable
@lean_kernel
def price_sites(graph: Graph, first: int, last: int) -> None:
    """Price some sites of a new graph, whose edges are all linked."""
    graph = refer(graph)
    for site in range(first, last):
        _reprice(graph, site)


@interpretable
@lean_kernel
def index_edges(graph: Graph, first: int, last: int) -> None:
    """Enter some of the edges that remain into new buckets."""
    graph = refer(graph)
    for edge in range(first, last):
        ends_remain = not (
            graph.is_gone[graph.edges[edge, SOURCE]] or graph.is_gone[graph.edges[edge, DEST]]
        )
        if ends_remain and graph.probability[edge] > 0:
            _index(graph, edge)


@interpretable
@lean_kernel
def eliminate(graph: Graph, most_steps: int) -> None:
    """Eliminate sites until none is worth it, or the next needs more steps or room than is left."""
    status, graph = graph.status, refer(graph)
    while graph.cost[graph.heap[0]] < NEVER:
        site = wide(graph.heap[0])
        status[NEEDED] = graph.cost[site] + 1
        room = min(
            min(most_steps, len(graph.values)) - status[STEPS], len(graph.edges) - status[EDGES]
        )
        if status[NEEDED] > room:
            return
        for first, link, far_end in ((FIRST_OUT, NEXT_OUT, DEST), (FIRST_IN, NEXT_IN, SOURCE)):
            _prune(graph, site, first, link, far_end)
        graph.sites[site, TURN], graph.sites[site, FIRST_STEP] = status[GONE], status[STEPS]
        status[GONE] += 1
        _bypass(graph, site)
        graph.is_gone[site] = True
        _reprice(graph, site)
        for first, link, far_end, degree in (
            (FIRST_OUT, NEXT_OUT, DEST, IN_DEGREE),
            (FIRST_IN, NEXT_IN, SOURCE, OUT_DEGREE),
        ):
            _detach(graph, site, first, link, far_end, degree)
    status[NEEDED] = 0
