"""An encoder's settings: tables, chroma subsampling and the place of the grid."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from frameden.arrays import Floats
from frameden.jpeg import blocks
from frameden.jpeg.blocks import SIDE, Pair
from frameden.jpeg.compressed import Component, Compressed

Subsampling = Literal["4:4:4", "4:2:2", "4:4:0", "4:2:0", "4:1:1"]
FACTORS: dict[Subsampling, Pair] = {"4:4:4": (1, 1), "4:2:2": (1, 2), "4:4:0": (2, 1), "4:2:0": (2, 2), "4:1:1": (1, 4)}
QUALITIES = range(1, 101)

# Tables K.1 and K.2 of ITU-T T.81, which libjpeg scales by its quality.
_LUMINANCE = (
    (16, 11, 10, 16, 24, 40, 51, 61),
    (12, 12, 14, 19, 26, 58, 60, 55),
    (14, 13, 16, 24, 40, 57, 69, 56),
    (14, 17, 22, 29, 51, 87, 80, 62),
    (18, 22, 37, 56, 68, 109, 103, 77),
    (24, 35, 55, 64, 81, 104, 113, 92),
    (49, 64, 78, 87, 103, 121, 120, 101),
    (72, 92, 95, 98, 112, 100, 103, 99),
)
_CHROMA = np.pad(((17, 18, 24, 47), (18, 21, 26, 66), (24, 26, 56, 99), (47, 66, 99, 99)), (0, 4), constant_values=99)


def standard_steps(quality: int, chroma: bool = False) -> Floats:
    percent = 5000 // quality if quality < 50 else 200 - 2 * quality
    return np.clip((np.array(_CHROMA if chroma else _LUMINANCE) * percent + 50) // 100, 1, 255).astype(np.float32)


def nearest_quality(steps: Floats) -> int:
    return min(QUALITIES, key=lambda quality: np.abs(np.log(standard_steps(quality) / steps)).sum())


@dataclass(frozen=True)
class Coding:
    tables: tuple[Floats, ...]
    """One for grey. Three for Y, Cb and Cr."""
    factors: Pair = (1, 1)
    """Of chroma."""
    grid: Pair = (0, 0)
    """A pixel at which the blocks of all components start."""

    @classmethod
    def standard(cls, quality: int, channels: int, factors: Pair = (2, 2), grid: Pair = (0, 0)) -> Self:
        tables = tuple(standard_steps(quality, chroma=index > 0) for index in range(channels))
        return cls(tables, factors if channels > 1 else (1, 1), grid)

    @classmethod
    def of(cls, compressed: Compressed) -> Self:
        last = compressed.components[-1]
        grid = (last.corner[0] % (SIDE * last.factors[0]), last.corner[1] % (SIDE * last.factors[1]))
        return cls(tuple(part.steps for part in compressed.components), last.factors, grid)

    @property
    def quality(self) -> int | None:
        """If the tables are libjpeg's for one."""
        quality = nearest_quality(self.tables[0])
        return quality if np.array_equal(self.standard(quality, len(self.tables)).tables, self.tables) else None

    @property
    def subsampling(self) -> Subsampling | None:
        return next((name for name, factors in FACTORS.items() if factors == self.factors), None)

    def describe(self) -> str:
        upright, turned = self, Coding(tuple(table.T for table in self.tables))
        quality = upright.quality or turned.quality or f"about {nearest_quality(self.tables[0])}"
        chroma = self.subsampling or "chroma 1/{} down and 1/{} across".format(*self.factors)
        return f"quality {quality}" + (f", {chroma}" if len(self.tables) > 1 else "")

    def blank(self, shape: Pair) -> Compressed:
        """The blocks that cover an image of this shape, all zero."""
        components = []
        for index, steps in enumerate(self.tables):
            factors = self.factors if index else (1, 1)
            size = SIDE * np.array(factors)
            corner = -(-np.array(self.grid) % size)
            counts = -((corner - shape) // size)
            indices = np.zeros((*counts, SIDE, SIDE), np.float32)
            components.append(Component(indices, steps, factors, (int(corner[0]), int(corner[1]))))
        return Compressed.of(components, has_chroma=len(components) == 3)

    def compress(self, image: Floats) -> Compressed:
        """What an encoder keeps of 8-bit pixels shaped (rows, columns, channels)."""
        compressed = self.blank((image.shape[0], image.shape[1]))
        for part, plane in zip(compressed.components, np.rint(components_of(image)), strict=True):
            part.indices[:] = np.rint(blocks.analyse(blocks.reduced(part.cover(plane), part.factors)) / part.steps)
        return compressed


def components_of(image: Floats) -> Floats:
    """Grey, or Y, Cb and Cr: less mid-grey, and shaped (components, rows, columns)."""
    planes = np.moveaxis(image, 2, 0).astype(np.float32) - np.float32(blocks.MID_GREY)
    return blocks.mixed(blocks.YCC_FROM_RGB, planes) if len(planes) == 3 else planes
