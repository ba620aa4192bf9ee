"""A noisy image plane as the numerical code sees it."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from frameden.arrays import Floats, Ints, Window
from frameden.jpeg.compressed import Compressed


class UnevenLevel(Protocol):
    """How the noise's level varies over the whole plane."""

    def factors_in(self, window: Window, whole: Window) -> Floats: ...

    def select(self, channels: Sequence[int]) -> "UnevenLevel": ...


@dataclass(frozen=True)
class Observation:
    """Pixels in the file's own units, with what storing them did to them."""

    values: Floats
    """float64, shaped (rows, columns, channels); NaN where a sample is missing."""
    integer: bool = False
    """The values were rounded to whole numbers after the noise was added."""
    limits: tuple[float, float] | None = None
    """The ends of the file's range. A sample on one of them is a one-sided bound."""
    magnitude: bool = False
    """The file says that it holds magnitude MRI."""
    plane_rows: int | None = None
    """Of one plane, which tells them apart where several are laid one below the other."""
    _: KW_ONLY
    compressed: Compressed | None = None
    """What the file holds, if it is a JPEG."""
    uneven: UnevenLevel | None = None
    own_factors: Floats | None = None
    """In place of `uneven`: one for each sample."""
    origin: tuple[int, int] = (0, 0)
    plane: Window | None = None
    """If these pixels are a tile: the plane that they were cut from, with their first one at `origin`."""

    @property
    def channels(self) -> int:
        return self.values.shape[2]

    @property
    def counts(self) -> Ints:
        """Of the samples that are present in each channel."""
        return np.count_nonzero(~np.isnan(self.values), axis=(0, 1))

    @property
    def rounding_sd(self) -> float:
        """What storing as integers adds."""
        return math.sqrt(1 / 12) if self.integer else 0.0

    @property
    def range(self) -> tuple[float, float]:
        return self.limits or (-np.inf, np.inf)

    @property
    def window(self) -> Window:
        (top, left), (rows, columns, _) = self.origin, self.values.shape
        return Window(top, top + rows, left, left + columns)

    @cached_property
    def factors(self) -> Floats | None:
        """On the noise's level, if it is uneven. They broadcast against the values."""
        if self.uneven:
            return self.uneven.factors_in(self.window, self.plane or self.window)[:, :, None]
        return self.own_factors

    def select(self, channels: Sequence[int]) -> "Observation":
        if list(channels) == [*range(self.channels)]:
            return self
        compressed = self.compressed and self.compressed.select(channels)
        uneven = self.uneven and self.uneven.select(channels)
        own = None if self.own_factors is None else self.own_factors[:, :, channels]
        return replace(self, values=self.values[:, :, channels], compressed=compressed, uneven=uneven, own_factors=own)

    def planes(self) -> list["Observation"]:
        count, rest = divmod(len(self.values), self.plane_rows or len(self.values))
        return [self] if rest or count < 2 else [replace(self, values=part) for part in np.split(self.values, count)]


def saturated_sides(values: Floats, lowest: Floats | float, highest: Floats | float) -> Ints:
    """+1 where the noisy value was at least the stored one, -1 where it was at most that, else 0."""
    return (values >= highest).astype(np.int8) - (values <= lowest)


def box_around(centres: Floats, reach: Floats | float, sides: Ints) -> tuple[Floats, Floats]:
    """Bounds on the clean values under bounded noise. They are infinite where a sample is missing or saturated."""
    missing = np.isnan(centres)
    lower, upper = centres - reach, centres + reach
    return np.where(missing | (sides < 0), -np.inf, lower), np.where(missing | (sides > 0), np.inf, upper)
