"""What the parts of the simulator share. Images are float32, (rows, columns, channels), with white at 1."""

import io
from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np
from PIL import Image
from scipy import ndimage

Rng = np.random.Generator
Shoot = Callable[[], np.ndarray]
"""Each call is another exposure of the same scene."""
Item = TypeVar("Item")
LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def pick(rng: Rng, weights: Mapping[Item, float]) -> Item:
    chances = np.array(list(weights.values()), float)
    return list(weights)[rng.choice(len(weights), p=chances / chances.sum())]


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def sometimes(rng: Rng, chance: float, value: float) -> float:
    return value if rng.random() < chance else 0.0


def normal(rng: Rng, shape: tuple[int, ...]) -> np.ndarray:
    return rng.standard_normal(shape, np.float32)


def blur(image: np.ndarray, width: float | tuple[float, float]) -> np.ndarray:
    return ndimage.gaussian_filter(image, width, axes=(0, 1), truncate=3.0) if np.any(width) else image


def grey(image: np.ndarray) -> np.ndarray:
    return (image @ LUMA)[:, :, None] if image.shape[2] == 3 else image


def coloured(rng: Rng, shape: tuple[int, ...], amplitude: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    """Noise of unit variance, whose amplitude is a function of the frequencies down and across."""
    from scipy import fft

    gains = amplitude(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1])[None]).astype(np.float32)
    gains[0, 0] = 0
    gains = gains[:, :, None] / np.sqrt(np.mean(gains**2))
    return fft.irfft2(fft.rfft2(normal(rng, shape), axes=(0, 1)) * gains, shape[:2], axes=(0, 1))


def undulation(rng: Rng, shape: tuple[int, ...], knots: int = 4) -> np.ndarray:
    """A smooth field of about unit variance, with one channel."""
    return resized(normal(rng, (knots, knots, 1)), shape)


def resized(image: np.ndarray, shape: tuple[int, ...], method: int = Image.Resampling.BICUBIC) -> np.ndarray:
    planes = (Image.fromarray(np.ascontiguousarray(plane, np.float32)) for plane in np.moveaxis(image, 2, 0))
    return np.dstack([np.asarray(plane.resize(shape[1::-1], method)) for plane in planes])


def stretched(image: np.ndarray, low: float = 0.0, high: float = 1.0) -> np.ndarray:
    return low + (high - low) * (image - image.min()) / (np.ptp(image) + 1e-20)


def compressed(stored: np.ndarray, quality: int, subsampling: int, shift: tuple[int, int]) -> np.ndarray:
    """8-bit values after a JPEG whose blocks start `shift` before the first pixel."""
    file, wider = io.BytesIO(), np.pad(stored, [(shift[0], 0), (shift[1], 0), (0, 0)], "reflect")
    Image.fromarray(wider.astype(np.uint8).squeeze()).save(file, "JPEG", quality=quality, subsampling=subsampling)
    return np.atleast_3d(np.asarray(Image.open(file), np.float32))[shift[0] :, shift[1] :]
