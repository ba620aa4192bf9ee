"""What one sample says about its clean value, given a Gaussian belief about that value from all the other samples.

The noise has unit variance and a density proportional to exp(-|e / a|^p): Gaussian at p = 2, uniform at p = inf, and at
any p the law of one coordinate of a draw from a large l_p ball. Everything is tabulated, so all laws cost the same.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.compiled import kernel

EXACT, AT_LEAST, AT_MOST, MISSING = range(4)
"""What a sample is: the noisy value itself, a bound on it at an end of the file's range, or nothing."""

_SPACING = 0.025
_RESIDUALS = _SPACING * np.arange(-320, 321)
_SDS = np.geomspace(0.05, 3.0, 24)
_LOG_STEP = math.log(_SDS[1] / _SDS[0])
_LEAST_EVIDENCE = 1e-200


@dataclass(frozen=True)
class Law:
    p: float
    rounded: bool = False
    """The error is that of quantisation, so a saturated sample bounds the clean value and not the noisy one."""


class Verdict(NamedTuple):
    mean: Floats
    """Of the clean value."""
    value: Floats
    variance: Floats
    """With `value`, the sample under Gaussian noise that says as much, to first order."""


def weigh(law: Law, values: Floats, kinds: Ints, belief: Floats, belief_variance: Floats) -> Verdict:
    """Combine samples with beliefs. The Gaussian stand-in is a step of Fisher scoring from the belief's mean."""
    outputs = np.empty((3, values.size), np.float32)
    _look_up(*_tables(law), values.ravel(), kinds.ravel(), belief.ravel(), belief_variance.ravel(), outputs)
    return Verdict(*outputs.reshape(3, *values.shape))


def _masses(p: float) -> Floats:
    if math.isinf(p):
        masses = np.clip((math.sqrt(3) - np.abs(_RESIDUALS)) / _SPACING + 0.5, 0.0, 1.0)
    else:
        width = math.exp((math.lgamma(1 / p) - math.lgamma(3 / p)) / 2)
        with np.errstate(over="ignore"):
            masses = np.exp(-(np.abs(_RESIDUALS / width) ** p))
    return masses / masses.sum()


@functools.cache
def _tables(law: Law) -> tuple[Floats, Floats]:
    """The move from the belief's mean to the posterior mean, by kind, sd and residual; and its mean slope, by sd."""
    masses = _masses(law.p)
    # As functions of the sample less the clean value.
    at_least = np.cumsum(masses[::-1])[::-1] - masses / 2
    if law.rounded:
        at_least = np.maximum.accumulate(masses[::-1])[::-1]
    moves, slopes = np.zeros((4, _SDS.size, _RESIDUALS.size)), np.empty(_SDS.size)
    for index, sd in enumerate(_SDS):
        evidence, move = _posterior_move(masses, sd)
        moves[EXACT, index] = (move - move[::-1]) / 2
        slopes[index] = np.sum(evidence * move**2) / sd**2
        moves[AT_LEAST, index] = _posterior_move(at_least, sd)[1]
    moves[AT_MOST] = -moves[AT_LEAST, :, ::-1]
    return moves.astype(np.float32), slopes.astype(np.float32)


def _posterior_move(likelihood: Floats, sd: float) -> tuple[Floats, Floats]:
    reach = min(math.ceil(12 * sd / _SPACING), _RESIDUALS.size)
    offsets = _SPACING * np.arange(-reach, reach + 1)
    belief = np.exp(-0.5 * (offsets / sd) ** 2)
    belief /= belief.sum()
    padded = np.pad(likelihood, reach, mode="edge")
    evidence = np.convolve(padded, belief, "valid")
    known = evidence > _LEAST_EVIDENCE
    # Where the belief and the sample exclude each other, the move stays at its last value.
    moments = np.convolve(padded, belief * offsets, "valid")
    return evidence, np.interp(_RESIDUALS, _RESIDUALS[known], moments[known] / evidence[known])


@kernel
def _look_up(
    moves: Floats, slopes: Floats, values: Floats, kinds: Ints, means: Floats, variances: Floats, outputs: Floats
) -> None:
    last_sd, last_residual = moves.shape[1] - 1, moves.shape[2] - 1
    for index in range(values.size):
        variance = min(max(variances[index], _SDS[0] ** 2), _SDS[-1] ** 2)
        down = math.log(variance / _SDS[0] ** 2) / (2 * _LOG_STEP)
        across = min(max((values[index] - means[index]) / _SPACING + last_residual / 2, 0), last_residual)
        row, column = min(int(down), last_sd - 1), min(int(across), last_residual - 1)
        down, across, kind = down - row, across - column, kinds[index]
        near = (1 - across) * moves[kind, row, column] + across * moves[kind, row, column + 1]
        far = (1 - across) * moves[kind, row + 1, column] + across * moves[kind, row + 1, column + 1]
        move = (1 - down) * near + down * far
        slope = (1 - down) * slopes[row] + down * slopes[row + 1]
        outputs[0, index] = means[index] + move
        outputs[1, index] = means[index] + move / slope
        outputs[2, index] = variance * (1 / slope - 1)
