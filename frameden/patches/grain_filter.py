"""Shrinking groups of similar patches in a basis where the variance of correlated noise is known exactly.

Each patch goes through the cosine transform, and the group through the Haar transform, as in BM3D. Patches that overlap
or lie close share noise, and the variances allow for it (Makinen, Azzari and Foi 2020).
"""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import load, store
from frameden.kernels.simd.vectors import LANES, maximum, splat, total, where
from frameden.noise.spectra import SIDE, cosine_basis
from frameden.patches.filtering import summed_over
from frameden.patches.gathering import add_patches, gather_patches
from frameden.patches.matching import Groups
from frameden.patches.matrices import PITCH, multiply, new_matrices
from frameden.patches.windows import window_sums

_AREA = SIDE * SIDE
_HALF_ROOT = np.float32(0.5**0.5)
_TINY = np.float32(1e-12)


@dataclass(frozen=True)
class Shrinkage:
    """A coefficient is multiplied by p / (p + `caution` * variance), where p is its square in the pilot."""

    caution: float = 1.0
    threshold: float = 0.0
    """In standard deviations. A pilot coefficient below it counts as 0."""


def shrink_groups(
    noisy: Floats, pilot: Floats, covariance: Floats, groups: Groups, rule: Shrinkage, jobs: int
) -> Floats:
    """Of one component's planes. `covariance[down, across]` is between like coefficients that far apart."""
    bases = new_matrices(2)
    basis = np.kron(cosine_basis(SIDE), cosine_basis(SIDE))
    for matrix, values in zip(bases, (basis.T, basis), strict=True):
        matrix[: _AREA * PITCH].reshape(_AREA, PITCH)[:, :_AREA] = values
    settings = (float(rule.caution), float(rule.threshold**2))
    planes = (np.ascontiguousarray(noisy).ravel(), np.ascontiguousarray(pilot).ravel())

    def add(corners: Ints, start: int, sums: Floats) -> None:
        _shrink(*planes, noisy.shape[-1], corners, covariance, bases, *settings, new_matrices(4), start, sums)

    changes, weights = summed_over(groups, add, (2, *noisy.shape), jobs)
    return noisy + changes / window_sums(weights, (SIDE - 1, SIDE - 1), (0, 0))


@inner
def _butterflies(matrix: Floats, count: int, gap: int) -> None:
    """One level of the Haar transform down the rows, in place. It is its own inverse."""
    for first in range(0, count, 2 * gap):
        for at in range(first * PITCH, first * PITCH + _AREA, LANES):
            upper, lower = load(matrix, at), load(matrix, at + gap * PITCH)
            store(matrix, at, (upper + lower) * _HALF_ROOT)
            store(matrix, at + gap * PITCH, (upper - lower) * _HALF_ROOT)


@inner
def _merge_variances(variances: Floats, covariance: Floats, tops: Ints, lefts: Ints, gap: int) -> None:
    """What `_butterflies` does to the variances: each pair of patches enters at the level that joins them."""
    last = covariance.shape[0] - 1
    for first in range(0, tops.size, 2 * gap):
        c0 = c1 = c2 = c3 = splat(np.float32(0))
        for one in range(first, first + gap):
            for other in range(first + gap, first + 2 * gap):
                down, across = min(abs(tops[one] - tops[other]), last), min(abs(lefts[one] - lefts[other]), last)
                at = (down * (last + 1) + across) * _AREA
                c0, c1 = c0 + load(covariance, at), c1 + load(covariance, at + LANES)
                c2, c3 = c2 + load(covariance, at + 2 * LANES), c3 + load(covariance, at + 3 * LANES)
        shared = (c0, c1, c2, c3)
        for part in range(4):
            at = first * PITCH + part * LANES
            mean = (load(variances, at) + load(variances, at + gap * PITCH)) * np.float32(0.5)
            store(variances, at, mean + shared[part] / gap)
            store(variances, at + gap * PITCH, mean - shared[part] / gap)


@inner
def _removed(noisy: Floats, pilot: Floats, variances: Floats, count: int, caution: float, threshold: float) -> float:
    """Replace the coefficients by their changes. Returns the variance of the noise that is left."""
    left = splat(np.float32(0))
    for row in range(count):
        for at in range(row * PITCH, row * PITCH + _AREA, LANES):
            variance, power = maximum(load(variances, at), _TINY), load(pilot, at) * load(pilot, at)
            kept = where(power > variance * threshold, power / (power + variance * caution + _TINY), 0.0)
            store(noisy, at, load(noisy, at) * (kept - np.float32(1)))
            left += kept * kept * variance
    # The group's mean brightness is kept.
    noisy[0] = 0
    return total(left)


@kernel
def _shrink(
    noisy: Floats,
    pilot: Floats,
    columns: int,
    groups: Ints,
    covariance: Floats,
    bases: Floats,
    caution: float,
    threshold: float,
    workspace: Floats,
    start: int,
    sums: Floats,
) -> None:
    count, patch, one = groups.shape[1], (SIDE, SIDE), np.float32(1)
    pixels, y, x, variances = workspace[0], workspace[1], workspace[2], workspace[3]
    tops, lefts, places = np.empty(count, np.int32), np.empty(count, np.int32), np.empty(count, np.int32)
    weights = np.empty(count, np.float32)
    for group in range(len(groups)):
        corners = groups[group]
        gather_patches(noisy, columns, corners, patch, one, pixels)
        multiply(pixels, bases[0], y, count, _AREA, _AREA)
        gather_patches(pilot, columns, corners, patch, one, pixels)
        multiply(pixels, bases[0], x, count, _AREA, _AREA)
        for index in range(count):
            tops[index], lefts[index] = divmod(corners[index], columns)
            for at in range(0, _AREA, LANES):
                store(variances, index * PITCH + at, load(covariance, at))
        gap = 1
        while gap < count:
            _butterflies(y, count, gap)
            _butterflies(x, count, gap)
            _merge_variances(variances, covariance, tops, lefts, gap)
            gap *= 2
        x[0] = 0
        weight = one / (_removed(y, x, variances, count, caution, threshold) + variances[0] + _TINY)
        while gap > 1:
            gap //= 2
            _butterflies(y, count, gap)
        multiply(y, bases[1], pixels, count, _AREA, _AREA)
        for index in range(count):
            places[index], weights[index] = corners[index] - start, weight
            sums[1, places[index]] += weight
        add_patches(pixels, weights, one, places, patch, sums[0], columns)
