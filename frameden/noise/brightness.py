"""The level of Gaussian-like noise as a function of the clean value."""

import numpy as np

from frameden.arrays import Floats
from frameden.spec.noise import Curve, NoiseSpec, of_channel

ROUNDING_VARIANCE = 1 / 12
"""What storing as integers adds."""


def curve_of(noise: NoiseSpec, channel: int) -> Curve | None:
    return noise.curve[channel if len(noise.curve) > 1 else 0] if noise.curve else None


def poisson_terms(noise: NoiseSpec, channel: int) -> tuple[float, float, float]:
    """Sigma, gain and offset, each 0 where it is left out."""
    sigma, gain, offset = (of_channel(value or 0.0, channel) for value in (noise.sigma, noise.gain, noise.offset))
    return sigma, gain, offset


def sd_at(noise: NoiseSpec, channel: int, brightness: Floats) -> Floats:
    """The standard deviation at each clean value, before `strength`."""
    sigma, gain, offset = poisson_terms(noise, channel)
    if curve := curve_of(noise, channel):
        return sigma * np.interp(brightness, curve.brightness, curve.factor)
    return np.hypot(sigma, np.sqrt(gain) * np.sqrt(np.maximum(brightness - offset, 0.0)))
