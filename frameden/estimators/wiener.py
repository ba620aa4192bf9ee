"""The paper's first comparison: Wiener filtering."""

import numpy as np

from frameden.arrays import Floats
from frameden.sampling.likelihood import Likelihood
from frameden.sampling.model import fill_missing
from frameden.sampling.noise_terms import noise_sd, observed_values

WINDOW = 5


def wiener_estimate(likelihood: Likelihood, window: int = WINDOW) -> Floats:
    """The locally adaptive Wiener filter (Lee 1980), given the true variance of the noise.

    `scipy.signal.wiener` is the same filter, but it pads with zeros, which darkens the border.
    """
    from scipy.ndimage import uniform_filter

    values = fill_missing(observed_values(likelihood))
    offset, noise_variance = values.mean(), noise_sd(likelihood) ** 2
    centred = values - offset
    mean = uniform_filter(centred, window)
    variance = np.maximum(uniform_filter(centred**2, window) - mean**2, noise_variance)
    return offset + mean + (1 - noise_variance / variance) * (centred - mean)
