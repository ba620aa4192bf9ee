"""Settling how a result will be written, or refusing, before any work is spent on it."""

import io
import math
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from frameden.errors import OutputError, SpecError
from frameden.findings import Finding, coded
from frameden.images.arrangement import Arrangement, arrange
from frameden.images.formats import (
    DEEP_JPEG,
    FORMAT_NAMED,
    GIF,
    JPEG,
    OME_TIFF,
    OPENEXR,
    SAMPLE_TYPES,
    TIFF,
    WEBP,
    Format,
)
from frameden.images.picture import PORTABLE, History, Metadata, Picture
from frameden.images.quiet import quietly
from frameden.images.recognition import format_of_name, image_suffix
from frameden.images.storage import integer_limits
from frameden.images.units import Units, choose_units

_RESOLUTION_TOLERANCE = 0.01
_USUAL_QUALITY, _BEST_QUALITY = 95, 100
# libjpeg's steps grow by 0.26 for each point below its best quality. This keeps them under a twelfth of the input's.
_POINTS_PER_STEP = 1 / 0.26 / 12
# About quality 92. From there on, rounding to YCbCr and back costs much of what restoring gains.
_FINEST_STEP_TO_REWRITE = 2.4
_CORNER = 8
_ATTACHMENTS = rb"G?Container:Directory|(?:hdrgm|HDRGainMap):\w+|G?Camera:(?:MotionPhoto|MicroVideo)\w*"
_PROFILE_SPACES = {"rgb": b"RGB ", "cmyk": b"CMYK", "grey": b"GRAY"}
_UNDONE = (
    "JPEG is lossy even at quality 100, and the input is so lightly compressed that a new JPEG undoes much or all of "
    "its restoration"
)
_FEW_COLOURS = "GIF holds only 256 colours, which adds an error of its own"
_KEEP_IT = "write .png or .tif to keep the result"


@dataclass(frozen=True)
class OutputPlan:
    path: Path
    format: Format
    units: Units
    metadata: Metadata
    """What the output will carry."""
    warnings: tuple[Finding, ...]
    arrangement: Arrangement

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
    format = _format_for(picture, path, asked)
    try:
        _check_format(picture, format)
        _check_shape(picture, format)
        arrangement = Arrangement() if picture.metadata.format == format.name else arrange(picture, format)
        units = choose_units(picture, format, asked)
        _check_missing(picture, units)
        metadata = replace(_carried(picture, format, units), history=history or History())
        _rehearse(picture, OutputPlan(path, format, units, metadata, (), arrangement))
    except OutputError as error:
        raise OutputError(f"cannot write {path}: {error}") from None
    lost = _losses(picture, format, metadata, arrangement)
    warnings = [*units.warnings, *coded("output", arrangement.warnings)]
    if format == JPEG and picture.jpeg:
        quality = math.ceil(_BEST_QUALITY - _POINTS_PER_STEP * picture.jpeg.step)
        metadata = replace(metadata, quality=max(quality, _USUAL_QUALITY))
    if format == JPEG and picture.jpeg and picture.jpeg.step < _FINEST_STEP_TO_REWRITE:
        warnings.append(Finding("output-loss", f"{_UNDONE}; {_KEEP_IT}"))
    elif format.lossy:
        warnings.append(Finding("lossy-format", f"{format.name} is lossy and adds artefacts of its own; {_KEEP_IT}"))
    if format == GIF and picture.colour == "rgb":
        warnings.append(Finding("lossy-format", f"{_FEW_COLOURS}; {_KEEP_IT}"))
    if lost:
        warnings.append(Finding("output", f"the {format.name} output does not keep the input's {', '.join(lost)}"))
    return OutputPlan(path, format, units, metadata, tuple(warnings), arrangement)


def _format_for(picture: Picture, path: Path, asked: np.dtype[Any] | None) -> Format:
    format = format_of_name(path, FORMAT_NAMED.get(picture.metadata.format))
    if format == TIFF and picture.metadata.format == TIFF.name and picture.metadata.native.is_ome:
        return replace(TIFF, types=OME_TIFF.types)
    if format == TIFF and path.stem.lower().endswith(".ome"):
        return OME_TIFF
    return JPEG if format == DEEP_JPEG and asked == np.uint8 else format


def _losses(picture: Picture, format: Format, carried: Metadata, arrangement: Arrangement) -> list[str]:
    """All that the reader met, less what the output has."""
    given, source = picture.metadata, FORMAT_NAMED.get(picture.metadata.format)
    as_steps = "X" in arrangement.spacing.steps and "X" not in picture.spacing.steps
    kept = (*carried.names, *(["resolution"] if as_steps else []))
    lost = [*arrangement.lost, *(name for name in given.names if name not in kept)]
    states_colours = format.fixed_white or format.module == TIFF.module or format == source
    if not states_colours and picture.colour in ("cmyk", "white-is-zero"):
        lost.append(f"colour model ({picture.colour})")
    if format == OPENEXR and source and source.fixed_white and not given.cicp:
        lost.append("gamma (viewers will take the values for linear light)")
    return lost


def _rehearse(picture: Picture, plan: OutputPlan) -> None:
    """Write the header over a few blank pixels, so that it does not fail after the work."""
    if not plan.format.rehearsed:
        return
    units, corner = plan.units, np.zeros(picture.planes[:, :_CORNER, :_CORNER].shape, plan.dtype)
    trial = Picture(corner, picture.layout, picture.colour, None, units.bits, plan.metadata, storage=units.storage)
    try:
        with quietly():
            plan.format.codec().write(io.BytesIO(), plan.arrangement.applied_to(trial), image_suffix(plan.path).lower())
    except (OutputError, MemoryError):
        raise
    except Exception as error:  # Each library has its own.
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise OutputError(
            f"the input's header cannot be written as {plan.format.name} ({detail}); write .tif"
        ) from error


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
    alpha, converted = picture.alpha, picture.metadata.format != format.name
    transparent = alpha is not None and bool((alpha.planes != picture.white).any())
    obstacles = {
        f"a stack of {planes} planes": planes > 1 and not format.stacks,
        "CMYK": cmyk and not format.cmyk,
        f"{channels} channels": not cmyk and channels not in (format.channels or (channels,)),
        "the narrow range of video": picture.metadata.narrow_range and converted and format.fixed_white,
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
    metadata = replace(picture.metadata, unkept=())
    if metadata.xmp:
        metadata = replace(metadata, xmp=_without_attachments(metadata.xmp))
    if metadata.format != format.name:
        metadata = replace(metadata, format=format.name, native=None, native_names=())
        # WebP has no grey, and a profile is valid only for its own kind of samples.
        space = _PROFILE_SPACES.get("rgb" if format == WEBP else picture.colour, b"GRAY")
        if metadata.icc and metadata.icc[16:20] in set(_PROFILE_SPACES.values()) - {space}:
            metadata = replace(metadata, icc=None)
        if format.colour_spaces and metadata.cicp not in format.colour_spaces:
            metadata = replace(metadata, cicp=None)
        elif format.colour_spaces:  # It has a name or a profile, not both.
            metadata = replace(metadata, icc=None)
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


def _without_attachments(xmp: bytes) -> bytes:
    """No output has the gain map or the video that a phone appends, so none may declare it."""
    elements = re.sub(rb"(?s)<(%b)\b(?:[^>]*/>|.*?</\1>)" % _ATTACHMENTS, b"", xmp)
    return re.sub(rb"""\s(?:xmlns:(?:hdrgm|HDRGainMap)|%b)=(?:"[^"]*"|'[^']*')""" % _ATTACHMENTS, b"", elements)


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
