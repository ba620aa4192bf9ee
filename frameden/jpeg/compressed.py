"""An image as a JPEG holds it: for each block-cosine coefficient, the interval in which it lay."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats, Window
from frameden.jpeg import blocks
from frameden.jpeg.blocks import SIDE, Pair

_SIGNS_WHEN_MIRRORED = np.array([1, -1] * (SIDE // 2), np.int8)


@dataclass(frozen=True)
class Component:
    """Luminance, one of the two chroma planes, or a channel that was compressed as it stood."""

    indices: NDArray[Any]
    """The intervals' centres, in steps. Whole numbers, but for blocks that could not be recovered from pixels."""
    steps: Floats
    """The quantisation table, 8x8."""
    factors: Pair = (1, 1)
    """Pixels to a sample."""
    corner: Pair = (0, 0)
    """Of the first block, in the image's pixels: at or before the first one."""

    @property
    def shape(self) -> Pair:
        """In pixels, of the area that the blocks cover."""
        return self.indices.shape[0] * SIDE * self.factors[0], self.indices.shape[1] * SIDE * self.factors[1]

    @property
    def centres(self) -> Floats:
        return self.indices * self.steps

    def samples(self) -> Floats:
        """As a decoder finds them, less mid-grey."""
        return blocks.synthesise(self.centres)

    def cover(self, image: Floats) -> Floats:
        """A plane of the image, on the area that the blocks cover."""
        return blocks.reframed(image, self.corner, self.shape)

    def crop(self, plane: Floats, shape: Pair) -> Floats:
        """The inverse of `cover`."""
        return blocks.reframed(plane, (-self.corner[0], -self.corner[1]), shape)

    def cut(self, window: Window) -> Self:
        """The blocks that meet the window, placed relative to it."""
        spans, corner = [], []
        for span, start, factor in zip(window.slices, self.corner, self.factors, strict=True):
            size = SIDE * factor
            spans.append(slice((span.start - start) // size, -((start - span.stop) // size)))
            corner.append(-((span.start - start) % size))
        return replace(self, indices=self.indices[spans[0], spans[1]].copy(), corner=(corner[0], corner[1]))

    def transposed(self) -> "Component":
        return Component(self.indices.transpose(1, 0, 3, 2), self.steps.T, self.factors[::-1], self.corner[::-1])

    def upside_down(self, rows: int) -> Self:
        corner = (rows - self.shape[0] - self.corner[0], self.corner[1])
        return replace(self, indices=self.indices[::-1] * _SIGNS_WHEN_MIRRORED[:, None], corner=corner)


@dataclass(frozen=True)
class Compressed:
    """One plane of an image."""

    components: tuple[Component, ...]
    has_chroma: bool
    """The components are Y, Cb and Cr. Otherwise each is a channel."""
    channels: tuple[int, ...]
    """Those of the decoded channels that the image holds."""
    edited: bool = False
    """The pixels were changed after decoding, so that only the tables and the grid still hold."""

    @classmethod
    def of(cls, components: Sequence[Component], has_chroma: bool) -> Self:
        return cls(tuple(components), has_chroma, tuple(range(len(components))))

    @property
    def to_channels(self) -> Floats:
        """From the components to all the decoded channels."""
        return blocks.RGB_FROM_YCC if self.has_chroma else np.eye(len(self.components))

    def component_sds(self, covariance: Floats) -> Floats:
        """Of noise with this covariance between the channels. One that the image lacks is taken to equal the first."""
        every = range(len(self.components))
        places = [self.channels.index(channel) if channel in self.channels else 0 for channel in every]
        mixing = np.linalg.inv(self.to_channels)
        variances = np.diag(mixing @ covariance[np.ix_(places, places)] @ mixing.T)
        return np.sqrt(np.where(variances > 1e-9 * variances.max(), variances, 0.0))

    def select(self, channels: Sequence[int]) -> Self:
        return replace(self, channels=tuple(self.channels[channel] for channel in channels))

    def cut(self, window: Window) -> Self:
        return replace(self, components=tuple(component.cut(window) for component in self.components))

    def turned(self, shape: Pair, swap: bool, flip_rows: bool, flip_columns: bool) -> Self:
        """In that order. `shape` is the image's after the turn."""
        parts = [part.transposed() if swap else part for part in self.components]
        if flip_rows:
            parts = [part.upside_down(shape[0]) for part in parts]
        if flip_columns:
            parts = [part.transposed().upside_down(shape[1]).transposed() for part in parts]
        return replace(self, components=tuple(parts))

    def image(self, planes: Floats) -> Floats:
        """From the components at full size to (rows, columns, channels), in the file's units."""
        decoded = blocks.mixed(self.to_channels[list(self.channels)], planes)
        return np.moveaxis(decoded, 0, 2).astype(np.float64, order="C") + blocks.MID_GREY

    def decoded(self, shape: Pair, *, linear: bool = True, clipped: bool = True) -> Floats:
        """As by a decoder that interpolates chroma, or else repeats it, but not rounded."""
        enlarge = blocks.interpolated if linear else blocks.repeated
        limits = np.array([0.0, blocks.WHITE] if clipped else [-np.inf, np.inf], np.float32)
        samples = (np.clip(part.samples(), *limits - np.float32(blocks.MID_GREY)) for part in self.components)
        pairs = zip(self.components, samples, strict=True)
        planes = np.stack([part.crop(enlarge(plane, part.factors), shape) for part, plane in pairs])
        return np.clip(self.image(planes), *limits)
