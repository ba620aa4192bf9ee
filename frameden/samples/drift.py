"""How far a scene has moved from one plane to another, in whole pixels."""

import numpy as np

from frameden.arrays import Floats, Ints

_FURTHEST = 48
_CLEARLY_BETTER = 0.2
"""A shift must raise the covariance by this share. The search finds lesser motion by itself."""
_LEAST_SIGNIFICANCE = 5.0
"""In standard deviations of the covariances at all shifts: the best of some thousands gets to 4 by chance."""


def common_part(shift: Ints, shape: tuple[int, ...]) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
    """Where the later and the earlier plane show the same, when the scene has moved by `shift`. Never empty."""
    moves = [(min(max(int(move), 1 - length), length - 1), length) for move, length in zip(shift, shape, strict=True)]
    later, earlier = (
        tuple(slice(max(sign * move, 0), length + min(sign * move, 0)) for move, length in moves) for sign in (1, -1)
    )
    return later, earlier


def find_shift(earlier: Floats, later: Floats) -> Ints:
    """From two planes of detail, shaped (channels, rows, columns), whose means are 0."""
    shape = earlier.shape[1:]
    spectrum = np.sum(np.fft.rfft2(later) * np.fft.rfft2(earlier).conj(), axis=0)
    down, across = (np.arange(-reach, reach + 1) for reach in np.minimum(np.array(shape) // 4, _FURTHEST))
    every = np.fft.irfft2(spectrum, shape)
    covariances = every[np.ix_(down, across)]
    row, column = np.unravel_index(covariances.argmax(), covariances.shape)
    best = covariances[row, column]
    if best <= (1 + _CLEARLY_BETTER) * every[0, 0] or best < _LEAST_SIGNIFICANCE * every.std():
        return np.zeros(2, int)
    return np.array([down[row], across[column]])
