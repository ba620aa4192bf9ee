"""Values that were rounded to equal steps."""

import math
from typing import Literal

import numpy as np

from frameden.arrays import Floats
from frameden.noise.evidence import Cavity, Standardised, TiltedMoments
from frameden.noise.keys import Levels, listed, of_channel
from frameden.noise.likelihood import Box
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation


class QuantizedNoise(NoiseModel):
    kind, level_key = "quantized", "step"
    step: Levels | None = None
    rounding: Literal["nearest", "down"] = "nearest"

    @property
    def schedule(self) -> str:
        return "quantized"

    def describe_law(self, channels: int) -> str:
        return f"quantized, step {listed(self.step)}" + (", rounded down" if self.rounding == "down" else "")

    def draw(self, clean: Floats, channel: int, rng: np.random.Generator) -> Floats:
        step = self.strength * of_channel(self.step, channel)
        return step * np.floor(clean / step + (0.5 if self.rounding == "nearest" else 0.0)) if step else clean

    def unit_sds(self, observation: Observation) -> Floats:
        return np.full(observation.channels, 1 / math.sqrt(12))

    def centres(self, observation: Observation) -> Floats:
        return observation.values + np.asarray(self.step) / 2 if self.rounding == "down" else observation.values

    def bins(self, observation: Observation) -> tuple[Floats, Floats]:
        reach = self.levels(observation.channels) / 2 * self.strength
        return observation.bounds(self.centres(observation), reach)

    def likelihood(self, observation: Observation) -> Box:
        return Box(*(bound[:, :, 0] for bound in self.bins(observation)))

    def tilted_moments(self, samples: Standardised, cavity: Cavity) -> TiltedMoments:
        from frameden.noise.tilting import power_law_moments

        return power_law_moments(math.inf, samples, cavity, rounded=True)

    def constrain(self, image: Floats, observation: Observation) -> None:
        np.clip(image, *self.bins(observation), out=image)
