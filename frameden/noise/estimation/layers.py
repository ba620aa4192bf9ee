"""A few Gaussian layers that reproduce a measured noise spectrum."""

import itertools
from functools import cache

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.patches import RADIUS
from frameden.noise.estimation.spectrum import BANDS, Spectrum
from frameden.noise.spectra import layer_spectrum

_ROUND = [(width, width) for width in (0.0, 0.45, 0.6, 0.8, 1.1, 1.5, 2.1, 3.0)]
_STREAKS = [pair for width in (0.5, 0.8, 1.5) for pair in ((0.0, width), (width, 0.0))]
WIDTHS = _ROUND + _STREAKS
"""Down and across. Streaks come from scanning, which smears along the line only."""
_MOST_LAYERS = 3
_RISE_ON_A_PLATEAU = 1.3
_WIDEST_FINE_GRAIN = 0.8
# In mean squared relative error. Streaks cost more, since a scene too has favoured directions.
_COSTS = np.array([0.001] * len(_ROUND) + [0.006] * len(_STREAKS))
_MEASURED = {1: BANDS.any(axis=0), 2: BANDS[:2].any(axis=0)}


@cache
def layer_spectra(binning: int) -> Floats:
    """Shaped (widths, 64), for layers of unit variance."""
    return np.array([layer_spectrum(widths, binning) for widths in WIDTHS])


def fit_layers(spectra: dict[int, Spectrum], component: int) -> Floats:
    """The variance of each of `WIDTHS`, from the spectra at each binning. Most of them are 0."""

    # Only flat patches that are plainly free of the scene can show coarse grain in luminance. In colour it is usual.
    coarse = component > 0 or spectra[1].rise[0, :3].max() < _RISE_ON_A_PLATEAU
    spectra = spectra if coarse else {1: spectra[1]}
    costs = np.where(coarse | (np.max(WIDTHS, axis=1) <= _WIDEST_FINE_GRAIN), _COSTS, np.inf)

    def joined(parts: dict[int, Floats]) -> Floats:
        return np.concatenate([part[..., _MEASURED[binning]] for binning, part in parts.items()], axis=-1)

    design = joined({binning: layer_spectra(binning) for binning in spectra})
    target = joined({binning: spectrum.noise[component] for binning, spectrum in spectra.items()})
    flattest = joined({binning: spectrum.flattest[component] for binning, spectrum in spectra.items()})
    # Each octave counts alike, and a coefficient counts less where much of it had to be put down to texture.
    importance = joined({binning: 1 / np.maximum(RADIUS, 1.0) / binning for binning in spectra}) * np.minimum(
        target / flattest, 1.0
    )
    scale = np.sqrt(target * flattest)
    variances: Floats = np.zeros(len(WIDTHS))
    for _ in range(3):
        weight = np.sqrt(importance / importance.sum()) / scale
        variances = _sparse_fit(design * weight, target * weight, costs)
        scale = np.sqrt(np.maximum(variances @ design, target) * flattest)
    return variances * spectra[1].unevenness[component]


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
