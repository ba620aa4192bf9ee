"""A noisy image plane as the numerical code sees it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.jpeg.compressed import Compressed
from frameden.noise.flaws import Flaws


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
    compressed: Compressed | None = field(default=None, kw_only=True)
    """What the file holds, if it is a JPEG."""
    flaws: Flaws | None = field(default=None, kw_only=True)
    drawn: Mask | None = field(default=None, kw_only=True)
    """The pixels that hold no noise, and are to stay as they are."""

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

    def select(self, channels: Sequence[int]) -> "Observation":
        if list(channels) == [*range(self.channels)]:
            return self
        compressed = self.compressed and self.compressed.select(channels)
        flaws = self.flaws and self.flaws.cut(0, None, channels)
        return replace(self, values=self.values[:, :, channels], compressed=compressed, flaws=flaws)

    def planes(self) -> list["Observation"]:
        count, rest = divmod(len(self.values), self.plane_rows or len(self.values))
        return [self] if rest or count < 2 else [replace(self, values=part) for part in np.split(self.values, count)]

    def bounds(self, centres: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """On the clean values, under bounded noise. They are infinite where a sample is missing or saturated."""
        values, (lowest, highest) = self.values, self.limits or (-np.inf, np.inf)
        return np.where(values > lowest, centres - reach, -np.inf), np.where(values < highest, centres + reach, np.inf)
