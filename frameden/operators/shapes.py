"""PSFs from formulas. Each is shaped (planes, rows, columns), with odd sizes, and is not yet normalised."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from frameden.arrays import Floats

_FIRST_DARK_RING = 3.8317059702075125
_EDGE_SAMPLES, _PATH_SAMPLES = 8, 64
"""Along a pixel, for the share of it that a disc covers and for the time that a motion spends on it."""
_NARROWEST = 1e-3


def _airy(radii: Floats, _: float) -> Floats:
    from scipy.special import j1

    phases = np.maximum(2 * _FIRST_DARK_RING * radii, 1e-9)
    return (j1(phases) / phases) ** 2


_PROFILES: dict[str, tuple[Callable[[Floats, float], Floats], float, int]] = {
    "gaussian": (lambda radii, _: np.exp(-(radii**2) / 2), 4.5, 1),
    "disc": (lambda radii, _: 1.0 * (radii <= 0.5), 0.5, _EDGE_SAMPLES),
    "airy": (_airy, 8.0, 1),
    "moffat": (lambda radii, beta: (1 + 4 * (2 ** (1 / beta) - 1) * radii**2) ** -beta, 8.0, 1),
}
"""Of the radius in widths, and beta. With the widths at which each is cut off, and its samples along a pixel."""


def draw_psf(kind: str, widths: Sequence[float], angle: float, beta: float, image: Sequence[int]) -> Floats:
    """Tails are cut off where they would make it larger than the `image`'s planes, rows and columns."""
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    if kind == "motion":
        return _motion(widths[0], -sine, cosine)
    (profile, cut, samples), sizes = _PROFILES[kind], np.maximum([0, 0, *widths, widths[0]][-4:-1], _NARROWEST)
    sizes[1] = sizes[1] if len(widths) > 1 else sizes[2]
    extents = cut * np.array([sizes[0], *[sizes[1:].max()] * 2] if angle else sizes)
    reaches = np.minimum(np.floor(extents + 0.5).astype(int), (np.array(image) - 1) // 2)
    axes = [np.arange(-reach, reach + 1.0) for reach in reaches]
    psf, within = np.zeros(tuple(2 * reaches + 1)), (np.arange(samples) + 0.5) / samples - 0.5
    for offsets in itertools.product(*(within if reach else [0.0] for reach in reaches)):
        deep, down, across = np.ix_(*(axis + offset for axis, offset in zip(axes, offsets, strict=True)))
        turned = deep, cosine * down + sine * across, cosine * across - sine * down
        psf += profile(np.sqrt(sum((one / size) ** 2 for one, size in zip(turned, sizes, strict=True))), beta)
    return psf if psf.any() else np.ones((1, 1, 1))


def _motion(length: float, down: float, across: float) -> Floats:
    count = _PATH_SAMPLES * math.ceil(length + _NARROWEST)
    places = np.rint(np.outer((down, across), length * ((np.arange(count) + 0.5) / count - 0.5))).astype(int)
    reaches = np.abs(places).max(axis=1)
    psf = np.zeros((1, *(2 * reaches + 1)))
    np.add.at(psf[0], tuple(places + reaches[:, None]), 1.0)
    return psf
