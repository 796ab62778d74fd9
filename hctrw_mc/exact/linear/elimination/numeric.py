"""Kernels of the multifrontal Grassmann-Taksar-Heyman elimination.

A front is a dense row-major matrix with one extra column, which holds minus each row's loss. Rows
then sum to zero, so a pivot is minus the sum of what lies right of it and the diagonal is never
read. For real ``s`` all the terms of every sum have one sign. The result is ``L U`` with a unit
diagonal in ``U``; the reciprocals of the pivots are stored on the diagonal.
"""

from typing import Any

import numpy as np

from ...._compile import helper, inlined, lean_kernel
from ...._interpret import interpretable
from ...._types import Array, Complexes, Floats, Ints

PANEL = 64
#: Pivots times width squared, up to which BLAS does not repay the call.
SMALL_FRONT = 1500
_at = np.uintp  # unsigned indices spare numba's test for negative ones


@inlined
def _times(z: complex, w: complex) -> complex:
    """Multiply. Numba's own product takes a second to compile."""
    return complex(z.real * w.real - z.imag * w.imag, z.real * w.imag + z.imag * w.real)


@inlined
def _reciprocal(z: complex) -> complex:
    scale = 1.0 / (abs(z.real) + abs(z.imag))
    x, y = z.real * scale, z.imag * scale
    scale /= x * x + y * y
    return complex(x * scale, -y * scale)


@inlined
def _eliminate(front: Complexes, width: int, pivots: int) -> None:
    stride = width + 1
    for k in range(pivots):
        row, length = k * stride + k + 1, width - k
        pivot = 0j
        for j in range(length):
            pivot -= front[_at(row + j)]
        front[_at(row - 1)] = pivot
        inverse = _reciprocal(pivot)
        for j in range(length):
            front[_at(row + j)] = _times(front[_at(row + j)], inverse)
        for i in range(1, length):
            other = row + i * stride
            share = front[_at(other - 1)]
            for j in range(length):
                front[_at(other + j)] -= _times(share, front[_at(row + j)])


@helper
def _eliminate_panel(front: Complexes, width: int, first: int, size: int, blas: Any) -> None:
    """Eliminate `size` pivots: their own block with the rest lumped as loss, then BLAS."""
    gemm, trsm, letters, numbers, sizes, block = blas
    stride, corner, rest = width + 1, first * (width + 2), width - first - size
    for i in range(size):
        row, lumped = corner + i * stride, 0j
        for j in range(size):
            block[_at(i * (size + 1) + j)] = front[_at(row + j)]
        for j in range(size, size + rest + 1):
            lumped += front[_at(row + j)]
        block[_at(i * (size + 1) + size)] = lumped
    _eliminate(block, size, size)
    for i in range(size):
        for j in range(size):
            front[_at(corner + i * stride + j)] = block[_at(i * (size + 1) + j)]
    if rest == 0:
        return
    sizes[0], sizes[1], sizes[2], sizes[3] = size, rest, rest + 1, stride
    at = np.intp(sizes.ctypes.data)
    b, m, m1, ld = at, at + 4, at + 8, at + 12
    at = np.intp(letters.ctypes.data)
    L, N, R, U = at, at + 1, at + 2, at + 3
    one = np.intp(numbers.ctypes.data)
    diagonal = np.intp(front.ctypes.data) + 16 * corner
    right, under = diagonal + 16 * size, diagonal + 16 * size * stride
    # Fortran sees the transposes.
    trsm(R, U, N, N, m1, b, one, diagonal, ld, right, ld)
    trsm(L, L, N, U, b, m, one, diagonal, ld, under, ld)
    gemm(N, N, m1, m, b, one + 16, right, ld, under, ld, one, under + 16 * size, ld)


@lean_kernel
def factorise(
    layout: Any,
    weight: Floats,
    law: Ints,
    psi: Complexes,
    loss: Complexes,
    factors: Complexes,
    turn: Floats,
    front: Complexes,
    stack: Complexes,
    waiting: Ints,
    blas: Any,
    stop: Array,
) -> None:
    """Factor one matrix for each row of `psi`, whose entries are ``-weight * psi[law]``.

    `turn` receives the least ``Im d / |Re d|`` over the pivots ``d`` that have ``Re d < 0``.
    Another thread may set ``stop[0]`` to end the work early. If no front is large, `blas` may be
    None, and then its part is not compiled.
    """
    pivot_start, row_start, _, in_parent, children, factor_start, entry_start, entry_place = layout
    for node in range(len(psi)):
        top, depth, least = 0, 0, np.inf
        for f in range(len(children)):
            first = pivot_start[f]
            pivots, width = pivot_start[f + 1] - first, row_start[f + 1] - row_start[f]
            stride, border = width + 1, width - pivots
            for j in range(width * stride):
                front[_at(j)] = 0j
            for k in range(pivots):
                front[_at(k * stride + width)] = -loss[node, _at(first + k)]
            for e in range(entry_start[f], entry_start[f + 1]):
                value, share = psi[node, _at(law[_at(e)])], weight[_at(e)]
                front[_at(entry_place[_at(e)])] -= complex(share * value.real, share * value.imag)
            for _ in range(children[f]):
                depth -= 1
                child = waiting[depth]
                places = row_start[child] + pivot_start[child + 1] - pivot_start[child]
                size = row_start[child + 1] - places
                top -= size * (size + 1)
                for i in range(size):
                    row, given = in_parent[_at(places + i)] * stride, top + i * (size + 1)
                    for j in range(size):
                        front[_at(row + in_parent[_at(places + j)])] += stack[_at(given + j)]
                    front[_at(row + width)] += stack[_at(given + size)]

            if pivots * width * width <= SMALL_FRONT:
                _eliminate(front, width, pivots)
            elif blas is not None:
                step = PANEL if width > 12 * PANEL else PANEL // 2 if width > PANEL else PANEL // 4
                for k in range(0, pivots, step):
                    _eliminate_panel(front, width, k, min(step, pivots - k), blas)
                    if stop[0]:
                        return

            out = factor_start[f]
            for k in range(pivots):
                pivot = front[_at(k * stride + k)]
                if pivot.real < 0:
                    least = min(least, -pivot.imag / pivot.real)
                front[_at(k * stride + k)] = _reciprocal(pivot)
                for j in range(width):
                    factors[node, _at(out + j)] = front[_at(k * stride + j)]
                out += width
            for i in range(pivots, width):
                for k in range(pivots):
                    factors[node, _at(out + k)] = front[_at(i * stride + k)]
                for j in range(border + 1):
                    stack[_at(top + j)] = front[_at(i * stride + pivots + j)]
                out, top = out + pivots, top + border + 1
            waiting[depth] = f
            depth += 1 if border else 0
        turn[node] = least


@lean_kernel
def solve_rows(layout: Any, factors: Complexes, x: Complexes) -> None:
    """Overwrite each row ``b`` of `x` with the row vector that solves ``x L U = b``."""
    pivot_start, row_start, rows, _, children, factor_start, _, _ = layout
    for node in range(len(x)):
        for f in range(len(children)):
            first, sites = pivot_start[f], row_start[f]
            width = row_start[f + 1] - sites
            for k in range(pivot_start[f + 1] - first):
                value, row = x[node, _at(first + k)], factor_start[f] + k * width
                if value != 0:
                    for j in range(k + 1, width):
                        term = _times(value, factors[node, _at(row + j)])
                        x[node, _at(rows[_at(sites + j)])] -= term
        for f in range(len(children) - 1, -1, -1):
            first, sites, row = pivot_start[f], row_start[f], factor_start[f + 1]
            pivots, width = pivot_start[f + 1] - first, row_start[f + 1] - sites
            for i in range(width - 1, -1, -1):
                row -= width if i < pivots else pivots
                value = x[node, _at(rows[_at(sites + i)])]
                if i < pivots:
                    value = x[node, _at(first + i)] = _times(value, factors[node, _at(row + i)])
                for k in range(min(i, pivots)):
                    x[node, _at(first + k)] -= _times(value, factors[node, _at(row + k)])


@interpretable
@lean_kernel
def solve_columns(layout: Any, factors: Complexes, x: Complexes) -> None:
    """Overwrite each row ``b`` of `x` with the solution of ``L U x = b``, for one factorisation."""
    pivot_start, row_start, rows, _, children, factor_start, _, _ = layout
    for side in range(len(x)):
        for f in range(len(children)):
            first, sites, row = pivot_start[f], row_start[f], factor_start[f]
            pivots, width = pivot_start[f + 1] - first, row_start[f + 1] - sites
            for i in range(width):
                value = x[side, _at(rows[_at(sites + i)])]
                for k in range(min(i, pivots)):
                    value -= _times(factors[_at(row + k)], x[side, _at(first + k)])
                if i < pivots:
                    value = _times(value, factors[_at(row + i)])
                x[side, _at(rows[_at(sites + i)])] = value
                row += width if i < pivots else pivots
        for f in range(len(children) - 1, -1, -1):
            first, sites = pivot_start[f], row_start[f]
            width = row_start[f + 1] - sites
            for k in range(pivot_start[f + 1] - first - 1, -1, -1):
                value, row = x[side, _at(first + k)], factor_start[f] + k * width
                for j in range(k + 1, width):
                    value -= _times(factors[_at(row + j)], x[side, _at(rows[_at(sites + j)])])
                x[side, _at(first + k)] = value
