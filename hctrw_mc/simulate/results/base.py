"""What every sampled result records about how it was made."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...model.question import Start
from ...model.walk import Walk

if TYPE_CHECKING:
    import xarray


class Run(NamedTuple):
    """One call of the simulator: enough, with the question, to repeat it."""

    seed: int
    walkers: int
    #: ``"step"`` or ``"leap"``: the method that ran, also when ``"auto"`` chose it.
    method: str = "step"
    #: The number of sites that the leap method eliminated.
    eliminated: int = 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sampled:
    """A sampled result.

    Attributes
    ----------
    walk : Walk
    start : Start
    runs : tuple of Run
        One run, or several for a merged result.
    """

    walk: Walk
    start: Start
    runs: tuple[Run, ...]

    def __post_init__(self) -> None:
        for value in self.__dict__.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        # The walk is immutable, but a user's sampler changes with the globals that it reads.
        self.__dict__["_laws_when_made"] = law_identities(self.walk)

    @property
    def walkers(self) -> int:
        """The number of walkers."""
        return sum(run.walkers for run in self.runs)

    @property
    def seed(self) -> Any:
        """The integer that repeats this result as ``rng``; a tuple of them after a merge."""
        seeds = tuple(run.seed for run in self.runs)
        return seeds if len(seeds) > 1 else seeds[0]

    @property
    def method(self) -> str:
        """``"step"`` or ``"leap"``; ``"leap+step"`` after a merge of both."""
        return "+".join(sorted({run.method for run in self.runs}))

    def to_xarray(self) -> "xarray.Dataset":
        """Return the result as labelled arrays."""
        import xarray

        variables, coordinates = self._labelled_arrays()
        facts = {"walkers": self.walkers, "seed": str(self.seed), "method": self.method}
        return xarray.Dataset(variables, coordinates, facts)

    def _labelled_arrays(self) -> tuple[dict[str, Any], dict[str, Any]]:
        raise NotImplementedError

    def _details(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.walkers:,} walkers, {self._details()}; "
            f"method {self.method}, seed {self.seed}>"
        )


def law_identities(walk: Walk) -> tuple[str, ...]:
    """Return text that changes when what a user's function computes does."""
    return tuple(batch._identity() for batch in walk.laws.batches)


def label_axis(labels: Any) -> Any:
    """Return labels as a vector: numbers or text where they all are, else objects."""
    values = np.fromiter(labels, object, len(labels))
    kinds = set(map(type, values))
    return np.array(values.tolist()) if kinds in ({int}, {float}, {str}) else values
