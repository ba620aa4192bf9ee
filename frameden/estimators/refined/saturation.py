"""A sample at an end of the file's range only bounds its noisy value. The filters get the value to expect there."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from frameden.arrays import Floats, Ints, Mask

Belief = tuple[Floats, Floats | float]
"""The mean and the standard deviation that the other samples give to each noisy value."""


def desaturated(
    values: Floats, sides: Ints, believe: Callable[[Floats], Belief], rounds: int = 2, missing: Mask | bool = False
) -> Floats:
    """`believe` is given the values as the last round left them. Those that are `missing` have no bound at all."""
    unknown, completed = (sides != 0) | missing, values
    for _ in range(rounds * unknown.any()):
        mean, sd = (np.broadcast_to(one, unknown.shape)[unknown] for one in believe(completed))
        completed, side = values.copy(), sides[unknown]
        completed[unknown] = mean + side * sd * mean_beyond(side * (values[unknown] - mean) / sd)
    return completed


def mean_beyond(cuts: Floats) -> Floats:
    """The mean of a standard normal, given that it exceeds each cut."""
    return np.maximum(np.interp(cuts, *_means()), cuts)


@cache
def _means() -> tuple[Floats, Floats]:
    # A table, since importing scipy.special would add a tenth to a short run.
    cuts = np.linspace(-8, 32, 4001)
    tails = np.array([math.erfc(cut / math.sqrt(2)) for cut in cuts])
    return cuts, math.sqrt(2 / math.pi) * np.exp(-(cuts**2) / 2) / tails
