"""Stored numbers that stand for other values, as in NIfTI, FITS and DICOM: value = slope x stored + intercept."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from frameden.arrays import Floats
from frameden.errors import InputError
from frameden.images.layout import Samples

_NARROWEST_FIRST = tuple(np.dtype(f"{kind}{size}") for size in (1, 2, 4, 8) for kind in "ui")


@dataclass(frozen=True)
class Storage:
    dtype: np.dtype[Any]
    limits: tuple[int, int] | None
    """Of the stored numbers; None for floats."""
    scalings: tuple[tuple[float, float], ...] = ((1.0, 0.0),)
    """Slope and intercept: one pair, or one for each plane."""

    @classmethod
    def of(cls, dtype: np.dtype[Any], *scalings: tuple[float, float], bits: int | None = None) -> "Storage":
        if not all(slope and math.isfinite(slope) and math.isfinite(intercept) for slope, intercept in scalings):
            raise InputError("its scaling has a slope of 0, or is not a number")
        limits = None if dtype.kind == "f" else integer_limits(dtype, bits)
        return cls(dtype.newbyteorder("="), limits, scalings[:1] if len(set(scalings)) == 1 else scalings)

    @property
    def uniform(self) -> bool:
        return len(self.scalings) == 1

    @property
    def is_scaled(self) -> bool:
        """Its values are then in physical units, whatever their type."""
        return self.scalings != ((1.0, 0.0),)

    @property
    def value_limits(self) -> tuple[float, float] | None:
        """The lowest and highest value that can be stored, if they are the same in every plane."""
        if self.limits is None or not self.uniform:
            return None
        low, high = sorted(self.value_of(limit) for limit in self.limits)
        return low, high

    @property
    def value_type(self) -> np.dtype[Any]:
        """Whole numbers that are only shifted, such as Hounsfield units, stay whole."""
        if self._shift is None or self.value_limits is None:
            return np.dtype(np.float64)
        low, high = self.value_limits
        wide_enough = (one for one in (self.dtype, *_NARROWEST_FIRST) if one.itemsize >= self.dtype.itemsize)
        fitting = (one for one in wide_enough if np.iinfo(one).min <= low and high <= np.iinfo(one).max)
        return next(fitting, np.dtype(np.float64))

    @property
    def is_needed(self) -> bool:
        """Whether it says more than the values' own type does."""
        if self.limits is None:
            return self.is_scaled
        return self.value_type.kind == "f" or self.value_limits != integer_limits(self.value_type)

    def value_of(self, number: Any, plane: int = 0) -> Any:
        slope, intercept = self._scaling(plane)
        return number * slope + intercept if self._shift is None else number + self._shift

    def number_of(self, values: Any, plane: int = 0) -> Floats:
        """Not rounded."""
        slope, intercept = self._scaling(plane)
        return (values - intercept) / slope

    def values(self, stored: Samples) -> Samples:
        """Of planes."""
        values = stored.astype(self.value_type)
        if values.dtype.kind != "f":
            # Whatever wraps around on the way wraps back.
            return np.add(values, np.array(self._shift).astype(values.dtype), out=values)
        slopes, intercepts = np.array(self.scalings).T[..., None, None, None]
        values *= slopes
        values += intercepts
        return values

    @property
    def _shift(self) -> int | None:
        slope, intercept = self.scalings[0]
        whole = self.limits and self.uniform and slope == 1 and float(intercept).is_integer()
        return int(intercept) if whole else None

    def _scaling(self, plane: int) -> tuple[float, float]:
        return self.scalings[0 if self.uniform else plane]


def integer_limits(dtype: np.dtype[Any], bits: int | None = None) -> tuple[int, int]:
    bits = bits or 8 * dtype.itemsize
    return (0, 2**bits - 1) if dtype.kind == "u" else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
