"""What correlated noise looks like in the cosine basis, in which both its estimation and its removal work."""

import numpy as np

from frameden.arrays import Floats
from frameden.noise.grain import autocorrelation

SIDE = 8
MOST_JOINT_CHANNELS = 4
"""Images with more channels are taken one channel at a time."""


def cosine_basis(size: int) -> Floats:
    """The orthonormal DCT-II, a row per frequency. Across three channels: luminance and two opponent colours."""
    frequency, position = np.indices((size, size))
    basis = np.cos(np.pi * frequency * (position + 0.5) / size)
    return basis / np.linalg.norm(basis, axis=1, keepdims=True)


def binned_basis(binning: int) -> Floats:
    """Orthonormal rows that bin `binning * SIDE` samples and then transform them."""
    return np.repeat(cosine_basis(SIDE), binning, axis=1) / np.sqrt(binning)


def coefficient_covariance(width: float, binning: int = 1, shift: int = 0) -> Floats:
    """Along one axis of a layer: each coefficient's covariance with its like in a patch `shift` bins away."""
    basis = binned_basis(binning)
    first, second = np.indices((basis.shape[1],) * 2)
    return np.sum(basis @ autocorrelation(width, first - second + shift * binning) * basis, axis=1)


def layer_spectrum(widths: tuple[float, float], binning: int = 1) -> Floats:
    """The variance of each of a patch's 64 coefficients, in a layer of unit variance."""
    return np.outer(*(coefficient_covariance(width, binning) for width in widths)).ravel()
