"""Magnitude MRI: the modulus of a complex signal with Gaussian noise in both parts."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.noise.keys import Levels, listed, of_channel
from frameden.noise.likelihood import Gaussian
from frameden.noise.model import NoiseModel
from frameden.noise.neighbours import neighbourhood_mean
from frameden.noise.observation import Observation
from frameden.noise.statistic import QUANTILES, Statistic

FLOOR = 2.0
"""The mean squared magnitude where there is no signal, in units of sigma squared."""
# The root turns a small error in the power into a large one, always upwards. So a power near this fades to nothing.
_FAINTEST_POWER = 0.3
_LEAST_POWER = 1e-3
_POWERS = np.array([0.0, 0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 14, 25, 60, 400])
_STAND_IN = (
    "The noise is Rician. The chains approximate it as Gaussian, after the noise floor that each pixel's neighbours "
    "suggest has been subtracted."
)


class RicianNoise(NoiseModel):
    kind, level_key = "rician", "sigma"
    sigma: Levels | None = None
    """Of the real and of the imaginary part."""

    def describe_law(self, channels: int) -> str:
        return f"Rician, sigma {listed(self.sigma)}"

    def draw(self, clean: Floats, channel: int, rng: np.random.Generator) -> Floats:
        real, imaginary = self.strength * of_channel(self.sigma, channel) * rng.standard_normal((2, *clean.shape))
        return np.hypot(clean + real, imaginary)

    def censoring(self, observation: Observation) -> Ints:
        return np.maximum(super().censoring(observation), 0)

    def likelihood(self, observation: Observation) -> Gaussian:
        values, sigma, power = observation.values[:, :, 0], of_channel(self.sigma, 0), self.statistic(0, False)
        signal = power.clean(neighbourhood_mean(power.of(values), 9))
        sd = max(self.strength * sigma, observation.rounding_sd)
        unbiased = np.where(values > 0, values - (sigma * mean_magnitude(signal / sigma) - signal), values)
        return Gaussian(unbiased, sd, self.censored(observation))

    def approximations(self) -> tuple[str, ...]:
        return (_STAND_IN,)

    def statistic(self, channel: int, integer: bool) -> Statistic:
        return _Power(of_channel(self.sigma, channel))


def mean_magnitude(signal: Floats) -> Floats:
    """At a sigma of 1."""
    from scipy.special import i0e, i1e

    quarter = signal**2 / 4
    return np.sqrt(np.pi / 2) * ((1 + 2 * quarter) * i0e(quarter) + 2 * quarter * i1e(quarter))


@dataclass(frozen=True)
class _Power(Statistic):
    sigma: float

    def of(self, values: Floats) -> Floats:
        from scipy.ndimage import binary_opening

        # Scanners and brain masks blank the background. Noise alone leaves no such block of zeros.
        blanked = binary_opening(values == 0, np.ones((3, 3), bool))
        return np.where(blanked, np.nan, (values / self.sigma) ** 2)

    def clean(self, means: Floats) -> Floats:
        power = np.maximum(means - FLOOR, 0.0)
        return self.sigma * np.sqrt(power) * -np.expm1(-((power / _FAINTEST_POWER) ** 2))

    def variance(self, means: Floats) -> Floats:
        return 4 * (np.maximum(means, FLOOR) - 1) / self.pooled

    def forward(self, means: Floats) -> Floats:
        return np.sqrt(self.pooled * means)

    def backward(self, scaled: Floats) -> Floats:
        return np.maximum(np.maximum(scaled, 0.0) ** 2 / self.pooled, _LEAST_POWER)

    def outcomes(self) -> tuple[Floats, Floats, Floats]:
        values = _quantiles(self.pooled)
        return FLOOR + _POWERS, values, np.full(values.shape, 1 / QUANTILES.size)


@cache
def _quantiles(pooled: int) -> Floats:
    """The sum of the powers has a non-central chi-squared law."""
    from scipy.special import chndtrix

    sums = chndtrix(QUANTILES, 2 * pooled, pooled * _POWERS[:, None] + 1e-9)
    return sums * ((FLOOR + _POWERS) / sums.mean(axis=1))[:, None]
