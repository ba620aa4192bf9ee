"""One component of a JPEG as the rounds use it. Planes are at full size, less mid-grey, and float32."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.jpeg.schedule import Weights
from frameden.jpeg import blocks
from frameden.jpeg.blocks import SIDE
from frameden.jpeg.compressed import Component
from frameden.jpeg.intervals import cut_gaussian_means, error_variances, over_blocks
from frameden.patches.windows import local_mean

# The powers in `Weights` are counted from these, so that they hardly move the level at middling qualities.
_USUAL_STEP, _USUAL_POWER = 20.0, 0.65


@dataclass(frozen=True)
class Evidence:
    component: Component
    noise: float = 0.0
    """The standard deviation of the white noise in the plane before it was compressed."""
    strength: float = 1.0

    @cached_property
    def step(self) -> float:
        """At the low frequencies, which hold most of an image."""
        return float(self.component.steps[:3, :3].mean())

    @property
    def unit(self) -> float:
        """A typical error. It does not depend on the image, so all tiles have the same."""
        return math.hypot(self.step**_USUAL_POWER / 2, self.noise)

    @property
    def noisiness(self) -> float:
        return self.noise / (self.noise + self.step**_USUAL_POWER / 4)

    @property
    def area(self) -> int:
        return math.prod(self.component.factors)

    @cached_property
    def variances(self) -> Floats:
        return error_variances(self.component)

    @cached_property
    def _log_errors(self) -> Floats:
        """Of the error around each block, over the usual one at this step."""
        return np.log(over_blocks(self.variances.mean(axis=(2, 3)))) / 2 - _USUAL_POWER * math.log(self.step)

    @cached_property
    def _log_shares(self) -> Floats:
        """Of each coefficient's error, over that of a full interval."""
        return np.log(12 * self.variances / self.component.steps**2) / 2

    def decoded(self) -> Floats:
        return blocks.enlarged(self.component.samples(), self.component.factors)

    def filter_variance(self, weights: Weights) -> Floats:
        """At each pixel, in units."""
        common = weights.level_by_step * math.log(self.step / _USUAL_STEP)
        common += weights.level + weights.level_by_subsampling * math.log(self.area)
        levels = self.strength * self.step**_USUAL_POWER * np.exp(common + weights.level_by_error * self._log_errors)
        variances = (levels**2 + (weights.noise_level * self.noise) ** 2) / self.unit**2
        down, across = self.component.factors
        return local_mean(blocks.repeated(variances, (SIDE * down, SIDE * across))[None], 2)[0]

    def weighed(self, belief: Floats, weights: Weights) -> Floats:
        """The posterior mean of a Gaussian belief about each coefficient, given its interval."""
        component = self.component
        means = blocks.analyse(blocks.reduced(belief, component.factors))
        logs = weights.spread_by_share * self._log_shares + weights.spread_by_error * self._log_errors[:, :, None, None]
        logs += weights.spread_by_frequency * np.log(component.steps / self.step)
        sds = self.step * np.exp(logs + (weights.spread + weights.spread_by_step * math.log(self.step / _USUAL_STEP)))
        if self.noise:
            # The interval holds the noisy coefficient, and only a share of its move belongs to the clean one.
            noise = self.noise**2 / self.area
            total = sds**2 + noise
            share = 1 - (1 - weights.noise_left) * noise / total
            moves = share * (cut_gaussian_means(component, means, np.sqrt(total)) - means)
        else:
            moves = cut_gaussian_means(component, means, sds) - means
        return belief + blocks.enlarged(blocks.synthesise(moves), component.factors)
