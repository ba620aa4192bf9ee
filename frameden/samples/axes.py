"""How the planes of a stack are counted."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

Line = tuple[int, ...]
"""Planes that follow each other along one axis."""


class Axis(NamedTuple):
    kind: Literal["depth", "time", "channels", "unknown"]
    size: int


def lines_by_axis(axes: Sequence[Axis], count: int) -> list[tuple[Axis, list[Line]]]:
    """For each axis but those of channels. Axes that do not account for `count` planes say nothing about them."""
    if math.prod(axis.size for axis in axes) != count:
        axes = [Axis("unknown", count)]
    grid = np.arange(count).reshape([axis.size for axis in axes])
    return [
        (axis, [tuple(line) for line in np.moveaxis(grid, place, -1).reshape(-1, axis.size).tolist()])
        for place, axis in enumerate(axes)
        if axis.kind != "channels" and axis.size > 1
    ]
