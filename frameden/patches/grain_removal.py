"""Removing correlated noise of unit variance, from float32 planes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, padded
from frameden.noise.grain import Grain, layer_covariances
from frameden.noise.spectra import SIDE, coefficient_covariance, cosine_basis, density_at
from frameden.patches.denoiser import mix
from frameden.patches.grain_filter import Shrinkage, shrink_groups
from frameden.patches.matching import Search, match_patches
from frameden.patches.pyramid import halved
from frameden.patches.signals import denoise_signals
from frameden.patches.transients import with_transients
from frameden.patches.workplace import Workplace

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
    place: Workplace
    binning: int = 1

    def pilot(self, noisy: Floats) -> Floats:
        """A first estimate, by hard thresholding."""
        if 1 in noisy.shape[2:]:
            return self._of_signals(noisy)
        components = mix(self._axes, noisy)
        return mix(self._axes.T, self._filtered(components, components, components[:1], *THRESHOLDING))

    def estimate(self, noisy: Floats, pilot: Floats) -> Floats:
        """Wiener filtering; grain too coarse for a patch is taken from the same at half size."""
        if 1 in noisy.shape[2:]:
            return self._of_signals(noisy)
        components, guide, (rows, columns) = mix(self._axes, noisy), mix(self._axes, pilot), noisy.shape[2:]
        estimate, stack = self._filtered(components, guide, guide, *WIENER), self.place.stack
        if self.binning == 1 and min(rows, columns) >= 2 * _SMALLEST_SIDE:
            half = replace(self, place=self.place.reduced(2), binning=2)
            coarse = half._covariances[:, 0, 0, SIDE + 1] > _COARSE_GRAIN * self._covariances[:, 0, 0].mean(axis=1)
            if coarse.any():
                small = _binned(noisy)
                correction = mix(self._axes, half.estimate(small, half.pilot(small))) - _binned(estimate)
                estimate[coarse] += _enlarged(correction[coarse])[..., :rows, :columns]
        estimate = mix(self._axes.T, estimate)
        return with_transients(estimate, noisy, 1.0, stack) if len(stack) > 1 else estimate

    def _of_signals(self, noisy: Floats) -> Floats:
        along = int(noisy.shape[2] == 1)
        layers = [layer.model_copy(update={"width": (0.0, layer.widths[along])}) for layer in self.layers]
        return denoise_signals(noisy, 1.0, lambda frequencies: density_at(layers, 0 * frequencies, frequencies))[0]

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
        variances[:, 1:] *= self.place.chroma
        covariances = np.einsum("lk,ldauv->kdauv", variances, by_layer)
        return np.ascontiguousarray(covariances.reshape(self.channels, len(shifts), len(shifts), -1), np.float32)

    def _filtered(self, noisy: Floats, pilot: Floats, guide: Floats, search: Search, rule: Shrinkage) -> Floats:
        place, (rows, columns) = self.place, noisy.shape[2:]
        margins = (0, max(_SMALLEST_SIDE - rows, 0)), (0, max(_SMALLEST_SIDE - columns, 0))
        noisy, pilot, guide = (padded(planes, *margins, "symmetric") for planes in (noisy, pilot, guide))
        groups = match_patches(guide, search, place.stack, jobs=place.jobs, origin=place.origin)
        parts = zip(noisy, pilot, self._covariances, strict=True)
        return np.stack([shrink_groups(*part, groups, rule, place.jobs)[:, :rows, :columns] for part in parts])


def _binned(planes: Floats) -> Floats:
    """Sums of 2 x 2 pixels, halved, so that white noise keeps its variance."""
    return 2 * halved(planes, (0, 0), "edge")


def _enlarged(planes: Floats) -> Floats:
    """Only the low frequencies: near its own limit, the small image rings."""
    for axis in (2, 3):
        lines = _smoothed(_smoothed(np.moveaxis(planes, axis, 0)))
        planes = np.moveaxis(_smoothed(np.repeat(lines, 2, axis=0)), 0, axis)
    return planes / 2


def _smoothed(lines: Floats) -> Floats:
    padded = np.concatenate([lines[:1], lines, lines[-1:]])
    return (padded[:-2] + 2 * lines + padded[2:]) / 4
