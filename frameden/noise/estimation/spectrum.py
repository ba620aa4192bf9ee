"""The noise spectrum: what would be left in a patch with no detail at all."""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.flattest import noise_floor, spectrum_between
from frameden.noise.estimation.patches import RADIUS

# The two lowest frequencies are left out, since shading alone fills them.
_EDGES = np.array([1.1, 2.5, 4.1, 6.0, 7.5, 11.0])
BANDS = (_EDGES[:-1, None] < RADIUS) & (_EDGES[1:, None] >= RADIUS)
_AVERAGE = (BANDS / BANDS.sum(axis=1, keepdims=True)).T
_CENTRES = RADIUS @ _AVERAGE
# About equally spaced on the normal scale.
_FLAT, _MIDDLE, _BUSY = (0.0, 0.18), (0.35, 0.65), (0.85, 0.97)
# Lowest band over highest. Scenes are steep, so a shallow spectrum is noise however uneven its level.
_SHALLOW, _STEEP = 4.0, 20.0
_STEEPEST_DESCENT = 4.0


@dataclass(frozen=True)
class Spectrum:
    """Variances of the coefficients, shaped (components, 64)."""

    flattest: Floats
    noise: Floats
    """`flattest`, less the texture that is left in it."""
    independent_patches: float


def band_means(spectra: Floats) -> Floats:
    return spectra @ _AVERAGE


def measure_spectrum(energy: Floats, overlap: float) -> Spectrum:
    """`energy` holds squared coefficients, (patches, components, 64), with the dependence on brightness divided out."""
    spectra = spectrum_between(energy, noise_floor(energy), _FLAT, _MIDDLE, _BUSY)
    count = max(len(energy) * _FLAT[1] / overlap, 1.0)
    shares = _noise_shares(band_means(spectra), np.sqrt(3 / (count * BANDS.sum(axis=1))))
    share = np.exp([np.interp(RADIUS, _CENTRES, row) for row in np.log(shares)])
    return Spectrum(spectra[0], spectra[0] * share, count)


def _noise_shares(bands: Floats, error: Floats) -> Floats:
    """The part of the flattest patches' energy that is noise, in each component and band.

    Local contrast is roughly log-normal, so three equally spaced quantiles of noise plus texture give the noise by
    Aitken's extrapolation. That is unstable where the energy hardly rises, and there the rise itself bounds it.
    """
    middle, busy = bands[1] / bands[0], bands[2] / bands[0]
    rise = np.maximum(np.log(middle) - error, 0.0)
    first, second = np.expm1(rise), np.maximum(busy - middle, 0.0)
    extrapolated = 1 - first**2 / np.maximum(second - first, 1e-9)
    common = rise.min(axis=1, keepdims=True)
    steepness = np.log(bands[0, :, :1] / bands[0, :, -1:] / _SHALLOW) / np.log(_STEEP / _SHALLOW)
    bound = np.exp(-_STEEPEST_DESCENT * (rise - common + common * np.clip(steepness, 0.0, 1.0)))
    return np.maximum(np.maximum(extrapolated, bound), 1e-3)
