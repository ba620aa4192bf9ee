"""The uniform law on an l_p ball (the paper's appendix)."""

import math

import numpy as np

from frameden.arrays import Floats


def lp_norm(vector: Floats, p: float) -> float:
    """The l_p norm over all entries, without overflow at large p."""
    largest = float(np.max(np.abs(vector), initial=0.0))
    if math.isinf(p) or largest == 0.0:
        return largest
    return largest * float(np.sum(np.abs(vector / largest) ** p)) ** (1 / p)


def draw_in_ball(rng: np.random.Generator, shape: tuple[int, ...], p: float, radius: float) -> Floats:
    """A uniform draw: w / (sum |w|^p + E)^(1/p), with w of density exp(-|w|^p) and E exponential.

    For whole p this is the paper's Theorem A.2, whose p extra coordinates have a sum of powers distributed as E.
    """
    uniform = rng.uniform(-1.0, 1.0, shape)
    if math.isinf(p):
        return radius * uniform
    # A gamma variate of shape 1/p underflows at large p; this product has the same law and does not.
    w = uniform * rng.standard_gamma(1 + 1 / p, shape) ** (1 / p)
    return radius * w / (np.sum(np.abs(w) ** p) + rng.standard_exponential()) ** (1 / p)


def ball_sd(p: float, radius: float, size: int) -> float:
    """The standard deviation of one coordinate of a uniform draw in `size` dimensions."""
    if math.isinf(p):
        return radius / math.sqrt(3)
    log_variance = math.lgamma(3 / p) - math.lgamma(1 / p) + math.lgamma(size / p + 1) - math.lgamma((size + 2) / p + 1)
    return radius * math.exp(log_variance / 2)
