"""A noise whose kind is stated: its level, and warnings where the image speaks against the spec."""

import math

import numpy as np

from frameden.noise.estimation.choice import STEP_DIGITS, gaussian_noise, lattices, white_sds
from frameden.noise.keys import per_channel
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation

# Fine texture can pass for noise, but nothing can hide it, so a level may be further below the estimate than above.
_TOO_SMALL, _TOO_LARGE = 3.0, 2.0
_WORTH_A_LOOK = 1.3
_PATCHES_FOR_A_GLANCE = 2000
_FEWEST_PIXELS = 24 * 24


def estimate_white_level(observation: Observation, noise: NoiseModel) -> tuple[NoiseModel, tuple[str, ...]]:
    found = gaussian_noise(observation)
    fault = "is correlated" if found.grain or found.enlarged > 1 else "is not the same everywhere"
    warning = f"the noise {fault}, which kind {noise.kind} alone ignores: noise.kind: auto allows for it"
    # Under an even texture nothing proves that there is noise, but here the spec says so.
    sds = np.maximum(found.sds(observation), white_sds(observation))
    return noise.with_sds(observation, sds), () if found.is_white else (warning,)


def estimate_step(observation: Observation, noise: NoiseModel) -> tuple[NoiseModel, tuple[str, ...]]:
    found = lattices(observation)
    guesses = np.zeros(len(found)) if all(found) else math.sqrt(12) * white_sds(observation)
    steps = [lattice.step if lattice else guess for lattice, guess in zip(found, guesses, strict=True)]
    guessed = any(guess and not lattice for lattice, guess in zip(found, guesses, strict=True))
    warning = "the values lie on no regular steps, so noise.step is only a guess from the noise level"
    return noise.changed(step=per_channel(steps, STEP_DIGITS)), (warning,) if guessed else ()


def estimate_sigma(observation: Observation, noise: GaussianNoise) -> GaussianNoise:
    """The sigma at which the stated shape of the noise agrees with what was found."""
    found = gaussian_noise(observation, proved=False)
    if noise.gain is None:
        return noise.with_sds(observation, found.sds(observation) / noise.changed(sigma=1.0).sds(observation))
    # Read noise shows best where there are few photons.
    dark = Observation(np.nanquantile(observation.values[::3, ::3], 0.1, axis=(0, 1), keepdims=True))
    return noise.with_sds(observation, np.sqrt(np.maximum(found.sds(dark) ** 2 - noise.sds(dark) ** 2, 0.0)))


def doubts_of_level(observation: Observation, noise: NoiseModel) -> tuple[str, ...]:
    stated = noise.sds(observation)
    if observation.values[:, :, 0].size < _FEWEST_PIXELS or not stated.any():
        return ()
    # What the image shows may be the quietest part of a field.
    factors = noise.field_factors(observation.values.shape)
    least = stated if factors is None else stated * factors.min() / np.sqrt(np.mean(factors**2))
    stored, finest = np.hypot(stated, observation.rounding_sd), white_sds(observation, _PATCHES_FOR_A_GLANCE)
    if np.all((finest < _WORTH_A_LOOK * stored) & (least < _TOO_LARGE * finest)):
        return ()
    # Correlated noise is stronger than its finest detail, and texture is no noise at all.
    found = gaussian_noise(observation).sds(observation)
    could_be = gaussian_noise(observation, proved=False).sds(observation) if np.any(stated > found) else found
    wrong = (found > _TOO_SMALL * stored) | (least > _TOO_LARGE * np.maximum(could_be, finest))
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
