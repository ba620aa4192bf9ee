"""Samples that the ends of the file's range cut off."""

import math

import numpy as np

from frameden.arrays import Floats

_CUTS = np.linspace(-6.0, 6.0, 241)
_MEANS = np.array([math.sqrt(2 / math.pi) * math.exp(-cut * cut / 2) / math.erfc(cut / math.sqrt(2)) for cut in _CUTS])


def mean_beyond(cuts: Floats) -> Floats:
    """The mean of a standard normal, given that it exceeds each cut."""
    return np.maximum(np.interp(cuts, _CUTS, _MEANS), cuts)
