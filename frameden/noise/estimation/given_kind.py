"""The level of a noise whose kind is given."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.choice import (
    STEP_DIGITS,
    ball_radii,
    estimate_channels,
    lattices,
    typical_sds,
    white_sds,
)
from frameden.noise.estimation.keys import gaussian_keys, per_channel
from frameden.noise.observation import Observation
from frameden.spec.noise import NoiseSpec


def complete_level(observation: Observation, noise: NoiseSpec) -> tuple[NoiseSpec, tuple[str, ...]]:
    """The spec with its level, and warnings where the data speak against its kind."""
    if noise.kind == "quantized":
        return _complete_step(observation, noise)
    estimates = estimate_channels(observation)
    found = NoiseSpec(kind="gaussian", **gaussian_keys(estimates))
    if not noise.is_white:
        return noise.model_copy(update={"sigma": per_channel(_matching_sigmas(observation, noise, found))}), ()
    sds, warnings = typical_sds(observation, found), []
    if not found.is_white:
        fault = "is correlated" if found.grain else "depends on brightness"
        warnings.append(f"the noise {fault}, which kind {noise.kind} alone ignores: noise.kind: auto allows for it")
    # Under an even texture nothing proves that there is noise, but here the spec says so.
    sds = np.maximum(sds, white_sds(observation))
    if noise.kind == "gaussian":
        return noise.model_copy(update={"sigma": per_channel(sds)}), tuple(warnings)
    return noise.model_copy(update={"delta": per_channel(ball_radii(observation, noise.p, sds))}), tuple(warnings)


def _complete_step(observation: Observation, noise: NoiseSpec) -> tuple[NoiseSpec, tuple[str, ...]]:
    found = lattices(observation)
    guesses = np.zeros(len(found)) if all(found) else math.sqrt(12) * white_sds(observation)
    steps = [lattice.step if lattice else guess for lattice, guess in zip(found, guesses, strict=True)]
    guessed = any(guess and not lattice for lattice, guess in zip(found, guesses, strict=True))
    warning = "the values lie on no regular steps, so noise.step is only a guess from the noise level"
    return noise.model_copy(update={"step": per_channel(steps, STEP_DIGITS)}), (warning,) if guessed else ()


def _matching_sigmas(observation: Observation, noise: NoiseSpec, found: NoiseSpec) -> Floats:
    """The sigma at which the stated shape of the noise agrees with what was found."""
    if noise.gain is None:
        return typical_sds(observation, found) / typical_sds(observation, noise.model_copy(update={"sigma": 1.0}))
    # Read noise shows best where there are few photons.
    dark = Observation(np.nanquantile(observation.values[::3, ::3], 0.1, axis=(0, 1), keepdims=True))
    total, photons = typical_sds(dark, found), typical_sds(dark, noise)
    return np.sqrt(np.maximum(total**2 - photons**2, 0.0))
