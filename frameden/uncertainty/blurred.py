"""The error of a deblurred image. Most of it is detail that the blur erased, and lies where detail was recovered."""

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.interface import Problem
from frameden.estimators.refined.blur_step import BlurredSamples
from frameden.patches.windows import local_mean

WEIGHTS = np.array([0.785, 0.386, -0.078, 0.312, 0.199, 0.104])
"""Of `features`, for the logarithm of the squared error. Fitted by `python -m benchmarks.fitting.blur SCENES bars`."""
REACH = 9
_FAINTEST = 1e-3


def features(problem: Problem, image: Floats) -> tuple[Floats, Floats]:
    """In units of the sd with which the samples would give one pixel, which comes second. Channels come first."""
    noise = BlurredSamples(problem)
    own, scene = noise.own_variance(noise.samples.white), noise.standardised(image)
    bends, changes = (np.square(scene - one) for one in (local_mean(scene, 1), noise.samples.values))
    energies = [local_mean(one, radius) / own for one in (bends, changes) for radius in (1, REACH - 2)]
    columns = [np.ones(1), *(np.log(one + _FAINTEST) for one in energies), np.log([noise.sharpness])]
    return np.stack(np.broadcast_arrays(*columns), axis=-1, dtype=np.float32), noise.unit * np.sqrt(own)


def error_sds(problem: Problem, image: Floats) -> Floats:
    """Of the refined `image`. Both are (planes, rows, columns, channels)."""
    columns, sds = features(problem, np.moveaxis(image, 3, 0))
    return np.moveaxis(sds * np.exp(np.sum(columns * WEIGHTS, axis=-1) / 2), 0, 3)
