"""Samples that the ends of the file's range cut off."""

import math

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.noise.brightness import poisson_terms, sd_at
from frameden.noise.observation import Observation
from frameden.spec.noise import NoiseSpec

_CUTS = np.linspace(-6.0, 6.0, 241)
_MEANS = np.array([math.sqrt(2 / math.pi) * math.exp(-cut * cut / 2) / math.erfc(cut / math.sqrt(2)) for cut in _CUTS])


def censoring(observation: Observation, noise: NoiseSpec) -> Ints:
    """+1 where the noisy value was at least the stored one, -1 where it was at most that, else 0."""
    values = observation.values
    sides = np.zeros(values.shape, np.int8)
    # A curve describes the stored values, with whatever clipping did to them.
    if observation.limits is None or noise.curve:
        return sides
    lower, upper = observation.limits
    sides[values >= upper] = 1
    for channel in range(values.shape[2]):
        _, gain, _ = poisson_terms(noise, channel)
        # Black is a true value where no photon came, and where a camera processed the image after clipping it.
        if not noise.grain and (gain == 0 or sd_at(noise, channel, np.array(lower)) > gain):
            sides[:, :, channel][values[:, :, channel] <= lower] = -1
    return sides


def mean_beyond(cuts: Floats) -> Floats:
    """The mean of a standard normal, given that it exceeds each cut."""
    return np.maximum(np.interp(cuts, _CUTS, _MEANS), cuts)
