"""What correlated noise looks like in the cosine basis, in which it is removed."""

import math
from collections.abc import Sequence

import numpy as np

from frameden.arrays import Floats
from frameden.noise.grain import WHITE, Grain, autocorrelation, blur_taps, layer_covariances

SIDE = 8
# At 1 the chains' intervals cover no more often, and their mean is smoother still.
PULL_TO_STRONGEST = 0.7
# Of the variance. No real grain is smoother than this, if only because it was rounded.
_FAINTEST = 1e-3


def cosine_basis(size: int) -> Floats:
    """The orthonormal DCT-II, a row per frequency. Across three channels: luminance and two opponent colours."""
    # By its formula, since importing scipy.fft would add a tenth to a short run.
    frequency, position = np.indices((size, size))
    return np.cos(np.pi * frequency * (position + 0.5) / size) * np.sqrt(np.where(frequency, 2, 1) / size)


def coefficient_covariance(width: float, binning: int = 1, shift: int = 0) -> Floats:
    """Along one axis of a layer: each coefficient's covariance with its like in a patch `shift` bins away."""
    basis = np.repeat(cosine_basis(SIDE), binning, axis=1) / np.sqrt(binning)
    first, second = np.indices((basis.shape[1],) * 2)
    return np.sum(basis @ autocorrelation(width, first - second + shift * binning) * basis, axis=1)


def white_equivalent(layers: Sequence[Grain]) -> float:
    """How much stronger white noise must be to stand in for one channel's correlated noise.

    It lies between the pixels' own level and the level at the frequencies that hold most of the noise's power.
    """
    spectra = [np.outer(*map(coefficient_covariance, layer.widths)).ravel() for layer in layers]
    spectrum = layer_covariances(layers, 1)[:, 0, 0] @ np.array(spectra)
    return math.sqrt(np.mean(spectrum**2) / np.mean(spectrum) ** 2) ** PULL_TO_STRONGEST


def level_along(layers: Sequence[Grain], down: Floats, across: Floats) -> float:
    """One channel's noise in a separable atom with these taps, over that in a pixel."""

    def gain(taps: Floats, width: float) -> float:
        return float(np.correlate(taps, taps, "full") @ autocorrelation(width, np.arange(1.0 - taps.size, taps.size)))

    gains = [gain(down, layer.widths[0]) * gain(across, layer.widths[1]) for layer in layers]
    variance = float(layer_covariances(layers, 1)[:, 0, 0] @ gains)
    return math.sqrt(max(variance, _FAINTEST))


def density_at(layers: Sequence[Grain] | None, down: Floats, across: Floats) -> Floats:
    """The spectral density of one channel's noise at these frequencies. Its mean is 1."""

    def along(width: float, frequencies: Floats) -> Floats:
        return np.abs(np.polyval(blur_taps(width), np.exp(2j * np.pi * frequencies))) ** 2

    layers = layers or WHITE
    each = [along(layer.widths[0], down) * along(layer.widths[1], across) for layer in layers]
    return np.tensordot(layer_covariances(layers, 1)[:, 0, 0], each, 1)
