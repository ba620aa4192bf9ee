"""What many channels have in common: their principal components, once the noise is the same in each."""

import math
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats

FEWEST_CHANNELS = 5
_LEEWAY = 1.05


class Components(NamedTuple):
    variances: Floats
    """In decreasing order, in units of the noise."""
    axes: Floats
    """A row for each."""
    rank: int
    """How many stand above the most that noise alone would give, by Marchenko and Pastur's law."""


def components_of(covariance: Floats, samples: int) -> Components:
    variances, axes = np.linalg.eigh(covariance)
    edge = _LEEWAY * (1 + math.sqrt(len(covariance) / samples)) ** 2
    return Components(variances[::-1], axes.T[::-1], int(np.count_nonzero(variances > edge)))
