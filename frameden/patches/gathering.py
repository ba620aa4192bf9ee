"""Between an image and a matrix with one patch in each row."""

import numpy as np
from numba import uint64

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner
from frameden.kernels.simd.memory import load, load_some, store, store_some
from frameden.kernels.simd.vectors import LANES, splat
from frameden.patches.matrices import PITCH, Single


@inner
def gather_patches(plane: Floats, columns: int, corners: Ints, patch: tuple, factor: Single, out: Floats) -> None:
    """The patches times `factor`, each followed by a vector of zeros."""
    for index in range(corners.size):
        for line in range(patch[0]):
            values = load_some(plane, corners[index] + line * columns, patch[1])
            store(out, index * PITCH + line * patch[1], values * factor)
        store(out, index * PITCH + patch[0] * patch[1], splat(np.float32(0)))


@inner
def centre(matrix: Floats, count: int, size: int) -> None:
    """Subtract the mean patch."""
    for column in range(0, size, LANES):
        # Differences from the first patch are small, so their mean is accurate on any background.
        first, mean = load(matrix, column), splat(np.float32(0))
        for index in range(count):
            mean += load(matrix, index * PITCH + column) - first
        mean /= count
        for at in range(column, count * PITCH, PITCH):
            store(matrix, at, load(matrix, at) - first - mean)


@inner
def add_patches(
    matrix: Floats, weights: Floats, factor: Single, corners: Ints, patch: tuple, plane: Floats, columns: int
) -> None:
    """Add each patch, times its weight and `factor`, to the plane."""
    for line in range(patch[0]):
        for index in range(corners.size):
            at = corners[index] + line * columns
            values = load(matrix, index * PITCH + line * patch[1]) * (weights[uint64(index)] * factor)
            store_some(plane, at, patch[1], load_some(plane, at, patch[1]) + values)
