"""Factorisations for a batch of values of ``s``, and solves with them."""

import ctypes
import functools
import threading
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from ...._types import Array, Complexes, Floats, Ints
from . import numeric
from .plan import Plan


@functools.cache
def _routine(name: str, arguments: int) -> Any:
    # The kernel takes SciPy's BLAS as an argument: a global address could not be cached.
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * arguments)(address)


def _blas() -> tuple[Any, ...]:
    """Return the routines, the constants that they take by address, and room for a panel."""
    return (
        _routine("zgemm", 13),
        _routine("ztrsm", 11),
        np.array(list(b"LNRU"), np.uint8),
        np.array([1, -1], complex),
        np.empty(4, np.int32),
        np.empty(numeric.PANEL * (numeric.PANEL + 1), complex),
    )


class Workspace:
    """Memory that each thread reuses from batch to batch, since fresh pages are slow.

    Attributes
    ----------
    stop : ndarray of bool, shape (1,)
        Any thread may set it to abandon the factorisations.
    """

    def __init__(self) -> None:
        self.stop = np.zeros(1, bool)
        self._memory: dict[int, Complexes] = {}

    def arrays(self, *sizes: int) -> list[Complexes]:
        """Return this thread's arrays, with the given lengths."""
        thread, total = threading.get_ident(), sum(sizes)
        if thread not in self._memory or len(self._memory[thread]) < total:
            self._memory[thread] = np.empty(total, complex)
        return np.split(self._memory[thread], np.cumsum(sizes))[:-1]


class Factors:
    """The factors of ``I - q``, for each row of `psi`.

    Parameters
    ----------
    weight, law : ndarray
        For the edges in the order of ``plan.entries``, ``q = weight * psi[law]``.
    loss : ndarray, shape (nodes, sites)
        The row sums of ``I - q``, found without subtraction.
    work : Workspace
        The factors live in it, until the same thread uses it again.

    Attributes
    ----------
    turn : ndarray, shape (nodes,)
        The least ``Im d / |Re d|`` over the pivots ``d`` left of the imaginary axis, else inf.
    """

    def __init__(
        self, plan: Plan, weight: Floats, law: Ints, psi: Array, loss: Array, work: Workspace
    ) -> None:
        self._plan = plan
        values, front, stack = work.arrays(
            len(psi) * plan.factor_size, plan.front_size, plan.stack_size
        )
        self._values = values.reshape(len(psi), -1)
        self.turn = np.empty(len(psi))
        numeric.factorise(
            tuple(plan.layout),
            weight,
            law,
            np.array(psi, complex, order="C"),
            self._ranked(loss),
            self._values,
            self.turn,
            front,
            stack,
            np.empty(len(plan.layout.children), np.int64),
            _blas() if plan.has_large_fronts else None,
            work.stop,
        )

    def solve_rows(self, rows: Array) -> Complexes:
        """Return ``rows @ inv(I - q)``, with one row for each node or one for all."""
        x = self._ranked(np.broadcast_to(rows, (len(self._values), len(self._plan.rank))))
        numeric.solve_rows(tuple(self._plan.layout), self._values, x)
        return x.take(self._plan.rank, axis=1)

    def solve_columns(self, columns: Array) -> Complexes:
        """Return ``inv(I - q) @ b`` at the first node, for each row ``b`` of `columns`."""
        x = self._ranked(columns)
        numeric.solve_columns(tuple(self._plan.layout), self._values[0], x)
        return x.take(self._plan.rank, axis=1)

    def _ranked(self, rows: Array) -> Complexes:
        return np.ascontiguousarray(rows.take(self._plan.order, axis=1), complex)
