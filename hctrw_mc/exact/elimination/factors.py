"""Factorisations for a batch of values of ``s``, and solves with them."""

import ctypes
import functools
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address

from ..._types import Array, Complexes, Floats, Ints
from . import numeric
from .plan import Plan


@functools.cache
def _routine(name: str, arguments: int) -> Any:
    # The kernel takes SciPy's BLAS as an argument: a global address could not be cached.
    address = get_cython_function_address("scipy.linalg.cython_blas", name)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * arguments)(address)


class Factors:
    """The factors of ``I - q``, for each row of `psi`.

    Parameters
    ----------
    weight, law : ndarray
        For the edges in the order of ``plan.entries``, ``q = weight * psi[law]``.
    loss : ndarray, shape (nodes, sites)
        The row sums of ``I - q``, found without subtraction.
    stop : ndarray of bool, shape (1,)
        Another thread sets it to abandon the work.

    Attributes
    ----------
    turn : ndarray, shape (nodes,)
        The least ``Im d / |Re d|`` over the pivots ``d`` left of the imaginary axis, else inf.
    """

    def __init__(
        self, plan: Plan, weight: Floats, law: Ints, psi: Array, loss: Array, stop: Array
    ) -> None:
        self._plan = plan
        self._values = np.empty((len(psi), plan.factor_size), complex)
        self.turn = np.empty(len(psi))
        blas = (
            _routine("zgemm", 13),
            _routine("ztrsm", 11),
            np.array(list(b"LNRU"), np.uint8),
            np.array([1, -1], complex),
            np.empty(4, np.int32),
        )
        numeric.factorise(
            tuple(plan.layout),
            weight,
            law,
            np.array(psi, complex, order="C"),
            self._ranked(loss),
            self._values,
            self.turn,
            np.empty(plan.front_size, complex),
            np.empty(plan.stack_size, complex),
            np.empty(numeric.PANEL * (numeric.PANEL + 1), complex),
            blas,
            stop,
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
