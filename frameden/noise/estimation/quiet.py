"""How much noise an image can hold at most.

Noise is everywhere, so no view of the image can be quieter than it: not the gaps between lines of text, nor the inside
of a halftone's dots, nor the directions in which a texture's patches never vary. In each view, noise gives windows a
chi-square energy and the scene only adds to that, so the lowest hump of the energies bounds the noise.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.survey import Survey
from frameden.noise.grain import autocorrelation

Variance = Callable[[Floats, Floats, Floats], Floats]
"""A candidate's variance in one channel, given windows' brightness and their places down and across."""
Layers = Sequence[tuple[tuple[float, float], float]]
"""The widths and the share of each layer of its grain."""

_SHAPES = ((4, 4), (2, 8), (8, 2), (1, 10), (10, 1), (2, 2), (1, 2), (2, 1))
_MOST_PATCHES = 8000
_EXCEPTIONS = 0.03
"""This share of the windows may be quieter than the noise: a caption, a watermark."""
_FEWEST_WINDOWS = 12
_KEPT = 0.85
"""Of a hump, from its quiet end."""
_NEARLY_ALL = 0.99
_STANDARD_ERRORS = 2.5
_HEAVY_TAILS = 0.7
_PATCH = {1: 7, 2: 5, 3: 5, 4: 4}
_WEAKEST = 1 / 5
_COARSE_STEPS = 1.0
"""Noise whose variance is under this many steps squared is too discrete to judge."""
_RISE_OF_WINDOWS, _RISE_OF_DIRECTIONS = (1.5, 3.3), (1.1, 1.33)
_STEP_TO_NEXT_DIRECTIONS = ((1.15, 1.8), (1.0, 0.6))
_AS_TIGHT, _ALLOWANCE = 1.5, 1.1


class Bound(NamedTuple):
    """On the noise's variance, as a multiple of the candidate's."""

    ratio: float
    error: float
    """Of its logarithm."""
    rise: float = 1.0
    """What the ratio grows by when the hump's far side is taken in: nothing under noise, and much in a texture."""
    credible: float = 1.0
    """The share of the ratio that is taken for noise. The rest could be the scene's finest detail."""
    plateau: float = 1.0
    """A further share, which is less than 1 where the energy still falls towards the weakest directions."""

    @property
    def safe(self) -> float:
        return self.ratio * math.exp(_STANDARD_ERRORS * self.error)


NO_BOUND = Bound(math.inf, 0.0)


def lowest_hump(energies: Floats, freedom: float, overlap: float) -> Bound:
    """The smallest variance that is the one found from the energies below its own chi-square quantile."""
    ordered = np.sort(energies[np.isfinite(energies)])
    first = int(max(_EXCEPTIONS * len(ordered), _FEWEST_WINDOWS * overlap * (1 + 12 / freedom**1.5)))
    if len(ordered) <= 1.5 * first:
        return NO_BOUND
    means = np.cumsum(ordered) / np.arange(1, len(ordered) + 1)

    def hump(kept: float) -> tuple[float, int]:
        # Wilson and Hilferty's quantile, and the mean of the energies below it.
        cut, half = (
            (1 - 2 / (9 * freedom) + NormalDist().inv_cdf(kept) * math.sqrt(2 / (9 * freedom))) ** 3,
            freedom / 2,
        )
        mean = 1 - math.exp(half * math.log(half * cut) - half * cut - math.lgamma(half + 1)) / kept
        beyond = ordered[first:] >= cut / mean * means[first:]
        count = first + (int(beyond.argmax()) if beyond.any() else len(beyond) - 1)
        return float(means[count] / mean), count

    variance, count = hump(_KEPT)
    error = math.sqrt((4 + 12 / freedom) * overlap / (count * freedom))
    return Bound(variance, error, hump(_NEARLY_ALL)[0] / (variance or 1.0))


def window_bounds(
    survey: Survey, channel: int, variance: Variance, layers: Layers, heavy_tails: bool
) -> Iterator[Bound]:
    for shape in _SHAPES[:6] if layers else _SHAPES:
        windows = survey.windows(shape)
        present = np.isfinite(windows.energies[:, channel])
        if present.any():
            expected, freedom = _energy_law(shape, layers)
            claimed = variance(windows.means[present, channel], windows.down[present], windows.across[present])
            level = expected * claimed + _dither(survey) * (shape[0] * shape[1] - 1)
            # A candidate does harm where it claims the most, and few photons are not Gaussian.
            judged = (claimed >= claimed.mean() / 2) & (claimed > _COARSE_STEPS * survey.step**2)
            hump = lowest_hump((windows.energies[present, channel] / level)[judged], freedom, windows.overlap)
            # Noise with heavy tails has a low hump in small windows.
            slack = heavy_tails * math.log1p(_HEAVY_TAILS / math.sqrt(freedom)) / _STANDARD_ERRORS
            hump = hump._replace(error=hump.error + slack)
            yield _undithered(hump, survey, claimed)._replace(credible=_credible(hump.rise, _RISE_OF_WINDOWS))


def direction_bound(survey: Survey, variances: Sequence[Variance]) -> Bound:
    """For white noise. Each half of the image is measured along the directions in which the other half varies least."""
    side, channels = _PATCH[survey.channels], survey.channels
    windows, down, across, overlap = survey.sampled((side, side), _MOST_PATCHES)
    size, whole = channels * side * side, np.isfinite(windows.sum(axis=(1, 2)))
    if np.count_nonzero(whole) < 8 * size:
        return NO_BOUND
    windows, down, across = windows[whole], down[whole], across[whole]
    means = windows.mean(axis=2)
    levels = np.stack([variance(means[:, index], down, across) for index, variance in enumerate(variances)], axis=1)
    patches = ((windows - means[:, :, None]) / np.sqrt(levels + _dither(survey))[:, :, None]).reshape(-1, size)
    # Busy patches count no more than a typical one, so that a few edges do not decide the directions.
    power = np.einsum("ij,ij->i", patches, patches)
    tamed = patches / np.sqrt(np.maximum(power, np.median(power) or 1.0))[:, None]
    half = np.arange(len(patches)) * 4 // len(patches) % 2 == 0
    count, energies = round(_WEAKEST * size), []
    for learnt in (half, ~half):
        axes = np.linalg.eigh(tamed[learnt].T @ tamed[learnt])[1][:, channels : channels + 2 * count]
        energies.append(np.mean((patches[~learnt] @ axes).reshape(-1, 2, count) ** 2, axis=2))
    weakest, following = (lowest_hump(some, count, overlap) for some in np.concatenate(energies).T)
    plateau = float(np.interp(following.ratio / (weakest.ratio or 1.0), *_STEP_TO_NEXT_DIRECTIONS))
    bound = _undithered(weakest, survey, levels)
    return bound._replace(credible=_credible(bound.rise, _RISE_OF_DIRECTIONS), plateau=plateau)


def tightest(bounds: Sequence[Bound]) -> Bound:
    """Any view that is about as tight may vouch for it."""
    best = min(bounds, key=lambda bound: bound.safe, default=NO_BOUND)
    alike = (bound.credible for bound in bounds if bound.ratio <= _AS_TIGHT * best.ratio)
    plateau = min((bound.plateau for bound in bounds if bound.ratio <= _ALLOWANCE * best.ratio), default=1.0)
    return best._replace(credible=max(alike, default=1.0), plateau=plateau)


def _credible(rise: float, span: tuple[float, float]) -> float:
    return float(np.interp(rise, span, (1.0, 0.0)))


def _undithered(bound: Bound, survey: Survey, claimed: Floats) -> Bound:
    added = _dither(survey) / max(float(claimed.mean()), 1e-300)
    return bound._replace(ratio=max(bound.ratio * (1 + added) - added, 0.0))


def _dither(survey: Survey) -> float:
    return survey.step**2 / 12


def _energy_law(shape: tuple[int, int], layers: Layers) -> tuple[float, float]:
    """The mean and the degrees of freedom of a window's energy about its mean, under noise of unit variance."""
    size = shape[0] * shape[1]
    if not layers:
        return size - 1, size - 1
    lags = [np.subtract.outer(np.arange(length), np.arange(length)) for length in shape]
    covariance = sum(share * np.kron(*map(autocorrelation, widths, lags)) for widths, share in layers)
    centred = (np.eye(size) - 1 / size) @ covariance
    return float(np.trace(centred)), float(np.trace(centred) ** 2 / np.sum(centred * centred.T))
