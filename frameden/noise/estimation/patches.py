"""A bounded sample of an image's patches, in the cosine basis."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frameden.arrays import Floats, Mask
from frameden.noise.estimation.survey import Survey
from frameden.noise.spectra import SIDE, binned_basis

DOWN, ACROSS = np.divmod(np.arange(SIDE * SIDE), SIDE)
RADIUS = np.hypot(DOWN, ACROSS)
"""Each coefficient's frequency, in half cycles per patch."""
ODD = (DOWN + ACROSS) % 2 == 1
"""These change sign when the patch is turned round. In any stationary noise they are uncorrelated with the others."""

MOST_PATCHES = 16000
_SMALLEST_STRIDE = 3
_MOSTLY = 0.6


@dataclass(frozen=True)
class Patches:
    coefficients: Floats
    """Shaped (patches, channels, 64), with 0 for the mean."""
    brightness: Floats
    """Each patch's mean, shaped (patches, channels)."""
    clipped: Floats
    """The fractions of samples on the lower and on the upper limit, shaped (patches, channels, 2)."""
    places: Floats
    """Down and across in the whole image, from 0 to 1, shaped (patches, 2)."""
    overlap: float
    """How many patches count as one independent patch."""
    drawn: float
    """Of the patches that are not constant, the fraction that is exactly flat along a side or in most places."""

    def __len__(self) -> int:
        return len(self.coefficients)

    def some(self, chosen: Mask) -> "Patches":
        parts = {name: getattr(self, name)[chosen] for name in ("coefficients", "brightness", "clipped", "places")}
        return replace(self, **parts)

    def of_channel(self, channel: int) -> "Patches":
        """Without those in which it is constant, as it is where it alone is saturated."""
        one = {
            name: getattr(self, name)[:, channel : channel + 1] for name in ("coefficients", "brightness", "clipped")
        }
        return replace(self, **one).some(np.count_nonzero(self.coefficients[:, channel], axis=1) > 0)


def sample_patches(survey: Survey, binning: int = 1, most: int = MOST_PATCHES) -> Patches:
    """Patches on a regular grid, except those that touch missing samples or an exactly flat area."""
    values, size = survey.values, SIDE * binning
    rows, columns, channels = values.shape
    windows: Floats
    places: Floats
    if min(rows, columns) < size:
        windows, places, stride = np.empty((0, channels, size, size)), np.empty((0, 2)), size
    else:
        every = sliding_window_view(values, (size, size), axis=(0, 1))
        stride = _stride(every.shape[0], every.shape[1], most // binning**2, binning)
        windows = every[::stride, ::stride].reshape(-1, channels, size, size)
        middles = (lines[size // 2 :][:count:stride] for lines, count in zip(survey.places, every.shape, strict=False))
        places = np.stack(np.meshgrid(*middles, indexing="ij"), axis=2).reshape(-1, 2)
    whole = np.isfinite(windows).all(axis=(1, 2, 3))
    varied = whole & (windows != windows[:, :, :1, :1]).any(axis=(1, 2, 3))
    kept = varied & ~_has_flat_side(windows)
    windows = windows[kept]
    atoms = np.kron(binned_basis(binning), binned_basis(binning))[1:]
    coefficients = np.zeros((len(windows), channels, SIDE * SIDE))
    # Differences from one pixel are exactly 0 in a constant patch, and accurate on any background.
    differences = (windows - windows[:, :, :1, :1]).reshape(-1, size * size)
    coefficients[:, :, 1:] = (differences @ atoms.T).reshape(-1, channels, len(atoms))
    brightness = windows.mean(axis=(2, 3))
    lower, upper = survey.limits or (-math.inf, math.inf)
    clipped = np.stack([(windows <= lower).mean(axis=(2, 3)), (windows >= upper).mean(axis=(2, 3))], axis=2)
    # Coefficients of shifted patches decorrelate well before the patches are apart.
    overlap = max(0.7 * size / stride, 1.0) ** 2
    drawn = float(1 - np.sum(~_is_mostly_flat(windows)) / varied.sum()) if varied.any() else 0.0
    return Patches(coefficients, brightness, clipped, places[kept], overlap, drawn)


def _stride(rows: int, columns: int, most: int, binning: int) -> int:
    """Odd, so that the patches take every position in the blocks of a JPEG file or a colour mosaic."""
    stride = max(math.sqrt(rows * columns / most), max(rows, columns) / most)
    smallest = _SMALLEST_STRIDE * binning if rows * columns > most / 4 else 1
    return max(math.ceil(stride), smallest) | 1


def _is_mostly_flat(windows: Floats) -> Mask:
    """Black does not count, since it is what most pixels hold when photons are few."""
    pixels = windows[:, :, 1:, 1:]
    lit = (pixels > windows.min(axis=(0, 2, 3), keepdims=True, initial=np.inf)).any(axis=1)
    repeats = sum((pixels == other).all(axis=1) & lit for other in (windows[:, :, :-1, 1:], windows[:, :, 1:, :-1]))
    return np.mean(repeats, axis=(1, 2)) / 2 > _MOSTLY


def _has_flat_side(windows: Floats) -> Mask:
    sides = (windows[:, :, 0], windows[:, :, -1], windows[:, :, :, 0], windows[:, :, :, -1])
    return np.any([(side == side[:, :, :1]).all(axis=(1, 2)) for side in sides], axis=0)
