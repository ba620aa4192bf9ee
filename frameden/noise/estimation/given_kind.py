"""The level of a noise whose kind is given, with warnings where the data speak against that kind."""

import math

import numpy as np

from frameden.noise.estimation.choice import STEP_DIGITS, gaussian_noise, lattices, white_sds
from frameden.noise.keys import per_channel
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation


def estimate_white_level(observation: Observation, noise: NoiseModel) -> tuple[NoiseModel, tuple[str, ...]]:
    found = gaussian_noise(observation)
    fault = "is correlated" if found.grain else "depends on brightness"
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
    found = gaussian_noise(observation)
    if noise.gain is None:
        return noise.with_sds(observation, found.sds(observation) / noise.changed(sigma=1.0).sds(observation))
    # Read noise shows best where there are few photons.
    dark = Observation(np.nanquantile(observation.values[::3, ::3], 0.1, axis=(0, 1), keepdims=True))
    return noise.with_sds(observation, np.sqrt(np.maximum(found.sds(dark) ** 2 - noise.sds(dark) ** 2, 0.0)))
