"""Ways to collect the findings of chunks."""

import numpy as np

from ..._types import Array, Ints
from ..estimates import Moments
from ..kernels.occupancy import add_changes, count_stays
from .job import Arrays
from .streams import Chunk


class Rows:
    """Arrays with a row for each walker."""

    def __init__(self, **arrays: Array) -> None:
        self.arrays = arrays

    def add(self, chunk: Chunk, part: Arrays) -> None:
        """Put a chunk's rows in their place. An empty part says that its worker has done so."""
        for name, array in self.arrays.items() if part else ():
            array[chunk.first : chunk.first + chunk.size] = part[name]

    def state(self, walkers: int) -> Arrays:
        """Return the rows filled so far."""
        return {name: array[:walkers] for name, array in self.arrays.items()}

    def restore(self, state: Arrays) -> None:
        """Fill the first rows."""
        for name, array in self.arrays.items():
            array[: len(state[name])] = state[name]


class Sums:
    """Arrays that the chunks add to, in order, so that rounding is the same in every run."""

    def __init__(self, **arrays: Array) -> None:
        self.arrays = arrays

    def add(self, chunk: Chunk, part: Arrays) -> None:
        """Add a chunk's arrays."""
        for name, array in self.arrays.items():
            array += part[name]

    def state(self, walkers: int) -> Arrays:
        """Return the sums."""
        return self.arrays

    def restore(self, state: Arrays) -> None:
        """Go on from saved sums."""
        for name, array in self.arrays.items():
            array[...] = state[name]


class Counts(Sums):
    """Counts in cells, of which a chunk may touch few, and the moments of any times."""

    def __init__(self, cells: int) -> None:
        self.counts, self._moments = np.zeros(cells, np.int64), np.zeros(len(Moments()))
        super().__init__(counts=self.counts, moments=self._moments)

    @property
    def moments(self) -> Moments:
        """The summary of the times so far."""
        return _as_moments(self._moments)

    @staticmethod
    def part(cells: Array, of: int) -> Arrays:
        """Count some cells out of a given number, in whichever form is smaller."""
        if of > len(cells):
            return {"cells": cells}
        return {"counts": np.bincount(cells, minlength=of)}

    def add(self, chunk: Chunk, part: Arrays) -> None:
        """Add a chunk's counts and moments."""
        if "cells" in part:
            np.add.at(self.counts, part["cells"], 1)
        else:
            self.counts += part["counts"]
        if "moments" in part:
            self._moments[:] = self.moments.plus(_as_moments(part["moments"]))


class Occupancy:
    """Counts of walkers by time and site, kept as their changes from one time to the next.

    A stay then costs the same, however many times it spans.
    """

    def __init__(self, times: int, sites: int) -> None:
        self._changes = np.zeros((sites, times + 1), np.int64)

    @staticmethod
    def part(stays: Ints, times: int, sites: int) -> Arrays:
        """Pack a chunk's stays, each a site and a range of times, so that they add up quickly."""
        if sites * (times + 1) > 2 * len(stays):
            return {"stays": stays.copy()}
        changes = np.zeros((sites, times + 1), np.int32)
        count_stays(stays, changes)
        return {"changes": changes}

    def add(self, chunk: Chunk, part: Arrays) -> None:
        """Add a chunk's stays."""
        if "stays" in part:
            count_stays(np.require(part["stays"], np.int32, ["C", "W", "A"]), self._changes)
        else:
            changes = np.require(part["changes"], np.int32, ["C", "W", "A"])
            add_changes(changes.ravel(), self._changes.ravel())

    def counts(self) -> Ints:
        """Return the counts, shaped (times, sites)."""
        counts = self._changes[:, :-1].T.copy()
        return np.cumsum(counts, axis=0, out=counts)

    def state(self, walkers: int) -> Arrays:
        """Return the counts, in the form of `Counts`."""
        return {"counts": self.counts().ravel(), "moments": np.zeros(len(Moments()))}

    def restore(self, state: Arrays) -> None:
        """Go on from saved counts."""
        counts = state["counts"].reshape(-1, len(self._changes))
        self._changes[:, :-1] = np.diff(counts, axis=0, prepend=0).T


def _as_moments(values: Array) -> Moments:
    return Moments(int(values[0]), *values[1:].tolist())
