"""Smooth surfaces from wide terraces.

Where a quantised surface is smooth, its error is a long sawtooth and not noise, and patches are too small to see it.
The edges of the terraces are contour lines, though. A thin plate through them, solved from coarse to fine, recovers the
surface, and takes over from the patch estimate wherever it hardly has to bend. Values are in quantisation steps.
"""

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.estimators.refined.thin_plate import bend
from frameden.patches.windows import local_mean

_LEVELS = 4
_ITERATIONS = 80
_LARGEST_STEP = 1.5
"""Neighbours further apart than this lie across an edge, and not a contour."""
_CONTOUR_PULL = 0.05
_REACH = 40.0
"""In pixels: further than this from any contour, the plate returns to the middle of the bin."""
_CURVATURE = 0.035
"""In steps per pixel squared: where the plate bends this much, it and the patch estimate count equally."""
_CURVATURE_RADIUS = 12
_FADE_RADIUS = 8


def smooth_terraces(
    estimate: Floats, centres: Floats, lower: Floats, upper: Floats, *, origin: tuple[int, int]
) -> Floats:
    """Arrays are float32, shaped (channels, rows, columns). The bounds of a missing sample are both infinite."""
    plates, bending = np.empty_like(estimate), np.zeros_like(estimate[:1])
    for channel, fields in enumerate(zip(estimate, lower, upper, centres, strict=True)):
        present = np.isfinite(lower[channel]) | np.isfinite(upper[channel])
        contours, heights, edges = _contours(centres[channel], present)
        plates[channel] = _solve(np.stack([*fields, contours, heights]), ~edges, origin, 0)
        bending += _squared_curvature(plates[channel], edges)
    share = 1 / (1 + np.sqrt(local_mean(bending, _CURVATURE_RADIUS)) / _CURVATURE)
    # An abrupt change of share would show as a halo around objects.
    return estimate + local_mean(local_mean(share, _FADE_RADIUS), _FADE_RADIUS) * (plates - estimate)


def _contours(centres: Floats, present: Mask) -> tuple[Floats, Floats, Mask]:
    """At each pixel: how many contours pass by it, the sum of their heights, and whether an edge does."""
    counts, heights, edges = np.zeros_like(centres), np.zeros_like(centres), np.zeros(centres.shape, bool)
    for one, other in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        jump = np.abs(centres[one] - centres[other])
        is_contour = (jump > 0.5) & (jump < _LARGEST_STEP) & present[one] & present[other]
        for side in (one, other):
            counts[side] += is_contour
            heights[side] += is_contour * (centres[one] + centres[other]) / 2
            edges[side] |= jump >= _LARGEST_STEP
    return counts, heights, edges


def _solve(fields: Floats, free: Mask, origin: tuple[int, int], level: int) -> Floats:
    start, lower, upper, centres, contours, heights = fields
    if level < _LEVELS:
        # Blocks are aligned in the whole image, so that tiles agree.
        before = (origin[0] % 2, origin[1] % 2)
        coarse_free = _halve(free.astype(np.float32), before) == 1
        coarse = _solve(_halve(fields, before), coarse_free, (origin[0] // 2, origin[1] // 2), level + 1)
        guess = _double(np.where(coarse_free, coarse, np.nan), before, free.shape)
        start = np.where(np.isnan(guess), start, guess)
    # A cell says little about where in it a contour runs. On pixels, the bins themselves hold the plate.
    to_contours, to_centres = _CONTOUR_PULL * 4**level if level else 0.0, (2**level / _REACH) ** 4
    pull = to_contours * contours + to_centres
    target = (to_contours * heights + to_centres * centres) / pull
    return bend(start, free, (lower, upper), target, pull, int(_ITERATIONS * 1.5**level))


def _halve(fields: Floats, before: tuple[int, int]) -> Floats:
    widths = [(lead, (lead + size) % 2) for lead, size in zip(before, fields.shape[-2:], strict=True)]
    fields = np.pad(fields, [(0, 0)] * (fields.ndim - 2) + widths, mode="edge")
    fields = fields[..., ::2, :] + fields[..., 1::2, :]
    return (fields[..., ::2] + fields[..., 1::2]) / 4


def _double(coarse: Floats, before: tuple[int, int], shape: tuple[int, ...]) -> Floats:
    """Linear interpolation between the centres of cells, and extrapolation at the border."""
    for lead, size in zip(before, shape, strict=True):
        padded = np.pad(coarse, ((1, 1), (0, 0)), mode="reflect", reflect_type="odd")
        halves = np.stack([coarse + (side - coarse) / 4 for side in (padded[:-2], padded[2:])], axis=1)
        coarse = halves.reshape(-1, coarse.shape[1])[lead : lead + size].T
    return coarse


def _squared_curvature(plate: Floats, edges: Mask) -> Floats:
    """Zero at the edges, where the plate is broken."""
    squares = np.zeros_like(plate)
    squares[1:-1] += np.diff(plate, 2, axis=0) ** 2
    squares[:, 1:-1] += np.diff(plate, 2, axis=1) ** 2
    squares[edges] = 0
    return squares
