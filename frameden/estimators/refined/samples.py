"""An observation in the units in which it is refined: less its median, over the noise's standard deviation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.stack import Stack, by_plane
from frameden.estimators.refined.windows import fill_holes
from frameden.noise.evidence import AT_LEAST, AT_MOST, MISSING, Standardised
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation

# Further out, float32 no longer resolves the noise. Such samples are left as they are.
_FURTHEST = 2e6


@dataclass(frozen=True)
class Samples(Standardised):
    noise: NoiseModel

    @cached_property
    def variance(self) -> Floats:
        """Of the noise, shaped like `values`: 1, unless it varies over the field."""
        factors = self.noise.field_factors(self.values.shape[1:])
        return np.full_like(self.values, 1.0 if factors is None else factors**2)

    def restore(self, planes: Floats) -> Floats:
        """An estimate in the file's units, within all that the noise and the file's range allow."""
        # Only the change went through float32.
        image = np.moveaxis(planes - self.values, 0, -1) * self.sds + self.noise.centres(self.observation)
        if self.observation.limits is not None:
            np.clip(image, *self.observation.limits, out=image)
        self.noise.constrain(image, self.observation)
        return np.ascontiguousarray(image)


def prepare(observation: Observation, noise: NoiseModel, stack: Stack | None = None) -> Samples:
    """Every channel must have noise, and a sample that is present."""
    values, centres = observation.values, noise.centres(observation)
    offsets, sds = np.nanmedian(centres, axis=(0, 1)), noise.working_sds(observation)
    kinds = np.zeros(values.shape, np.uint8)
    if observation.limits is not None:
        kinds[values <= observation.limits[0]], kinds[values >= observation.limits[1]] = AT_MOST, AT_LEAST
    kinds[np.isnan(values)] = MISSING
    planes = by_plane(stack, fill_holes, standardised(centres, offsets, sds))
    return Samples(observation, offsets, sds, planes, np.ascontiguousarray(np.moveaxis(kinds, -1, 0)), noise)


def standardised(image: Floats, offsets: Floats, sds: Floats | float) -> Floats:
    with np.errstate(over="ignore"):
        planes = np.moveaxis(np.clip((image - offsets) / sds, -_FURTHEST, _FURTHEST), -1, 0)
    return np.ascontiguousarray(planes, np.float32)
