"""Completing a noise spec from the image."""

from dataclasses import dataclass

import numpy as np

from frameden.noise.ball import ball_sd
from frameden.noise.observation import Observation
from frameden.spec.noise import LEVEL_KEYS, NoiseSpec


@dataclass(frozen=True)
class NoiseFinding:
    noise: NoiseSpec
    description: str
    estimated: bool
    warnings: tuple[str, ...] = ()


def resolve_noise(observation: Observation, noise: NoiseSpec) -> NoiseFinding:
    if noise.level is not None:
        return NoiseFinding(noise, f"{noise.kind}, {LEVEL_KEYS[noise.kind]} {noise.level}", False)
    values = observation.values
    detail = np.abs(np.diff(np.diff(values[:1024, :1024], axis=0), axis=1))
    sds = np.nan_to_num(np.nanmedian(detail, axis=(0, 1))) / 1.349 if detail.size else np.zeros(values.shape[2])
    kind = "gaussian" if noise.kind == "auto" else noise.kind
    unit = {"gaussian": 1.0, "quantized": 12**-0.5, "ball": ball_sd(noise.p, 1.0, values[:, :, 0].size)}[kind]
    level = tuple(float(f"{sd / unit:.4g}") for sd in sds)
    noise = noise.model_copy(update={"kind": kind, LEVEL_KEYS[kind]: level})
    return NoiseFinding(noise, f"{kind}, {LEVEL_KEYS[kind]} {level}", True)
