"""Counts of photons, electrons or events, with no read noise."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.noise.filtering import Skewed
from frameden.noise.keys import Levels, Offsets, PerChannel, each_channel, listed
from frameden.noise.law import Law, Traits
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.likelihood import Gaussian
from frameden.noise.statistic import Statistic
from frameden.samples.observation import Observation

_ANSCOMBE = 3 / 8
_FEWEST, _MOST_TABULATED, _LAST_COUNT = 1e-4, 60.0, 130
_STAND_IN = (
    "The noise is Poisson. The chains approximate it as Gaussian, with each pixel's level read from the mean of its "
    "noisy neighbours."
)


class PoissonNoise(Law):
    """A sample is `offset` plus `gain` times a count."""

    kind, level_key = "poisson", "gain"
    gain: Levels | None = None
    offset: Offsets | None = None

    @property
    def level(self) -> PerChannel:
        return 1.0 if self.gain is None else self.gain

    @property
    def traits(self) -> Traits:
        return Traits((_STAND_IN,), depends_on_brightness=True)

    def describe(self, channels: int) -> str:
        return f"Poisson counts, gain {listed(self.level)}" + (f" from {listed(self.offset)}" if self.offset else "")

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        offsets = each_channel(self.offset, clean.channels)
        steps = each_channel(self.level, clean.channels) * self.strength**2
        noisy = self._without_read_noise.draw(Observation(np.maximum(clean.values, offsets)), rng)
        return np.where(
            steps > 0, offsets + steps * np.round((noisy - offsets) / np.where(steps, steps, 1)), clean.values
        )

    def sds(self, observation: Observation) -> Floats:
        return self._without_read_noise.sds(observation)

    def floors(self, channels: int) -> Floats:
        return each_channel(self.offset, channels)

    def likelihood(self, observation: Observation) -> Gaussian:
        return self._without_read_noise.likelihood(observation)

    def filtering(self, observation: Observation) -> Skewed:
        gains, offsets = (each_channel(key, observation.channels).tolist() for key in (self.level, self.offset))
        return Skewed(tuple(map(_Count, gains, offsets)), self.strength)

    @property
    def _without_read_noise(self) -> GaussianNoise:
        return GaussianNoise(sigma=0.0, gain=self.level, offset=self.offset, strength=self.strength)


@dataclass(frozen=True)
class _Count(Statistic):
    gain: float
    offset: float

    def of(self, values: Floats) -> Floats:
        return np.maximum((values - self.offset) / self.gain, 0.0)

    def clean(self, means: Floats) -> Floats:
        return self.offset + self.gain * means

    def variance(self, means: Floats) -> Floats:
        return means / self.pooled

    def forward(self, means: Floats) -> Floats:
        return 2 * np.sqrt(self.pooled * means + _ANSCOMBE)

    def backward(self, scaled: Floats) -> Floats:
        return np.maximum(np.maximum(scaled, 0.0) ** 2 / 4 - _ANSCOMBE, _FEWEST) / self.pooled

    def outcomes(self) -> tuple[Floats, Floats, Floats]:
        rates, counts = np.geomspace(_FEWEST, _MOST_TABULATED, 80), np.arange(_LAST_COUNT)
        factorials = np.array([math.lgamma(count + 1) for count in counts])
        chances = np.exp(np.outer(np.log(rates), counts) - rates[:, None] - factorials)
        return rates / self.pooled, np.broadcast_to(counts / self.pooled, chances.shape), chances
