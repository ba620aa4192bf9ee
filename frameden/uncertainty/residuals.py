"""One plane of an estimate against its input, in units of the noise at each sample."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.estimators.interface import Problem
from frameden.patches.windows import local_mean
from frameden.samples.observation import Observation
from frameden.uncertainty.constants import Networks
from frameden.uncertainty.moments import NoiseMoments

REACH = 9
"""In pixels: how far the features look."""
# A step of this many sds is as plain as any larger one.
_LARGEST = 10.0
_FAINTEST_SLOPE, _FAINTEST_BEND = np.float32(1e-3), np.float32(1e-4)


def _hue_slope(steps: Floats, slope: Floats) -> Floats:
    """The part of the squared slope that the channels do not share."""
    if len(slope) == 1:
        return np.zeros((1, 1, 1), np.float32)
    return local_mean((slope.mean(axis=0) - np.square(steps.mean(axis=1)).mean(axis=0))[None], 3)


@dataclass(frozen=True)
class Residuals:
    """Images are (rows, columns, channels). What is in units of the noise is float32, with the channels first."""

    problem: Problem
    plane: int
    image: Floats
    """NaN where missing."""
    moments: NoiseMoments

    @cached_property
    def observation(self) -> Observation:
        return self.problem.observed.observation(self.plane)

    @cached_property
    def sd(self) -> Floats:
        sd, factors, drawn = self.moments.rms_at(self.image), self.observation.factors, self.problem.observed.drawn
        sd = sd if factors is None else sd * factors
        return sd if drawn is None else sd * ~drawn[self.plane, :, :, None]

    @property
    def replaced(self) -> Mask | None:
        replaced = self.problem.observed.replaced
        return None if replaced is None else replaced[self.plane]

    @cached_property
    def removed(self) -> Floats:
        removed = self.observation.values - self.image
        return self.in_sds(removed if self.replaced is None else np.where(self.replaced, 0.0, removed))

    def in_sds(self, values: Floats) -> Floats:
        """0 where a sample is missing or has no noise."""
        with np.errstate(all="ignore"):
            ratios = np.ascontiguousarray(np.moveaxis(values / self.sd, 2, 0), np.float32)
        ratios[~np.isfinite(ratios)] = 0
        return np.clip(ratios, -_LARGEST, _LARGEST, out=ratios)

    @cached_property
    def _steps(self) -> list[Floats]:
        """To each of the four neighbours."""
        wide = np.pad(self.image, ((1, 1), (1, 1), (0, 0)), "edge")
        return [part - self.image for part in (wide[:-2, 1:-1], wide[2:, 1:-1], wide[1:-1, :-2], wide[1:-1, 2:])]

    def features(self) -> Floats:
        """Shaped (features, channels, rows, columns). The error is large where the image has kept detail.

        White noise has four more, at the end.
        """
        steps = np.stack([self.in_sds(step) for step in self._steps])
        slope, curvature = np.einsum("s...,s...->...", steps, steps) / len(steps), steps.mean(axis=0)
        bend, near = np.square(curvature), local_mean(slope, 1)
        slopes = (slope, near, local_mean(slope, 3), local_mean(slope, REACH - 1), near.mean(axis=0))
        columns = [
            *(np.log(one + _FAINTEST_SLOPE) / 3 + 1 for one in slopes),
            *(np.log(one + _FAINTEST_BEND) / 3 + 2 for one in (bend, local_mean(bend, 1), local_mean(bend, 3))),
            *(np.log1p(np.square(one)) for one in (self.removed, 3 * local_mean(self.removed, 1))),
            self.flatness[:, None, None],
            np.float32(len(slope) > 1),
        ]
        if self.is_white:
            columns += [np.log(_hue_slope(steps, slope) + _FAINTEST_SLOPE) / 3 + 1, *self._signs_of_loss(curvature)]
        return np.stack(np.broadcast_arrays(*columns), dtype=np.float32)

    def _signs_of_loss(self, curvature: Floats) -> tuple[Floats, ...]:
        """Removed detail is stronger than white noise, is shared by the channels, and follows the image's curvature."""
        shared = np.square(self.removed.sum(axis=0, keepdims=True)) / len(self.removed)
        along = local_mean((curvature * self.removed).mean(axis=0, keepdims=True), 3)
        return local_mean(shared, 2) - 1, 3 * (local_mean(shared, REACH - 1) - 1), np.arcsinh(10 * along)

    @property
    def is_white(self) -> bool:
        traits = self.problem.law.traits
        return traits.is_random and not (traits.has_grain or traits.is_enlarged)

    @property
    def flatness(self) -> Floats:
        """Of the law in each channel: 1 for uniform noise, and 0 for a Gaussian or anything with longer tails."""
        return np.clip((3 - self.moments.kurtosis) / 1.2, 0, 1).astype(np.float32)

    def typical_errors(self, networks: Networks) -> Floats:
        """Squared, as they are on average in other images at samples with these features."""
        features, network = self.features(), networks.white if self.is_white else networks.general
        return np.exp(network(features.reshape(len(features), -1))).reshape(features.shape[1:])

    def interpolation_errors(self, unit: float) -> Floats:
        """Squared, in `unit`s: how far the samples around each one are from their own neighbours' mean."""
        assert self.replaced is not None
        kept = np.moveaxis(~self.replaced, 2, 0).astype(np.float32)
        misses = np.moveaxis(np.nan_to_num(np.square(sum(self._steps) / (4 * unit))), 2, 0)
        return np.moveaxis(local_mean(misses * kept, 2) / np.maximum(local_mean(kept, 2), 0.04), 0, 2)
