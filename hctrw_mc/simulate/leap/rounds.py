"""One round of a leap to a time: take walkers to the first mark of a Poisson clock.

That is a first passage, in a chain with one more site, at which marked travels end. Only the edges
that are counted lead there. The others are stepped with their own laws, against a clock that rings
after an exponential time; the two together are the same Poisson process.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._types import Bools, Floats, Ints
from ..kernels.lanes import Findings
from ..running.streams import JointStreams, Streams
from ..step.chain import NONE, Chain
from ..step.stepping import Stepper, Stepping
from .elimination import Elimination
from .marking import Marking
from .tally import Layout, Tally

_NOW = np.zeros(1)


class Travels(NamedTuple):
    """The travel that each of some walkers has come to, in time from where it was taken up."""

    site: Ints
    #: ``NONE`` at a site without edges, where the duration is infinite.
    edge: Ints
    begins: Floats
    duration: Floats
    #: When the clock rang.
    mark: Floats
    #: Shaped (2, classes, walkers): the crossings before this travel, and their time.
    totals: Floats


def marked_chain(
    chain: Chain, free: Floats, marked: Floats, starts: Floats
) -> tuple[Chain, Ints, Bools]:
    """Split each edge, but for the origin's, into one that goes on and one that ends in a mark.

    Marks lead to the old origin. `starts` has a weight for each site. Returns the new chain, the
    old edge behind each of its own, and whether that ends in a mark.
    """
    count, first = len(free), np.flatnonzero(starts)
    probability = (chain.probability[:count, None] * np.column_stack([free, marked])).ravel()
    edge, is_mark = np.divmod(np.flatnonzero(probability), 2)
    nothing, is_mark = np.full(len(first), NONE), is_mark == 1
    split = Chain(
        chain.sites + 1,
        np.concatenate([chain.source[edge], np.full(len(first), chain.sites)], dtype=np.int32),
        np.concatenate([np.where(is_mark, chain.origin, chain.dest[edge]), first], dtype=np.int32),
        np.concatenate([probability[probability > 0], starts[first] / starts.sum()]),
        np.concatenate([np.where(is_mark, NONE, chain.law[edge]), nothing], dtype=np.int32),
    )
    return split, np.append(edge, nothing), np.append(is_mark, np.zeros(len(first), bool))


def start_weights(chain: Chain) -> Floats:
    """Return the chance of starting at each site."""
    first = np.searchsorted(chain.source, chain.origin)
    return np.bincount(chain.dest[first:], chain.probability[first:], chain.sites).astype(float)


def edge_chances(chain: Chain, marking: Marking) -> tuple[Floats, Floats, Bools]:
    """Return a marking's `free`, `marked` and `is_known` for each edge but the origin's."""
    law = chain.law[: np.searchsorted(chain.source, chain.origin)]
    free, marked = np.append(marking.free, 1.0), np.append(marking.marked, 0.0)  # for NONE
    return free[law], marked[law], np.append(marking.is_known, True)[law]


def step_for(
    stepper: Stepper,
    sites: Ints,
    spans: Floats,
    streams: Streams,
    pulse: Callable[[], None],
    **options: Any,
) -> Findings:
    """Step each walker from its site for its own span of time. Clocks read 0 at its end."""
    options |= {"starts": sites, "clocks": -spans, "notes_last_travel": True}
    return Stepping(stepper, streams, len(sites), _NOW, **options).finish(lambda _: pulse())


class Round:
    """A chain under the marks of one rate, with the sites that are `is_gone` eliminated.

    Edges that are `is_counted` are so even if they are stepped. They include all that have one of
    the `class_count` `classes`.
    """

    def __init__(
        self,
        chain: Chain,
        marking: Marking,
        is_gone: Bools,
        is_counted: Bools,
        classes: Ints,
        class_count: int,
    ) -> None:
        self._chain, self._marking, self._classes = chain, marking, class_count
        free, marked, is_known = edge_chances(chain, marking)
        count, laws = len(free), len(marking.laws)
        is_counted = is_counted | is_gone[chain.source[:count]] | is_gone[chain.dest[:count]]
        # A counted travel by a bare sampler ends the round, as if it had a mark.
        free = np.where(is_counted, free * is_known, 1.0)
        marked = np.where(is_counted, np.where(is_known, marked, 1.0), 0.0)
        # Each pair of a class and a law is counted as a law of its own.
        kind, chosen = chain.law.copy(), np.flatnonzero(classes != NONE)
        pairs = classes[chosen].astype(np.int64) * laws + kind[chosen]
        pairs, kind[chosen] = np.unique(pairs, return_inverse=True)
        kind[chosen] += laws
        self._class_of = np.append(np.full(laws, NONE), pairs // laws)
        self._law_of = np.append(np.arange(laws), pairs % laws)

        unused = 1.0 * (np.arange(chain.sites) == chain.origin)
        split, edge, is_mark = marked_chain(chain._replace(law=kind), free, marked, unused)
        elimination = Elimination(split, np.append(np.where(is_gone, np.inf, 0.0), 0.0))
        elimination.run()
        reduction = elimination.reduction(
            np.append(marking.mean_if_exponential, np.zeros(len(pairs))),
            np.append(is_counted, False)[edge],
            labels=np.where(is_mark, edge, NONE),
            from_anywhere=True,
        )
        self._layout, self._edge = Layout(reduction), edge[reduction.edge]
        self._stepper = Stepper(reduction.chain, marking.laws, self._layout.counter)
        self._is_stop = np.bincount(chain.source, minlength=chain.sites) == 0

    def play(
        self, sites: Ints, left: Floats, streams: Streams, pulse: Callable[[], None]
    ) -> Travels:
        """Go from `sites` to the first mark. A walker whose mark is later than `left` may stop."""
        tally = Tally(self._layout, len(sites))
        parts = [
            self._batch(sites[span], left[span], tally, streams, pulse) for span in tally.spans
        ]
        if len(parts) == 1:
            return parts[0]
        return Travels(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    def _batch(
        self, sites: Ints, left: Floats, tally: Tally, streams: Streams, pulse: Callable[[], None]
    ) -> Travels:
        chain, marking, size = self._chain, self._marking, len(sites)
        rings, pause = streams.numpy.standard_exponential((2, size)) / marking.rate
        spans = np.minimum(rings, left)
        found = step_for(self._stepper, sites, spans, streams, pulse, tally=tally.counts)
        listed, totals = JointStreams.alone(streams, size), np.zeros((2, self._classes, size))
        counted_time, labels, counted, _ = tally.restore(found.tallied, listed, pulse)
        if counted.law.size:
            sums = marking.free_sums(self._law_of[counted.law], counted.count, streams, pulse)
            counted_time = counted_time + np.bincount(counted.walker, sums, size)
            if self._classes:
                chosen = np.flatnonzero(self._class_of[counted.law] != NONE)
                cells = self._class_of[counted.law[chosen]], counted.walker[chosen]
                for total, amounts in zip(totals, (counted.count, sums), strict=True):
                    np.add.at(total, cells, amounts[chosen])

        site, edge = found.seen[:, 0], labels.astype(np.int32) - 1
        begins = counted_time + (found.end_time + spans)
        # At a stop the clock, which has no memory, rings a pause later.
        mark, duration = begins + pause, np.full(size, np.inf)
        stepped = np.flatnonzero((edge == NONE) & ~self._is_stop[site])
        edge[stepped] = self._edge[found.last_edge[stepped]]
        duration[stepped] = found.due_time[stepped] - found.end_time[stepped]
        mark[stepped] = counted_time[stepped] + rings[stepped]
        ended = np.flatnonzero((site == chain.origin) & (begins <= left))
        before, duration[ended] = marking.marked_travels(chain.law[edge[ended]], streams)
        site[ended], mark[ended] = chain.source[edge[ended]], begins[ended] + before
        return Travels(site, edge, begins, duration, mark, totals)
