"""The spectrum of patches by their rank in flatness. Noise gives all ranks the same energy; a scene makes it rise."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.dependence import Dependence
from frameden.noise.estimation.flattest import noise_floor, spectrum_between
from frameden.noise.estimation.patches import RADIUS, Patches
from frameden.noise.spectra import cosine_basis

# The two lowest frequencies are left out, since shading alone fills them.
_EDGES = np.array([1.1, 2.5, 4.1, 6.0, 11.0])
BANDS = (_EDGES[:-1, None] < RADIUS) & (_EDGES[1:, None] >= RADIUS)
_AVERAGE = (BANDS / BANDS.sum(axis=1, keepdims=True)).T
_NEAR = 3.5
_NEAR_WEIGHT = 1 - 1 / _NEAR
_BUSY = 0.98
_NEGLIGIBLE = 0.3
_FEWEST_PATCHES = 24


@dataclass(frozen=True)
class Spectrum:
    """Variances of the coefficients of luminance and, if there is any, of colour, shaped (components, 64)."""

    flat: Floats
    near: Floats
    """In the next flattest patches."""
    busy: float
    """The busiest patches' energy over the flattest ones', in the two low bands of luminance."""
    sharpness: float
    """The finest band of luminance over the lowest, in what all the patches have over the flat ones."""
    error: Floats
    """The relative standard error of each band of `flat`."""

    @property
    def rise(self) -> float:
        """`near` over `flat`, in the same bands as `busy`."""
        return float(band_means(self.near[0])[:2].sum() / band_means(self.flat[0])[:2].sum())

    @property
    def pooled(self) -> Floats:
        """Where the next patches are no busier, they only add precision."""
        joined = np.interp(
            np.log(band_means(self.near) / band_means(self.flat)) / self.error, (1, 3), (_NEAR_WEIGHT, 0)
        )
        return self.flat + (self.near - self.flat) * (joined @ BANDS)


def band_means(spectra: Floats) -> Floats:
    return spectra @ _AVERAGE


def measure_spectrum(patches: Patches, channels: Sequence[Dependence], share: float = 0.1) -> Spectrum:
    """In units of the channels' levels. `share` of the patches count as flat."""
    variances = np.stack([one.variance_at(patches.brightness[:, index]) for index, one in enumerate(channels)], axis=1)
    usable = np.ones(len(patches), bool)
    # Clipping weakens the noise, so such patches would pass for the flattest. One clipped colour leaves the others.
    clear = np.median(patches.clipped.sum(axis=2), axis=1) < 0.04
    # In the dark, read noise has a spectrum of its own, but little of the error is there.
    lit = np.mean(variances / variances.mean(axis=0), axis=1) > _NEGLIGIBLE
    for wanted in (clear, lit):
        if np.count_nonzero(usable & wanted) >= max(len(patches) / 5, _FEWEST_PATCHES):
            usable &= wanted
    energy = (cosine_basis(len(channels)) @ (patches.coefficients[usable] / np.sqrt(variances[usable, :, None]))) ** 2
    if len(channels) > 2:
        energy = np.stack([energy[:, 0], energy[:, 1:].mean(axis=1)], axis=1)
    flat, near = spectrum_between(energy, noise_floor(energy), (0.0, share), (share, _NEAR * share))
    busy = np.quantile(band_means(energy[:, 0])[:, :2].sum(axis=1), _BUSY) / band_means(flat[0])[:2].sum()
    error = np.sqrt(2 / (max(len(energy) * share / patches.overlap, 1.0) * BANDS.sum(axis=1)))
    overall = band_means(energy[:, 0].mean(axis=0))
    scene = np.maximum(overall - band_means(flat[0]), 1e-3 * overall) + 1e-300
    return Spectrum(flat, near, float(busy), float(scene[-1] / scene[0]), error)


def white_level(patches: Patches, channels: Sequence[Dependence]) -> float:
    """The finest detail of the flattest patches, in units of the channels' levels."""
    return float(np.mean(measure_spectrum(patches, channels).pooled[:, BANDS[-1]]))
