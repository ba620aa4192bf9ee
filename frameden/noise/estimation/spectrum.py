"""The noise spectrum: what would be left in a patch with no detail at all.

Patches are ranked by flatness. Noise gives them all the same energy, while a scene makes it rise from rank to rank.
"""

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
_FLAT, _NEAR, _MIDDLE, _BUSY = (0.0, 0.1), (0.1, 0.35), (0.4, 0.6), (0.88, 0.99)
_NEAR_WEIGHT = 1 - _FLAT[1] / _NEAR[1]
# Lowest band over highest. Scenes are steep, so a shallow spectrum is noise however uneven its level.
_SHALLOW, _STEEP = 3.0, 10.0
_CROWDING = (0.16, 0.24)
"""The near ranks' part of the whole rise, in logarithms: under a noise floor, and in log-normal texture."""
_RISE_OF_TEXTURE = 0.3
_LEVELLED = 1.4
"""The lowest band of luminance noise over the second."""
_MOST_SCENE_PER_RISE = 2.0
_MOST_UNEVEN, _MOST_UNEVEN_IN_COLOUR = 1.6, 3.0


@dataclass(frozen=True)
class Spectrum:
    flattest: Floats
    """Variances of the coefficients, shaped (components, 64)."""
    noise: Floats
    """`flattest`, less the texture that is left in it."""
    unevenness: Floats
    """For each component, how much more noise most patches have than the flattest, which have the least."""
    rise: Floats
    """The median patches' energy over the flattest ones', shaped (components, bands)."""
    contrast: float
    """The busiest patches' energy over the flattest ones', in the lowest band of luminance."""
    error: Floats
    """The relative standard error of each band."""


def band_means(spectra: Floats) -> Floats:
    return spectra @ _AVERAGE


def measure_spectrum(energy: Floats, overlap: float) -> Spectrum:
    """`energy` holds squared coefficients, (patches, components, 64), with the dependence on brightness divided out."""
    spectra = spectrum_between(energy, noise_floor(energy), _FLAT, _NEAR, _MIDDLE, _BUSY)
    error = np.sqrt(2 / (max(len(energy) * _FLAT[1] / overlap, 1.0) * BANDS.sum(axis=1)))
    bands = band_means(spectra)
    ranks = [_Ranks(one[0], *np.maximum(one[1:] / one[0] * np.exp(-error / 2), 1.0)) for one in bands.swapaxes(0, 1)]
    texture = _by_skewness(ranks[0])
    shares = [_noise_shares(one, texture, luminance=component == 0) for component, one in enumerate(ranks)]
    share = np.exp([np.interp(RADIUS, _CENTRES, np.log(row)) for row in shares])
    unevenness = np.array([_unevenness(one, luminance=component == 0) for component, one in enumerate(ranks)])
    # Where the next patches are no busier, they only add precision.
    joined = np.interp(np.log(bands[1] / bands[0]) / error, (1.0, 3.0), (_NEAR_WEIGHT, 0.0))
    flattest = spectra[0] + (spectra[1] - spectra[0]) * [np.interp(RADIUS, _CENTRES, row) for row in joined]
    return Spectrum(flattest, flattest * share, unevenness, bands[2] / bands[0], float(ranks[0].busy[0]), error)


@dataclass(frozen=True)
class _Ranks:
    """One component's energy in each band: in the flattest patches, and as a multiple of that in busier ones."""

    flat: Floats
    near: Floats
    middle: Floats
    busy: Floats

    @property
    def purest(self) -> int:
        return 1 + int(np.argmin((self.near * self.middle)[1:]))


def _noise_shares(ranks: _Ranks, texture: Floats, luminance: bool) -> Floats:
    """The noise over the flattest patches' energy, in each band. Each of three signs of the scene bounds it."""
    purest = ranks.purest
    shares = np.minimum(_by_descent(ranks), np.minimum(texture, _by_slope(ranks)) if luminance else texture.max())
    # Below the purest band the scene only gains on the noise. Above it, compression makes the noise itself uneven.
    shares[purest::-1] = np.minimum.accumulate(shares[purest::-1])
    shares[purest:] = shares[purest]
    noise = ranks.flat * np.maximum(shares, 1e-3)
    # Noise is no weaker at low frequencies than at high ones.
    return np.minimum(np.maximum.accumulate(noise[::-1])[::-1] / ranks.flat, 1.0)


def _by_descent(ranks: _Ranks) -> Floats:
    """Energy that still falls towards the flattest patches would fall further."""
    return np.minimum(ranks.near[ranks.purest] / ranks.near, 1.0)


def _by_skewness(ranks: _Ranks) -> Floats:
    """In an image that is texture all over, the flattest patches are texture too.

    Local contrast is roughly log-normal, whereas a noise floor crowds the low ranks together.
    """
    crowding = np.log(ranks.near[:3]).sum() / max(np.log(ranks.busy[:3]).sum(), 1e-9)
    steepness = np.log(ranks.flat[0] / ranks.flat[-1])
    textured = np.interp(crowding, _CROWDING, (0, 1)) * np.interp(steepness, np.log([_SHALLOW, _STEEP]), (0, 1))
    return 1 - textured * np.minimum((np.sqrt(ranks.near * ranks.middle) - 1) / _RISE_OF_TEXTURE, 1.0) ** 2


def _by_slope(ranks: _Ranks) -> Floats:
    """Luminance noise levels off at low frequencies. What goes on rising has the spectrum of the busy patches."""
    scene = ranks.flat * (ranks.busy - 1)
    excess = max(ranks.flat[0] - _LEVELLED * ranks.flat[1], 0.0)
    amount = excess / max(scene[0] - _LEVELLED * scene[1], 1e-6 * ranks.flat[0])
    return 1 - np.minimum(amount * (ranks.busy - 1), _MOST_SCENE_PER_RISE * (ranks.middle - 1))


def _unevenness(ranks: _Ranks, luminance: bool) -> float:
    """The rise in the purest band that the scene does not explain."""
    if not luminance:
        # Compression wipes the colour noise out of some patches altogether, and those rank as the flattest.
        return min(float(ranks.near[ranks.purest]), _MOST_UNEVEN_IN_COLOUR)
    scene = (ranks.middle[0] - 1) * (ranks.busy[ranks.purest] - 1) / max(ranks.busy[0] - 1, 1e-9)
    return float(np.clip(ranks.middle[ranks.purest] - scene, 1.0, _MOST_UNEVEN))
