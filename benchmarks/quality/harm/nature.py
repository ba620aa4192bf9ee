"""Scenes that are photographed or measured, from 0 to 1: photographs, cells, textures, relief and stars."""

from pathlib import Path

import numpy as np
import skimage.data
from matplotlib.colors import LightSource
from PIL import Image
from scipy.ndimage import gaussian_filter

from benchmarks.quality.harm.fields import Shape, fractal, grey, reduced, stretched, turned_axes


def photograph(rng: np.random.Generator, shape: Shape, file: str, reduction: int, colour: bool = False) -> np.ndarray:
    """A part of a file in scikit-image's wheel, reduced so that little of its own noise is left."""
    with Image.open(Path(skimage.data.__file__).parent / file) as stored:
        whole = reduced(np.asarray(stored.convert("RGB")) / 255, reduction)
    top, left = (rng.integers(have - want + 1) for have, want in zip(whole.shape, shape, strict=False))
    part = whole[top : top + shape[0], left : left + shape[1]]
    return part if colour else grey(part)


def cells(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """Mottled nuclei and filaments, fluorescing on a dark ground."""
    light, mottle = np.zeros(shape), 0.3 + fractal(rng, shape, 1.2)
    down, across = np.indices(shape)
    for row, column in rng.random((shape[0] * shape[1] // 1800, 2)) * shape:
        radius = np.hypot((down - row) / rng.uniform(6, 12), (across - column) / rng.uniform(6, 12))
        light = np.maximum(light, rng.uniform(0.3, 1) * mottle * (radius < 1))
        for heading in rng.uniform(0, 2 * np.pi, (3, 1)) + np.cumsum(rng.normal(0, 0.08, (3, 60)), axis=1):
            track = np.array([row, column]) + np.cumsum(np.c_[np.sin(heading), np.cos(heading)], axis=0)
            light += 0.4 * np.histogram2d(*track.T, shape, [(0, side) for side in shape])[0]
    return stretched(gaussian_filter(light, 1.1), 0.02)


def weave(rng: np.random.Generator, shape: Shape, period: float) -> np.ndarray:
    """Threads of uneven brightness that pass over and under each other."""
    warp, weft = (axis / period + 0.6 * fractal(rng, shape, 3) for axis in turned_axes(shape, rng.uniform(-20, 20)))
    on_top = np.where((np.floor(warp) + np.floor(weft)) % 2, warp, weft)
    threads = rng.uniform(0.7, 1, 256)[np.floor(on_top).astype(int) % 256] * np.abs(np.sin(np.pi * on_top))
    return stretched(gaussian_filter(threads, 0.6) * (1.5 + fractal(rng, shape, 2.5)), 0.15, 0.85)


def wood(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    """Wavy growth rings and long fibres, in colour."""
    rings = (np.indices(shape)[1] / rng.uniform(7, 12) + 5 * fractal(rng, shape, 3.2)) % 1
    fibres = stretched(gaussian_filter(rng.standard_normal(shape), (7, 0.6)))
    darkness = stretched(gaussian_filter(rings**3, 0.7) + 0.8 * fibres)
    return (0.85, 0.66, 0.43) - darkness[:, :, None] * (0.45, 0.45, 0.33)


def fence(rng: np.random.Generator, behind: np.ndarray, period: float) -> np.ndarray:
    """Thin upright bars and two rails: real edges that resemble a sensor's stripes."""
    down, across = np.indices(behind.shape)
    bars = np.clip(1.2 - np.abs(across % period - period / 2), 0, 1) * (down > 0.15 * len(behind))
    cover = np.maximum(bars, (down + len(behind) // 4) % (len(behind) // 2) < 3)
    return behind + cover * (rng.uniform(0.75, 0.95, behind.shape[1]) - behind)


def bricks(rng: np.random.Generator, shape: Shape, course: int) -> np.ndarray:
    """Rough bricks of unequal colour in pale mortar."""
    down, across = turned_axes((2 * shape[0], 2 * shape[1]), rng.uniform(-3, 3))
    row, within_row = np.divmod(down / (2 * course), 1)
    column, within_column = np.divmod(across / (6 * course) + row / 2, 1)
    shade = rng.uniform(0.65, 1.1, (64, 64))[row.astype(int) % 64, column.astype(int) % 64, None]
    mortar = (within_row < 0.18) | (within_column < 0.06)
    wall = reduced(np.where(mortar[:, :, None], (0.75, 0.73, 0.68), shade * (0.66, 0.33, 0.24)), 2)
    return wall * (0.8 + 0.35 * gaussian_filter(fractal(rng, shape, 1.1), 0.6))[:, :, None]


def terrain(rng: np.random.Generator, shape: Shape, exponent: float, ridged: bool = False) -> np.ndarray:
    """Heights; an exponent of 1.7 is rough and 2.5 is rolling."""
    height = fractal(rng, shape, exponent)
    return stretched(0.4 * fractal(rng, shape, 2.2) - np.abs(height - np.median(height))) if ridged else height


def hills(rng: np.random.Generator, shape: Shape, width: float) -> np.ndarray:
    """Heights with a single scale, which only its width tells from a sensor's grain."""
    return stretched(gaussian_filter(rng.standard_normal(shape), width) + 0.3 / width * fractal(rng, shape, 2))


def hillshade(rng: np.random.Generator, shape: Shape, exponent: float) -> np.ndarray:
    height = gaussian_filter(terrain(rng, shape, exponent, ridged=True), 0.7)
    return stretched(LightSource().hillshade(height, vert_exag=0.4 / np.diff(height).std()), 0.08, 0.95)


def water(rng: np.random.Generator, shape: Shape, ripple: float, sky: float = 0.0, colour: bool = False) -> np.ndarray:
    """Ripples of sd `ripple` pixels, which resemble a camera's grain. A clear sky takes the top share `sky`."""

    def waves(width: float) -> np.ndarray:
        slope = gaussian_filter(rng.standard_normal(shape), (width, 2 * width))
        return slope / slope.std()

    nearness = np.linspace(0, 1, shape[0])[:, None]
    ripples = np.sqrt(1 - nearness) * waves(ripple) + np.sqrt(nearness) * waves(1.5 * ripple)
    light = 0.35 + 0.2 * fractal(rng, shape, 3) + 0.04 * ripples + 0.015 * waves(5 * ripple)
    light = np.where(nearness < sky, 0.8 - 0.5 * nearness, light)
    return light[:, :, None] * (0.7, 0.95, 1.15) if colour else light


def choppy_water(rng: np.random.Generator, shape: Shape, exponent: float) -> np.ndarray:
    """Waves of every length, down to a pixel. The sky that they mirror follows their slope towards the viewer."""
    slope = np.diff(fractal(rng, (shape[0] + 1, shape[1]), exponent), axis=0)
    return 0.3 + 0.3 * fractal(rng, shape, 3) + 0.04 * slope / slope.std()


def stars(rng: np.random.Generator, shape: Shape, width: float, count: int, nebula: float = 0.0) -> np.ndarray:
    """Gaussian spots of sd `width`, most of them faint, on a sky that is not quite level."""
    heights = np.minimum(0.015 * (1 + rng.pareto(0.8, count)), rng.uniform(0.5, 1, count))
    down, across = (
        np.exp(-0.5 * ((np.arange(side)[:, None] - rng.uniform(0, side, count)) / width) ** 2) for side in shape
    )
    sky = 0.01 * fractal(rng, shape, 4) + nebula * fractal(rng, shape, 2) ** 3
    return stretched((down * heights) @ across.T + sky, 0.03)
