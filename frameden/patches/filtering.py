"""One Wiener filter over groups of similar patches, with second moments taken from a pilot image.

With a group's patches as rows, less their mean patch, let Y be noisy and X the pilot, in units of the noise. The filter
mixes either patches, Y - b (X X' + a)^-1 Y, as NL-Ridge does, or pixels, Y - b Y (X'X + a)^-1, as NL-Bayes does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import load_some, transpose
from frameden.kernels.simd.vectors import LANES, splat, total
from frameden.kernels.workers import in_pieces
from frameden.patches import matrices
from frameden.patches.gathering import add_patches, centre, gather_patches
from frameden.patches.matching import Groups
from frameden.patches.matrices import (
    PITCH,
    Single,
    multiply,
    multiply_transposed,
    negated_inverse,
    scale,
)
from frameden.patches.windows import window_sums

_GROUPS_PER_PIECE = 1024
# Keeps the condition number within reach of float32 where the contrast is thousands of times the noise.
_LEAST_RIDGE = np.float32(2e-5)
_ONE = np.float32(1)


@dataclass(frozen=True)
class Filter:
    mixes: Literal["patches", "pixels"]
    """Mixing pixels also mixes channels; mixing patches treats each channel alone."""
    ridge: float = 1.0
    """a, per term of the sums in the Gram matrix."""
    removal: float = 1.0
    """b, likewise."""


def filter_groups(
    noisy: Floats, pilot: Floats, variance: Floats, groups: Groups, rule: Filter, jobs: int = 1
) -> tuple[Floats, Floats]:
    """The estimate, and its derivative in each sample's own noisy value with the pilot held fixed.

    Arrays are float32. The layers of a patch that spans several planes are taken as channels are.
    """
    stack, depth, reach = groups.stack, groups.depth, (groups.patch[0] - 1, groups.patch[1] - 1)
    together = matrices.LARGEST // (depth * groups.patch[0] * groups.patch[1]) if rule.mixes == "pixels" else 1
    estimate, leverage = pilot.copy(), np.ones_like(noisy)
    for first in range(0, len(noisy), together):
        some = slice(first, first + together)
        changes, leverages, weights = _accumulate(
            [stack.layers(image[some], depth) for image in (noisy, pilot, variance)], groups, rule, jobs
        )
        weights = stack.folded(np.repeat(window_sums(weights, reach, (0, 0)), depth, axis=0), depth)
        # What drifts into the last planes may be in no patch. It keeps the pilot's value.
        covered = bool(weights.all()) or weights > 0
        np.divide(stack.folded(changes, depth), weights, out=estimate[some], where=covered)
        np.add(estimate[some], noisy[some], out=estimate[some], where=covered)
        leverages = stack.folded(window_sums(leverages, reach, (0, 0)), depth)
        np.divide(leverages, weights, out=leverage[some], where=covered)
    return estimate, leverage


def _accumulate(images: list[Floats], groups: Groups, rule: Filter, jobs: int) -> list[Floats]:
    """Weighted changes at every pixel of a patch; weighted leverages and the weights at its corner only."""
    channels, *shape = images[0].shape
    noisy, pilot, variance = (np.ascontiguousarray(image).reshape(channels, -1) for image in images)
    settings = (groups.patch, rule.mixes == "pixels", np.float32(rule.ridge), np.float32(rule.removal))

    def add(corners: Ints, start: int, sums: Floats) -> None:
        _filter(noisy, pilot, variance, shape[-1], corners, *settings, matrices.new_matrices(5), start, sums)

    return np.split(summed_over(groups, add, (2 * channels + 1, *shape), jobs), [channels, 2 * channels])


def summed_over(groups: Groups, add: Callable[[Ints, int, Floats], None], shape: tuple[int, ...], jobs: int) -> Floats:
    """`add` is given some groups, the first pixel that they cover, and flat sums that start there."""

    def work(part: slice) -> tuple[slice, Floats]:
        corners = groups.corners[part]
        span = slice(int(corners.min()), int(corners.max()) + (groups.patch[0] - 1) * shape[-1] + groups.patch[1])
        sums = np.zeros((shape[0], span.stop - span.start), np.float32)
        add(corners, span.start, sums)
        return span, sums

    totals = np.zeros(shape, np.float32)
    for span, sums in in_pieces(work, len(groups.corners), _GROUPS_PER_PIECE, jobs):
        totals.reshape(shape[0], -1)[:, span] += sums
    return totals


@inner
def _noise_sd(variance: Floats, corners: Ints, offset: int) -> Single:
    summed = np.float32(0)
    for corner in corners:
        summed += variance[corner + offset]
    return np.sqrt(summed / np.float32(corners.size))


@inner
def _change_operator(gram: Floats, size: int, ridge: Single, removal: Single, spare: Floats) -> None:
    """Replace `gram` by -removal (gram + ridge)^-1."""
    largest = np.float32(0)
    for index in range(size):
        largest = max(largest, gram[index * (PITCH + 1)])
    ridge = max(ridge, _LEAST_RIDGE * largest)
    for index in range(size):
        gram[index * (PITCH + 1)] += ridge
    scale(gram, size, size, _ONE / (largest + ridge))
    negated_inverse(gram, size, spare)
    scale(gram, size, size, removal / (largest + ridge))


@inner
def _row_leverages(change: Floats, size: int, leverages: Floats, powers: Floats) -> None:
    """The diagonal of the identity plus `change`, and the squared norm of each of its rows."""
    for row in range(size):
        squares = splat(np.float32(0))
        for column in range(0, size, LANES):
            values = load_some(change, row * PITCH + column, size - column)
            squares += values * values
        diagonal = change[row * (PITCH + 1)]
        leverages[row], powers[row] = _ONE + diagonal, max(total(squares) + 2 * diagonal + _ONE, 0)


@inner
def _mean(values: Floats, start: int, count: int) -> Single:
    summed = np.float32(0)
    for index in range(start, start + count):
        summed += values[index]
    return summed / np.float32(count)


@kernel
def _filter(
    noisy: Floats,
    pilot: Floats,
    variance: Floats,
    columns: int,
    groups: Ints,
    patch: tuple,
    mixes_pixels: bool,
    ridge: Single,
    removal: Single,
    workspace: Floats,
    start: int,
    sums: Floats,
) -> None:
    channels, count, area = len(noisy), groups.shape[1], patch[0] * patch[1]
    size = channels * area
    order, terms = (size, count) if mixes_pixels else (count, size)
    x, y, gram, changes, spare = workspace[0], workspace[1], workspace[2], workspace[3], workspace[4]
    sds, weights = np.empty(channels, np.float32), np.empty(count, np.float32)
    leverages, powers, places = np.empty(order, np.float32), np.empty(order, np.float32), np.empty(count, np.int32)
    # The mean patch passes unfiltered. This is what it adds to a row's diagonal and to its squared norm.
    kept = _ONE - removal / ridge
    mean_leverage, mean_power = (_ONE - kept) / count, (_ONE - kept * kept) / count
    for group in range(len(groups)):
        corners = groups[group]
        for channel in range(channels):
            sds[channel] = _noise_sd(variance[channel], corners, patch[0] // 2 * columns + patch[1] // 2)
            gather_patches(pilot[channel], columns, corners, patch, _ONE / sds[channel], x[channel * area :])
            gather_patches(noisy[channel], columns, corners, patch, _ONE / sds[channel], y[channel * area :])
        centre(x, count, size)
        centre(y, count, size)
        if not mixes_pixels:
            transpose(x, PITCH, spare, PITCH, count, size)
        factor = x if mixes_pixels else spare
        multiply_transposed(factor, factor, gram, order, order, terms)
        _change_operator(gram, order, ridge * np.float32(terms), removal * np.float32(terms), spare)
        _row_leverages(gram, order, leverages, powers)
        if mixes_pixels:
            multiply(y, gram, changes, count, size, size)
        else:
            multiply_transposed(gram, y, changes, count, size, count)
        # A patch is weighted by the inverse of the noise that is left in it.
        shared = _ONE / (_mean(powers, 0, order) * (count - 1) + _ONE) * count
        for index in range(count):
            places[index] = corners[index] - start
            weights[index] = shared if mixes_pixels else _ONE / max(powers[index] + mean_power, _ONE / count)
            sums[2 * channels, places[index]] += weights[index]
        for channel in range(channels):
            add_patches(changes[channel * area :], weights, sds[channel], places, patch, sums[channel], columns)
            leverage = (_mean(leverages, channel * area, area) * (count - 1) + _ONE) / count if mixes_pixels else 0.0
            for index in range(count):
                own = leverage if mixes_pixels else leverages[index] + mean_leverage
                sums[channels + channel, places[index]] += weights[index] * own
