"""Settling how a result will be written, or refusing, before any work is spent on it."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from frameden.errors import OutputError, SpecError
from frameden.images.formats import DEEP_JPEG, FORMAT_NAMED, GIF, JPEG, SAMPLE_TYPES, TIFF, Format
from frameden.images.picture import PORTABLE, History, Metadata, Picture
from frameden.images.quiet import quietly
from frameden.images.recognition import format_of_name
from frameden.images.storage import integer_limits
from frameden.images.units import Units, choose_units

_RESOLUTION_TOLERANCE = 0.01
_USUAL_QUALITY, _BEST_QUALITY = 95, 100
# libjpeg's steps grow by 0.26 for each point below its best quality. This keeps them under a twelfth of the input's.
_POINTS_PER_STEP = 1 / 0.26 / 12
# About quality 92. From there on, rounding to YCbCr and back costs much of what restoring gains.
_FINEST_STEP_TO_REWRITE = 2.4


@dataclass(frozen=True)
class OutputPlan:
    path: Path
    format: Format
    units: Units
    metadata: Metadata
    """What the output will carry."""
    warnings: tuple[str, ...]

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.units.dtype

    def may_replace(self, folder: Path) -> bool:
        with quietly():
            return self.format.codec().may_replace(folder, self.metadata.native)


def plan_output(
    picture: Picture, path: Path, dtype: DTypeLike | None = None, history: History | None = None
) -> OutputPlan:
    """The format follows the suffix of `path`. The type is `dtype`, or else the picture's if the format has it."""
    path, asked = Path(path), _sample_type(dtype)
    format = format_of_name(path, FORMAT_NAMED.get(picture.metadata.format))
    if format == DEEP_JPEG and asked == np.uint8:
        format = JPEG
    try:
        _check_format(picture, format)
        _check_shape(picture, format)
        units = choose_units(picture, format, asked)
        _check_missing(picture, units)
    except OutputError as error:
        raise OutputError(f"cannot write {path}: {error}") from None
    metadata = replace(_carried(picture, format, units), history=history or History())
    lost = [name for name in picture.metadata.names if name not in metadata.names]
    states_colours = format.fixed_white or format in (TIFF, FORMAT_NAMED.get(picture.metadata.format))
    if not states_colours and picture.colour in ("cmyk", "white-is-zero"):
        lost.append(f"colour model ({picture.colour})")
    warnings = list(units.warnings)
    if format == JPEG and picture.jpeg:
        quality = math.ceil(_BEST_QUALITY - _POINTS_PER_STEP * picture.jpeg.step)
        metadata = replace(metadata, quality=max(quality, _USUAL_QUALITY))
    if format == JPEG and picture.jpeg and picture.jpeg.step < _FINEST_STEP_TO_REWRITE:
        warnings.append(
            "JPEG is lossy even at quality 100, and the input is so lightly compressed that a new JPEG undoes much or "
            "all of its restoration; write .png or .tif to keep the result"
        )
    elif format.lossy:
        warnings.append(f"{format.name} is lossy and adds artefacts of its own; write .png or .tif to keep the result")
    if format == GIF and picture.colour == "rgb":
        warnings.append(
            "GIF holds only 256 colours, which adds an error of its own; write .png or .tif to keep the result"
        )
    if lost:
        warnings.append(f"the {format.name} output does not keep the input's {', '.join(lost)}")
    return OutputPlan(path, format, units, metadata, tuple(warnings))


def _sample_type(dtype: DTypeLike | None) -> np.dtype[Any] | None:
    if dtype is None:
        return None
    try:
        name = np.dtype(dtype.lower() if isinstance(dtype, str) else dtype).name
    except (TypeError, ValueError, SyntaxError):
        name = ""
    if name not in SAMPLE_TYPES:
        raise SpecError(f"the sample type must be one of {', '.join(SAMPLE_TYPES)}, not {dtype}")
    return np.dtype(name)


def _check_format(picture: Picture, format: Format) -> None:
    if format.written_as:
        raise OutputError(f"frameden reads {format.name} but does not write it; write .png, .avif or .jxl")
    if format.only_from_itself and picture.metadata.format != format.name:
        series = picture.metadata.format.startswith(format.name)
        advice = "a series is many files, so name a folder" if series else "write .nii or .tif"
        raise OutputError(f"a {format.name} file is written only from one; {advice}")


def _check_shape(picture: Picture, format: Format) -> None:
    own_obstacle = getattr(format.codec(OutputError), "obstacle", lambda picture: None)(picture)
    planes, rows, columns, channels = picture.planes.shape
    cmyk = picture.colour == "cmyk"
    alpha = picture.alpha
    transparent = alpha is not None and bool((alpha.planes != picture.white).any())
    obstacles = {
        f"a stack of {planes} planes": planes > 1 and not format.stacks,
        "CMYK": cmyk and not format.cmyk,
        f"{channels} channels": not cmyk and channels not in (format.channels or (channels,)),
        "transparency": transparent and not format.alpha,
        "several alpha channels": alpha is not None and len(alpha.positions) > 1 and not format.cmyk,
        f"more than {format.longest_side:,} pixels a side": max(rows, columns) > format.longest_side,
        str(own_obstacle): own_obstacle is not None,
    }
    for obstacle, present in obstacles.items():
        if present:
            raise OutputError(f"{format.name} cannot hold {obstacle}; write .tif")


def _check_missing(picture: Picture, units: Units) -> None:
    """Missing samples come back as they were, so the output's type must have their values."""
    if picture.missing is None or units.dtype.kind == "f" or units.storage:
        return
    values = np.unique(picture.planes[picture.missing]).astype(np.float64) * units.scale
    low, high = integer_limits(units.dtype)
    if not np.all((values >= low) & (values <= high)):
        raise OutputError(
            f"{units.dtype.name} cannot hold the NaN, infinite or no-data pixels; keep their type, in .tif"
        )


def _carried(picture: Picture, format: Format, units: Units) -> Metadata:
    metadata = picture.metadata
    if metadata.format != format.name:
        metadata = replace(metadata, format=format.name, native=None, native_names=())
        if metadata.orientation != 1:
            from frameden.images.exif import upright_metadata  # Pillow is imported only for files that need it.

            # Many viewers honour an orientation only in JPEG, so across formats the pixels are turned instead.
            metadata = upright_metadata(metadata)
    dpi = metadata.dpi if _can_state(metadata.dpi, format) else None
    metadata = replace(metadata, dpi=dpi, nodata=_nodata(metadata.nodata, units))
    longest = format.longest_metadata or math.inf
    too_long = [key for key in ("exif", "xmp") if len(getattr(metadata, key) or b"") > longest]
    lost: dict[str, Any] = {
        key: None for key, name in PORTABLE.items() if name not in format.metadata or key in too_long
    }
    return replace(metadata, **lost)


def _can_state(dpi: tuple[float, float] | None, format: Format) -> bool:
    """No resolution is better than a false one."""
    if dpi is None or format.dpi_steps is None:
        return True
    step, most = format.dpi_steps
    counts = np.divide(dpi, step)
    return bool((counts.round() <= most).all() and np.allclose(counts.round(), counts, _RESOLUTION_TOLERANCE, 0))


def _nodata(value: float | None, units: Units) -> float | None:
    if value is None:
        return None
    if units.storage:
        return round(float(units.storage.number_of(value)))
    if units.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(units.dtype.type(value))
    low, high = integer_limits(units.dtype)
    return float(round(value * units.scale)) if low <= value * units.scale <= high else None
