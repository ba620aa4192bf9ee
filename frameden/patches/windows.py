"""Sums and means over a sliding rectangle, over the last two axes."""

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import kernel


@kernel
def _window_sums(planes: Floats, before: tuple, after: tuple, out: Floats) -> None:
    channels, rows, columns = planes.shape
    line = np.zeros(before[1] + columns + after[1], np.float32)
    middle = line[before[1] :]
    for channel in range(channels):
        for row in range(rows):
            for column in range(columns):
                middle[column] = 0
            for other in range(max(row - before[0], 0), min(row + after[0] + 1, rows)):
                for column in range(columns):
                    middle[column] += planes[channel, other, column]
            for shift in range(before[1] + after[1] + 1):
                shifted = line[shift:]
                for column in range(columns):
                    out[channel, row, column] += shifted[column]


def window_sums(planes: Floats, before: tuple[int, int], after: tuple[int, int]) -> Floats:
    """Over the pixels from `before` rows and columns back to `after` ahead that lie in the image."""
    out = np.zeros(planes.shape, np.float32)
    shape = (-1, *planes.shape[-2:])
    _window_sums(np.ascontiguousarray(planes, np.float32).reshape(shape), before, after, out.reshape(shape))
    return out


def local_mean(planes: Floats, radius: int) -> Floats:
    """Over the part of a centred square that lies in the image."""
    down, across = (
        np.minimum(place, radius) + np.minimum(place[::-1], radius) + 1
        for place in (np.arange(length, dtype=np.float32) for length in planes.shape[-2:])
    )
    sums = window_sums(planes, (radius, radius), (radius, radius))
    sums /= np.outer(down, across)
    return sums


def fill_holes(planes: Floats) -> Floats:
    """Grow the image into its holes by local means, in place. What is left, too far in to matter, becomes 0."""
    for radius in (1, 1, 2, 4, 8):
        missing = np.isnan(planes)
        if not missing.any():
            return planes
        reach = (radius, radius)
        counts = window_sums((~missing).astype(np.float32), reach, reach)
        sums = window_sums(np.nan_to_num(planes), reach, reach)
        np.divide(sums, counts, out=planes, where=missing & (counts > 0))
    return np.nan_to_num(planes, copy=False)
