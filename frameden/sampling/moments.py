"""The hyper-parameters that the data's second and fourth moments suggest. Chains start around them."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.frames.frame import Frame
from frameden.noise.terms import NoiseTerm

# Moments say little about a shape outside this range.
_BETAS = np.geomspace(2.5, 0.22, 50)
_UNIFORM_BETA = 100.0


def _excess_kurtosis(beta: float) -> float:
    return math.exp(math.lgamma(5 / beta) + math.lgamma(1 / beta) - 2 * math.lgamma(3 / beta)) - 3


def moment_estimate(frame: Frame, data: Floats, noise: NoiseTerm) -> tuple[Floats, Floats]:
    """Log sd and beta of each group.

    An analysis coefficient is taken for the noise plus one coefficient of each basis, or of each shift if the frame is
    undecimated. Cumulants add, so the noise's are taken off. What is left counts as at least its standard error.
    """
    norms = np.repeat(frame.atom_norms, frame.band_sizes)
    squares = (frame.analyse(data) / norms) ** 2
    second, fourth = frame.group_means(squares), frame.group_means(squares**2)
    noise_fourth = (
        noise.sd**4 * _excess_kurtosis(min(noise.p, _UNIFORM_BETA)) * np.repeat(frame.peakedness, frame.band_sizes)
    )
    bases, pixels = frame.sharing, frame.group_means(norms**2) * frame.group_sizes / frame.sharing
    variance = np.maximum(second - noise.sd**2, noise.sd**2 * np.sqrt(2 / pixels))
    cumulant = fourth - 3 * second**2 - frame.group_means(noise_fourth)
    seen = cumulant > second**2 * np.sqrt(24 / pixels)
    excess = np.where(seen, cumulant / variance**2 * bases / frame.group_means(norms**2), np.where(cumulant < 0, 0, 3))
    return np.log(variance / bases) / 2, np.interp(excess, [_excess_kurtosis(beta) for beta in _BETAS], _BETAS)
