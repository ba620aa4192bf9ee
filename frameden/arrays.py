"""Types and helpers shared by the numerical code."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Window:
    """A rectangle of pixels; the ends are excluded."""

    top: int
    bottom: int
    left: int
    right: int

    @staticmethod
    def of(rows: slice, columns: slice) -> "Window":
        return Window(rows.start, rows.stop, columns.start, columns.stop)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    @property
    def pixels(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def is_a_line(self) -> bool:
        return 1 in self.shape

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)


def padded(planes: Floats, rows: tuple[int, int], columns: tuple[int, int], mode: Any) -> Floats:
    """Before and after the last two axes."""
    return np.pad(planes, [(0, 0)] * (planes.ndim - 2) + [rows, columns], mode)


def power_of_two_near(values: Floats) -> float:
    """A unit in which `values` can be squared. Dividing by it changes no digit."""
    return math.ldexp(0.5, math.frexp(np.abs(values).max(initial=0.0, where=np.isfinite(values)))[1])


def root_mean_square(values: Floats) -> float:
    unit = power_of_two_near(values)
    return unit * math.sqrt(np.mean(np.square(values / unit)))


def evenly_spaced(items: Sequence[Item], count: int) -> list[Item]:
    """The middle item of each of `count` equal parts."""
    count = min(count, len(items))
    return [items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)]
