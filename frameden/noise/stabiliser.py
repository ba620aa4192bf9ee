"""A change of brightness scale under which the noise has unit variance everywhere, and its unbiased inverse."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.noise.brightness import LevelFunction

_KNOTS, _DARK_KNOTS = 400, 25
_NORMAL = np.linspace(-4.5, 4.5, 37)
_NORMAL_WEIGHTS = np.exp(-(_NORMAL**2) / 2) / np.exp(-(_NORMAL**2) / 2).sum()
# Photons are counted one by one up to this rate; beyond it their number is as good as normal.
_MOST_COUNTED, _LAST_COUNT = 20.0, 60
_HIGHEST_RATE = 1e5


@dataclass(frozen=True)
class Stabiliser:
    """For one channel. It depends on the spec alone, so all tiles of an image share it."""

    level: LevelFunction

    def forward(self, values: Floats) -> Floats:
        """The integral of 1 / sd; for Poisson-Gaussian noise, the generalised Anscombe transform."""
        if self.level.curve:
            return _extended(values, *self._table())
        gain, offset = self.level.gain, self.level.offset
        above, floor = values - offset, self._anscombe_floor
        return 2 * above / (np.hypot(floor, math.sqrt(gain) * np.sqrt(np.maximum(above, 0.0))) + floor)

    def inverse(self, stabilised: Floats) -> Floats:
        """The clean value whose noisy versions have this mean after `forward` (Makitalo and Foi's exact inverse)."""
        clean, means = self._means()
        return self.backward(stabilised + np.interp(stabilised, means, self.forward(clean) - means))

    def backward(self, stabilised: Floats) -> Floats:
        """Undoes `forward` on single values."""
        if self.level.curve:
            return _extended(stabilised, *self._table()[::-1])
        gain, offset = self.level.gain, self.level.offset
        return offset + stabilised * (self._anscombe_floor + gain * np.maximum(stabilised, 0.0) / 4)

    def spread(self, values: Floats) -> Floats:
        """One over the slope of `forward`: the noise level, kept above 0 where no photon is expected."""
        return np.hypot(self.level.sd(values), math.sqrt(3 / 8) * self.level.gain)

    @property
    def _anscombe_floor(self) -> float:
        return math.hypot(self.level.sigma, math.sqrt(3 / 8) * self.level.gain)

    def _table(self) -> tuple[Floats, Floats]:
        """Brightnesses that reach past the curve's ends, and their transforms."""
        curve = self.level.curve
        assert curve is not None
        ends = np.array([curve.brightness[0], curve.brightness[-1]])
        margins = 6 * self.level.sd(ends)
        knots = np.array([ends[0] - margins[0], *curve.brightness, ends[1] + margins[1]])
        grid = np.interp(np.linspace(0, len(knots) - 1, 16 * len(knots) - 15), np.arange(len(knots)), knots)
        steps = np.diff(grid) / self.level.sd((grid[1:] + grid[:-1]) / 2)
        return grid, np.concatenate([[0.0], np.cumsum(steps)])

    def _means(self) -> tuple[Floats, Floats]:
        """Clean values, and the mean of `forward` over the noise at each."""
        sigma, gain, offset = self.level.sigma, self.level.gain, self.level.offset
        if gain == 0:
            clean = self._table()[0] if self.level.curve else np.array([0.0, sigma])
            return clean, np.maximum.accumulate(self._normal_mean(clean, self.level.sd(clean)))
        rates = np.geomspace(1e-3, _HIGHEST_RATE * (1 + (sigma / gain) ** 2), _KNOTS)
        clean = offset + np.concatenate([np.linspace(-6 * sigma - gain, 0.0, _DARK_KNOTS), gain * rates])
        means = self._normal_mean(clean, self.level.sd(clean))
        counts, few = np.arange(_LAST_COUNT), rates[rates <= _MOST_COUNTED, None]
        chances = np.exp(counts * np.log(few) - few - np.cumsum(np.log(np.maximum(counts, 1))))
        means[_DARK_KNOTS:][: len(few)] = chances @ self._normal_mean(
            offset + gain * counts, np.full(_LAST_COUNT, sigma)
        )
        return clean, np.maximum.accumulate(means)

    def _normal_mean(self, centres: Floats, sds: Floats) -> Floats:
        return self.forward(centres[:, None] + sds[:, None] * _NORMAL) @ _NORMAL_WEIGHTS


def _extended(at: Floats, inputs: Floats, outputs: Floats) -> Floats:
    """Linear interpolation that goes straight on beyond both ends."""
    slopes = np.diff(outputs) / np.diff(inputs)
    below, above = np.minimum(at - inputs[0], 0.0), np.maximum(at - inputs[-1], 0.0)
    return np.interp(at, inputs, outputs) + slopes[0] * below + slopes[-1] * above
