"""How much noise a component held before it was compressed, read from its quietest blocks.

Half of a block's frequencies choose it and the other half measure it, so the choice does not bias the measurement.
The likelihood is that of Gaussian coefficients which were rounded to their steps: even the zeros say something.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.noise.jpeg.blocks import MID_GREY, SIDE, WHITE
from frameden.noise.jpeg.compressed import Component
from frameden.noise.jpeg.intervals import over_blocks

_QUIET_SHARE, _FEWEST_BLOCKS, _MOST_BLOCKS = 0.04, 16, 2000
_NEAR_THE_END, _MOST_SATURATED = 1.5, 0.4
"""A photograph's blown highlights hold no noise, and are left out. Where there are more, they are blank paper."""
_SDS = np.geomspace(0.2, 100, 200)
# Half of the chi-squared quantile: the interval holds the true level 19 times in 20.
_PLAUSIBLE = 1.92
_ORDER = np.add.outer(np.arange(SIDE), np.arange(SIDE))
_HALVES = np.array([(parity == _ORDER % 2) & (_ORDER > 0) for parity in (0, 1)])


def band(first: int, last: int = 2 * SIDE) -> Mask:
    """The frequencies whose two orders have a sum in this range."""
    return (first <= _ORDER) & (last >= _ORDER)


class Level(NamedTuple):
    least: float
    likeliest: float
    most: float


@dataclass(frozen=True)
class QuietBlocks:
    sizes: Ints
    """Of the indices, shaped (halves, blocks, 8, 8). Only its own half of a block's frequencies counts."""
    steps: Floats

    @classmethod
    def of(cls, component: Component) -> Self:
        means = component.indices[:, :, 0, 0].ravel() * (component.steps[0, 0] / SIDE) + MID_GREY
        saturated = (means < _NEAR_THE_END) | (means > WHITE - _NEAR_THE_END)
        usable, halves = np.flatnonzero(~saturated | (saturated.mean() > _MOST_SATURATED)), []
        for others in _HALVES[::-1]:
            energy = np.zeros(component.indices.shape[:2], np.float32)
            for down, across in np.argwhere(others):
                energy += np.square(component.indices[:, :, down, across] * component.steps[down, across])
            ranked = usable[np.argsort((energy + over_blocks(energy)).ravel()[usable], kind="stable")]
            quiet = ranked[: max(int(_QUIET_SHARE * len(ranked)), _FEWEST_BLOCKS)]
            halves.append(component.indices[np.unravel_index(quiet[:: len(quiet) // _MOST_BLOCKS + 1], energy.shape)])
        return cls(np.rint(np.abs(halves)).astype(int), component.steps)

    @cached_property
    def _log_likelihoods(self) -> Floats:
        """Of each frequency at each of `_SDS`."""
        from scipy.special import log_ndtr

        totals = np.zeros((SIDE, SIDE, len(_SDS)))
        for half, down, across in np.argwhere(_HALVES):
            sizes, counts = np.unique(self.sizes[half, :, down, across], return_counts=True)
            near, far = (log_ndtr(-(sizes[:, None] + end) * self.steps[down, across] / _SDS) for end in (-0.5, 0.5))
            totals[down, across] = counts @ (near + np.log(-np.expm1(far - near)))
        return totals

    def level(self, frequencies: Mask) -> Level:
        """The standard deviation that these share. It is 0 if all their indices are."""
        total = self._log_likelihoods[frequencies].sum(axis=0)
        plausible = np.flatnonzero(total > total.max() - _PLAUSIBLE)
        if plausible[0] == 0:
            return Level(0.0, 0.0, float(_SDS[plausible[-1]]))
        return Level(float(_SDS[plausible[0]]), float(_SDS[total.argmax()]), float(_SDS[plausible[-1]]))

    def clustering(self, frequencies: Mask, sd: float) -> float:
        """The variance between blocks of the number of large coefficients, over that of independent ones.

        Noise is spread evenly, and gives 1. Detail comes in some blocks and not in others.
        """
        large = (self.sizes * self.steps > sd) & (_HALVES & frequencies)[:, None]
        shares = large.mean(axis=1)
        return float(large.sum(axis=(2, 3)).var(axis=1).sum() / max(np.sum(shares * (1 - shares)), 1e-9))
