"""The mean of a scene with a Gaussian prior, given blurred samples with Gaussian noise."""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.operators.convolution import Convolution

_TOLERANCE = 0.03
"""What is left of the equations, in sds of the samples. The next round goes on from there."""
_MOST_ITERATIONS = 40


@dataclass(frozen=True)
class Samples:
    """Shaped (channels, planes, rows, columns). The noise is the sum of a white part and a stationary one."""

    values: Floats
    seen: Mask
    white: Floats
    """The variance at each sample."""
    density: Floats
    """The spectral density of the rest, at the operator's frequencies."""


def invert(operator: Convolution, samples: Samples, mean: Floats, variance: Floats) -> Floats:
    """By conjugate gradients on the samples' covariance, noise + H variance H'. The prior has the scene's shape.

    The preconditioner takes that covariance as stationary, once each sample is scaled by its own sd.
    """
    transfer, window, axes, seen = operator.transfer, operator.window, operator.axes, samples.seen
    power = np.abs(transfer) ** 2

    def total(values: Floats | Mask) -> Floats:
        return np.sum(values, axes, keepdims=True)

    def covariance_times(weights: Floats) -> tuple[Floats, Floats]:
        """With the change to the scene that these weights stand for."""
        spectrum = operator.spectrum(operator.extended(weights))
        change = variance * operator.scene(transfer.conj() * spectrum)
        blurred = operator.scene(transfer * operator.spectrum(change) + samples.density * spectrum)[window]
        return seen * (blurred + samples.white * weights), change

    count = np.maximum(total(seen), 1).astype(mean.dtype)
    spread = np.maximum(operator.forward(variance), 0)
    scales = seen * (samples.white * (spread + samples.white)) ** -0.25
    inverse = count / (
        total(samples.white * scales**2)
        + power * total(spread * scales**2)
        + samples.density * total(scales**2)
        + 1e-20
    )

    def preconditioned(values: Floats) -> Floats:
        return scales * operator.filtered(operator.extended(scales * values), inverse)[window]

    scene, left = mean.copy(), seen * (samples.values - operator.forward(mean))
    direction = preconditioned(left)
    size = total(left * direction)
    for _ in range(_MOST_ITERATIONS):
        response, change = covariance_times(direction)
        length = size / (total(direction * response) + 1e-20)
        scene += length * change
        left -= length * response
        turned, before = preconditioned(left), size
        size = total(left * turned)
        if np.all(size < _TOLERANCE**2 * count):
            break
        direction = turned + size / (before + 1e-20) * direction
    return scene
