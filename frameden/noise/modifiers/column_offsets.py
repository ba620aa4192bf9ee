"""Telling the offsets of columns from the scene. Lengths are in pixels, and values in the offsets' own sd."""

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats
from frameden.noise.neighbours import row_quantiles

SD_PER_DEVIATION = 1.4826
"""Of a normal law, over its median absolute deviation."""
_MOST_ROWS = 1024
Stencil = tuple[tuple[int, float], ...]
"""Columns and their weights."""
# Steps reach the slow changes, and bends hold where the scene slopes.
_STENCILS: tuple[Stencil, ...] = (
    *(((0, -1.0), (lag, 1.0)) for lag in (1, 2, 3, 5)),
    *(((0, -0.577), (lag, 1.154), (2 * lag, -0.577)) for lag in (1, 2)),
)
_RUN = 13
_LEAST_NOISE, _LARGEST_STEP = 0.02, 6.0
_WEAK_PRIOR = 0.05
_REWEIGHTINGS, _SOLUTIONS = 3, 8


class Weighting(NamedTuple):
    """Fitted by `python -m benchmarks.fitting.modifiers stripes`."""

    tolerance: float = 28.93
    """The squared error, over the noise's, at which a pair of samples counts half."""
    inflation: float = 4.104
    """Of the variance of a step between two columns."""
    slope: float = 0.07953
    bend: float = 0.01
    """Of the scene along the rows, in noise sds."""
    edges: float = 1.26
    """A step's squared misfit adds this much to its variance."""
    caution: float = 1.525
    """Multiplies the scene's part in the slow changes."""


_FITTED = Weighting()


def column_offsets(values: Floats, sd: float, rule: Weighting = _FITTED) -> Floats:
    """Of one channel, if they are independent and normal. NaN marks a sample that says nothing of them.

    Columns are compared where the scene is calmest. A step that the others contradict is a real edge, and is given up.
    """
    rows = values[:: -(-len(values) // _MOST_ROWS)] / sd
    changes = np.abs(np.diff(np.diff(rows, axis=1), axis=0))
    if np.isnan(changes).all():
        return np.zeros(values.shape[1])
    noise = max(SD_PER_DEVIATION * float(np.nanmedian(changes)) / np.sqrt(2), _LEAST_NOISE)
    measured = {}
    for stencil in _STENCILS:
        if (reach := stencil[-1][0]) < rows.shape[1]:
            mean, weight = _typical((_applied(stencil, rows) / noise).astype(np.float32), rule)
            scene = rule.slope * reach if len(stencil) == 2 else rule.bend * reach**2
            measured[stencil] = noise * mean, noise**2 * (rule.inflation / weight + scene**2)
    return sd * _without_scene(_integrated(measured, rows.shape[1], rule), rule)


def _applied(stencil: Stencil, values: Floats) -> Floats:
    count = values.shape[-1] - stencil[-1][0]
    return np.sum([weight * values[..., column : column + count] for column, weight in stencil], axis=0)


def _typical(steps: Floats, rule: Weighting) -> tuple[Floats, Floats]:
    """A robust mean of each column of `steps`, whose noise has unit variance, and the weight behind it."""
    from scipy.ndimage import uniform_filter1d

    present, centre = ~np.isnan(steps), np.nan_to_num(row_quantiles(steps.T, 0.5)[0])
    steps = np.where(present, steps, centre)
    for done in range(_REWEIGHTINGS):
        # At first not the distance from the median, which along a line of print is the ink's.
        errors = np.minimum((steps - centre) ** 2 if done else np.diff(steps, axis=0, prepend=steps[1:2]) ** 2 / 2, 1e4)
        roughness = np.maximum(uniform_filter1d(np.minimum(errors, 100), _RUN, axis=0), 1)
        weights = present / (roughness**2 * (1 + errors / rule.tolerance))
        total = weights.sum(axis=0) + 1e-9
        centre = centre + np.sum(weights * (steps - centre), axis=0) / total
    return centre, total


def _integrated(measured: dict[Stencil, tuple[Floats, Floats]], columns: int, rule: Weighting) -> Floats:
    """The offsets that best explain the steps, each with its variance, by reweighted least squares."""
    from scipy.linalg import solveh_banded

    offsets = np.zeros(columns)
    for done in range(_SOLUTIONS):
        bands, pull = np.zeros((max(stencil[-1][0] for stencil in measured) + 1, columns)), np.zeros(columns)
        bands[0] = 1.0 if done < _SOLUTIONS - 1 else _WEAK_PRIOR
        for stencil, (step, variance) in measured.items():
            misfit = (step - _applied(stencil, offsets)) ** 2 if done else 0.1
            weight = (np.abs(step) < _LARGEST_STEP) / (variance + rule.edges * misfit)
            for column, factor in stencil:
                pull[column : column + len(step)] += factor * weight * step
            for (column, factor), (other, its_factor) in combinations_with_replacement(stencil, 2):
                bands[other - column, column : column + len(step)] += factor * its_factor * weight
        offsets = solveh_banded(bands, pull, lower=True)
    return offsets


def _without_scene(profile: Floats, rule: Weighting) -> Floats:
    """Stripes have a level spectrum. What rises above it at slow changes is the scene, which a Wiener filter leaves."""
    from scipy.fft import dct, idct

    spectrum, frequencies = dct(profile, norm="ortho"), np.arange(1, len(profile))
    # One row for each frequency at which the scene might be as strong as the stripes, if it is sharp or if it is soft.
    ratios = np.geomspace(0.5, len(profile), 40)[:, None] / frequencies
    scenes = np.concatenate([ratios**2, ratios**4])
    fits = -np.sum(np.log1p(scenes) + spectrum[1:] ** 2 / (1 + scenes), axis=1) / 2
    chances = np.exp(fits - fits.max())
    return idct(spectrum * np.r_[0.0, chances @ (1 / (1 + rule.caution * scenes)) / chances.sum()], norm="ortho")
