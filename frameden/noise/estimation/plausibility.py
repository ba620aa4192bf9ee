"""Warnings for a stated level that the data plainly contradict."""

import numpy as np

from frameden.noise.estimation.choice import gaussian_noise, lattices, white_sds
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation

# Fine texture can pass for noise, but nothing can hide it, so a level may be further below the estimate than above.
_TOO_SMALL, _TOO_LARGE = 3.0, 2.0
_WORTH_A_LOOK = 1.3
_PATCHES_FOR_A_GLANCE = 2000
_FEWEST_PIXELS = 24 * 24


def doubts_of_level(observation: Observation, noise: NoiseModel) -> tuple[str, ...]:
    stated = noise.sds(observation)
    if observation.values[:, :, 0].size < _FEWEST_PIXELS or not stated.any():
        return ()
    stored, finest = np.hypot(stated, observation.rounding_sd), white_sds(observation, _PATCHES_FOR_A_GLANCE)
    if np.all((finest < _WORTH_A_LOOK * stored) & (stated < _TOO_LARGE * finest)):
        return ()
    # Correlated noise is stronger than its finest detail, and texture is no noise at all.
    found = gaussian_noise(observation).sds(observation)
    wrong = (found > _TOO_SMALL * stored) | (stated > _TOO_LARGE * np.maximum(found, finest))
    return (noise.advice(observation, found * (stated > 0)),) if np.any(wrong & (stated > 0)) else ()


def doubts_of_step(observation: Observation, noise: NoiseModel) -> tuple[str, ...]:
    stated, unit = noise.sds(observation), noise.unit_sds(observation)
    if observation.values[:, :, 0].size < _FEWEST_PIXELS or not stated.any():
        return ()
    found = unit * [lattice.step if lattice and lattice.terraced else np.nan for lattice in lattices(observation)]
    if np.any(np.abs(found / np.where(stated > 0, stated, np.nan) - 1) > 0.1):
        return (noise.advice(observation, np.where(np.isnan(found), stated, found)),)
    if np.isnan(found).all():
        likely = white_sds(observation, _PATCHES_FOR_A_GLANCE)
        if np.any((likely > 0) & (stated > 0) & ((likely > _TOO_SMALL * stated) | (stated > _TOO_LARGE * likely))):
            return (noise.advice(observation, likely),)
    return ()
