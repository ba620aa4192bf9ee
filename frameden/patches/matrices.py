"""Small float32 matrices inside kernels. Each is a flat array whose rows lie `PITCH` apart.

Sizes are rounded up to whole blocks, so the margins of a matrix are read and written too.
"""

from typing import Any

import numpy as np
from numba import uint64

from frameden.arrays import Floats
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import load, store
from frameden.kernels.simd.vectors import LANES, splat

Single = Any
"""A float32 scalar inside a kernel."""

LARGEST = 128
"""The most rows or columns."""
PITCH = LARGEST + LANES
_BLOCK = 8
_SMALLEST_PIVOT = np.float32(1e-7)


def new_matrices(count: int) -> Floats:
    """Zeroed matrices, one per row, that start on cache lines."""
    size = LARGEST * PITCH + LANES
    spare = np.zeros(count * size + LANES, np.float32)
    start = -spare.ctypes.data // spare.itemsize % LANES
    return spare[start : start + count * size].reshape(count, size)


@inner
def whole_lanes(size: int) -> int:
    return (size + LANES - 1) // LANES * LANES


@inner
def _eight_rows(a: Floats, start: int, step: int, b: Floats, column: int, depth: int) -> tuple:
    s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = splat(np.float32(0))
    for term in range(depth):
        value, at = load(b, term * PITCH + column), start + term * (PITCH + 1 - step)
        s0 += value * a[uint64(at)]
        s1 += value * a[uint64(at + step)]
        s2 += value * a[uint64(at + 2 * step)]
        s3 += value * a[uint64(at + 3 * step)]
        s4 += value * a[uint64(at + 4 * step)]
        s5 += value * a[uint64(at + 5 * step)]
        s6 += value * a[uint64(at + 6 * step)]
        s7 += value * a[uint64(at + 7 * step)]
    return s0, s1, s2, s3, s4, s5, s6, s7


@inner
def _product(a: Floats, step: int, b: Floats, out: Floats, rows: int, columns: int, depth: int) -> None:
    for row in range(0, rows, _BLOCK):
        for column in range(0, columns, LANES):
            sums = _eight_rows(a, row * step, step, b, column, depth)
            for line in range(_BLOCK):
                store(out, (row + line) * PITCH + column, sums[line])


@kernel
def multiply(a: Floats, b: Floats, out: Floats, rows: int, columns: int, depth: int) -> None:
    """out = a b, where out is rows x columns and b has `depth` rows."""
    _product(a, PITCH, b, out, rows, columns, depth)


@kernel
def multiply_transposed(a: Floats, b: Floats, out: Floats, rows: int, columns: int, depth: int) -> None:
    """out = a' b, where out is rows x columns and b has `depth` rows."""
    _product(a, 1, b, out, rows, columns, depth)


@inner
def scale(matrix: Floats, rows: int, columns: int, factor: Single) -> None:
    for row in range(rows):
        for at in range(row * PITCH, row * PITCH + columns, LANES):
            store(matrix, at, load(matrix, at) * factor)


@inner
def _eliminate(matrix: Floats, first: int, width: int, panel: Floats) -> None:
    """panel = L^-1 (eight rows of the matrix, less the identity), where L L' is their diagonal block."""
    for line in range(_BLOCK):
        row = (first + line) * PITCH
        store(panel, line * PITCH + width, load(matrix, row + first))
        for column in range(0, width, LANES):
            store(panel, line * PITCH + column, load(matrix, row + column))
        panel[uint64(line * PITCH + first + line)] -= np.float32(1)
    for line in range(_BLOCK):
        row = line * PITCH
        factor = np.float32(1) / np.sqrt(max(panel[uint64(row + width + line)], _SMALLEST_PIVOT))
        for column in range(width, -1, -LANES):
            store(panel, row + column, load(panel, row + column) * factor)
        for later in range(line + 1, _BLOCK):
            share = panel[uint64(row + width + later)]
            for column in range(width, -1, -LANES):
                at = later * PITCH + column
                store(panel, at, load(panel, at) - load(panel, row + column) * share)


@kernel
def negated_inverse(matrix: Floats, size: int, panel: Floats) -> None:
    """Replace a positive definite matrix, whose diagonal is at most 1, by minus its inverse.

    This is the sweep operator on eight pivots at a time, which makes nearly all of the work a matrix product.
    """
    width = whole_lanes(size)
    for row in range(size, width):
        for column in range(0, width, LANES):
            store(matrix, row * PITCH + column, splat(np.float32(0)))
        for other in range(size):
            matrix[uint64(other * PITCH + row)] = 0
        matrix[uint64(row * PITCH + row)] = 1
    for first in range(0, size, _BLOCK):
        _eliminate(matrix, first, width, panel)
        for row in range(0, size, _BLOCK):
            for column in range(0, width, LANES):
                sums = _eight_rows(panel, row, 1, panel, column, _BLOCK)
                for line in range(_BLOCK):
                    at = (row + line) * PITCH + column
                    store(matrix, at, load(matrix, at) - sums[line])
        for pivot in range(first, first + _BLOCK):
            matrix[uint64(pivot * PITCH + pivot)] -= np.float32(2)
