"""A bounded sample of an image's patches, in the cosine basis."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frameden.arrays import Floats, Mask
from frameden.noise.observation import Observation
from frameden.noise.spectra import SIDE, binned_basis

DOWN, ACROSS = np.divmod(np.arange(SIDE * SIDE), SIDE)
RADIUS = np.hypot(DOWN, ACROSS)
"""Each coefficient's frequency, in half cycles per patch."""
ODD = (DOWN + ACROSS) % 2 == 1
"""These change sign when the patch is turned round. In any stationary noise they are uncorrelated with the others."""

MOST_PATCHES = 16000
_SMALLEST_STRIDE = 3


@dataclass(frozen=True)
class Patches:
    coefficients: Floats
    """Shaped (patches, channels, 64), with 0 for the mean."""
    brightness: Floats
    """Each patch's mean, shaped (patches, channels)."""
    clipped: Floats
    """The fractions of samples on the lower and on the upper limit, shaped (patches, channels, 2)."""
    overlap: float
    """How many patches count as one independent patch."""
    drawn: float
    """Of the patches that are not constant, the fraction left out for being exactly flat along a side."""

    def __len__(self) -> int:
        return len(self.coefficients)


def sample_patches(observation: Observation, binning: int = 1, most: int = MOST_PATCHES) -> Patches:
    """Patches on a regular grid, except those that touch missing samples or an exactly flat area."""
    values, size = observation.values, SIDE * binning
    rows, columns, channels = values.shape
    if min(rows, columns) < size:
        windows, strides = np.empty((0, channels, size, size)), (size, size)
    else:
        every = sliding_window_view(values, (size, size), axis=(0, 1))
        strides = _strides(every.shape[0], every.shape[1], most // binning**2, binning)
        windows = every[:: strides[0], :: strides[1]].reshape(-1, channels, size, size)
    whole = np.isfinite(windows).all(axis=(1, 2, 3))
    varied = whole & (windows != windows[:, :, :1, :1]).any(axis=(1, 2, 3))
    windows = windows[varied & ~_has_flat_side(windows)]
    brightness = windows.mean(axis=(2, 3))
    basis = binned_basis(binning)
    coefficients = (basis @ (windows - brightness[:, :, None, None]) @ basis.T).reshape(-1, channels, SIDE * SIDE)
    lower, upper = observation.limits or (-math.inf, math.inf)
    clipped = np.stack([(windows <= lower).mean(axis=(2, 3)), (windows >= upper).mean(axis=(2, 3))], axis=2)
    # Coefficients of shifted patches decorrelate well before the patches are apart.
    overlap = math.prod(max(0.7 * size / stride, 1.0) for stride in strides)
    return Patches(coefficients, brightness, clipped, overlap, 1 - len(windows) / max(int(varied.sum()), 1))


def _strides(rows: int, columns: int, most: int, binning: int) -> tuple[int, int]:
    """Odd, so that the patches take every position in the blocks of a JPEG file or a colour mosaic."""
    stride = max(math.sqrt(rows * columns / most), max(rows, columns) / most)
    smallest = _SMALLEST_STRIDE * binning if rows * columns > most else 1
    odd = max(math.ceil(stride), smallest) | 1
    return odd, odd


def _has_flat_side(windows: Floats) -> Mask:
    sides = (windows[:, :, 0], windows[:, :, -1], windows[:, :, :, 0], windows[:, :, :, -1])
    return np.any([(side == side[:, :, :1]).all(axis=(1, 2)) for side in sides], axis=0)
