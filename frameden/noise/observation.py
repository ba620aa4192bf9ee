"""A noisy image plane as the numerical code sees it."""

from dataclasses import dataclass

from frameden.arrays import Floats


@dataclass(frozen=True)
class Observation:
    """Pixels in the file's own units, with what storing them did to them."""

    values: Floats
    """float64, shaped (rows, columns, channels); NaN where a sample is missing."""
    integer: bool = False
    """The values were rounded to whole numbers after the noise was added."""
    limits: tuple[float, float] | None = None
    """The ends of the file's range. A sample on one of them is a one-sided bound."""
