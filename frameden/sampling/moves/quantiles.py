"""Sixteen quantiles of the size of a generalised Gaussian, which one vector holds."""

import math
from functools import cache

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import inner
from frameden.kernels.simd.vectors import LANES, Lanes, permute, splat, where
from frameden.prior import log_sd_over_alpha

_TABLE_ROWS = 200
_LOG_BETA_RANGE = (math.log(0.1), math.log(10.0))


@cache
def quantile_table(first_logit: float, last_logit: float) -> Floats:
    """Log quantiles of |x| / sd: a row per beta, a column per level. The levels' logits are evenly spaced."""
    from scipy.special import expit, gammaincinv

    betas = np.exp(np.linspace(*_LOG_BETA_RANGE, _TABLE_ROWS))
    levels = expit(np.linspace(first_logit, last_logit, LANES))
    return np.array([np.log(gammaincinv(1 / beta, levels)) / beta - log_sd_over_alpha(beta) for beta in betas])


@inner
def fill_quantiles(table: Floats, log_alpha: float, beta: float, knots: Floats) -> None:
    """Log quantiles of |x|."""
    place = (math.log(beta) - _LOG_BETA_RANGE[0]) / (_LOG_BETA_RANGE[1] - _LOG_BETA_RANGE[0]) * (_TABLE_ROWS - 1)
    below, log_sd = min(max(int(place), 0), _TABLE_ROWS - 2), log_alpha + log_sd_over_alpha(beta)
    for knot in range(LANES):
        knots[knot] = log_sd + table[below, knot] + (place - below) * (table[below + 1, knot] - table[below, knot])


@inner
def segment_of(knots: Lanes, log_size: Lanes) -> Lanes:
    """The last knot that is not above each size, or the first."""
    segment = splat(np.float32(0))
    for jump in (8, 4, 2, 1):
        segment = where(log_size >= permute(knots, segment + jump), segment + jump, segment)
    return segment
