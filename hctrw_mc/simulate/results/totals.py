"""Totals along the path, with a value for each walker."""

import functools
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from ..._arguments import shortened
from ..._types import Array, Floats, Ints
from ...model.named_totals import NamedTotals
from ...model.observables import Observable, observable_number
from ...model.question import Question
from ...model.reclocking import reclocked
from ...model.result import LabelledArrays, label_axis
from ..estimates import Estimate, Moments, tail_share
from ..outcomes import CENSORED, Outcomes
from .base import Stopped
from .passage_times import PassageTimes
from .rare_edges import Missed, missed_by


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Totals(NamedTotals, Stopped):
    """Sampled totals by name. ``result[name]`` is an array with a value for each walker.

    Attributes
    ----------
    values : ndarray, shape (walkers, totals)
        Counts are floats too, since they can pass ``2**63`` or be ``inf``.
    times : ndarray, shape (walkers,)
        The passage times; ``inf`` for a walker that did not arrive.
    last_site : ndarray, shape (walkers,)
        The position in ``walk.sites`` at which each walker stopped.
    """

    pooling = dict.fromkeys(("values", "times", "last_site"), np.concatenate)

    values: Floats
    times: Floats
    last_site: Ints

    def __getitem__(self, name: str) -> Floats:
        return self.values[:, observable_number(self.observables, name)]

    @functools.cached_property
    def outcome(self) -> Ints:
        """As for `PassageTimes`. With no target, every walker is censored."""
        if not self.targets.size:
            return np.full(self.walkers, CENSORED, np.int32)
        return self._passages(self.question, self.times).outcome

    def first_passage(self) -> PassageTimes:
        """Return the same walkers' passages, with all the estimates of those."""
        if not self.targets.size:
            raise ValueError("these totals had no target, so there are no passages")
        return self._passages(self.question, self.times)

    def distribution(self, name: str) -> PassageTimes:
        """Return a time or a number of jumps, with no horizon, as if it were a passage time.

        The result has ``cdf``, ``histogram``, ``median`` and so on, and `check` holds it against a
        formula.
        """
        observable = self.observables[observable_number(self.observables, name)]
        if self.horizon < np.inf or observable.kind == "distinct":
            raise ValueError(
                "only a TimeAt or a Jumps with no horizon is like a passage time; the values of "
                f"this total are in result[{name!r}]"
            )
        return self._passages(reclocked(self.question, observable), self[name])

    def mean(self, name: str, confidence: float = 0.95) -> Estimate:
        """Estimate the mean of a total.

        Parameters
        ----------
        name : str
        confidence : float
            The level of the interval, which rests on the central limit theorem.

        Returns
        -------
        Estimate
            As for a first passage: ``inf`` where the model's mean is infinite, and with no error
            bar where its variance is.
        """
        observable = self.observables[observable_number(self.observables, name)]
        if self.horizon == np.inf and observable.kind != "distinct":
            return self.distribution(name).mean(confidence)
        tail, moments = tail_share(confidence), Moments.of(self[name])
        size, mean, spread, _ = moments
        if size < 2:
            return Estimate(mean, np.inf, 0, np.inf, "no error bar from one walker")
        stderr, reach, note = spread / (size - 1) ** 0.5, -special.stdtrit(size - 1, tail), ""
        if missed := self._missed(observable, moments):
            # Walkers that were never seen are a small share, and add no more than the horizon.
            most = self.horizon if observable.kind == "time" else np.inf
            unseen = min(missed.mean - mean, -np.log(tail) / size * most)
            if unseen > reach * stderr:
                stderr = stderr + unseen / reach
                note = (
                    "too few walkers took a rare slow route: with no horizon, the model's mean is "
                    f"about {missed.mean:.4g}, through {missed.cause}"
                )
                warnings.warn(f"Sampled mean: {note}. Use the exact route.", stacklevel=2)
        return Estimate(mean, stderr, max(mean - reach * stderr, 0.0), mean + reach * stderr, note)

    def settings(self) -> dict[str, Any]:
        """Return what results must share to be merged, beside their question."""
        return {"totals": self.identity(self.observables)}

    def labelled_arrays(self) -> LabelledArrays:
        """Return the variables and the coordinates of `to_xarray`."""
        variables = {
            "total": (("walker", "observable"), self.values),
            "time": ("walker", self.times),
            "outcome": ("walker", self.outcome),
            "horizon": self.horizon,
        }
        return variables, {"observable": label_axis(list(self))}

    def columns(self) -> dict[str, Array]:
        """List each walker. A prefix keeps the user's names apart from the other columns."""
        columns = {"walker": np.arange(self.walkers)} | {
            f"total_{name}": self[name] for name in self
        }
        return columns | (self.first_passage().columns() if self.targets.size else {})

    def _missed(self, observable: Observable, moments: Moments) -> Missed | None:
        """If the horizon stopped no walker, this is also a sample of the problem without it."""
        if observable.kind == "distinct" or not np.isfinite(self.times).all():
            return None
        return missed_by(reclocked(replace(self.question, horizon=np.inf), observable), moments)

    def _passages(self, question: Question, times: Floats) -> PassageTimes:
        outcomes = Outcomes(~question.passage.live, question.targets, np.inf)
        ends = outcomes.of(times, self.last_site)
        return PassageTimes(question=question, runs=self.runs, **ends)

    def _details(self) -> str:
        end = "arrival" if self.horizon == np.inf else f"t = {self.horizon:g}"
        return f"{shortened(', '.join(map(repr, self)))} up to {end}"
