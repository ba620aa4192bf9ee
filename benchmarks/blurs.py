"""PSFs and specimens for measuring and fitting deblurring. A PSF is (planes, rows, columns), with a sum of 1."""

import numpy as np
from scipy import ndimage, signal

from benchmarks.stacks import smooth_field


def gaussian(*widths: float) -> np.ndarray:
    reaches = [int(np.ceil(4 * width)) for width in widths]
    lags = np.meshgrid(*(np.arange(-reach, reach + 1) for reach in reaches), indexing="ij")
    return unit_sum(np.exp(-0.5 * sum((lag / width) ** 2 for lag, width in zip(lags, widths, strict=True))))


def unit_sum(psf: np.ndarray) -> np.ndarray:
    return np.reshape(psf / psf.sum(), (-1, *psf.shape[-2:]))


def shake(rng: np.random.Generator, reach: int) -> np.ndarray:
    """The path of a trembling camera."""
    path = np.cumsum(np.cumsum(rng.standard_normal((2, 400)), axis=1) + 4 * rng.standard_normal((2, 1)), axis=1)
    path -= path.mean(axis=1, keepdims=True)
    edges = np.arange(-reach - 0.5, reach + 1)
    counts = np.histogram2d(*(path * (reach - 1) / np.abs(path).max()), [edges, edges])[0]
    return unit_sum(ndimage.gaussian_filter(counts, rng.uniform(0.3, 0.6)))


def widefield(reach: tuple[int, int], focus: float, depth: float) -> np.ndarray:
    """A Gaussian beam: each plane holds the same light, spread wider with its distance from the focus."""
    planes, rows, columns = np.ogrid[tuple(slice(-one, one + 1) for one in (reach[0], reach[1], reach[1]))]
    variances = focus**2 * (1 + (planes / depth) ** 2)
    return unit_sum(np.exp(-(rows**2 + columns**2) / (2 * variances)) / variances)


def specimen(kind: str, shape: tuple[int, int, int], rng: np.random.Generator) -> np.ndarray:
    """`beads`, `fibres` or `cells`, on black, with a brightest value of about 1."""
    volume, size = np.zeros(shape), np.array(shape)
    if kind == "cells":
        field = smooth_field(shape, (4, 6, 6), rng)
        membranes, inside = np.exp(-(((field - 0.7) / 0.12) ** 2)), np.clip(8 * (field - 0.7), 0, 1)
        volume = 0.6 * membranes + inside * np.maximum(0.4 + 0.12 * smooth_field(shape, 1.5, rng), 0)
    elif kind == "beads":
        count = max(volume.size // (300 if shape[0] == 1 else 2500), 4)
        volume[tuple(rng.integers(size, size=(count, 3)).T)] = rng.lognormal(0, 0.6, count)
    else:
        for _ in range(shape[1] // 8):
            heading = rng.standard_normal(3) * (0.3, 1, 1) + np.cumsum(0.02 * rng.standard_normal((4 * shape[1], 3)), 0)
            steps = heading * (shape[0] > 1, 1, 1)
            path = size * rng.random(3) + np.cumsum(0.25 * steps / np.linalg.norm(steps, axis=1, keepdims=True), 0)
            np.add.at(volume, tuple((path.astype(int) % size).T), rng.uniform(0.4, 1))
    volume = ndimage.gaussian_filter(volume, rng.uniform(0.6, 1.1), mode="nearest")
    return volume / volume.max()


def seen_through(scene: np.ndarray, psf: np.ndarray, periodic: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The part of a scene, shaped (planes, rows, columns), that is blurred in full; and that part blurred."""
    margins = [(size // 2,) * 2 for size in psf.shape]
    wide = np.pad(scene, margins, "wrap") if periodic else scene
    inner = tuple(slice(margin, size - margin) for (margin, _), size in zip(margins, wide.shape, strict=True))
    return wide[inner], signal.fftconvolve(wide, psf, "valid")
