"""The sample type of an output, and the factor that takes the input's values to it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from frameden.arrays import Floats
from frameden.errors import OutputError
from frameden.findings import Finding, coded
from frameden.images.formats import DICOM, TIFF, Format
from frameden.images.picture import Picture
from frameden.images.storage import Storage, integer_limits

# Noise carries floats past black and white, so these bounds on 0..1 and on 0..255 are wide.
_UNIT_RANGE = (-1.0, 2.0)
_BYTE_RANGE = (-255.0, 510.0)
_MOST_CLIPPED_UNASKED = 0.1


@dataclass(frozen=True)
class Units:
    dtype: np.dtype[Any]
    scale: float = 1.0
    bits: int | None = None
    warnings: tuple[Finding, ...] = ()
    storage: Storage | None = None
    """The input's own scaling, if the output keeps it."""
    blanks_as_nan: bool = False

    @property
    def limits(self) -> tuple[int, int]:
        """Of the stored numbers, for an integer type."""
        return (self.storage and self.storage.limits) or integer_limits(self.dtype, self.bits)

    def numbers(self, values: Floats, plane: int = 0) -> Floats:
        """What is stored for these values, before rounding."""
        return self.storage.number_of(values, plane) if self.storage else values * self.scale


def choose_units(picture: Picture, format: Format, asked: np.dtype[Any] | None) -> Units:
    """Where the format cannot say which number stands for no data, such samples become NaN if they can."""
    # DICOM's padding is a value like any other to the programs that take its images.
    padding = picture.metadata.format.startswith(DICOM.name)
    nodata, unmarked = picture.metadata.nodata, not (format.fixed_white or "no-data value" in format.metadata)
    blanks = unmarked and not padding and nodata is not None and bool((picture.planes == nodata).any())
    units = _units(picture, format, asked)
    if blanks and asked is None and units.dtype.kind != "f":
        units = Units(np.dtype("f4" if np.can_cast(units.dtype, "f4") else format.types[-1]))
    if not blanks or units.dtype.kind != "f":
        return units
    warning = f"{format.name} has no no-data value, so those samples are written as NaN, in {units.dtype.name}"
    return replace(units, blanks_as_nan=True, warnings=(*units.warnings, Finding("output", warning)))


def _units(picture: Picture, format: Format, asked: np.dtype[Any] | None) -> Units:
    """The input's units, unless the format fixes white at its type's largest value and the type must change."""
    own, storage = picture.planes.dtype, picture.storage
    if asked is not None and asked.name not in format.types:
        name, advice = ("OME-TIFF", ".npy") if format.module == TIFF.module else (format.name, ".tif or .npy")
        raise OutputError(f"{name} holds {' or '.join(format.types)}, not {asked.name}; write {advice}")
    if picture.metadata.format == format.name:
        stored = storage.dtype if storage else own
        if asked is None or (asked == stored and (storage or format.name != TIFF.name)):
            return Units(stored, bits=picture.bits, storage=storage)
        if format.only_from_itself:
            raise OutputError(f"{format.name} keeps its type, {stored.name}; for {asked.name}, write .nii or .tif")
        if storage and storage.is_needed and asked.kind != "f" and np.can_cast(stored, asked):
            return Units(asked, storage=replace(storage, dtype=asked, limits=integer_limits(asked)))
    dtype = asked if asked is not None else own if own.name in format.types else _stand_in(own, format)
    if dtype is not None and dtype == own:
        if picture.bits and picture.bits in format.depths:
            return Units(own, bits=picture.bits)
        whole_range = own.kind != "u" or picture.white == _white(format, own)
        if whole_range or not format.fixed_white:
            return Units(own)
    if dtype is not None and dtype.kind == "f":
        return _to_float(picture, format, dtype)
    if format.fixed_white and own.kind == "u" and own.itemsize <= 4:
        return _to_other_depth(picture, format, dtype or np.dtype(format.types[-1]))
    return _to_integer(picture, format, dtype)


def holds_fractions(picture: Picture) -> bool:
    """Whether the picture is of floats that seem to run from 0 to 1."""
    low, high = value_range(picture)
    return not picture.integer and _UNIT_RANGE[0] <= low and high <= _UNIT_RANGE[1]


def black_of(picture: Picture) -> float:
    """In a white-is-zero picture. Taking values from it turns them the usual way round, within the same range."""
    counts = picture.planes.dtype.kind == "u" and not (picture.storage and picture.storage.is_scaled)
    return picture.white if counts or holds_fractions(picture) else sum(value_range(picture))


def value_range(picture: Picture) -> tuple[float, float]:
    present = picture.present()
    return (float(present.min()), float(present.max())) if present.size else (0.0, 0.0)


def _stand_in(own: np.dtype[Any], format: Format) -> np.dtype[Any] | None:
    """For measurements of a type that the format lacks: the narrowest that holds them, or else its widest float."""
    if format.fixed_white:
        return None
    wider = (np.dtype(name) for name in format.types if np.can_cast(own, name))
    return min(wider, key=lambda dtype: dtype.itemsize, default=np.dtype(format.types[-1]))


def _bits(format: Format, dtype: np.dtype[Any]) -> int | None:
    return format.deepest if dtype == np.uint16 else None


def _white(format: Format, dtype: np.dtype[Any]) -> int:
    return integer_limits(dtype, _bits(format, dtype))[1]


def _to_float(picture: Picture, format: Format, dtype: np.dtype[Any]) -> Units:
    if format.fixed_white and picture.integer:
        warning = f"values 0..{picture.white} are written as {dtype.name} 0..1, so that the image looks the same"
        return Units(dtype, 1 / picture.white, warnings=(Finding("output", warning),))
    if max(map(abs, value_range(picture))) > float(np.finfo(dtype).max):
        raise OutputError(f"the values are too large for {dtype.name}")
    return Units(dtype)


def _to_other_depth(picture: Picture, format: Format, dtype: np.dtype[Any]) -> Units:
    """White stays white, so that the image looks the same and a deeper type keeps the fractions."""
    white = _white(format, dtype)
    warning = f"values 0..{picture.white} are written as {dtype.name} 0..{white}, so that the image looks the same"
    return Units(dtype, white / picture.white, _bits(format, dtype), (Finding("output", warning),))


def _to_integer(picture: Picture, format: Format, asked: np.dtype[Any] | None) -> Units:
    present, own = picture.present(), picture.planes.dtype.name
    low, high = value_range(picture)
    fractions = holds_fractions(picture)
    dtype = asked or np.dtype(format.types[-1] if fractions else "uint8")
    bottom, top = integer_limits(dtype, _bits(format, dtype))
    scale = float(top) if fractions else 1.0
    outside = np.count_nonzero(present < (bottom - 0.5) / scale) + np.count_nonzero(present > (top + 0.5) / scale)
    clipped = outside / max(present.size, 1)
    span = f"{own} values from {low:.6g} to {high:.6g}"
    if asked is None and (low < _BYTE_RANGE[0] or high > _BYTE_RANGE[1] or clipped > _MOST_CLIPPED_UNASKED):
        types = " or ".join(format.types)
        raise OutputError(
            f"{format.name} cannot hold {span}; write .tif or .npy, or round and clip with --dtype {types}"
        )
    flattened = (fractions and not format.fixed_white) or (not picture.integer and 0 < (high - low) * scale < 1)
    if clipped == 1 or flattened:
        raise OutputError(f"nothing would be left of {span} in {dtype.name}; keep their type, in .tif or .npy")
    warnings, losses = [], []
    if fractions:
        warnings.append(f"{own} values are taken to run from 0 to 1, and are written as {dtype.name} 0..{top}")
    elif asked is None:
        warnings.append(f"{format.name} cannot hold {own}: the result is rounded to {dtype.name}")
    if clipped:
        losses.append(f"the result is clipped to {dtype.name}, whose range misses {100 * clipped:.2g}% of the input")
    return Units(dtype, scale, _bits(format, dtype), coded("output", warnings) + coded("output-loss", losses))
