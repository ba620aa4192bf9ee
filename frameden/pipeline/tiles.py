"""Overlapping tiles, and weights that blend them without a seam."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Window

FEATHER = 8
"""Neighbours fade into each other over this many pixels on each side of their common edge."""
_ALIGNMENT = 8


@dataclass(frozen=True)
class Tile:
    index: int
    core: Window
    """The cores of a plane's tiles cover it exactly once."""
    outer: Window
    """The core and its surroundings: the pixels that are worked on."""

    @property
    def core_in_outer(self) -> tuple[slice, slice]:
        (rows, columns), top, left = self.core.shape, self.core.top - self.outer.top, self.core.left - self.outer.left
        return Window(top, top + rows, left, left + columns).slices

    def blend_into(self, total: Floats, values: Floats) -> None:
        """Add this tile's share of `values`, which cover `outer`, to the plane. Both are (rows, columns)."""
        core, outer = self.core, self.outer
        down = _fade(outer.top, core.top, core.bottom, outer.bottom)
        across = _fade(outer.left, core.left, core.right, outer.right)
        total[outer.slices] += values * np.outer(down, across)


def split(whole: Window, size: int, overlap: int) -> list[Tile]:
    """Tiles of nearly equal size, or a single one if the plane has at most `size` squared pixels."""
    if whole.pixels <= size * size:
        return [Tile(0, whole, whole)]
    reach = _ALIGNMENT * math.ceil(max(overlap, FEATHER) / _ALIGNMENT)
    spans = itertools.product(_spans(whole.bottom, size), _spans(whole.right, size))
    return [
        Tile(
            index,
            Window(top, bottom, left, right),
            Window(
                max(top - reach, 0),
                min(bottom + reach, whole.bottom),
                max(left - reach, 0),
                min(right + reach, whole.right),
            ),
        )
        for index, ((top, bottom), (left, right)) in enumerate(spans)
    ]


def _spans(length: int, size: int) -> list[tuple[int, int]]:
    count = math.ceil(length / size)
    starts = [_ALIGNMENT * math.ceil(length * part / count / _ALIGNMENT) for part in range(count)]
    return list(itertools.pairwise([*starts, length]))


def _fade(outer_start: int, start: int, stop: int, outer_stop: int) -> Floats:
    """Weights along one axis. They sum to 1 with the neighbours', and stay 1 up to the border of the image."""
    centres = np.arange(outer_start, outer_stop) + 0.5
    weights = np.ones(len(centres))
    if outer_start < start:
        weights *= np.clip(0.5 + (centres - start) / (2 * FEATHER), 0.0, 1.0)
    if stop < outer_stop:
        weights *= np.clip(0.5 + (stop - centres) / (2 * FEATHER), 0.0, 1.0)
    return weights
