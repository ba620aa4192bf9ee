"""How close one image is to another: the paper's SNR, PSNR, and the SSIM of Wang et al. (2004)."""

import math
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frameden.arrays import Floats, Mask
from frameden.errors import InputError

_WINDOW_SIGMA = 1.5
_WINDOW_RADIUS = 5
_STABILISERS = 0.01**2, 0.03**2
_BAND_PIXELS = 1 << 18
_LARGEST_IN_UNITS = 1e100


@dataclass(frozen=True)
class Metrics:
    """Both ratios are infinite for identical images."""

    snr_db: float
    psnr_db: float
    ssim: float
    data_range: float

    def as_json(self) -> dict[str, float | None]:
        """Strict JSON has no infinity, so it becomes null."""
        return {name: value if math.isfinite(value) else None for name, value in asdict(self).items()}


def compare(reference: ArrayLike, candidate: ArrayLike, data_range: float | None = None) -> Metrics:
    """Compare arrays shaped (rows, columns), (rows, columns, channels) or (planes, rows, columns, channels).

    SNR is 20 log10(|reference| / |reference - candidate|). Samples that are not finite in both are left out.
    """
    first, second = _as_planes(reference), _as_planes(candidate)
    if first.shape != second.shape:
        raise InputError(f"the images differ in size: {describe_shape(first.shape)} and {describe_shape(second.shape)}")
    if data_range is None:
        data_range = default_data_range(first)
    if not 0 < data_range < math.inf:
        raise InputError(f"the data range must be a positive number, not {data_range}")
    # Sums are in units of the data range, unless the squares of the values would then overflow.
    unit = max(data_range, *(abs(end) / _LARGEST_IN_UNITS for one in (first, second) for end in finite_range(one)))
    totals = np.zeros(5)
    for plane, channel in np.ndindex(first.shape[0], first.shape[3]):
        totals += _sums(first[plane, :, :, channel], second[plane, :, :, channel], unit, data_range / unit)
    samples, signal, error, windows, similarity = totals.tolist()
    if samples == 0:
        raise InputError("the images have no pixel that is present in both")
    ssim = similarity / windows if windows else math.nan
    psnr_db = _decibels(samples, error) + 20 * (math.log10(data_range) - math.log10(unit))
    return Metrics(_decibels(signal, error), psnr_db, ssim, float(data_range))


def default_data_range(reference: NDArray[Any]) -> float:
    """The type's range for integers of up to 32 bits. Else 1 or 255 if the values suit it, or else their spread."""
    if reference.dtype.kind in "ui" and reference.dtype.itemsize <= 4:
        return float(2 ** (8 * reference.dtype.itemsize) - 1)
    low, high = finite_range(reference)
    for white in (1.0, 255.0):
        if low >= 0 and white / 16 <= high <= white:
            return white
    return min(high - low, sys.float_info.max) or abs(high) or 1.0


def finite_range(values: NDArray[Any]) -> tuple[float, float]:
    return range_among(values, np.isfinite(values))


def range_among(values: NDArray[Any], chosen: Mask) -> tuple[float, float]:
    if not chosen.any():
        return 0.0, 0.0
    start = values.flat[chosen.argmax()]
    return float(values.min(where=chosen, initial=start)), float(values.max(where=chosen, initial=start))


def describe_shape(shape: tuple[int, ...]) -> str:
    planes, rows, columns, channels = shape
    stack = f"{planes} planes of " if planes > 1 else ""
    return f"{stack}{columns}x{rows} pixels with {channels} channel{'s' * (channels > 1)}"


def _as_planes(image: ArrayLike) -> NDArray[Any]:
    array = np.asarray(image)
    if not 2 <= array.ndim <= 4 or array.size == 0:
        raise InputError(f"an array of shape {array.shape} is not an image")
    if array.ndim == 2:
        array = array[..., None]
    return array if array.ndim == 4 else array[None]


def _decibels(signal: float, error: float) -> float:
    if error == 0 or signal == 0:
        return math.inf if error == 0 else -math.inf
    return 10 * (math.log10(signal) - math.log10(error))


def _sums(reference: NDArray[Any], candidate: NDArray[Any], unit: float, peak: float) -> Floats:
    """Samples, signal energy, error energy, SSIM windows and their summed SSIM, in `unit`s, as `peak` is."""
    # A side shorter than the window gets the widest window that fits.
    row_radius, column_radius = (min(_WINDOW_RADIUS, (side - 1) // 2) for side in reference.shape)
    sums = np.zeros(5)
    for band, repeated in _bands(reference.shape, 2 * row_radius):
        x, y = (image[band].astype(np.float64) / unit for image in (reference, candidate))
        present = np.isfinite(x) & np.isfinite(y)
        x[~present] = y[~present] = 0
        new = slice(repeated, None)
        sums[:3] += present[new].sum(), np.square(x[new]).sum(), np.square(x[new] - y[new]).sum()
        similarity = _similarity(x, y, present, row_radius, column_radius, peak)
        sums[3:] += similarity.size, similarity.sum()
    return sums


def _bands(shape: tuple[int, ...], overlap: int) -> Iterator[tuple[slice, int]]:
    """Bands of rows that bound the memory, each with the number of rows it shares with the one before."""
    height = max(_BAND_PIXELS // shape[1], 32)
    for top in range(0, shape[0] - overlap, height):
        yield slice(top, top + height + overlap), overlap if top else 0


def _similarity(x: Floats, y: Floats, present: Mask, row_radius: int, column_radius: int, peak: float) -> Floats:
    """SSIM at each present pixel whose window lies inside the arrays, from that window's present pixels."""
    inside = present[row_radius : x.shape[0] - row_radius, column_radius : x.shape[1] - column_radius]

    def windowed(values: Floats) -> Floats:
        return _smooth(_smooth(values, row_radius).T, column_radius).T[inside]

    weight = 1.0 if present.all() else windowed(present.astype(np.float64))
    # Moments about the mean keep their precision on data that lie far from zero.
    centre = x[present].mean() if present.any() else 0.0
    x, y = (x - centre) * present, (y - centre) * present
    mean_x, mean_y = windowed(x) / weight, windowed(y) / weight
    variances = windowed(x * x + y * y) / weight - mean_x**2 - mean_y**2
    covariance = windowed(x * y) / weight - mean_x * mean_y
    mean_x, mean_y = mean_x + centre, mean_y + centre
    first, second = (max(share * peak**2, sys.float_info.min) for share in _STABILISERS)
    luminance = (2 * mean_x * mean_y + first) / (mean_x**2 + mean_y**2 + first)
    return luminance * ((2 * covariance + second) / (variances + second))


def _smooth(values: Floats, radius: int) -> Floats:
    """Gaussian means along the first axis, where the whole window fits."""
    taps = np.exp(-0.5 * (np.arange(-radius, radius + 1) / _WINDOW_SIGMA) ** 2)
    windows = np.lib.stride_tricks.sliding_window_view(values, len(taps), axis=0)
    return np.einsum("ijk,k->ij", windows, taps / taps.sum())
