"""EXIF blocks, which Pillow parses and builds."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, BinaryIO

from PIL import ExifTags, Image

from frameden.images.layout import swaps_sides, valid_orientation
from frameden.images.picture import Metadata

PREFIX = b"Exif\0\0"
SUBDIRECTORIES = (int(ExifTags.IFD.Exif), int(ExifTags.IFD.GPSInfo))
# Description, make, model, software, date, artist and copyright: the same tags in EXIF and in TIFF.
TEXT_TAGS = (270, 271, 272, 305, 306, 315, 33432)

_Tag = ExifTags.Base
_XMP_ORIENTATION = re.compile(rb"(tiff:Orientation(?:=[\"']|>))\d")


@contextmanager
def _leniently() -> Iterator[None]:
    """Cameras write all manner of broken EXIF, and none of it is a reason to give up the pixels."""
    with warnings.catch_warnings(action="ignore"), suppress(Exception):
        yield


def _parsed(block: bytes) -> Image.Exif:
    exif = Image.Exif()
    exif.load(block)
    return exif


def orientation_of(block: bytes | None) -> int:
    with _leniently():
        return valid_orientation(_parsed(block or b"").get(_Tag.Orientation))
    return 1


def upright_metadata(metadata: Metadata) -> Metadata:
    """For pixels that are written upright and must not be turned a second time."""
    swapped = swaps_sides(metadata.orientation)
    return replace(
        metadata,
        orientation=1,
        exif=metadata.exif and _upright_block(metadata.exif, swapped),
        xmp=metadata.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp),
        dpi=(metadata.dpi[1], metadata.dpi[0]) if metadata.dpi and swapped else metadata.dpi,
    )


def _upright_block(block: bytes, swapped: bool) -> bytes | None:
    with _leniently():
        exif = _parsed(block)
        exif[_Tag.Orientation] = 1
        pairs: list[tuple[Any, int, int]] = [
            (exif, _Tag.XResolution, _Tag.YResolution),
            (exif.get_ifd(ExifTags.IFD.Exif), _Tag.ExifImageWidth, _Tag.ExifImageHeight),
        ]
        for tags, across, down in pairs:
            if swapped and across in tags and down in tags:
                tags[across], tags[down] = tags[down], tags[across]
        return exif.tobytes().removeprefix(PREFIX)
    return None


def block_of_tiff(file: BinaryIO, offset: int, byteorder: str, bigtiff: bool) -> bytes | None:
    """The EXIF of the TIFF directory at `offset`, as a block that other formats can embed."""
    with _leniently():
        source, exif = Image.Exif(), Image.Exif()
        source.endian, source.bigtiff = byteorder, bigtiff
        source.load_from_fp(file, offset)
        exif.update({tag: source[tag] for tag in TEXT_TAGS if tag in source and tag != _Tag.ImageDescription})
        exif.update(_subdirectories(source))
        return exif.tobytes().removeprefix(PREFIX)
    return None


def tags_of(block: bytes) -> tuple[dict[int, str], dict[int, dict[int, Any]]]:
    """The text tags and the subdirectories of a block."""
    with _leniently():
        exif = _parsed(block)
        return {tag: exif[tag] for tag in TEXT_TAGS if isinstance(exif.get(tag), str)}, _subdirectories(exif)
    return {}, {}


def _subdirectories(exif: Image.Exif) -> dict[int, dict[int, Any]]:
    found = {tag: dict(exif.get_ifd(tag)) for tag in SUBDIRECTORIES if tag in exif}
    for directory in found.values():
        # A pointer into the old file, to two tags that only describe JPEG files.
        directory.pop(ExifTags.IFD.Interop, None)
    return {tag: directory for tag, directory in found.items() if directory}
