"""A resolved noise spec in one line."""

import math
from collections.abc import Iterable

import numpy as np

from frameden.noise.channels import is_noiseless
from frameden.noise.grain import correlation_at, layer_covariances
from frameden.spec.noise import NoiseSpec, PerChannel, of_channel

_MOST_LISTED = 4


def describe_noise(noise: NoiseSpec, channels: int) -> str:
    if all(is_noiseless(noise, channel) for channel in range(channels)):
        return "none"
    level = listed(noise.level or 0.0)
    if noise.kind == "quantized":
        text = f"quantized, step {level}" + (", rounded down" if noise.rounding == "down" else "")
    elif noise.kind == "ball":
        text = f"uniform, delta {level}" if math.isinf(noise.p) else f"uniform on the l_{noise.p:g} ball, delta {level}"
    else:
        text = _describe_level(noise, channels) + _describe_grain(noise, channels)
    return text if noise.strength == 1 else f"{text}; strength {noise.strength:g}"


def listed(values: PerChannel | Iterable[float]) -> str:
    """One value, a value per channel, or their range if there are many."""
    numbers = [values] if isinstance(values, int | float) else list(values)
    texts = [_number(number) for number in numbers]
    if len(set(texts)) == 1:
        return texts[0]
    return "/".join(texts) if len(texts) <= _MOST_LISTED else f"{_number(min(numbers))} to {_number(max(numbers))}"


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.3g}"


def _describe_level(noise: NoiseSpec, channels: int) -> str:
    sigma = noise.sigma or 0.0
    if noise.gain is not None:
        start = f" from {listed(noise.offset)}" if noise.offset else ""
        return f"Poisson-Gaussian, sigma {listed(sigma)}, gain {listed(noise.gain)}{start}"
    if noise.curve:
        curves = noise.curve * (channels // len(noise.curve))
        sds = [of_channel(sigma, channel) * factor for channel, curve in enumerate(curves) for factor in curve.factor]
        return f"Gaussian-like, sd {_number(min(sds))} to {_number(max(sds))} with brightness"
    return f"Gaussian, sigma {listed(sigma)}"


def _describe_grain(noise: NoiseSpec, channels: int) -> str:
    if not noise.grain:
        return ""
    down, across = (correlation_at(noise.grain, channels, *lag).mean() for lag in ((1, 0), (0, 1)))
    if abs(down - across) < 0.1:
        text = f"; correlation {(down + across) / 2:.2f} between neighbours"
    else:
        text = f"; correlation {across:.2f} across, {down:.2f} down"
    if channels > 1:
        pairs = layer_covariances(noise.grain, channels).sum(axis=0)[np.triu_indices(channels, 1)]
        text += f", {pairs.mean():.2f} between channels"
    return text
