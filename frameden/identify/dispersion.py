"""A test of laws whose variance follows from the mean, on cells of 4x4 blocks of 2x2 pixels.

Under counts and under speckle, how a block's sum is shared among its pixels is independent of that sum. So the sums
can pick the flattest cells, and the shares measure the noise in them without bias.
"""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints

_SIDE = 8
_MOST_CELLS, _FEWEST_CELLS = 4096, 12
_CELLS_PER_BIN, _MOST_BINS = 48, 8
_FLAT_SHARE = 0.4
_MOST_DRAWN = 0.03
_WHITE = (0.3, 1.2)


@dataclass(frozen=True)
class Dispersion:
    """The variance over a power of the mean, in bins of brightness from the darkest up."""

    brightness: Floats
    value: Floats
    error: Floats
    """Of the value's logarithm."""
    skew: float
    """Of the noise in a typical flat cell."""
    coarseness: float
    """The lower quartile of the variance between blocks, over that within them. White noise alone gives 0.55."""

    @property
    def is_white(self) -> bool:
        return _WHITE[0] < self.coarseness < _WHITE[1]

    @property
    def level(self) -> float:
        """The scene can only add, so bins that stand out above the others do not count."""
        level = float(np.quantile(self.value, 0.25))
        for _ in range(3):
            near = np.log(self.value / level) <= 0.05 + 2 * self.error
            level = float(np.average(self.value[near], weights=self.error[near] ** -2.0))
        return level

    @property
    def falls_with_brightness(self) -> bool:
        """As a power below -1/2, beyond chance, in the brighter bins. The dark ones often hold only edges."""
        kept = slice(len(self.value) // 3, None)
        weights, logs = self.error[kept] ** -2.0, np.log(self.brightness[kept])
        logs = logs - np.average(logs, weights=weights)
        moment, information = np.sum(weights * logs * np.log(self.value[kept])), np.sum(weights * logs**2)
        return bool(-moment > max(information / 2, 2.5 * math.sqrt(information)))

    def excess(self, level: float, allowed: float) -> Floats:
        """Per bin: 1 if it is above this level by more than the factor `allowed` and chance, -1 if so far below."""
        distance = np.log(self.value / level)
        return np.sign(distance) * (np.abs(distance) > math.log(allowed) + 2.5 * self.error)


def measure_dispersion(values: Floats, power: int) -> Dispersion | None:
    """Of one channel that is not negative. None if it is too small, or too much of it is free of noise."""
    cells = cells_of(values)
    cells = cells[np.isfinite(cells).all(axis=(1, 2)) & cells.any(axis=(1, 2))]
    drawn = (cells == cells[:, :1, :1]).all(axis=(1, 2))
    if len(cells) < _FEWEST_CELLS or drawn.mean() > _MOST_DRAWN:
        return None
    brightness = cells.mean(axis=(1, 2))
    # Relative to the cell, so that no unit overflows.
    blocks = (cells / brightness[:, None, None]).reshape(-1, 4, 2, 4, 2).transpose(2, 4, 0, 1, 3).reshape(4, -1, 4, 4)
    sums, unit = blocks.sum(axis=0), brightness ** (2 - power)
    within = _relative(_chequer(list(blocks)) ** 2, sums, power) * unit
    pairs = ((sums[:, 1:], sums[:, :-1]), (sums[:, :, 1:], sums[:, :, :-1]))
    between = (
        sum(_relative((one - other) ** 2, one + other, power) * 2 ** (power - 1) for one, other in pairs) * unit / 2
    )
    bins = _bins(brightness)
    flat = [some[np.argsort(between[some], kind="stable")[: max(int(_FLAT_SHARE * len(some)), 6)]] for some in bins]
    value = np.array([within[some].mean() for some in flat])
    if not value.all():
        return None
    spread = np.array([max(within[some].std() / within[some].mean(), 0.3) / math.sqrt(len(some)) for some in flat])
    errors = (blocks - sums / 4)[:, np.concatenate(flat)]
    # Less the mean of its block, a sample keeps 3/4 of its variance and 3/8 of its third moment.
    second, third = (np.mean(errors**order, axis=(0, 2, 3)) / kept for order, kept in ((2, 3 / 4), (3, 3 / 8)))
    skew = float(np.median(third / np.maximum(second, 1e-100) ** 1.5))
    # The same contrast at twice the scale, which unlike `between` is blind to a slope.
    corners = [sums[:, down : down + 3, across : across + 3] for down, across in np.ndindex(2, 2)]
    if power == 1:
        wider = _relative(_chequer(corners) ** 2, np.sum(corners, axis=0), power) * unit
    else:
        wider = np.mean(_chequer([np.log(np.maximum(one, 1e-3)) for one in corners]) ** 2, axis=(1, 2))
    ratio = np.quantile(np.concatenate([wider[some] / one for some, one in zip(bins, value, strict=True)]), 0.25)
    middles = np.array([np.median(brightness[some]) for some in flat])
    return Dispersion(middles, value, spread, skew, float(ratio))


def cells_of(values: Floats) -> Floats:
    rows, columns = (length // _SIDE for length in values.shape)
    stride = max(math.ceil(math.sqrt(rows * columns / _MOST_CELLS)), 1)
    grid = values[: rows * _SIDE, : columns * _SIDE].reshape(rows, _SIDE, columns, _SIDE)
    return grid[::stride, :, ::stride].swapaxes(1, 2).reshape(-1, _SIDE, _SIDE)


def _chequer(corners: list[Floats]) -> Floats:
    return corners[0] - corners[1] - corners[2] + corners[3]


def _relative(squares: Floats, sums: Floats, power: int) -> Floats:
    """Counts are weighed by their number, since an empty block says nothing."""
    if power == 1:
        return squares.sum(axis=(1, 2)) / sums.sum(axis=(1, 2))
    return 4 * np.mean(squares / np.maximum(sums, 1e-100) ** 2, axis=(1, 2))


def _bins(brightness: Floats) -> list[Ints]:
    order = np.argsort(brightness, kind="stable")
    return np.array_split(order, min(max(len(order) // _CELLS_PER_BIN, 2), _MOST_BINS, len(order) // 6))
