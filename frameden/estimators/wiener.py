"""The paper's first comparison: Wiener filtering."""

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.interface import Effort, Estimate, Estimator, Problem
from frameden.noise.likelihood import Likelihood
from frameden.sampling.model import fill_missing

WINDOW = 5


def wiener_estimate(likelihood: Likelihood, window: int = WINDOW) -> Floats:
    """The locally adaptive Wiener filter (Lee 1980), given the true variance of the noise.

    `scipy.signal.wiener` is the same filter, but it pads with zeros, which darkens the border.
    """
    from scipy.ndimage import uniform_filter

    values = fill_missing(likelihood.values)
    offset, noise_variance = values.mean(), likelihood.sd**2
    centred = values - offset
    mean = uniform_filter(centred, window)
    variance = np.maximum(uniform_filter(centred**2, window) - mean**2, noise_variance)
    return offset + mean + (1 - noise_variance / variance) * (centred - mean)


def _estimate(problem: Problem, effort: Effort) -> Estimate:
    observation, law = problem.observed.observation(), problem.law
    image = observation.values.copy()
    for channel in range(observation.channels):
        if not law.is_noiseless(channel):
            image[:, :, channel] = wiener_estimate(law.select([channel]).likelihood(observation.select([channel])))
    return Estimate(image[None])


ESTIMATOR = Estimator(_estimate, "the Wiener filter's estimate", "unused", overlap=24, deblurs=False)
