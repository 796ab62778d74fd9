"""Draw how often walkers cross the edges of a chain, with no times.

`Crossings` is the entry point::

    crossings = Crossings(chain)  # by law; or Crossings(chain, classes), by a number for each edge
    sites, counted = crossings.draw(streams, walkers, pulse)

Walkers go from the chain's origin to a site without edges, which they must be sure to reach. The
counts are exact, and cost no more in a deep trap than in a shallow one. `sums.Sums` turns counts by
law into times.
"""

import functools

import numpy as np

from ..._types import Ints
from ...laws import Fixed
from ...model.law_table import LawTable
from ..running.job import Pulse
from ..running.streams import Streams
from ..step.chain import NONE, Chain
from .planning import Planner
from .plans import Problem
from .tally import Counted, Tally


class Crossings:
    """A plan to count crossings. Edges whose law or class is ``NONE`` are left out.

    Attributes
    ----------
    mean : ndarray
        The mean crossings of each class: exact if all was eliminated, and otherwise from pilots.
    work : float
        That of one walker, in the units of ``plans.py``.
    eliminated : int
    is_gone : ndarray of bool
        Which sites those are.
    """

    def __init__(self, chain: Chain, classes: Ints | None = None) -> None:
        if classes is not None:
            chain = chain._replace(law=np.asarray(classes, np.int32))
        stand_ins = LawTable([Fixed(np.ones(max(chain.law.max(), 0) + 1))])
        problem = Problem(chain, stand_ins, np.inf, always_counted=chain.law != NONE)
        plan, forecast = Planner(problem).best()
        self._sampler, self.eliminated = plan.sampler, plan.eliminated
        self.is_gone = plan.reduction.is_gone
        self.mean, self.work = forecast.crossings, forecast.work

    def draw(self, streams: Streams, walkers: int, pulse: Pulse) -> tuple[Ints, Counted]:
        """Return each walker's last site, and the counts; their ``law`` is the class.

        There may be a count for each walker and class, so choose `walkers` to fit the memory.
        """
        sampler, sites, parts = self._sampler, np.empty(walkers, np.int32), []
        tally = Tally(sampler.layout, walkers)
        for span in tally.spans:
            size, beat = span.stop - span.start, functools.partial(pulse, span.start)
            _, sites[span], restored = sampler.walk(tally, streams, size, beat)
            counted = restored.counted
            parts.append(counted._replace(walker=counted.walker + span.start))
        columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return sites, Counted(*(column[order] for column in columns))
