"""An image's detail in octave bands, summed over cells of 8x8 pixels. The last two axes are rows and columns."""

from functools import cache

import numpy as np

from frameden.arrays import Floats, Mask, padded
from frameden.noise.grain import blur_taps

CELL = 8
BANDS = 5
"""The first is centred on a period of 3 pixels, and the last on one of 48."""
_FREQUENCIES = (np.arange(128) + 0.5) / 256
_FEWEST = np.float32(1e-3)


def blurred(planes: Floats) -> Floats:
    """By 1, 2, 1 along both axes, with the edges repeated."""
    wide = padded(planes, (1, 1), (1, 1), "edge")
    down = wide[..., :-2, :] + wide[..., 1:-1, :]
    down += wide[..., 1:-1, :]
    down += wide[..., 2:, :]
    both = down[..., :-2] + down[..., 1:-1]
    both += down[..., 1:-1]
    both += down[..., 2:]
    both /= 16
    return both


def block_means(planes: Floats, side: int) -> Floats:
    """`side` is a power of 2. An odd length has its last line repeated."""
    for _ in range(side.bit_length() - 1):
        if planes.shape[-2] % 2 or planes.shape[-1] % 2:
            planes = padded(planes, (0, planes.shape[-2] % 2), (0, planes.shape[-1] % 2), "edge")
        planes = planes[..., ::2, :] + planes[..., 1::2, :]
        planes = (planes[..., ::2] + planes[..., 1::2]) / 4
    return planes


def cells_in(shape: tuple[int, ...]) -> tuple[int, int]:
    return -(-shape[-2] // CELL), -(-shape[-1] // CELL)


def octaves(planes: Floats, present: Mask) -> list[tuple[Floats, Floats]]:
    """Each band at its own size, with the weight of its samples. What is not `present` has no part in any band."""
    bands: list[tuple[Floats, Floats]] = []
    weights, whole = present.astype(np.float32), bool(present.all())
    for _ in range(BANDS):
        if whole:
            sums = smooth = blurred(planes)
            counts = weights
        else:
            sums, counts = blurred(planes * weights), blurred(weights)
            smooth = sums / np.maximum(counts, _FEWEST)
        bands.append((planes - smooth, weights))
        weights = block_means(counts, 2)
        planes = block_means(sums, 2) / np.maximum(weights, _FEWEST)
    return bands


def cell_means(values: Floats, weights: Floats, band: int, cells: tuple[int, int]) -> Floats:
    """Of values at the size of a band."""
    side, repeats = max(CELL >> band, 1), max((1 << band) // CELL, 1)
    means = block_means(values * weights, side) / np.maximum(block_means(weights, side), _FEWEST)
    return means.repeat(repeats, axis=-2).repeat(repeats, axis=-1)[..., : cells[0], : cells[1]]


def cell_energies(bands: list[tuple[Floats, Floats]]) -> Floats:
    """Shaped (..., bands, cells down, cells across), in units in which white noise has its own variance in each."""
    cells, white = cells_in(bands[0][0].shape), band_variances(0.0).astype(np.float32)
    each = [cell_means(band * band, weights, index, cells) for index, (band, weights) in enumerate(bands)]
    return np.stack(each, axis=-3) / white[:, None, None]


@cache
def band_variances(width: float) -> Floats:
    """Of noise of unit variance that is white noise blurred by a Gaussian of this width."""
    taps = blur_taps(width)
    passed = (np.cos(2 * np.pi * np.outer(_FREQUENCIES, np.arange(len(taps)) - len(taps) // 2)) @ taps) ** 2
    variances = []
    for band in range(BANDS):
        kept = np.cos(np.pi * 2**band * _FREQUENCIES) ** 2
        variances.append(np.mean(passed) ** 2 - 2 * np.mean(passed * kept) ** 2 + np.mean(passed * kept**2) ** 2)
        passed = passed * kept**3
    return np.array(variances)


def smoothing(length: int, width: float) -> Floats:
    """The matrix of a Gaussian mean along one axis."""
    weights = np.exp(-0.5 * np.minimum(np.subtract.outer(np.arange(length), np.arange(length)) ** 2 / width**2, 60))
    return (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)


def levels_of(noise: Floats, present: Mask) -> Floats:
    """`cell_energies` of planes that hold nothing but noise, with the chance of a single draw averaged out.

    The finest bands have many samples, and say where the noise is strong. The others only give the spectrum's shape.
    """
    energies, there = cell_energies(octaves(noise, present)), block_means(present.astype(np.float32), CELL)

    def around(cells: Floats, width: float) -> Floats:
        down, across = (smoothing(length, width) for length in there.shape)
        return down @ (cells * there) @ across.T / (down @ there @ across.T + 1e-20)

    sd = around(np.sqrt(energies[:, :2].mean(axis=(0, 1))), 0.6) + 1e-12
    widths = enumerate((1.0, 1.5, 2.5, 4.0, 6.0))
    return np.stack([sd**2 * around(energies[:, band] / sd, w) / (around(sd, w) + 1e-20) for band, w in widths], axis=1)
