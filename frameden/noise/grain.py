"""Correlated noise as a sum of layers, each of them white noise blurred by a Gaussian."""

import math
from collections.abc import Sequence

import numpy as np

from frameden.arrays import Floats
from frameden.spec.noise import Grain, of_channel

WHITE = (Grain(),)


def blur_taps(width: float) -> Floats:
    """The sampled Gaussian, scaled so that it keeps the variance of white noise."""
    reach = math.ceil(4 * width)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / max(width, 1e-3)) ** 2)
    return taps / np.linalg.norm(taps)


def autocorrelation(width: float, lags: Floats) -> Floats:
    """The correlation of a layer along one axis, at whole-numbered `lags`."""
    taps = blur_taps(width)
    return np.interp(np.abs(lags), np.arange(len(taps)), np.correlate(taps, taps, "full")[len(taps) - 1 :], right=0.0)


def layer_covariances(layers: Sequence[Grain], channels: int) -> Floats:
    """Shaped (layers, channels, channels). Their sum has ones on its diagonal."""
    shares = np.array([[of_channel(layer.share, channel) for channel in range(channels)] for layer in layers])
    sds = np.sqrt(shares / shares.sum(axis=0))
    correlations = np.array([np.broadcast_to(layer.channel_correlation, (channels, channels)) for layer in layers])
    correlations[:, range(channels), range(channels)] = 1.0
    return correlations * sds[:, :, None] * sds[:, None, :]


def correlation_at(layers: Sequence[Grain], channels: int, down: int, across: int) -> Floats:
    """Each channel's correlation between pixels this far apart."""
    spatial = [
        autocorrelation(layer.widths[0], np.array(down)) * autocorrelation(layer.widths[1], np.array(across))
        for layer in layers
    ]
    return np.einsum("l,lcc->c", spatial, layer_covariances(layers, channels))


def draw_grain(layers: Sequence[Grain], shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Noise of unit variance, shaped (rows, columns, channels)."""
    from scipy.ndimage import correlate1d

    rows, columns, channels = shape
    total = np.zeros(shape)
    for layer, covariance in zip(layers, layer_covariances(layers, channels), strict=True):
        down, across = (blur_taps(width) for width in layer.widths)
        field = rng.standard_normal((rows + len(down) - 1, columns + len(across) - 1, channels))
        field = correlate1d(correlate1d(field, down, axis=0), across, axis=1)
        variances, axes = np.linalg.eigh(covariance)
        mixing = axes * np.sqrt(np.maximum(variances, 0.0)) @ axes.T
        total += field[len(down) // 2 :, len(across) // 2 :][:rows, :columns] @ mixing
    return total
