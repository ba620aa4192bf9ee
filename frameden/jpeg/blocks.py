"""The cosine transform of 8x8 blocks. Coefficients are shaped (block rows, block columns, 8, 8), and are float32."""

import math

import numpy as np

from frameden.arrays import Floats

SIDE = 8
MID_GREY, WHITE = 128.0, 255.0
Pair = tuple[int, int]
"""Down, then across."""

_BASIS = np.cos(np.outer(np.arange(SIDE), np.arange(SIDE) + 0.5) * np.pi / SIDE) / 2
_BASIS[0] /= math.sqrt(2)
_ATOMS = np.kron(_BASIS, _BASIS).astype(np.float32)

YCC_FROM_RGB = np.array([[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]])
"""JFIF's, for values less `MID_GREY`."""
RGB_FROM_YCC = np.linalg.inv(YCC_FROM_RGB)


def as_blocks(plane: Floats) -> Floats:
    rows, columns = plane.shape
    return plane.reshape(rows // SIDE, SIDE, columns // SIDE, SIDE).swapaxes(1, 2)


def analyse(plane: Floats) -> Floats:
    blocks = as_blocks(plane.astype(np.float32, copy=False))
    return (blocks.reshape(-1, SIDE * SIDE) @ _ATOMS.T).reshape(blocks.shape)


def synthesise(coefficients: Floats) -> Floats:
    rows, columns = coefficients.shape[:2]
    blocks = coefficients.reshape(-1, SIDE * SIDE).astype(np.float32, copy=False) @ _ATOMS
    return blocks.reshape(coefficients.shape).swapaxes(1, 2).reshape(rows * SIDE, columns * SIDE)


def reduced(plane: Floats, factors: Pair) -> Floats:
    """The means of cells, as encoders subsample."""
    down, across = factors
    if factors == (1, 1):
        return plane
    return np.sum([plane[row::down, column::across] for row, column in np.ndindex(factors)], axis=0) / (down * across)


def repeated(plane: Floats, factors: Pair) -> Floats:
    return plane if factors == (1, 1) else plane.repeat(factors[0], axis=0).repeat(factors[1], axis=1)


def interpolated(plane: Floats, factors: Pair) -> Floats:
    """Linearly between the cells' centres, as most decoders enlarge."""
    for axis, factor in enumerate(factors):
        if factor > 1:
            places = ((np.arange(plane.shape[axis] * factor) + 0.5) / factor - 0.5).astype(np.float32)
            before = np.floor(places)
            low, high = (plane.take(before.astype(int) + step, axis, mode="clip") for step in (0, 1))
            plane = low + np.expand_dims(places - before, 1 - axis) * (high - low)
    return plane


def enlarged(plane: Floats, factors: Pair) -> Floats:
    """Smoothly, and so that `reduced` gives the plane back."""
    if factors == (1, 1):
        return plane
    smooth = interpolated(plane, factors)
    return smooth + repeated(plane - reduced(smooth, factors), factors)


def reframed(plane: Floats, corner: Pair, shape: Pair) -> Floats:
    """The rectangle at `corner` of the first two axes. Beyond the plane's border, the edge is repeated."""
    for axis in range(2):
        if (corner[axis], shape[axis]) != (0, plane.shape[axis]):
            plane = plane.take(corner[axis] + np.arange(shape[axis]), axis, mode="clip")
    return plane


def mixed(matrix: Floats, planes: Floats) -> Floats:
    """Planes are shaped (channels, rows, columns)."""
    return np.einsum("ij,jrc->irc", matrix.astype(np.float32), planes)
