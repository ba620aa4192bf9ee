"""What an interval says of the coefficient in it."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.jpeg.blocks import SIDE
from frameden.jpeg.compressed import Component, Compressed
from frameden.kernels.compiling import kernel

# In standard deviations. Further out, the tail of a Gaussian is exponential to float32's precision.
_TAIL = 6.0
# Laplacian coefficients, of which a share p is not zero, have about p^0.35 of a full interval's variance.
_SHARE_TO_VARIANCE = 0.35
_LEAST_SHARE = 1e-5
_NEAR_FREQUENCIES = np.exp(-0.5 * np.subtract.outer(np.arange(SIDE), np.arange(SIDE)) ** 2 / 0.8**2)
_NEAR_FREQUENCIES /= _NEAR_FREQUENCIES.sum(axis=1, keepdims=True)
_SMOOTHING = np.kron(_NEAR_FREQUENCIES, _NEAR_FREQUENCIES).astype(np.float32)


def cut_gaussian_means(component: Component, means: Floats, sds: Floats) -> Floats:
    """The mean of each Gaussian, cut to its coefficient's interval."""
    centres = component.centres
    offsets = np.ascontiguousarray(means - centres, np.float32)
    reaches = np.ascontiguousarray(component.steps / 2, np.float32)
    _cut(offsets.reshape(-1), np.ascontiguousarray(sds, np.float32).reshape(-1), reaches.reshape(-1))
    return centres + offsets


@kernel
def _cut(offsets: Floats, sds: Floats, reaches: Floats) -> None:
    for index in range(offsets.size):
        reach, sd, distance = float(reaches[index % (SIDE * SIDE)]), float(sds[index]), abs(float(offsets[index]))
        near, far = (distance - reach) / sd, (distance + reach) / sd
        if near < -_TAIL:
            continue
        if near > _TAIL:
            rate = near / sd
            mean = reach - 1 / rate + 2 * reach / math.expm1(min(2 * reach * rate, 50.0))
        else:
            mass = math.erfc(near / math.sqrt(2)) - math.erfc(far / math.sqrt(2))
            mean = (
                distance - sd * math.sqrt(2 / math.pi) * (math.exp(-near * near / 2) - math.exp(-far * far / 2)) / mass
            )
        offsets[index] = math.copysign(min(max(mean, 0.0), reach), offsets[index])


def over_frequencies(values: Floats) -> Floats:
    """Local means over each block's neighbouring frequencies."""
    return (values.reshape(-1, SIDE * SIDE) @ _SMOOTHING.T).reshape(values.shape)


def over_blocks(values: Floats) -> Floats:
    """Local means over neighbouring blocks."""
    padded = np.pad(values, [(1, 1)] * 2 + [(0, 0)] * (values.ndim - 2), mode="edge")
    padded = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    return (padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]) / 16


def error_variances(component: Component) -> Floats:
    """Of each interval's centre, roughly. An index of 0 among other zeros stands for much less than its interval."""
    filled = (np.abs(component.indices) > 0.5).astype(np.float32)
    filled[:, :, 0, 0] = 0
    nearby = over_frequencies(filled)
    shares = np.maximum((3 * nearby + over_blocks(nearby)) / 4, filled) + np.float32(_LEAST_SHARE)
    shares[:, :, 0, 0] = 1
    return shares**_SHARE_TO_VARIANCE * component.steps**2 / 12


def error_sds(compressed: Compressed) -> Floats:
    """Of each channel of the decoded image, roughly, and without what subsampling took."""
    variances = [float(error_variances(component).mean()) for component in compressed.components]
    return np.sqrt(compressed.to_channels[list(compressed.channels)] ** 2 @ variances)
