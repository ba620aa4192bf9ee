"""The noise as the chains see it."""

import math

import numpy as np

from frameden.noise.bounds import pixel_bounds
from frameden.noise.brightness import sd_at
from frameden.noise.channels import check_channels, is_noiseless, select_channels
from frameden.noise.observation import Observation
from frameden.sampling.likelihood import Ball, Box, Gaussian, Likelihood
from frameden.spec.noise import NoiseSpec, of_channel

__all__ = ["check_channels", "is_noiseless", "select_channels"]


def chain_likelihood(observation: Observation, noise: NoiseSpec, channel: int) -> Likelihood:
    values = observation.values[:, :, channel]
    noise = select_channels(noise, [channel])
    if noise.kind == "quantized" or (noise.kind == "ball" and math.isinf(noise.p)):
        lower, upper = pixel_bounds(Observation(values[:, :, None], observation.integer, observation.limits), noise)
        return Box(lower[:, :, 0], upper[:, :, 0])
    level = noise.strength * of_channel(noise.level or 0.0, 0)
    if noise.kind == "ball":
        return Ball(values, noise.p, level, None)
    return Gaussian(values, level if noise.is_white else noise.strength * sd_at(noise, 0, np.nan_to_num(values)), None)


def approximation_notes(noise: NoiseSpec) -> tuple[str, ...]:
    return ()


def restrict_noise(noise: NoiseSpec, fraction_of_pixels: float) -> NoiseSpec:
    if noise.kind != "ball" or math.isinf(noise.p) or noise.delta is None:
        return noise
    factor = fraction_of_pixels ** (1 / noise.p)
    delta = tuple(factor * one for one in noise.delta) if isinstance(noise.delta, tuple) else factor * noise.delta
    return noise.model_copy(update={"delta": delta})
