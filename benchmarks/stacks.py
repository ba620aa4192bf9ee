"""Volumes and clips, made from scikit-image's sample images. Each is shaped (planes, rows, columns), from 0 to 255."""

import numpy as np
from scipy import ndimage
from skimage import data

Shape = tuple[int, int, int]


def photograph(name: str) -> np.ndarray:
    """Grey and halved, which leaves it little noise of its own."""
    image = np.atleast_3d(getattr(data, name)())[:, :, :3].mean(axis=2)
    rows, columns = (length // 2 for length in image.shape)
    return image[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2).mean(axis=(1, 3))


def smooth_field(shape: tuple[int, ...], widths: float | tuple[float, ...], rng: np.random.Generator) -> np.ndarray:
    field = ndimage.gaussian_filter(rng.standard_normal(shape), widths, mode="wrap")
    return (field - field.mean()) / field.std()


def sampled(image: np.ndarray, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """At `places` (2, planes, rows, columns), counted from a random spot in the middle half of the image."""
    centre = np.array(image.shape) * rng.uniform(0.3, 0.7, 2) - np.array(places.shape[2:]) / 2
    return ndimage.map_coordinates(image, places + centre[:, None, None, None], order=3, mode="reflect")


def clip(name: str, shape: Shape, rng: np.random.Generator, speed: float = 0.6) -> np.ndarray:
    """A shaking camera, and a figure that moves and bends before the background. `speed` is in pixels a frame."""
    image, grid = photograph(name), np.indices(shape)[1:].astype(float)

    def path(pace: float) -> np.ndarray:
        steps = pace * (rng.standard_normal((2, 1)) + rng.standard_normal((2, shape[0]))) / 2
        return np.cumsum(steps, axis=1)[:, :, None, None]

    bending = np.stack([1.5 * speed * smooth_field(shape, (1.5, 12, 12), rng) for _ in range(2)])
    figure = grid + path(2 * speed) + bending
    outline = sampled(smooth_field((128, 128), 14, rng), figure, rng)
    cover = np.clip(0.5 + 12 * (outline - np.median(outline)), 0, 1)
    return cover * sampled(image, figure, rng) + (1 - cover) * sampled(image, grid + path(speed / 2), rng)


def solid(name: str, shape: Shape, rng: np.random.Generator, size: float = 1.0, thickness: int = 1) -> np.ndarray:
    """Folded tissues with the grain of two crossed photographs. A slice is the mean of `thickness` cubic voxels."""
    fine = (shape[0] * thickness, *shape[1:])
    room = (max(fine[0], 32), *fine[1:])
    folds = sum(share * smooth_field(room, size * width, rng) for share, width in ((1, 3.5), (0.35, 1.6), (0.6, 9)))
    tissues = np.interp(folds, [-1.4, -0.9, -0.1, 0.4], [30, 95, 105, 165])[: fine[0]]
    (depth, down, across), image = np.indices(fine).astype(float), photograph(name)
    cuts = [np.stack([down + 0.7 * depth, across - 0.4 * depth]), np.stack([depth + 0.3 * down, across + 0.5 * down])]
    grain = sum(sampled(image - image.mean(), cut / size, rng) for cut in cuts)
    voxels = tissues + 0.3 * grain + 2.5 * smooth_field(fine, 0.6, rng)
    return voxels.reshape(shape[0], thickness, *shape[1:]).mean(axis=1)


def time_lapse(name: str, shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """A specimen that hardly moves, with spots that each last one frame."""
    creep = np.stack([0.5 * smooth_field(shape, (3, 16, 16), rng) for _ in range(2)])
    flashes = (rng.random(shape) < 4e-4) * rng.uniform(500, 1500, shape)
    still = sampled(photograph(name), np.indices(shape)[1:] + creep, rng)
    return 0.8 * still + ndimage.gaussian_filter(flashes, (0, 1.4, 1.4))


def still(name: str, shape: Shape, rng: np.random.Generator, pan: tuple[int, int] = (0, 0)) -> np.ndarray:
    """Nothing moves but the camera, by `pan` pixels a frame."""
    frame, *grid = np.indices(shape).astype(float)
    return sampled(photograph(name), np.stack(grid) + np.multiply.outer(pan, frame - shape[0] // 2), rng)
