"""What one sample says about its clean value, given the cavity.

The noise has unit variance and a density proportional to exp(-|e / a|^p): Gaussian at p = 2, uniform at p = inf, and at
any p the law of one coordinate of a draw from a large l_p ball. Everything is tabulated, so all laws cost the same.
"""

import functools
import math

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.estimators.refined.propagation import Cavity, Step
from frameden.kernels.compiling import kernel

_EXACT, _AT_LEAST, _MISSING, _AT_MOST = range(4)
"""What a sample is. A side of saturation, modulo 4, is its kind."""
_SPACING = 0.025
_RESIDUALS = _SPACING * np.arange(-320, 321)
_SDS = np.geomspace(0.05, 3.0, 24)
_LOG_STEP = math.log(_SDS[1] / _SDS[0])
_LEAST_EVIDENCE = 1e-200


def power_law_step(p: float, rounded: bool, values: Floats, sides: Ints, missing: Mask, cavity: Cavity) -> Step:
    """The Gaussian stand-in is a step of Fisher scoring from the cavity's mean.

    If the error is that of being `rounded`, a saturated sample bounds the clean value and not the noisy one.
    """
    outputs, kinds = np.empty((3, values.size), np.float32), np.where(missing, _MISSING, sides & 3).astype(np.uint8)
    mean, variance = (moment.ravel() for moment in cavity)
    _look_up(*_tables(p, rounded), values.ravel(), kinds.ravel(), mean, variance, outputs)
    return Step(*outputs.reshape(3, *values.shape))


def _masses(p: float) -> Floats:
    if math.isinf(p):
        masses = np.clip((math.sqrt(3) - np.abs(_RESIDUALS)) / _SPACING + 0.5, 0.0, 1.0)
    else:
        width = math.exp((math.lgamma(1 / p) - math.lgamma(3 / p)) / 2)
        with np.errstate(over="ignore"):
            masses = np.exp(-(np.abs(_RESIDUALS / width) ** p))
    return masses / masses.sum()


@functools.cache
def _tables(p: float, rounded: bool) -> tuple[Floats, Floats]:
    """The move from the cavity's mean to the posterior mean, by kind, sd and residual; and its mean slope, by sd."""
    masses = _masses(p)
    # As functions of the sample less the clean value.
    at_least = np.cumsum(masses[::-1])[::-1] - masses / 2
    if rounded:
        at_least = np.maximum.accumulate(masses[::-1])[::-1]
    moves, slopes = np.zeros((4, _SDS.size, _RESIDUALS.size)), np.empty(_SDS.size)
    for index, sd in enumerate(_SDS):
        evidence, move = _posterior_move(masses, sd)
        moves[_EXACT, index] = (move - move[::-1]) / 2
        slopes[index] = np.sum(evidence * move**2) / sd**2
        moves[_AT_LEAST, index] = _posterior_move(at_least, sd)[1]
    moves[_AT_MOST] = -moves[_AT_LEAST, :, ::-1]
    return moves.astype(np.float32), slopes.astype(np.float32)


def _posterior_move(likelihood: Floats, sd: float) -> tuple[Floats, Floats]:
    reach = min(math.ceil(12 * sd / _SPACING), _RESIDUALS.size)
    offsets = _SPACING * np.arange(-reach, reach + 1)
    cavity = np.exp(-0.5 * (offsets / sd) ** 2)
    cavity /= cavity.sum()
    padded = np.pad(likelihood, reach, mode="edge")
    evidence = np.convolve(padded, cavity, "valid")
    known = evidence > _LEAST_EVIDENCE
    # Where the cavity and the sample exclude each other, the move stays at its last value.
    moments = np.convolve(padded, cavity * offsets, "valid")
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
