"""The noise's level at each place, by scale and colour. It is read from the image, so no spec has to hold it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from frameden.arrays import Floats, Window
from frameden.noise.octaves import CELL, band_variances

WIDTHS = (0.0, 0.6, 1.1, 2.2, 4.4)
"""Of the layers of grain that between them can imitate a spectrum."""
# Of the typical level. The chains work in float32, and cannot weigh pixels much further apart.
_QUIETEST = 0.02


@dataclass(frozen=True)
class LevelMap:
    levels: Floats
    """Variances over sigma squared, (components, bands, cells down, cells across). White noise has one in all bands."""
    colour: bool
    """The components are the luminance and the two contrasts of three channels. Otherwise each is a channel."""

    @cached_property
    def variances(self) -> Floats:
        """Of a pixel of each component."""
        return np.tensordot(_shares_of_bands(), self.levels, (0, 1))

    @cached_property
    def factors(self) -> Floats:
        """On the level in each cell, for all the channels alike."""
        return np.sqrt(self.variances.mean(axis=0))

    def factors_in(self, window: Window, whole: Window) -> Floats:
        return np.sqrt(np.maximum(at_pixels(self.factors**2, window), _QUIETEST**2), dtype=float)

    def select(self, channels: Sequence[int]) -> "LevelMap":
        if not self.colour:
            return LevelMap(self.levels[list(channels)], False)
        if list(channels) == [0, 1, 2]:
            return self
        return LevelMap(self.levels.mean(axis=0, keepdims=True).repeat(len(channels), axis=0), False)


def at_pixels(cells: Floats, window: Window) -> Floats:
    """Linear between the centres of the cells, which are the last two axes."""
    for part in window.slices:
        places = np.clip((np.arange(part.start, part.stop) + 0.5) / CELL - 0.5, 0, cells.shape[-2] - 1)
        before, share = places.astype(int), (places % 1).astype(np.float32)[:, None]
        after = np.minimum(before + 1, cells.shape[-2] - 1)
        cells = (cells[..., before, :] * (1 - share) + cells[..., after, :] * share).swapaxes(-1, -2)
    return cells


@cache
def layer_levels() -> Floats:
    """Shaped (widths, bands), for layers of unit variance."""
    return np.array([band_variances(width) / band_variances(0.0) for width in WIDTHS])


@cache
def _shares_of_bands() -> Floats:
    shares = np.linalg.solve(layer_levels(), np.ones(len(WIDTHS))).clip(min=0)
    return (shares / shares.sum()).astype(np.float32)
