"""Simulated shots with noise that none of frameden's own models describes exactly."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from PIL import Image
from scipy.ndimage import convolve, gaussian_filter

from frameden.arrays import Floats

_SENSOR_TO_SRGB = np.array([[1.6, -0.45, -0.15], [-0.25, 1.5, -0.25], [0.0, -0.5, 1.5]])
_WHITE_BALANCE = np.array([2.0, 1.0, 1.6])
_LUMA = np.array([0.299, 0.587, 0.114])
_TENT = np.outer([1, 2, 1], [1, 2, 1]) / 4
_CROSS = np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 4
_SHOTS_AVERAGED = 48

Shoot = Callable[[Floats, np.random.Generator], Floats]


@dataclass(frozen=True)
class Camera:
    """A Bayer sensor, demosaicing, a colour matrix, gamma, and optionally what a JPEG engine adds."""

    photons: float
    """At white."""
    chroma_blur: float = 0.0
    sharpening: float = 0.0
    jpeg_quality: int | None = None

    def __call__(self, scene: Floats, rng: np.random.Generator) -> Floats:
        light = np.maximum((scene / 255) ** 2.2 @ np.linalg.inv(_SENSOR_TO_SRGB).T, 0) / _WHITE_BALANCE + 0.002
        raw = (rng.poisson(light * self.photons) + 1.5 * rng.standard_normal(light.shape)) / self.photons
        shot = 255 * np.clip(_demosaic(raw * _WHITE_BALANCE) @ _SENSOR_TO_SRGB.T, 0, 1) ** (1 / 2.2)
        luma = (shot @ _LUMA)[:, :, None]
        chroma = gaussian_filter(shot - luma, (self.chroma_blur, self.chroma_blur, 0))
        shot = luma + self.sharpening * (luma - gaussian_filter(luma, (1, 1, 0))) + chroma
        stored = np.clip(np.round(shot), 0, 255).astype(np.uint8)
        if self.jpeg_quality:
            file = io.BytesIO()
            Image.fromarray(stored).save(file, "JPEG", quality=self.jpeg_quality)
            stored = np.asarray(Image.open(file))
        return stored.astype(float)


@dataclass(frozen=True)
class Scanner:
    """A point-scanning microscope: photons of unequal pulse height, and an amplifier that smears along the line."""

    photons: float
    smear: float = 0.0

    def __call__(self, scene: Floats, rng: np.random.Generator) -> Floats:
        counts = rng.poisson(self.photons * (scene / 255) ** 2.2 + 0.05)
        pulses = gaussian_filter(rng.gamma(4 * counts) / 4, (0, self.smear, 0))
        return np.clip(np.round(4 + 150 * pulses / self.photons + 0.6 * rng.standard_normal(scene.shape)), 0, 255)


def shot_and_average(shoot: Shoot, scene: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """A pair made as the real ones were: one shot, and the mean of many others."""
    return shoot(scene, rng), np.mean([shoot(scene, rng) for _ in range(_SHOTS_AVERAGED)], axis=0)


def _demosaic(full: Floats) -> Floats:
    """Keep one colour per pixel, then interpolate green, and the other colours as differences from it."""
    rows, columns = np.indices(full.shape[:2]) % 2
    green = convolve(full[:, :, 1] * (rows != columns), _CROSS, mode="mirror")
    red, blue = (
        green + convolve((full[:, :, channel] - green) * ((rows == site) & (columns == site)), _TENT, mode="mirror")
        for channel, site in ((0, 0), (2, 1))
    )
    return np.stack([red, green, blue], axis=2)
