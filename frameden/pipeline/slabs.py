"""Slabs: runs of planes in overlapping pieces, which are cut into tiles as single planes are."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from frameden.arrays import Window
from frameden.noise.axes import Line
from frameden.pipeline.tiles import FEATHER, Tile, split

if TYPE_CHECKING:
    from frameden.noise.stacks.runs import Run

THICKEST = 36
OVERLAP = 2
"""In planes, on each side of a slab. Neighbours fade into each other over twice as many."""
_HALO = 8
_TILES_OF_WORK = 3
"""A slab's tile holds as many pixels as this many tiles of a single plane."""
_SMALLEST_SIDE = 64


@dataclass(frozen=True)
class Slab:
    planes: Line
    shares: tuple[float, ...] = (1.0,)
    """Of each plane's result."""
    run: "Run | None" = None
    """Cut to these planes. None for a plane that is taken alone."""

    @property
    def name(self) -> str:
        return str(self.planes[0]) if self.run is None else f"{self.planes[0]}-{self.planes[-1]}"

    @property
    def stands_alone(self) -> bool:
        return min(self.shares) == 1

    def tiles(self, whole: Window, size: int, overlap: int) -> list[Tile]:
        """`size` and `overlap` are those for a single plane. A slab looks to its neighbours, and not so far around."""
        if self.run is None:
            return split(whole, size, overlap + FEATHER)
        side = int(size * min(math.sqrt(_TILES_OF_WORK / len(self.planes)), 1.0))
        return split(whole, max(side, _SMALLEST_SIDE), _HALO + FEATHER)


def slabs_of(runs: Sequence["Run"], planes: Sequence[int]) -> list[Slab]:
    """They cover `planes`, with shares that sum to 1."""
    joined = {plane for run in runs for plane in run.planes}
    slabs = [Slab((plane,)) for plane in planes if plane not in joined] + [one for run in runs for one in _pieces(run)]
    return sorted(slabs, key=lambda slab: slab.planes)


def _pieces(run: "Run") -> Iterator[Slab]:
    length = len(run.planes)
    count = 1 if length <= THICKEST + 2 * OVERLAP else math.ceil(length / THICKEST)
    for start, stop in itertools.pairwise(length * part // count for part in range(count + 1)):
        outer = slice(max(start - OVERLAP, 0), min(stop + OVERLAP, length))
        centres = np.arange(outer.start, outer.stop) + 0.5
        inside = np.minimum(centres - start if start else np.inf, stop - centres if stop < length else np.inf)
        shares = np.broadcast_to(np.minimum(0.5 + inside / (2 * OVERLAP), 1.0), centres.shape)
        part = replace(run, planes=run.planes[outer], drift=run.drift[outer])
        yield Slab(part.planes, tuple(shares.tolist()), part)
