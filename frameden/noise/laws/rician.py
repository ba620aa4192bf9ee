"""Magnitude MRI: the modulus of a complex signal with Gaussian noise in both parts."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from frameden.arrays import Floats
from frameden.noise.filtering import Skewed
from frameden.noise.keys import Levels, listed, of_channel
from frameden.noise.law import Law, Traits, by_channel, gaussian_likelihood
from frameden.noise.likelihood import Gaussian
from frameden.noise.neighbours import neighbourhood_mean
from frameden.noise.statistic import QUANTILES, Statistic
from frameden.samples.observation import Observation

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


class RicianNoise(Law):
    kind, level_key = "rician", "sigma"
    sigma: Levels | None = None
    """Of the real and of the imaginary part."""

    @property
    def traits(self) -> Traits:
        return Traits((_STAND_IN,))

    def describe(self, channels: int) -> str:
        return f"Rician, sigma {listed(self.sigma)}"

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        def magnitude(plane: Floats, channel: int) -> Floats:
            real, imaginary = self.strength * of_channel(self.sigma, channel) * rng.standard_normal((2, *plane.shape))
            return np.hypot(plane + real, imaginary)

        return by_channel(self, clean, magnitude)

    def likelihood(self, observation: Observation) -> Gaussian:
        values, sigma = observation.values[:, :, 0], of_channel(self.sigma, 0)
        signal = _Power(sigma).clean(neighbourhood_mean(_Power(sigma).of(values), 9))
        unbiased = np.where(values > 0, values - (sigma * mean_magnitude(signal / sigma) - signal), values)
        stored = gaussian_likelihood(observation, self.strength * sigma, (-np.inf, observation.range[1]))
        return replace(stored, values=unbiased)

    def filtering(self, observation: Observation) -> Skewed:
        return Skewed(tuple(map(_Power, self.sds(observation).tolist())), self.strength)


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
        blanked = binary_opening(values == 0, np.ones((1,) * (values.ndim - 2) + (3, 3), bool))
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
