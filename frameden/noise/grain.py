"""Correlated noise as a sum of layers, each of them white noise blurred by a Gaussian."""

import math
from collections.abc import Sequence
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from frameden.arrays import Floats
from frameden.noise.keys import Levels, of_channel, of_channels
from frameden.section import Section

Width = Annotated[float, Field(ge=0.0, le=16.0)]
Correlation = Annotated[float, Field(ge=-1.0, le=1.0)]
# Correlations are written to a few digits, which can push an eigenvalue of 0 a little below it.
_ROUNDING_OF_CORRELATIONS = 5e-3


class Grain(Section):
    """One layer of correlated noise: white noise blurred by a Gaussian."""

    width: Width | tuple[Width, Width] = 0.0
    """The blur's standard deviation in pixels: one number, or [down, across]. 0 is white."""
    share: Levels = 1.0
    """This layer's part of the variance, relative to the other layers."""
    channel_correlation: Correlation | tuple[tuple[Correlation, ...], ...] = 0.0
    """One number for all pairs of channels, or the whole matrix."""

    @property
    def widths(self) -> tuple[float, float]:
        return self.width if isinstance(self.width, tuple) else (self.width, self.width)

    def select(self, channels: Sequence[int]) -> Self:
        correlation = of_channels(self.channel_correlation, channels)
        if isinstance(correlation, tuple):
            correlation = tuple(of_channels(row, channels) for row in correlation)
        return self.model_copy(update={"share": of_channels(self.share, channels), "channel_correlation": correlation})

    @model_validator(mode="after")
    def _is_a_correlation_matrix(self) -> Self:
        rows = self.channel_correlation
        if isinstance(rows, tuple):
            if not rows or any(len(row) != len(rows) for row in rows):
                raise ValueError("channel_correlation must be one number, or a square matrix with a row per channel")
            matrix = np.array(rows)
            if (matrix != matrix.T).any() or (matrix.diagonal() != 1).any():
                raise ValueError("channel_correlation must be symmetric, with ones on its diagonal")
            if np.linalg.eigvalsh(matrix)[0] < -_ROUNDING_OF_CORRELATIONS:
                raise ValueError("no noise has this channel_correlation: the matrix has a negative eigenvalue")
        return self


WHITE = (Grain(),)


def grain_of_enlarging(factor: int) -> tuple[Grain, ...] | None:
    """About the correlation that interpolation leaves: a wide sum has the same variance."""
    return (Grain(width=factor / 3),) if factor > 1 else None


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


def describe_grain(layers: Sequence[Grain], channels: int) -> str:
    down, across = (correlation_at(layers, channels, *lag).mean() for lag in ((1, 0), (0, 1)))
    if abs(down - across) < 0.1:
        text = f"correlation {(down + across) / 2:.2f} between neighbours"
    else:
        text = f"correlation {across:.2f} across, {down:.2f} down"
    if channels > 1:
        pairs = layer_covariances(layers, channels).sum(axis=0)[np.triu_indices(channels, 1)]
        text += f", {pairs.mean():.2f} between channels"
    return text
