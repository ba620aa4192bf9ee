"""The page's pictures of a stack: planes to step through, and a cut across them. Their size is bounded."""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, evenly_spaced
from frameden.images import Picture
from frameden.images.layout import Samples
from frameden.images.picture import PlaneAxis
from frameden.pipeline.result import DenoiseResult, Result
from frameden.report.previews import Shown, photograph, samples_at, scale_for

_SIDE = 256
_PIXELS, _MOST_STEPS = 1 << 20, 64
_SECTION_SIDE = 512
_FLATTEST, _TALLEST = 0.25, 1.0
"""The section's height over its width, where the file's spacing does not fix it."""
_ACROSS = {"depth": "depth", "time": "time"}


@dataclass(frozen=True)
class Step:
    label: str
    pictures: list[Shown]
    """The input, and the result if there is one."""


@dataclass(frozen=True)
class StackView:
    steps: list[Step]
    about_steps: str
    shape: float
    """Width over height."""
    section: Step
    section_shape: float


def stack_view(result: Result, picture: Picture) -> StackView | None:
    count, rows, columns, _ = picture.planes.shape
    if count == 1:
        return None
    images: list[Samples] = [picture.planes, *([result.planes] if isinstance(result, DenoiseResult) else [])]
    down, across = _middle(rows, _SIDE), _middle(columns, _SIDE)
    height, width = down.stop - down.start, across.stop - across.start
    planes = evenly_spaced(range(count), min(_PIXELS // (height * width), _MOST_STEPS))
    parts = [samples_at(image, (planes, down, across), picture) for image in images]
    # One scale for all, or flicker and bleaching would not show.
    scale = scale_for(parts[-1], picture)

    def shown(values: list[Floats]) -> list[Shown]:
        return [photograph(one, scale, picture, lossless=True) for one in values]

    steps = [Step(_label(plane, picture), shown(values)) for plane, *values in zip(planes, *parts, strict=True)]
    about = f"{len(planes)} evenly spaced planes of {count}. " * (len(planes) < count)
    about += f"The middle {height} x {width} pixels of each." * ((height, width) != (rows, columns))
    axis, line = _line_through_middle(picture)
    line, wide = line[_middle(len(line), _SECTION_SIDE)], _middle(columns, _SECTION_SIDE)
    cuts = [samples_at(image, (line, rows // 2, wide), picture) for image in images]
    label = f"Row {rows // 2}, through {len(line)} planes, with {_ACROSS.get(axis.kind, 'the planes')} running down."
    section_shape = _section_shape(axis, len(line) / (wide.stop - wide.start), picture)
    return StackView(steps, about, width / height, Step(label, shown(cuts)), section_shape)


def _middle(length: int, most: int) -> slice:
    start = max(length - most, 0) // 2
    return slice(start, min(start + most, length))


def _label(plane: int, picture: Picture) -> str:
    axes = picture.plane_axes
    places = np.unravel_index(plane, [axis.size for axis in axes])
    within = ", ".join(f"{axis.letter} {place}" for axis, place in zip(axes, places, strict=True))
    return f"Plane {plane}" + f" ({within})" * (len(axes) > 1)


def _line_through_middle(picture: Picture) -> tuple[PlaneAxis, list[int]]:
    """Along depth if there is any, or else along the longest axis, where channels come last."""
    axes = picture.plane_axes
    axis = max(axes, key=lambda one: (one.kind == "depth", one.kind != "channels", one.size))
    grid = np.arange(len(picture.planes)).reshape([one.size for one in axes])
    return axis, grid[tuple(slice(None) if one is axis else one.size // 2 for one in axes)].tolist()


def _section_shape(axis: PlaneAxis, planes_per_column: float, picture: Picture) -> float:
    pixel = picture.spacing.steps.get("X")
    if axis.kind == "depth" and axis.step and pixel:
        return pixel / (axis.step * planes_per_column)
    return 1 / min(max(planes_per_column, _FLATTEST), _TALLEST)
