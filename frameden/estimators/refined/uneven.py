"""Evening out a variance that jumps from sample to sample. The filter follows only one that changes slowly."""

from collections.abc import Callable

import numpy as np

from frameden.arrays import Floats
from frameden.patches.windows import local_mean

_MOST_OVER_NEIGHBOURS = 1.5
_ROUNDS, _MOST_AT_FIRST = 6, 10


def evened(values: Floats, variance: Floats, estimate: Callable[[Floats, Floats], Floats]) -> tuple[Floats, Floats]:
    """A sample far noisier than its neighbours is pulled towards an `estimate`, until it is only as noisy as they."""
    weights = local_mean(1 / variance, 1)
    limit = np.minimum(variance, _MOST_OVER_NEIGHBOURS / weights)
    if np.array_equal(limit, variance):
        return values, variance
    belief: Floats = local_mean(values / variance, 1) / weights
    # Told the final level at once, the filter would take the first belief's errors for detail.
    start = np.minimum(local_mean(variance, 1), _MOST_AT_FIRST * limit)
    for share in np.arange(_ROUNDS) / _ROUNDS:
        level = start * (limit / start) ** np.float32(share)
        belief = estimate(belief + np.minimum(level / variance, 1) * (values - belief), level)
    return belief + limit / variance * (values - belief), limit
