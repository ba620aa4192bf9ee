"""Putting an image's axes in the places that another format has for them, or refusing."""

from dataclasses import replace
from typing import NamedTuple

from frameden.errors import OutputError
from frameden.images.formats import Format
from frameden.images.layout import Layout, swaps_sides
from frameden.images.picture import Picture, split_samples
from frameden.images.spacing import Scale, Spacing

_NAMES = {"Z": "depth", "T": "time", "C": "channels", "S": "channels", "Y": "rows", "X": "columns"}
# A coarser resolution says how large to print the image, and not how large the subject was.
_FINEST_PRINTING_DPI = 1200


class Arrangement(NamedTuple):
    axes: str = ""
    """The output's letters. With none, the picture stays as it is."""
    order: tuple[int, ...] = ()
    """Where each is among the input's plane axes, rows, columns and channels. The others have a length of 1."""
    spacing: Spacing = Spacing()
    lost: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def applied_to(self, picture: Picture) -> Picture:
        if not self.axes:
            return picture
        samples, alpha = picture.samples(), picture.alpha
        shape = [*(size for _, size in picture.layout.plane_sizes()), *samples.shape[1:]]
        rest = (axis for axis in range(len(shape)) if axis not in self.order)
        layout = Layout(self.axes, tuple(shape[axis] for axis in self.order))
        stored = samples.reshape(shape).transpose(*self.order, *rest)
        planes, opacity = split_samples(stored, layout, alpha_at=alpha.positions if alpha else ())
        alpha = alpha if alpha is None or opacity is None else replace(alpha, planes=opacity)
        return replace(picture, planes=planes, layout=layout, alpha=alpha, spacing=self.spacing)


class _Axis(NamedTuple):
    position: int
    kind: str
    size: int
    scale: Scale


def arrange(picture: Picture, format: Format) -> Arrangement:
    """For a format other than the picture's own."""
    on_a_grid = "voxel size" in format.metadata
    if on_a_grid and picture.spacing.irregular:
        cause = f"{format.name} holds only an even grid, and {picture.spacing.irregular}"
        raise OutputError(f"{cause}; keep the input's format, or write .tif")
    axes = _axes_of(picture, format, on_a_grid)
    placed = _placed(axes, format) if format.axes else [(axis.kind, axis) for axis in axes]
    scales, lost = _scales(placed, format)
    if "axis names" not in format.metadata and any(axis.kind in "ZT" and axis.size > 1 for axis in axes):
        lost.append("axis names")
    warnings = tuple(
        f"an axis of {axis.size} planes, which the input does not call {_NAMES[letter]}, is written as that"
        for letter, axis in placed
        if letter not in (axis.kind, "I") and (letter != "Z" or axis.kind not in "IQ")
    )
    letters = "".join(letter for letter, _ in placed) if format.axes else ""
    order = tuple(axis.position for _, axis in placed)
    return Arrangement(letters, order, Spacing(scales), tuple(dict.fromkeys(lost)), warnings)


def _axes_of(picture: Picture, format: Format, on_a_grid: bool) -> list[_Axis]:
    layout, spacing, dpi = picture.layout, picture.spacing, picture.metadata.dpi
    scales = dict(spacing.scales)
    if on_a_grid and "X" not in spacing.steps and dpi and min(dpi) > _FINEST_PRINTING_DPI:
        scales |= {letter: Scale.of(1 / count, "inch") for letter, count in zip("XY", dpi, strict=True)}
    if swaps_sides(picture.metadata.orientation):
        scales |= {"X": scales.get("Y", Scale()), "Y": scales.get("X", Scale())}
    _, rows, columns, channels = picture.planes.shape
    channel = "S" if "S" in layout.axes and "S" in format.axes else "C"
    channels += bool(picture.alpha and format.alpha)
    axes = []
    for position, (letter, size) in enumerate(
        [*layout.plane_sizes(), ("Y", rows), ("X", columns), (channel, channels)]
    ):
        scale = scales.get(letter, Scale())
        kind = scale.kind or letter
        if size > 1 or kind in "YX" or (kind == "Z" and scale.step and on_a_grid):
            axes.append(_Axis(position, kind, size, scale))
    return axes


def _placed(axes: list[_Axis], format: Format) -> list[tuple[str, _Axis]]:
    """With the output's letters, in its order. An axis of a known kind never passes for another."""
    places: dict[str, _Axis] = {}
    for axis in (axis for axis in axes if axis.kind in _NAMES):
        letter = axis.kind if axis.kind in format.axes else "I"
        if letter in places or letter not in format.axes:
            raise OutputError(f"{format.name} has no place for one more axis, of {_NAMES[axis.kind]}; write .tif")
        places[letter] = axis
    unknown = [axis for axis in axes if axis.kind not in _NAMES]
    if format.axes.startswith("*"):
        leading = [(axis.kind, axis) for axis in unknown]
    else:
        free = [letter for letter in "IZTC" if letter in format.axes and letter not in places][: len(unknown)]
        if len(free) < len(unknown):
            raise OutputError(f"{format.name} has no place for all of the image's {len(axes)} axes; write .tif")
        leading = []
        places.update(zip(sorted(free, key=format.axes.index), unknown, strict=True))
    return leading + [(letter, places[letter]) for letter in format.axes if letter in places]


def _scales(placed: list[tuple[str, _Axis]], format: Format) -> tuple[dict[str, Scale], list[str]]:
    """Those that the format can state, and the names of what it cannot."""
    lengths = {axis.scale.step and axis.scale.unit for letter, axis in placed if letter in "XYZ"}
    scales, lost = {}, []
    for letter, (_, _, _, scale) in placed:
        if not scale.step:
            continue
        name, start = ("time step", "start time") if letter == "T" or scale.unit == "s" else ("voxel size", "origin")
        fits = letter in "XYZT" and scale.unit in ("", "s" if letter == "T" else "mm")
        if not (fits and name in format.metadata and (scale.unit or "steps without a unit" in format.metadata)):
            lost += [name, *([start] if scale.origin else [])]
        elif format.one_length_unit and letter != "T" and len(lengths) > 1:
            lost.append(f"voxel size (not all of its sides are known, and {format.name} states all or none)")
        elif scale.origin and start not in format.metadata:
            lost.append(start)
            scales[letter] = Scale(scale.step, scale.unit)
        else:
            scales[letter] = scale._replace(kind="")
    return scales, lost
