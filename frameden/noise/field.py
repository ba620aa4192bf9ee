"""A level that varies over the field: factors on a coarse grid whose outer knots are the plane's corner pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, Field

from frameden.arrays import Floats, Window

_MOST_KNOTS = 64


def _is_rectangular(rows: tuple[tuple[float, ...], ...]) -> tuple[tuple[float, ...], ...]:
    if len({len(row) for row in rows}) > 1:
        raise ValueError("all its rows must have the same length")
    return rows


_Factor = Annotated[float, Field(ge=1e-3, le=1e3)]
_Row = Annotated[tuple[_Factor, ...], Field(min_length=1, max_length=_MOST_KNOTS)]
Grid = Annotated[tuple[_Row, ...], Field(min_length=1, max_length=_MOST_KNOTS), AfterValidator(_is_rectangular)]


@dataclass(frozen=True)
class StatedField:
    grid: Grid

    def factors_in(self, window: Window, whole: Window) -> Floats:
        """The logarithm is linear between knots."""
        down, across = (
            _knot_weights(np.arange(part.start, part.stop) / max(length - 1, 1), knots)
            for part, length, knots in zip(window.slices, whole.shape, np.shape(self.grid), strict=True)
        )
        return np.exp(down @ np.log(self.grid) @ across.T)

    def select(self, channels: Sequence[int]) -> Self:
        return self


def _knot_weights(places: Floats, knots: int) -> Floats:
    """Of linear interpolation at `places` from 0 to 1, shaped (places, knots)."""
    return np.maximum(1 - np.abs(places[:, None] * (knots - 1) - np.arange(knots)), 0.0)
