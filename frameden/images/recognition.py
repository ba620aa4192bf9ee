"""Which format a file is in, by its content, and which one a name asks for."""

import os
import re
import zlib
from pathlib import Path
from typing import BinaryIO

from frameden.errors import InputError, SpecError
from frameden.images.formats import DICOM_SERIES, FORMATS, IMAGE_SUFFIXES, JPEG, OME_ZARR, TIFF, Format
from frameden.images.signatures import CAMERA_RAW, is_camera_raw, unread_kind
from frameden.images.streams import GZIP_SUFFIX, is_gzipped, opened

_SIGNATURE_BYTES = 544
_ZARR_METADATA = ("zarr.json", ".zgroup", ".zarray", ".zattrs")


def image_suffix(path: Path) -> str:
    """The longest that names a format, such as `.nii.gz`, in the name's own letter case; or else nothing."""
    endings = (path.name[dot.start() :] for dot in re.finditer(r"(?!^)\.", path.name))
    return next((ending for ending in endings if ending.lower() in IMAGE_SUFFIXES), "")


def image_stem(path: Path) -> str:
    return path.name.removesuffix(image_suffix(path))


def is_zarr(path: Path) -> bool:
    return any(os.path.isfile(path / name) for name in _ZARR_METADATA)


def format_of_content(path: Path) -> Format:
    """Of a file."""
    named, gzipped = image_suffix(path).lower(), is_gzipped(path)
    try:
        with opened(path) as file:
            start = file.read(_SIGNATURE_BYTES)
            found = [format for format in FORMATS if _matches(format.signature, start, file)]
            found += [one for one in FORMATS if named in one.suffixes and _matches(one.loose_signature, start, file)]
    except (EOFError, zlib.error) as error:
        raise InputError("its gzip data are truncated or damaged") from error
    if not start:
        raise InputError("the file is empty")
    if is_camera_raw(start, path.name, could_be=found in ([], [TIFF])):
        raise InputError(CAMERA_RAW)
    if not found:
        raise InputError(unread_kind(start, path.name) or "it is not an image in a known format")
    format = found[0]
    if format.signature and not callable(format.signature):
        format = next((one for one in found if named in one.suffixes), format)
    if gzipped and not any(suffix.endswith(GZIP_SUFFIX) for suffix in format.suffixes):
        raise InputError(f"it is a gzipped {format.name} file; unpack it first")
    return format


def format_of_name(path: Path, source: Format | None = None) -> Format:
    """Where a suffix serves several formats, or there is none as for a DICOM series, the source's is kept."""
    suffix = image_suffix(path).lower()
    if source and (suffix in source.suffixes or (source == DICOM_SERIES and not suffix)):
        return source
    for format in (JPEG, *FORMATS):
        if suffix in format.suffixes:
            return format
    known = ", ".join(dict.fromkeys(one.suffixes[0] for one in FORMATS if one.suffixes and not one.written_as))
    raise SpecError(f"cannot tell the output format from the name {path}; end it in one of {known}")


def output_suffix(input_path: Path) -> str:
    """The input's suffix, or that of its real format if the name is wrong or the format is only read."""
    named = image_suffix(input_path)
    try:
        format = OME_ZARR if is_zarr(input_path) else format_of_content(input_path) if input_path.is_file() else None
    except (OSError, InputError):
        format = None
    if format is None:
        return named or input_path.suffix
    format = format.written_as or format
    return named if named.lower() in format.suffixes else format.suffixes[0]


def _matches(signature: object, start: bytes, file: BinaryIO) -> bool:
    if callable(signature):
        file.seek(0)
        return bool(signature(file))
    return isinstance(signature, bytes) and re.match(signature, start, re.DOTALL) is not None
