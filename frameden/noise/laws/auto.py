"""Noise whose law is to be found from the image."""

import numpy as np

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation


class UnknownNoise(NoiseModel):
    kind, level_key = "auto", ""

    def simulate(self, clean: Floats, rng: np.random.Generator) -> Floats:
        raise SpecError("simulate needs a noise to add, such as --set noise.kind=gaussian --set noise.sigma=20")

    def estimated(self, observation: Observation) -> tuple[NoiseModel, tuple[str, ...]]:
        from frameden.noise.jpeg.choice import choose_for_jpeg

        noise, warnings = choose_for_jpeg(observation, _found_in) or _found_in(observation)
        return noise.changed(strength=self.strength), warnings


def _found_in(observation: Observation) -> tuple[NoiseModel, tuple[str, ...]]:
    """The laws that are easy to refute come first. `ModifiedNoise` has taken out impulses and stripes."""
    from frameden.noise.estimation.choice import choose_noise
    from frameden.noise.estimation.counts import find_counts
    from frameden.noise.estimation.magnitude import suggestion_of_rician
    from frameden.noise.estimation.speckle import find_speckle
    from frameden.noise.laws.rician import RicianNoise

    if observation.magnitude:
        return RicianNoise().estimated(observation)
    if counts := find_counts(observation):
        return counts, ()
    if speckle := find_speckle(observation):
        return speckle, ()
    noise, warnings = choose_noise(observation)
    return noise, warnings + suggestion_of_rician(observation)
