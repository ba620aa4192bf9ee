"""Gaussian-like noise as it is measured, in a few channels, and its check against the image."""

from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.dependence import Dependence
from frameden.noise.estimation.layers import WIDTHS
from frameden.noise.estimation.quiet import Bound, Variance, direction_bound, tightest, window_bounds
from frameden.noise.estimation.survey import Survey
from frameden.noise.estimation.variation import Variation


@dataclass(frozen=True)
class Candidate:
    channels: tuple[Dependence, ...]
    """The variance of a pixel in each channel."""
    variation: Variation | None = None
    layers: Floats | None = None
    """The covariance of each of `WIDTHS`, (widths, channels, channels), with diagonals that sum to 1. None if white."""
    margin: float = 1.0
    pitch: int = 1
    uniform: bool = False
    rival: "Candidate | None" = None
    """More noise, which the image could hold but does not prove."""

    @classmethod
    def constant(cls, variances: Floats) -> "Candidate":
        return cls(tuple(Dependence("constant", np.array([0.0, 1.0]), np.full(2, one)) for one in variances))

    @property
    def is_constant(self) -> bool:
        return self.variation is None and all(channel.form == "constant" for channel in self.channels)

    @property
    def typical(self) -> Floats:
        """Each channel's variance, roughly."""
        return np.array([np.mean(channel.variance) for channel in self.channels])

    def scaled(self, factors: Floats | float) -> "Candidate":
        each = np.broadcast_to(factors, len(self.channels))
        return replace(self, channels=tuple(map(Dependence.scaled, self.channels, each)))

    def variance(self, channel: int) -> Variance:
        def at(brightness: Floats, down: Floats, across: Floats) -> Floats:
            level = self.channels[channel].variance_at(brightness)
            return level * self.variation.at(down, across) if self.variation else level

        return at

    def window_bounds(self, survey: Survey, heavy_tails: bool = True) -> list[Bound]:
        """For each channel, on the factor by which this noise could be multiplied and still fit under the image."""
        bounds = []
        for channel in range(survey.channels):
            shares = () if self.layers is None else self.layers[:, channel, channel]
            layers = [(widths, share) for widths, share in zip(WIDTHS, shares, strict=False) if share]
            bounds.append(tightest(list(window_bounds(survey, channel, self.variance(channel), layers, heavy_tails))))
        return bounds

    def direction_bound(self, survey: Survey) -> Bound:
        return direction_bound(survey, [self.variance(channel) for channel in range(survey.channels)])
