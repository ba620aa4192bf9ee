"""The one cutter: overlapping pieces along any axis, with shares that blend them without a seam."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Window
from frameden.samples.axes import Line
from frameden.samples.stack import ONE_PLANE, Stack

FEATHER = 8
"""Tiles fade into each other over this many pixels on each side of their common edge."""
THICKEST, OVERLAP = 36, 2
"""In planes: the core of a slab, and how far it fades into its neighbours on each side."""
_ALIGNMENT = 8
_SLAB_HALO = 8
_TILES_OF_WORK = 3
"""A slab's tile holds as many pixels as this many tiles of a single plane."""
_SMALLEST_SIDE = 64


class Span(NamedTuple):
    """A piece of one axis."""

    core: slice
    """The cores cover the axis exactly once."""
    outer: slice
    """The core and its surroundings: what is worked on."""
    feather: float

    @property
    def shares(self) -> Floats:
        """Over `outer`. They sum to 1 with the neighbours', and stay 1 up to the ends of the axis."""
        core, outer = self.core, self.outer
        centres = np.arange(outer.start, outer.stop) + 0.5
        after = centres - core.start if outer.start < core.start else np.inf + centres
        before = core.stop - centres if core.stop < outer.stop else np.inf + centres
        return np.prod(np.clip(0.5 + np.array([after, before]) / (2 * self.feather), 0.0, 1.0), axis=0)


def spans_between(edges: Sequence[int], reach: int, feather: float) -> list[Span]:
    return [
        Span(slice(start, stop), slice(max(start - reach, 0), min(stop + reach, edges[-1])), feather)
        for start, stop in itertools.pairwise(edges)
    ]


def spans_of_planes(length: int, thickest: int, overlap: int) -> list[Span]:
    count = 1 if length <= thickest + 2 * overlap else math.ceil(length / thickest)
    return spans_between([length * part // count for part in range(count + 1)], overlap, overlap)


@dataclass(frozen=True)
class Tile:
    index: int
    core: Window
    outer: Window

    @property
    def core_in_outer(self) -> tuple[slice, slice]:
        (rows, columns), top, left = self.core.shape, self.core.top - self.outer.top, self.core.left - self.outer.left
        return Window(top, top + rows, left, left + columns).slices

    def blend_into(self, total: Floats, values: Floats) -> None:
        """Add this tile's share of `values`, which cover `outer`, to the plane. Both are (rows, columns)."""
        down, across = (Span(*pair, FEATHER).shares for pair in zip(self.core.slices, self.outer.slices, strict=True))
        total[self.outer.slices] += values * np.outer(down, across)


def split(whole: Window, size: int, overlap: int) -> list[Tile]:
    """Tiles of nearly equal size, or a single one if the plane has at most `size` squared pixels."""
    if whole.pixels <= size * size:
        return [Tile(0, whole, whole)]
    if whole.is_a_line:
        # As many samples, and as many around them, as a square tile has.
        size, overlap = size * size, overlap * size

    def aligned(place: float) -> int:
        return _ALIGNMENT * math.ceil(place / _ALIGNMENT)

    def spans(length: int) -> list[Span]:
        count = math.ceil(length / size)
        edges = [*(aligned(length * part / count) for part in range(count)), length]
        return spans_between(edges, aligned(max(overlap, FEATHER)), FEATHER)

    return [
        Tile(index, Window.of(down.core, across.core), Window.of(down.outer, across.outer))
        for index, (down, across) in enumerate(itertools.product(*map(spans, whole.shape)))
    ]


@dataclass(frozen=True)
class Slab:
    """Planes that are estimated together, or one alone."""

    planes: Line
    stack: Stack = ONE_PLANE
    shares: tuple[float, ...] = (1.0,)
    """Of each plane's result."""

    @property
    def name(self) -> str:
        return f"{self.planes[0]}-{self.planes[-1]}" if self.is_joined else str(self.planes[0])

    @property
    def is_joined(self) -> bool:
        return len(self.planes) > 1

    @property
    def stands_alone(self) -> bool:
        return min(self.shares) == 1

    def tiles(self, whole: Window, size: int, overlap: int, reach: int = 0) -> list[Tile]:
        """`size` and `overlap` are those for a single plane. A slab looks to its neighbours, and not so far around.

        `reach` is that of a blur.
        """
        if not self.is_joined:
            return split(whole, size, overlap + reach + FEATHER)
        side = int(size * min(math.sqrt(_TILES_OF_WORK / len(self.planes)), 1.0))
        return split(whole, max(side, _SMALLEST_SIDE), _SLAB_HALO + reach + FEATHER)


def slabs_of(planes: Line, stack: Stack, reach: int = 0) -> list[Slab]:
    return [
        Slab(planes[span.outer], replace(stack, drift=stack.drift[span.outer]), tuple(span.shares.tolist()))
        for span in spans_of_planes(len(planes), THICKEST + 4 * reach, OVERLAP + reach)
    ]
