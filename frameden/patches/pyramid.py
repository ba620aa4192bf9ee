"""Halving and doubling planes, and taking from a coarse estimate what a fine one gets wrong.

The last two axes are rows and columns. Blocks are aligned to the whole plane, in which `origin` is the corner.
"""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, padded
from frameden.patches.windows import local_mean

# Catmull-Rom, a quarter of a pixel past the second of four.
_CUBIC = np.array([-9, 111, 29, -3]) / 128
_ENERGY_RADIUS = 3


@dataclass(frozen=True)
class Merge:
    """Where two estimates differ by no more than these variances, in units of the noise's, the coarse one prevails."""

    smooth_doubt: float
    sharp_doubt: float

    def __call__(self, fine: Floats, coarse: Floats) -> Floats:
        difference = (fine - coarse).astype(np.float32)
        smooth = local_mean(local_mean(difference, 2), 2)
        merged = fine.copy()
        for band, doubt in ((smooth, self.smooth_doubt), (difference - smooth, self.sharp_doubt)):
            merged -= band * (doubt / (doubt + local_mean(band**2, _ENERGY_RADIUS)))
        return merged


def halved(planes: Floats, origin: tuple[int, int], edge: str = "reflect") -> Floats:
    """The means of 2x2 blocks."""
    ends = [(start % 2, (start + length) % 2) for start, length in zip(origin, planes.shape[-2:], strict=True)]
    even = padded(planes, ends[0], ends[1], edge)
    return (even[..., ::2, ::2] + even[..., 1::2, ::2] + even[..., ::2, 1::2] + even[..., 1::2, 1::2]) / 4


def doubled(planes: Floats, origin: tuple[int, int], shape: tuple[int, ...]) -> Floats:
    """Back at the `shape` that was halved."""
    for start, length in zip(origin, shape[-2:], strict=True):
        (*others, count, across), wide = planes.shape, padded(planes, (2, 2), (0, 0), "edge")
        both = np.empty((*others, 2 * count, across))
        for phase, taps in enumerate((_CUBIC[::-1], _CUBIC)):
            both[..., phase::2, :] = sum(tap * wide[..., at : at + count, :] for at, tap in enumerate(taps, phase))
        planes = both[..., start % 2 : start % 2 + length, :].swapaxes(-1, -2)
    return planes
