"""Noise whose law is to be found from the image."""

import numpy as np

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.noise.law import Law
from frameden.samples.observation import Observation


class UnknownNoise(Law):
    kind, level_key = "auto", ""

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        raise SpecError("simulate needs a noise to add, such as --set noise.kind=gaussian --set noise.sigma=20")
