"""The proximal map of a power."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import kernel

_NEWTON_STEPS = 30


@kernel
def shrink(values: Floats, weights: Floats, exponents: Floats) -> Floats:
    """The z that minimises weight |z|^exponent + (z - value)^2 / 2, for exponents of at least 1."""
    result = np.empty_like(values)
    for index in range(values.size):
        size, weight, p = abs(values[index]), weights[index], exponents[index]
        if p == 1:
            size = max(size - weight, 0.0)
        elif size > 0 and weight > 0:
            # z + weight p z^(p-1) = size is convex in log z, so Newton's method descends to the root from above.
            log_z = min(math.log(size), math.log(size / (weight * p)) / (p - 1))
            for _ in range(_NEWTON_STEPS):
                z, pull = math.exp(log_z), weight * p * math.exp((p - 1) * log_z)
                change = (z + pull - size) / (z + (p - 1) * pull)
                log_z -= change
                if change < 1e-4:
                    break
            size = math.exp(log_z)
        result[index] = math.copysign(size, values[index])
    return result
