"""Convergence statistics. Draws are shaped (chain, draw, ...).

R-hat and ESS are those of Vehtari et al. (2021), and tests hold them to ArviZ's figures. Importing ArviZ itself would
add up to a second to every run.
"""

import math

import numpy as np

from frameden.arrays import Floats

_TINY = 1e-300
_FEWEST_DRAWS = 4
_BLOM_OFFSET = 3 / 8


def psrf_from_variances(within: Floats, between: Floats, draws: int, chains: int) -> Floats:
    """Gelman and Rubin's factor, from the mean variance within chains and the variance of their means."""
    with np.errstate(over="ignore"):
        return np.sqrt((draws - 1) / draws + (chains + 1) / chains * between / np.maximum(within, _TINY))


# Gamma can exceed float64, and its factor is then undefined.
@np.errstate(invalid="ignore")
def psrf(draws: Floats) -> Floats:
    scaled = draws / np.abs(draws).max(axis=(0, 1))
    within, between = _within_and_between(scaled)
    return psrf_from_variances(within, between, draws.shape[1], draws.shape[0])


def rhat(draws: Floats) -> Floats:
    """Rank-normalised split R-hat, of the values or their distances from the median. Infinite if undefined."""
    if draws.shape[1] < _FEWEST_DRAWS:
        return np.full(draws.shape[2:], math.inf)
    halves = _split(draws)
    with np.errstate(all="ignore"):
        distances = np.abs(halves - np.median(halves, axis=(0, 1)))
        within, pooled = np.array([_variances(_normal_scores(values)) for values in (halves, distances)]).swapaxes(0, 1)
        worse = np.sqrt(np.fmax(*(pooled / within)))
    return np.where(np.isnan(worse) | np.isnan(draws).any(axis=(0, 1)), math.inf, worse)


def ess(draws: Floats) -> Floats:
    """Bulk effective sample size, by Geyer's initial monotone sequence. Zero if undefined."""
    if draws.shape[1] < _FEWEST_DRAWS:
        return np.zeros(draws.shape[2:])
    scores = _normal_scores(_split(draws))
    chains, length = scores.shape[:2]
    within, pooled = _variances(scores)
    spectra = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length, axis=1)) ** 2
    covariances = np.fft.irfft(spectra.mean(axis=0), axis=0)[: 2 * max((length - 1) // 2, 1)] / length
    correlations = 1 - (within - covariances) / np.maximum(pooled, _TINY)
    correlations[0] = 1
    even, pairs = correlations[::2], correlations[::2] + correlations[1::2]
    # The sum ends before the first pair that is not positive, or the last one. That pair's first lag counts once.
    summed = np.logical_and.accumulate(pairs > 0)
    summed[-1] = False
    end = summed.sum(axis=0, keepdims=True)
    last_lag, last_pair = (np.take_along_axis(values, end, axis=0)[0] for values in (even, pairs))
    time = 2 * np.sum(np.minimum.accumulate(pairs) * summed, axis=0) - 1
    time += np.where(last_pair < 0, np.maximum(last_lag, 0), last_lag)
    size = chains * length / np.maximum(time, 1 / math.log10(chains * length))
    return np.where((pooled > 0) & ~np.isnan(draws).any(axis=(0, 1)), size, 0.0)


def _split(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Floats) -> Floats:
    """The normal quantile of each draw's rank among those of all chains. Ties share their mean rank."""
    from scipy.special import ndtri

    columns = draws.reshape(draws.shape[0] * draws.shape[1], -1).T
    ranks = np.empty(columns.shape)
    for column, rank in zip(columns, ranks, strict=True):
        _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
        rank[:] = (np.cumsum(counts) - (counts - 1) / 2)[places]
    return ndtri((ranks - _BLOM_OFFSET) / (ranks.shape[1] + 1 - 2 * _BLOM_OFFSET)).T.reshape(draws.shape)


def _within_and_between(draws: Floats) -> tuple[Floats, Floats]:
    """The mean variance within chains, and the variance of their means."""
    return draws.var(axis=1, ddof=1).mean(axis=0), draws.mean(axis=1).var(axis=0, ddof=1)


def _variances(draws: Floats) -> tuple[Floats, Floats]:
    """Within chains, and over all of them."""
    length, (within, between) = draws.shape[1], _within_and_between(draws)
    return within, within * (length - 1) / length + between
