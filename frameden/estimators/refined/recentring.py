"""Undoing the tint that strong noise gives a photograph's shadows and highlights.

A sensor's noise is symmetric, but the tone curve and clipping skew it, so the mean of the stored values is off. Their
median is not: a rising curve leaves it where it was.
"""

import numpy as np

from frameden.arrays import Floats

_CELL, _SHADE = 16, 12.0
"""Samples this near in pixels, and in grey levels of the estimate, share their skew."""
_SOFTNESS, _FURTHEST = 0.3, 0.4
"""In sds of the noise. An exact median would cling to whole numbers."""
_DOUBT = 2.0
"""A shift must stand out from the chance of so many times fewer independent samples."""


def recentred(noisy: Floats, estimate: Floats, sd: Floats, origin: tuple[int, int]) -> Floats:
    """A plane of 8-bit values, moved from the local mean of the noisy ones towards their median."""
    from scipy.ndimage import gaussian_filter, map_coordinates

    present, width = ~np.isnan(noisy), _SOFTNESS * sd + 1
    down, across = (
        (np.arange(length) + start % _CELL) / _CELL for length, start in zip(noisy.shape, origin, strict=True)
    )
    places = np.array(np.broadcast_arrays(down[:, None], across, np.nan_to_num(estimate).clip(0) / _SHADE), np.float32)
    shape = tuple(int(place.max()) + 2 for place in places)
    bins = np.ravel_multi_index(tuple(np.rint(places).astype(int)), shape)[present]

    def around(values: Floats) -> Floats:
        return gaussian_filter(np.bincount(bins, values[present], np.prod(shape)).reshape(shape), 1.0) * 4 * np.pi

    removed = noisy - estimate
    pull = np.tanh(removed / width)
    slope, count = around(1 - pull**2) + 1e-9, around(np.ones(noisy.shape)) + 1e-9
    shift = around(width * pull) / slope - around(removed) / count
    variance = around(removed**2) / count
    # A residual with two humps has no median to speak of.
    shift = shift.clip(-_FURTHEST * np.sqrt(variance), _FURTHEST * np.sqrt(variance))
    chance = _DOUBT * variance / count
    return estimate + map_coordinates(shift**3 / (shift**2 + chance + 1e-9), places, order=1)
