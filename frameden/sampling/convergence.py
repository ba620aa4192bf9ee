"""Convergence statistics. Draws are shaped (chain, draw, ...)."""

import math

import numpy as np

from frameden.arrays import Floats

_TINY = 1e-300


def psrf_from_variances(within: Floats, between: Floats, draws: int, chains: int) -> Floats:
    """Gelman and Rubin's factor, from the mean variance within chains and the variance of their means."""
    with np.errstate(over="ignore"):
        return np.sqrt((draws - 1) / draws + (chains + 1) / chains * between / np.maximum(within, _TINY))


def psrf(draws: Floats) -> Floats:
    scaled = draws / np.abs(draws).max(axis=(0, 1))
    within, between = scaled.var(axis=1, ddof=1).mean(axis=0), scaled.mean(axis=1).var(axis=0, ddof=1)
    return psrf_from_variances(within, between, draws.shape[1], draws.shape[0])


def rhat(draws: Floats) -> Floats:
    """Rank-normalised split R-hat (Vehtari et al. 2021). Infinite where no chain moved."""
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        return np.nan_to_num(array_stats.rhat(draws, chain_axis=0, draw_axis=1), nan=math.inf, posinf=math.inf)


def ess(draws: Floats) -> Floats:
    """Bulk effective sample size."""
    from arviz_stats.base import array_stats

    with np.errstate(all="ignore"):
        return np.nan_to_num(array_stats.ess(draws, chain_axis=0, draw_axis=1))
