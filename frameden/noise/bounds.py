"""What bounded noise says about each clean pixel."""

import numpy as np

from frameden.arrays import Floats
from frameden.noise.observation import Observation


def pixel_bounds(observation: Observation, centres: Floats, reach: Floats) -> tuple[Floats, Floats]:
    """Lower and upper bounds, infinite where a sample is missing or saturated."""
    values, (lowest, highest) = observation.values, observation.limits or (-np.inf, np.inf)
    return np.where(values > lowest, centres - reach, -np.inf), np.where(values < highest, centres + reach, np.inf)
