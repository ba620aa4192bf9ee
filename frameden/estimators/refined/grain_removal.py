"""Removing correlated noise of unit variance. Planes are float32, shaped (channels, rows, columns)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.descent import match_in
from frameden.estimators.refined.grain_filter import Shrinkage, shrink_groups
from frameden.estimators.refined.matching import Search
from frameden.estimators.refined.stack import Stack, by_plane
from frameden.noise.grain import Grain, layer_covariances
from frameden.noise.spectra import SIDE, coefficient_covariance, cosine_basis

THRESHOLDING = (Search(SIDE, count=16, stride=4), Shrinkage(caution=0.0, threshold=3.0))
WIENER = (Search(SIDE, count=32, stride=3, phase=1), Shrinkage(caution=1.0))
_FURTHEST_SHIFT = 24
_SMALLEST_SIDE = 3 * SIDE
"""The matcher makes its patches smaller on anything less."""
_COARSE_GRAIN = 2.0
"""A component is filtered again at half size if its noise is this much stronger there. That costs point sources."""


@dataclass(frozen=True)
class GrainRemover:
    layers: Sequence[Grain]
    channels: int
    jobs: int
    origin: tuple[int, int]
    stack: Stack | None = None
    binning: int = 1
    chroma: Floats | float = 1.0
    """A factor on the variance of the channels' contrasts."""

    def pilot(self, noisy: Floats) -> Floats:
        """A first estimate, by hard thresholding."""
        components = self._mixed(noisy)
        return self._unmixed(self._filtered(components, components, components[:1], *THRESHOLDING))

    def estimate(self, noisy: Floats, pilot: Floats) -> Floats:
        """Wiener filtering; grain too coarse for a patch is taken from the same at half size."""
        components, guide = self._mixed(noisy), self._mixed(pilot)
        estimate = self._filtered(components, guide, guide, *WIENER)
        (rows, columns), stack = self._plane_shape(noisy), self.stack
        origin = (self.origin[0] // 2, self.origin[1] // 2)
        half = replace(self, binning=2, origin=origin, stack=stack and stack.reduced(2))
        if self.binning == 1 and min(rows, columns) >= 2 * _SMALLEST_SIDE:
            coarse = half._covariances[:, 0, 0, SIDE + 1] > _COARSE_GRAIN * self._covariances[:, 0, 0].mean(axis=1)
            if coarse.any():
                small = by_plane(stack, _binned, noisy)
                correction = self._mixed(half.estimate(small, half.pilot(small))) - by_plane(stack, _binned, estimate)
                estimate[coarse] += by_plane(
                    stack, lambda some: _enlarged(some)[:, :rows, :columns], correction[coarse]
                )
        if stack:
            from frameden.estimators.refined.volume.transients import with_transients

            return with_transients(self._unmixed(estimate), noisy, 1.0, stack)
        return self._unmixed(estimate)

    @cached_property
    def _axes(self) -> Floats:
        return cosine_basis(self.channels).astype(np.float32)

    @cached_property
    def _covariances(self) -> Floats:
        """Of like coefficients in two patches, shaped (components, shift down, shift across, 64)."""
        shifts = range(_FURTHEST_SHIFT + 1)
        along = {
            width: np.array([coefficient_covariance(width, self.binning, shift) for shift in shifts])
            for width in {width for layer in self.layers for width in layer.widths}
        }
        by_layer = [np.einsum("du,av->dauv", *(along[width] for width in layer.widths)) for layer in self.layers]
        variances = np.sum(self._axes @ layer_covariances(self.layers, self.channels) * self._axes, axis=2).clip(0.0)
        variances[:, 1:] *= self.chroma
        covariances = np.einsum("lk,ldauv->kdauv", variances, by_layer)
        return np.ascontiguousarray(covariances.reshape(self.channels, len(shifts), len(shifts), -1), np.float32)

    def _plane_shape(self, planes: Floats) -> tuple[int, ...]:
        return self.stack.apart(planes).shape[2:] if self.stack else planes.shape[1:]

    def _mixed(self, planes: Floats) -> Floats:
        return np.einsum("ka,arc->krc", self._axes, planes)

    def _unmixed(self, components: Floats) -> Floats:
        return np.einsum("ka,krc->arc", self._axes, components)

    def _filtered(self, noisy: Floats, pilot: Floats, guide: Floats, search: Search, rule: Shrinkage) -> Floats:
        rows, columns = self._plane_shape(noisy)
        margins = ((0, 0), (0, max(_SMALLEST_SIDE - rows, 0)), (0, max(_SMALLEST_SIDE - columns, 0)))
        padded = partial(np.pad, pad_width=margins, mode="symmetric")
        noisy, pilot, guide = (by_plane(self.stack, padded, planes) for planes in (noisy, pilot, guide))
        groups = match_in(self.stack, guide, search, self.jobs, self.origin)
        parts = zip(noisy, pilot, self._covariances, strict=True)
        shrunk = np.stack([shrink_groups(*part, groups, rule, self.jobs) for part in parts])
        return by_plane(self.stack, lambda some: np.ascontiguousarray(some[:, :rows, :columns]), shrunk)


def _binned(planes: Floats) -> Floats:
    """Sums of 2 x 2 pixels, halved, so that white noise keeps its variance."""
    even = np.pad(planes, ((0, 0), (0, planes.shape[1] % 2), (0, planes.shape[2] % 2)), mode="edge")
    return (even[:, ::2, ::2] + even[:, 1::2, ::2] + even[:, ::2, 1::2] + even[:, 1::2, 1::2]) / 2


def _enlarged(planes: Floats) -> Floats:
    """Only the low frequencies: near its own limit, the small image rings."""
    for axis in (1, 2):
        lines = _smoothed(_smoothed(np.moveaxis(planes, axis, 0)))
        planes = np.moveaxis(_smoothed(np.repeat(lines, 2, axis=0)), 0, axis)
    return planes / 2


def _smoothed(lines: Floats) -> Floats:
    padded = np.concatenate([lines[:1], lines, lines[-1:]])
    return (padded[:-2] + 2 * lines + padded[2:]) / 4
