"""A few Gaussian layers that reproduce a measured noise spectrum."""

import itertools
from functools import cache

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.patches import RADIUS
from frameden.noise.estimation.spectrum import BANDS
from frameden.noise.spectra import layer_spectrum

_ROUND = [(width, width) for width in (0.0, 0.45, 0.6, 0.8, 1.1, 1.5, 2.1, 3.0)]
_STREAKS = [pair for width in (0.5, 0.8, 1.5) for pair in ((0.0, width), (width, 0.0))]
WIDTHS = _ROUND + _STREAKS
"""Down and across. Streaks come from scanning, which smears along the line only."""
_MOST_LAYERS = 3
# In mean squared relative error. Streaks cost more, since a scene too has favoured directions.
_COSTS = np.array([0.001] * len(_ROUND) + [0.006] * len(_STREAKS))
_MEASURED = {1: BANDS.any(axis=0), 2: BANDS[:2].any(axis=0)}


@cache
def layer_spectra(binning: int) -> Floats:
    """Shaped (widths, 64), for layers of unit variance."""
    return np.array([layer_spectrum(widths, binning) for widths in WIDTHS])


def fit_layers(spectra: dict[int, Floats]) -> Floats:
    """The variance of each of `WIDTHS`, from one component's spectrum at each binning. Most of them are 0."""

    def joined(parts: dict[int, Floats]) -> Floats:
        return np.concatenate([part[..., _MEASURED[binning]] for binning, part in parts.items()], axis=-1)

    design, target = joined({binning: layer_spectra(binning) for binning in spectra}), joined(spectra)
    # Each octave counts alike.
    importance = joined({binning: 1 / np.maximum(RADIUS, 1.0) / binning for binning in spectra})
    scale = target
    for _ in range(3):
        weight = np.sqrt(importance / importance.sum()) / scale
        variances = _sparse_fit(design * weight, target * weight, _COSTS)
        scale = np.sqrt(np.maximum(variances @ design, target) * target)
    return variances


def _sparse_fit(design: Floats, target: Floats, prices: Floats) -> Floats:
    """Least squares with positive weights, over every small subset of the rows of `design`."""
    norms = np.linalg.norm(design, axis=1)
    gram, moments = design @ design.T / np.outer(norms, norms), design @ target / norms
    best, lowest = np.zeros(len(design)), np.inf
    for size in range(1, _MOST_LAYERS + 1):
        subsets = np.array(list(itertools.combinations(range(len(design)), size)))
        systems = gram[subsets[:, :, None], subsets[:, None, :]] + 1e-9 * np.eye(size)
        weights = np.linalg.solve(systems, moments[subsets][:, :, None])[:, :, 0]
        costs = prices[subsets].sum(axis=1) - np.sum(weights * moments[subsets], axis=1)
        costs[(weights <= 0).any(axis=1)] = np.inf
        winner = np.argmin(costs)
        if costs[winner] < lowest:
            best, lowest = np.zeros(len(design)), costs[winner]
            best[subsets[winner]] = weights[winner]
    return best / norms
