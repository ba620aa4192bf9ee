"""Warnings for a stated level that the data plainly contradict."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.noise.brightness import ROUNDING_VARIANCE
from frameden.noise.describe import listed
from frameden.noise.estimation.choice import estimate_channels, lattices, typical_sds, unit_ball_sds, white_sds
from frameden.noise.estimation.keys import gaussian_keys
from frameden.noise.observation import Observation
from frameden.spec.noise import LEVEL_KEYS, NoiseSpec, of_channel

# Fine texture can pass for noise, but nothing can hide it, so a level may be further below the estimate than above.
_TOO_SMALL, _TOO_LARGE = 3.0, 2.0
_WORTH_A_LOOK = 1.3
_PATCHES_FOR_A_GLANCE = 2000
_FEWEST_PIXELS = 24 * 24


def doubts(observation: Observation, noise: NoiseSpec) -> tuple[str, ...]:
    rows, columns, channels = observation.values.shape
    levels = np.array([of_channel(noise.level or 0.0, channel) for channel in range(channels)])
    if rows * columns < _FEWEST_PIXELS or not (levels.any() or noise.gain):
        return ()
    if noise.kind == "quantized":
        return _doubts_of_step(observation, levels)
    stated = (
        typical_sds(observation, noise) if noise.kind == "gaussian" else levels * unit_ball_sds(observation, noise.p)
    )
    stored = np.hypot(stated, math.sqrt(ROUNDING_VARIANCE) if observation.integer else 0.0)
    finest = white_sds(observation, _PATCHES_FOR_A_GLANCE)
    if np.all((finest < _WORTH_A_LOOK * stored) & (stated < _TOO_LARGE * finest)):
        return ()
    # Correlated noise is stronger than its finest detail, and texture is no noise at all.
    found = typical_sds(observation, NoiseSpec(kind="gaussian", **gaussian_keys(estimate_channels(observation))))
    too_small, too_large = found > _TOO_SMALL * stored, stated > _TOO_LARGE * np.maximum(found, finest)
    if not np.any((stated > 0) & (too_small | too_large)):
        return ()
    factors = found / np.where(stated > 0, stated, np.inf)
    if noise.gain is not None:
        return (
            f"noise.sigma and noise.gain give a noise of about {listed(stated)}, but the image suggests "
            f"{listed(found)}: both are in the file's own units; leave the noise out to have it estimated",
        )
    return (_advice(noise, levels, levels * factors),)


def _doubts_of_step(observation: Observation, steps: Floats) -> tuple[str, ...]:
    found = np.array([lattice.step if lattice and lattice.terraced else np.nan for lattice in lattices(observation)])
    noise = NoiseSpec(kind="quantized")
    if np.any(np.abs(found / np.where(steps > 0, steps, np.nan) - 1) > 0.1):
        return (_advice(noise, steps, np.where(np.isnan(found), steps, found)),)
    if np.isnan(found).all():
        likely = math.sqrt(12) * white_sds(observation, _PATCHES_FOR_A_GLANCE)
        if np.any((likely > 0) & (steps > 0) & ((likely > _TOO_SMALL * steps) | (steps > _TOO_LARGE * likely))):
            return (_advice(noise, steps, likely),)
    return ()


def _advice(noise: NoiseSpec, stated: Floats, likely: Floats) -> str:
    suggestion = f"about {listed(likely)}" if likely.any() else "no noise at all"
    return (
        f"noise.{LEVEL_KEYS[noise.kind]} is {listed(stated)}, but the image suggests {suggestion}: "
        "levels are in the file's own units; leave it out to have it estimated"
    )
