"""What lies around each pixel of one channel, in which NaN marks a missing sample."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from frameden.arrays import Floats, Ints, Mask

Offsets = tuple[tuple[int, int], ...]
Places = tuple[Ints, ...]
"""Rows and columns."""


def ring(distance: int) -> Offsets:
    steps = range(-distance, distance + 1)
    return tuple((down, across) for down in steps for across in steps if distance in (abs(down), abs(across)))


SIDES, CORNERS = ((-1, 0), (0, -1), (0, 1), (1, 0)), ((-1, -1), (-1, 1), (1, -1), (1, 1))
ADJACENT = SIDES + CORNERS
NEARBY = ADJACENT + ring(2)


def neighbourhood_mean(values: Floats, side: int = 5) -> Floats:
    """Of the samples that are present in a centred square; 0 where there are none."""
    sums = np.pad([np.nan_to_num(values), ~np.isnan(values)], ((0, 0), (side // 2,) * 2, (side // 2,) * 2))
    for axis in (1, 2):
        sums = sliding_window_view(sums, side, axis=axis).sum(axis=-1)
    return sums[0] / np.maximum(sums[1], 1.0)


def shifted(padded: NDArray[Any], radius: int, offsets: Iterable[tuple[int, int]]) -> Iterator[NDArray[Any]]:
    """Views of each pixel's neighbours, in a plane that was padded by `radius`."""
    rows, columns = (length - 2 * radius for length in padded.shape)
    for down, across in offsets:
        yield padded[radius + down : radius + down + rows, radius + across : radius + across + columns]


def count_around(marked: Mask, offsets: Offsets) -> Ints:
    radius, counts = int(np.abs(offsets).max()), np.zeros(marked.shape, np.uint8)
    for neighbours in shifted(np.pad(marked, radius), radius, offsets):
        counts += neighbours
    return counts


def gathered(values: Floats, places: Places, offsets: Offsets) -> Floats:
    """The neighbours of some pixels, shaped (places, offsets). They are NaN outside the plane."""
    rows, columns = (place[:, None] + offset for place, offset in zip(places, np.transpose(offsets), strict=True))
    inside = (rows >= 0) & (rows < values.shape[0]) & (columns >= 0) & (columns < values.shape[1])
    return np.where(inside, values[rows * inside, columns * inside], np.nan)


def row_quantiles(table: Floats, *shares: float) -> Floats:
    """Of the entries of each row that are not NaN, without interpolation: (shares, rows)."""
    ordered, last = np.sort(table, axis=1), np.maximum(np.count_nonzero(~np.isnan(table), axis=1) - 1, 0)
    return ordered[np.arange(len(table)), np.rint(np.outer(shares, last)).astype(int)]
