"""Adding a spec's noise to a clean image."""

import numpy as np

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.noise.ball import draw_in_ball
from frameden.noise.brightness import poisson_terms, sd_at
from frameden.noise.channels import check_channels
from frameden.noise.grain import draw_grain
from frameden.spec.noise import LEVEL_KEYS, NoiseSpec, of_channel

# NumPy refuses larger Poisson rates, and the normal law is exact there to rounding.
_LARGEST_COUNT = 1e15


def add_noise(clean: Floats, noise: NoiseSpec, rng: np.random.Generator) -> Floats:
    """`clean` is (rows, columns, channels). The result is neither rounded nor clipped, and NaN stays NaN."""
    if noise.kind == "auto":
        raise SpecError("noise.kind: auto cannot be simulated: choose ball, gaussian or quantized")
    if noise.level is None and noise.gain is None:
        raise SpecError(f"simulating {noise.kind} noise needs its level: set noise.{LEVEL_KEYS[noise.kind]}")
    check_channels(noise, clean.shape[2])
    planes = np.moveaxis(np.asarray(clean, dtype=float), 2, 0)
    if noise.grain:
        sds = np.stack([sd_at(noise, channel, np.nan_to_num(plane)) for channel, plane in enumerate(planes)], axis=2)
        return clean + noise.strength * sds * draw_grain(noise.grain, clean.shape, rng)
    return np.stack([_noisy_channel(plane, noise, channel, rng) for channel, plane in enumerate(planes)], axis=2)


def _noisy_channel(clean: Floats, noise: NoiseSpec, channel: int, rng: np.random.Generator) -> Floats:
    level = noise.strength * of_channel(noise.level or 0.0, channel)
    if noise.kind == "ball":
        return clean + draw_in_ball(rng, clean.shape, noise.p, level)
    if noise.kind == "quantized":
        return level * np.floor(clean / level + (0.5 if noise.rounding == "nearest" else 0.0)) if level else clean
    _, gain, offset = poisson_terms(noise, channel)
    gain *= noise.strength**2
    finite = np.where(np.isfinite(clean), clean, offset)
    if gain == 0 or finite.max() - offset > _LARGEST_COUNT * gain:
        return clean + noise.strength * sd_at(noise, channel, finite) * rng.standard_normal(clean.shape)
    rate = np.maximum(finite - offset, 0.0) / gain
    return clean + gain * (rng.poisson(rate) - rate) + level * rng.standard_normal(clean.shape)
