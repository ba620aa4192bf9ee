"""What bounded noise says about each clean pixel."""

import numpy as np

from frameden.arrays import Floats
from frameden.noise.observation import Observation
from frameden.spec.noise import NoiseSpec


def pixel_bounds(observation: Observation, noise: NoiseSpec) -> tuple[Floats, Floats]:
    """Lower and upper bounds under quantisation or an l_inf ball; infinite where missing or saturated."""
    values = observation.values
    if noise.kind == "quantized":
        step = np.asarray(noise.step, dtype=float)
        centre = values + step / 2 if noise.rounding == "down" else values
        reach = step / 2 * noise.strength
    else:
        centre = values
        reach = np.asarray(noise.delta, dtype=float) * noise.strength + (0.5 if observation.integer else 0.0)
    lower, upper = centre - reach, centre + reach
    if observation.limits is not None:
        lower[values <= observation.limits[0]] = -np.inf
        upper[values >= observation.limits[1]] = np.inf
    missing = np.isnan(values)
    lower[missing], upper[missing] = -np.inf, np.inf
    return lower, upper
