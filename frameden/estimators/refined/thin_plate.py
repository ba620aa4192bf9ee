"""A thin plate held between two surfaces and drawn towards a third. Arrays are float32, shaped (rows, columns)."""

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.kernels.compiling import inner, kernel

# One over the largest eigenvalue of the bending energy.
_STEP = np.float32(1 / 64)
_ITERATIONS_PER_CALL = 16
_MARGIN = 2


def bend(start: Floats, free: Mask, bounds: tuple[Floats, Floats], target: Floats, pull: Floats, count: int) -> Floats:
    """`count` steps of FISTA on u_xx^2 + 2 u_xy^2 + u_yy^2 + pull (u - target)^2, within the bounds.

    Bending counts only among `free` cells, so the plate may break at the others and at the border.
    """
    free = np.pad(free, _MARGIN)
    left, above = np.roll(free, 1, 1), np.roll(free, 1, 0)
    across, down = left & free & np.roll(free, -1, 1), above & free & np.roll(free, -1, 0)
    stiffness = np.stack([across, down, 2 * (free & left & above & np.roll(left, 1, 0))]).astype(np.float32)
    share = _STEP * pull / (1 + _STEP * pull)
    fields = np.stack([np.pad(field, _MARGIN).ravel() for field in (start, start, *bounds, target, share)])
    for first in range(0, count, _ITERATIONS_PER_CALL):
        last = min(first + _ITERATIONS_PER_CALL, count)
        _iterate(fields, stiffness.reshape(3, -1), free.shape[1], first, last)
    return fields[0].reshape(free.shape)[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]


@inner
def _second_difference(u: Floats, first: int, second: int, weights: Floats, out: Floats) -> None:
    """out[i] = weights[i] (u[i] - u[i + first] - u[i + second] + u[i + first + second])"""
    one, other, both = u[first:], u[second:], u[first + second :]
    for at in range(both.size):
        out[at] = weights[at] * ((u[at] - one[at]) - (other[at] - both[at]))


@inner
def _push_back(moments: Floats, first: int, second: int, forces: Floats) -> None:
    """Add the adjoint of that difference. The margin keeps the moments at either end zero."""
    one, other, both, out = moments[first:], moments[second:], moments[first + second :], forces[first + second :]
    for at in range(both.size):
        out[at] += (moments[at] - one[at]) - (other[at] - both[at])


@kernel
def _iterate(fields: Floats, stiffness: Floats, columns: int, first: int, last: int) -> None:
    plate, ahead, lower, upper, target, share = fields[0], fields[1], fields[2], fields[3], fields[4], fields[5]
    moments, forces = np.zeros((3, plate.size), np.float32), np.zeros(plate.size, np.float32)
    stencils = ((1, 1, 1), (columns, columns, columns), (1, columns, columns + 1))
    for iteration in range(first, last):
        for index, (one, other, anchor) in enumerate(stencils):
            _second_difference(ahead, one, other, stiffness[index, anchor:], moments[index])
            _push_back(moments[index], one, other, forces)
        momentum = np.float32(iteration / (iteration + 3))
        for at in range(plate.size):
            moved = ahead[at] - _STEP * forces[at]
            moved = min(max(moved + share[at] * (target[at] - moved), lower[at]), upper[at])
            ahead[at], plate[at], forces[at] = moved + momentum * (moved - plate[at]), moved, 0
