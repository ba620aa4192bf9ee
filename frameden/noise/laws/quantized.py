"""Values that were rounded to equal steps."""

import math
from typing import Literal

import numpy as np

from frameden.arrays import Floats
from frameden.noise.filtering import Additive
from frameden.noise.keys import Levels, each_channel, listed, of_channel
from frameden.noise.law import Law, Traits, by_channel
from frameden.noise.likelihood import Box
from frameden.samples.observation import Observation, box_around, saturated_sides


class QuantizedNoise(Law):
    kind, level_key = "quantized", "step"
    step: Levels | None = None
    rounding: Literal["nearest", "down"] = "nearest"

    @property
    def traits(self) -> Traits:
        return Traits(is_random=False)

    def describe(self, channels: int) -> str:
        return f"quantized, step {listed(self.step)}" + (", rounded down" if self.rounding == "down" else "")

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        def rounded(plane: Floats, channel: int) -> Floats:
            step = self.strength * of_channel(self.step, channel)
            return step * np.floor(plane / step + (0.5 if self.rounding == "nearest" else 0.0)) if step else plane

        return by_channel(self, clean, rounded)

    def sds(self, observation: Observation) -> Floats:
        return super().sds(observation) / math.sqrt(12)

    def likelihood(self, observation: Observation) -> Box:
        values, step = observation.values[:, :, 0], of_channel(self.step, 0)
        centres = values + step / 2 * (self.rounding == "down")
        return Box(*box_around(centres, self.strength * step / 2, saturated_sides(values, *observation.range)))

    def filtering(self, observation: Observation) -> Additive:
        steps = each_channel(self.step, observation.channels)
        shifts = steps / 2 * (self.rounding == "down")
        return Additive(self.strength * self.sds(observation), math.inf, self.strength * steps / 2, shifts, steps)
