"""An observation in the units in which it is refined: less its median, over the noise's standard deviation."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.estimators.refined.holes import fill_holes
from frameden.estimators.refined.laws import AT_LEAST, AT_MOST, MISSING, Law
from frameden.noise.ball import ball_sd, lp_norm
from frameden.noise.bounds import pixel_bounds
from frameden.noise.brightness import ROUNDING_VARIANCE
from frameden.noise.observation import Observation
from frameden.spec.noise import NoiseSpec

# Further out, float32 no longer resolves the noise. Such samples are left as they are.
_FURTHEST = 2e6


@dataclass(frozen=True)
class Samples:
    observation: Observation
    noise: NoiseSpec
    law: Law
    offsets: Floats
    sds: Floats
    values: Floats
    """float32, (channels, rows, columns), with holes filled."""
    kinds: Ints

    def standardise(self, image: Floats) -> Floats:
        """An estimate in the file's units, as planes like `values`."""
        planes = _standardise(image, self.offsets, self.sds)
        return np.where(np.isnan(planes), self.values, planes)

    def restore(self, planes: Floats) -> Floats:
        """An estimate in the file's units, within all that the noise and the file's range allow."""
        values = self.observation.values
        # Only the change went through float32.
        image = np.moveaxis(planes - self.values, 0, -1) * self.sds + _centres(self.observation, self.noise)
        if self.observation.limits is not None:
            np.clip(image, *self.observation.limits, out=image)
        if math.isinf(self.law.p):
            np.clip(image, *pixel_bounds(self.observation, self.noise), out=image)
        elif self.noise.kind == "ball":
            for channel, radius in enumerate(_levels(self.noise, len(planes))):
                _pull_into_ball(image[:, :, channel], values[:, :, channel], self.law.p, radius)
        return np.ascontiguousarray(image)


def prepare(observation: Observation, noise: NoiseSpec) -> Samples:
    """Every channel must have a sample that is present."""
    values = observation.values
    centres = _centres(observation, noise)
    offsets, sds = np.nanmedian(centres, axis=(0, 1)), noise_sds(observation, noise)
    kinds = np.zeros(values.shape, np.uint8)
    if observation.limits is not None:
        kinds[values <= observation.limits[0]], kinds[values >= observation.limits[1]] = AT_MOST, AT_LEAST
    kinds[np.isnan(values)] = MISSING
    law = {"gaussian": Law(2.0), "quantized": Law(math.inf, rounded=True)}.get(noise.kind, Law(noise.p))
    planes = fill_holes(_standardise(centres, offsets, sds))
    return Samples(observation, noise, law, offsets, sds, planes, np.ascontiguousarray(np.moveaxis(kinds, -1, 0)))


def noise_sds(observation: Observation, noise: NoiseSpec) -> Floats:
    """One per channel; 0 where there is nothing to remove."""
    present = np.count_nonzero(~np.isnan(observation.values), axis=(0, 1))
    levels = _levels(noise, present.size)
    if noise.kind == "quantized":
        sds = levels / math.sqrt(12)
    elif noise.kind == "gaussian":
        sds = levels
    elif math.isinf(noise.p):
        sds = (levels + 0.5 * observation.integer) / math.sqrt(3)
    else:
        sds = levels * [ball_sd(noise.p, 1.0, count) for count in present]
        sds = np.hypot(sds, math.sqrt(ROUNDING_VARIANCE * observation.integer))
    return np.where((levels > 0) & (present > 0), sds, 0.0)


def _levels(noise: NoiseSpec, channels: int) -> Floats:
    level = {"gaussian": noise.sigma, "quantized": noise.step}.get(noise.kind, noise.delta)
    return noise.strength * np.broadcast_to(np.asarray(level, float), channels)


def _centres(observation: Observation, noise: NoiseSpec) -> Floats:
    if noise.kind == "quantized" and noise.rounding == "down":
        return observation.values + np.asarray(noise.step) / 2
    return observation.values


def _standardise(image: Floats, offsets: Floats, sds: Floats) -> Floats:
    with np.errstate(over="ignore"):
        planes = np.moveaxis(np.clip((image - offsets) / sds, -_FURTHEST, _FURTHEST), -1, 0)
    return np.ascontiguousarray(planes, np.float32)


def _pull_into_ball(image: Floats, values: Floats, p: float, radius: float) -> None:
    distance = lp_norm(np.nan_to_num(image - values), p)
    if distance > radius:
        image[...] = values + (image - values) * (radius / distance * (1 - 1e-9))
