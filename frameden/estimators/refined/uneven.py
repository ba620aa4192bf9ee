"""Evening out a variance that jumps from sample to sample. The filter follows only one that changes slowly."""

from collections.abc import Callable

import numpy as np

from frameden.arrays import Floats
from frameden.patches.windows import local_mean

_MOST_OVER_NEIGHBOURS = 1.5
_ROUNDS = 3


def evened(values: Floats, variance: Floats, estimate: Callable[[Floats, Floats], Floats]) -> tuple[Floats, Floats]:
    """A sample far noisier than its neighbours is pulled towards an `estimate`, until it is only as noisy as they."""
    weights = local_mean(1 / variance, 1)
    limit = np.minimum(variance, _MOST_OVER_NEIGHBOURS / weights)
    if np.array_equal(limit, variance):
        return values, variance
    kept = limit / variance
    belief: Floats = local_mean(values / variance, 1) / weights
    for _ in range(_ROUNDS):
        belief = estimate(belief + kept * (values - belief), limit)
    return belief + kept * (values - belief), limit
