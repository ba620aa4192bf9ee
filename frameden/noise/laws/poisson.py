"""Counts of photons, electrons or events, with no read noise."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.noise.keys import Levels, Offsets, PerChannel, listed, of_channel
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.likelihood import Gaussian
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.statistic import Statistic

_ANSCOMBE = 3 / 8
_FEWEST, _MOST_TABULATED, _LAST_COUNT = 1e-4, 60.0, 130
_STAND_IN = (
    "The noise is Poisson. The chains approximate it as Gaussian, with each pixel's level read from the mean of its "
    "noisy neighbours."
)


class PoissonNoise(NoiseModel):
    """A sample is `offset` plus `gain` times a count."""

    kind, level_key = "poisson", "gain"
    gain: Levels | None = None
    offset: Offsets | None = None

    @property
    def level(self) -> PerChannel:
        return 1.0 if self.gain is None else self.gain

    @property
    def _without_read_noise(self) -> GaussianNoise:
        return GaussianNoise(sigma=0.0, gain=self.level, offset=self.offset, strength=self.strength)

    def describe_law(self, channels: int) -> str:
        return f"Poisson counts, gain {listed(self.level)}" + (f" from {listed(self.offset)}" if self.offset else "")

    def draw(self, clean: Floats, channel: int, rng: np.random.Generator) -> Floats:
        offset, step = of_channel(self.offset, channel), of_channel(self.level, channel) * self.strength**2
        noisy = self._without_read_noise.draw(np.maximum(clean, offset), channel, rng)
        return offset + step * np.round((noisy - offset) / step) if step else clean

    def sds(self, observation: Observation) -> Floats:
        return self._without_read_noise.sds(observation)

    def censoring(self, observation: Observation) -> Ints:
        return np.maximum(super().censoring(observation), 0)

    def likelihood(self, observation: Observation) -> Gaussian:
        return self._without_read_noise.likelihood(observation)

    def approximations(self) -> tuple[str, ...]:
        return (_STAND_IN,)

    def statistic(self, channel: int, integer: bool) -> Statistic:
        return _Count(of_channel(self.level, channel), of_channel(self.offset, channel))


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
