"""The noise as the chains see it."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frameden.arrays import Floats
from frameden.noise.ball import ball_sd
from frameden.noise.bounds import pixel_bounds
from frameden.noise.brightness import ROUNDING_VARIANCE
from frameden.noise.channels import select_channels
from frameden.noise.grain import WHITE, layer_covariances
from frameden.noise.observation import Observation
from frameden.noise.saturation import censoring
from frameden.noise.spectra import layer_spectrum
from frameden.noise.stabiliser import Stabiliser
from frameden.sampling.likelihood import Ball, Box, Gaussian, Likelihood
from frameden.spec.noise import NoiseSpec, of_channel

_WINDOW = 5
# At 1 the intervals cover no more often, and the mean is smoother still.
_PULL_TO_STRONGEST = 0.7


def chain_likelihood(observation: Observation, noise: NoiseSpec, channel: int) -> Likelihood:
    """`noise` must be resolved."""
    observation = replace(observation, values=observation.values[:, :, channel : channel + 1])
    noise, values = select_channels(noise, [channel]), observation.values[:, :, 0]
    if noise.kind == "quantized" or (noise.kind == "ball" and math.isinf(noise.p)):
        lower, upper = pixel_bounds(observation, noise)
        return Box(lower[:, :, 0], upper[:, :, 0])
    sides = censoring(observation, noise)[:, :, 0]
    censored = sides if sides.any() else None
    level = noise.strength * of_channel(noise.level or 0.0, 0)
    rounding = math.sqrt(ROUNDING_VARIANCE) if observation.integer else 0.0
    if noise.kind == "ball":
        unit = ball_sd(noise.p, 1.0, int(np.count_nonzero(~np.isnan(values))))
        return Ball(values, noise.p, math.hypot(level, rounding / unit), censored)
    inflation = white_equivalent(noise)
    if not noise.depends_on_brightness:
        return Gaussian(values, max(level * inflation, rounding), censored)
    # A pixel's own value will not do: the weights would favour the dark side of the noise.
    sds = noise.strength * inflation * Stabiliser(noise, 0).spread(_local_mean(values))
    return Gaussian(values, np.maximum(sds, rounding), censored)


def white_equivalent(noise: NoiseSpec) -> float:
    """How much stronger white noise must be to stand in for the first channel's correlated noise.

    It lies between the pixels' own level and the level at the frequencies that hold most of the noise's power.
    """
    layers = noise.grain or WHITE
    shares = layer_covariances(layers, 1)[:, 0, 0]
    spectrum = shares @ np.array([layer_spectrum(layer.widths) for layer in layers])
    return math.sqrt(np.mean(spectrum**2) / np.mean(spectrum) ** 2) ** _PULL_TO_STRONGEST if noise.grain else 1.0


def approximation_notes(noise: NoiseSpec) -> tuple[str, ...]:
    """Where the chains' model is not the noise's."""
    notes = []
    if noise.depends_on_brightness:
        notes.append(
            "The noise depends on brightness. The chains approximate it as Gaussian, with each pixel's level "
            "read from the mean of its noisy neighbours."
        )
    if noise.grain:
        notes.append(
            "The noise is correlated. The chains take each channel alone and approximate the noise as white, at a "
            "raised level, so their estimate is too smooth and their error bars are approximate."
        )
    return tuple(notes)


def restrict_noise(noise: NoiseSpec, fraction_of_pixels: float) -> NoiseSpec:
    """The spec for part of a plane. Only a ball of finite p changes: its radius spans all the pixels."""
    if noise.kind != "ball" or math.isinf(noise.p) or noise.delta is None:
        return noise
    factor = fraction_of_pixels ** (1 / noise.p)
    delta = tuple(factor * one for one in noise.delta) if isinstance(noise.delta, tuple) else factor * noise.delta
    return noise.model_copy(update={"delta": delta})


def _local_mean(values: Floats) -> Floats:
    """Of the samples that are present; 0 where there are none."""
    sums = np.pad([np.nan_to_num(values), ~np.isnan(values)], ((0, 0), (_WINDOW // 2,) * 2, (_WINDOW // 2,) * 2))
    for axis in (1, 2):
        sums = sliding_window_view(sums, _WINDOW, axis=axis).sum(axis=-1)
    return sums[0] / np.maximum(sums[1], 1.0)
