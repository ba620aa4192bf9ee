"""Multiplicative gamma noise: the intensity in radar, ultrasound and laser images, and a path tracer's output."""

import math
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field

from frameden.arrays import Floats
from frameden.noise.filtering import Enlarged, Filtering, Skewed
from frameden.noise.grain import draw_grain, grain_of_enlarging
from frameden.noise.keys import Enlargement, each_channel, listed, of_channel
from frameden.noise.law import Law, Traits, by_channel, gaussian_likelihood
from frameden.noise.likelihood import Gaussian
from frameden.noise.neighbours import neighbourhood_mean
from frameden.noise.statistic import QUANTILES, Statistic
from frameden.samples.observation import Observation

FEWEST_LOOKS, MOST_LOOKS = 0.1, 1e9
_Looks = Annotated[float, Field(ge=FEWEST_LOOKS, le=MOST_LOOKS)]
# Of the values that round to 0.
_MEAN_BELOW_HALF = 0.25
# The chains work in float32, and cannot weigh pixels further apart than this.
_DARKEST_SHARE = 1e-3
_STAND_IN = (
    "The noise is speckle. The chains approximate it as Gaussian, with each pixel's level in proportion to the mean of "
    "its noisy neighbours."
)


class SpeckleNoise(Law):
    """A sample is the clean value times a gamma variate of mean 1 and variance 1 / `looks`."""

    kind, level_key = "speckle", "looks"
    looks: _Looks | Annotated[tuple[_Looks, ...], Field(min_length=1)] | None = None
    enlarged: Enlargement = 1
    """Only samples this far apart have independent speckle, as in an oversampled radar image."""

    @property
    def traits(self) -> Traits:
        return Traits((_STAND_IN,), depends_on_brightness=True, is_multiplicative=True, is_enlarged=self.enlarged > 1)

    def describe(self, channels: int) -> str:
        text = f"speckle, {listed(self.looks)} look{'s' * (listed(self.looks) != '1')}"
        return text + f"; independent {self.enlarged} pixels apart" * (self.enlarged > 1)

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        looks = each_channel(self.looks, clean.channels) / self.strength**2
        return by_channel(self, clean, lambda plane, one: plane * self._gains(looks[one], plane.shape, rng))

    def _gains(self, looks: float, shape: tuple[int, ...], rng: np.random.Generator) -> Floats:
        if not (grain := grain_of_enlarging(self.enlarged)):
            return rng.gamma(looks, 1 / looks, shape)
        from scipy.special import gammaincinv, ndtr

        return gammaincinv(looks, ndtr(draw_grain(grain, (*shape, 1), rng)[:, :, 0])) / looks

    def sds(self, observation: Observation) -> Floats:
        power = np.nanmean(observation.values**2, axis=(0, 1))
        return np.sqrt(power / (each_channel(self.looks, observation.channels) + 1))

    def likelihood(self, observation: Observation) -> Gaussian:
        around = neighbourhood_mean(np.abs(observation.values[:, :, 0]))
        sd = self.strength * np.maximum(around, _DARKEST_SHARE * around.mean()) / math.sqrt(of_channel(self.looks, 0))
        white = gaussian_likelihood(observation, sd, (-np.inf, observation.range[1]))
        return replace(white, grain=grain_of_enlarging(self.enlarged))

    def filtering(self, observation: Observation) -> Filtering:
        each = each_channel(self.looks, observation.channels).tolist()
        white = Skewed(tuple(_Intensity(looks, observation.integer) for looks in each), self.strength)
        return Enlarged(self.enlarged, white) if self.enlarged > 1 else white


@dataclass(frozen=True)
class _Intensity(Statistic):
    looks: float
    integer: bool

    @property
    def _shape(self) -> float:
        return self.looks * self.pooled

    def of(self, values: Floats) -> Floats:
        return np.where(values > 0, values, np.where(self.integer & (values == 0), _MEAN_BELOW_HALF, np.nan))

    def clean(self, means: Floats) -> Floats:
        return means

    def variance(self, means: Floats) -> Floats:
        return means**2 / self._shape

    def forward(self, means: Floats) -> Floats:
        return math.sqrt(self._shape) * np.log(means)

    def backward(self, scaled: Floats) -> Floats:
        return np.exp(scaled / math.sqrt(self._shape))

    def outcomes(self) -> tuple[Floats, Floats, Floats]:
        from scipy.special import gammaincinv

        values = gammaincinv(self._shape, QUANTILES)[None]
        return np.ones(1), values / values.mean(), np.full(values.shape, 1 / values.size)
