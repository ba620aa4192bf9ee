"""Between an array as a file stores it and the (planes, rows, columns, channels) that the rest works on."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[Any]

_ALWAYS_CHANNELS = 4
_NEVER_CHANNELS = 33
# EXIF's orientations as steps towards upright: swap rows and columns, then reverse the rows, then the columns.
_STEPS = {1: (0, 1, 1), 2: (0, 1, -1), 3: (0, -1, -1), 4: (0, -1, 1)}
_STEPS |= {5: (1, 1, 1), 6: (1, 1, -1), 7: (1, -1, -1), 8: (1, -1, 1)}


@dataclass(frozen=True)
class Layout:
    """`axes` has tifffile's letters: Y rows, X columns, S samples of a pixel, C channels, any other for planes."""

    axes: str
    shape: tuple[int, ...]

    @classmethod
    def of_array(cls, shape: tuple[int, ...]) -> "Layout":
        """For an array without axis names: the last axis holds channels if it is too short to be columns."""
        if len(shape) < 2:
            return cls("X"[: len(shape)], shape)
        short = shape[-1] <= _ALWAYS_CHANNELS or shape[-1] < min(_NEVER_CHANNELS, *(n / 2 for n in shape[-3:-1]))
        image = "YXS" if len(shape) > 2 and short else "YX"
        return cls(image.rjust(len(shape), "Q"), shape)

    @property
    def channel_axis(self) -> int | None:
        return next((self.axes.index(letter) for letter in "SC" if letter in self.axes), None)

    def to_planes(self, stored: Samples) -> Samples:
        image = self._image_axes()
        sizes = [1 if axis is None else self.shape[axis] for axis in image]
        return stored.reshape(self.shape).transpose(self._order()).reshape(-1, *sizes)

    def from_planes(self, planes: Samples) -> Samples:
        """The inverse, for any number of rows, columns and channels."""
        shape = list(self.shape)
        for axis, size in zip(self._image_axes(), planes.shape[1:], strict=True):
            if axis is not None:
                shape[axis] = size
        order = self._order()
        return planes.reshape([shape[axis] for axis in order]).transpose(np.argsort(order))

    def plane_sizes(self) -> list[tuple[str, int]]:
        """The letter and length of each axis that planes are counted along, slowest first."""
        return [(self.axes[axis], self.shape[axis]) for axis in self.plane_positions()]

    def plane_positions(self) -> list[int]:
        return [axis for axis in range(len(self.axes)) if axis not in self._image_axes()]

    def interleaved(self) -> "Layout":
        """With a pixel's samples last, as all formats but TIFF have them."""
        order = sorted(range(len(self.axes)), key=lambda axis: self.axes[axis] == "S")
        return Layout("".join(self.axes[axis] for axis in order), tuple(self.shape[axis] for axis in order))

    def _image_axes(self) -> list[int | None]:
        return [*(self.axes.index(letter) if letter in self.axes else None for letter in "YX"), self.channel_axis]

    def _order(self) -> list[int]:
        return self.plane_positions() + [axis for axis in self._image_axes() if axis is not None]


def valid_orientation(value: object) -> int:
    """Viewers show an image with an invalid orientation as it is stored."""
    return int(value) if isinstance(value, int) and value in _STEPS else 1


def swaps_sides(orientation: int) -> bool:
    return bool(_STEPS[orientation][0])


def steps_to_upright(orientation: int) -> tuple[bool, bool, bool]:
    """Whether to swap rows and columns, then to reverse the rows, then the columns."""
    swap, rows, columns = _STEPS[orientation]
    return bool(swap), rows < 0, columns < 0


def turn_upright(planes: Samples, orientation: int) -> Samples:
    swap, rows, columns = _STEPS[orientation]
    return (planes.swapaxes(1, 2) if swap else planes)[:, ::rows, ::columns]


def turn_as_stored(planes: Samples, orientation: int) -> Samples:
    swap, rows, columns = _STEPS[orientation]
    flipped = planes[:, ::rows, ::columns]
    return flipped.swapaxes(1, 2) if swap else flipped
