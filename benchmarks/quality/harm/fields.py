"""Random fields from which scenes are made."""

import numpy as np

Shape = tuple[int, int]


def fractal(rng: np.random.Generator, shape: Shape, exponent: float) -> np.ndarray:
    """From 0 to 1, with an amplitude that falls as frequency ** -exponent. Cut from a larger field, so not periodic."""
    rows, columns = 2 * shape[0], 2 * shape[1]
    frequency = np.hypot(np.fft.fftfreq(rows)[:, None], np.fft.rfftfreq(columns))
    frequency[0, 0] = np.inf
    field = np.fft.irfft2(np.fft.rfft2(rng.standard_normal((rows, columns))) * frequency**-exponent)
    return stretched(field[: shape[0], : shape[1]])


def stretched(field: np.ndarray, low: float = 0.0, high: float = 1.0) -> np.ndarray:
    return low + (high - low) * (field - field.min()) / np.ptp(field)


def reduced(image: np.ndarray, factor: int) -> np.ndarray:
    """Means of blocks; a remainder is cut off."""
    rows, columns = image.shape[0] // factor, image.shape[1] // factor
    blocks = image[: rows * factor, : columns * factor].reshape(rows, factor, columns, factor, *image.shape[2:])
    return blocks.mean(axis=(1, 3))


def grey(image: np.ndarray) -> np.ndarray:
    return image @ (0.299, 0.587, 0.114) if image.ndim == 3 else image


def turned_axes(shape: Shape, degrees: float) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's coordinates down and across a grid that is turned by this angle."""
    down, across = np.indices(shape)
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return cos * down - sin * across, sin * down + cos * across
