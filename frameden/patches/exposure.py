"""Flicker and bleaching: a gain and an offset for each plane, without which equal patches would not match."""

import numpy as np

from frameden.arrays import Floats
from frameden.samples.drift import common_part
from frameden.samples.stack import Stack

_BLOCK = 8
_WIDEST_GAIN = 3.0


def exposures(planes: Floats, variance: Floats, stack: Stack) -> tuple[Floats, Floats]:
    """Gains and offsets that broadcast against the planes, relative to the middle one."""
    noise = variance.mean(axis=(2, 3), dtype=float)
    gains, offsets = np.ones(planes.shape[:2]), np.zeros(planes.shape[:2])
    for channel, plane in np.ndindex(len(planes), len(stack) - 1):
        later, earlier = common_part(stack.drift[plane + 1] - stack.drift[plane], planes.shape[2:])
        pair = planes[channel, plane][earlier], planes[channel, plane + 1][later]
        slope, intercept = _change(*pair, noise[channel, plane])
        gains[channel, plane + 1] = np.clip(slope * gains[channel, plane], _WIDEST_GAIN**-2, _WIDEST_GAIN**2)
        offsets[channel, plane + 1] = slope * offsets[channel, plane] + intercept
    middle = [len(stack) // 2]
    gains = np.clip(gains / gains[:, middle], 1 / _WIDEST_GAIN, _WIDEST_GAIN)
    offsets -= gains * offsets[:, middle]
    return gains[..., None, None].astype(np.float32), offsets[..., None, None].astype(np.float32)


def _change(earlier: Floats, later: Floats, variance: float) -> tuple[float, float]:
    """The line from one plane's block means to the next's, as far as it explains how they differ."""
    if min(earlier.shape) < 2 * _BLOCK:
        return 1.0, 0.0
    before, after = _block_means(earlier), _block_means(later)
    # Against their mean, which is as noisy in one as in the other and so does not flatten the line.
    level, step = (before + after) / 2, after - before
    spread = level - level.mean()
    tilt = np.mean(spread * step) / (np.mean(spread**2) + 4 * variance / _BLOCK**2)
    left = np.mean((step - step.mean() - tilt * spread) ** 2)
    # A scene that changes also moves the line a little. The share has no jump, which would upset the error's probe.
    share = max(1 - left / (np.mean(step**2) + np.finfo(float).tiny), 0.0)
    tilt = float(np.clip(share * tilt, -1, 1))
    slope = (2 + tilt) / (2 - tilt)
    return slope, float(level.mean() * (1 - slope) + share * step.mean() * (1 + slope) / 2)


def _block_means(plane: Floats) -> Floats:
    rows, columns = (length // _BLOCK for length in plane.shape)
    blocks = plane[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK)
    return blocks.mean(axis=(1, 3), dtype=float).ravel()
