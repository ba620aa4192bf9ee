"""EXIF blocks, which Pillow parses and builds."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any, BinaryIO

from PIL import ExifTags, Image
from PIL.TiffImagePlugin import ImageFileDirectory_v2

from frameden.images.layout import swaps_sides, valid_orientation
from frameden.images.picture import Metadata

PREFIX, XMP_PREFIX = b"Exif\0\0", b"http://ns.adobe.com/xap/1.0/\0"
"""Before each kind of block in a JPEG."""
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


def with_exif(metadata: Metadata, block: bytes | None) -> Metadata:
    """And with the orientation that it states. The block may have JPEG's prefix."""
    metadata = replace(metadata, exif=(block or b"").removeprefix(PREFIX) or None)
    with _leniently():
        return replace(metadata, orientation=valid_orientation(_parsed(metadata.exif or b"").get(_Tag.Orientation)))
    return metadata


def dpi_of(block: bytes) -> tuple[float, float] | None:
    with _leniently():
        exif = _parsed(block)
        per_inch = {2: 1.0, 3: 2.54}[exif.get(_Tag.ResolutionUnit, 2)]
        across, down = (per_inch * float(exif[tag]) for tag in (_Tag.XResolution, _Tag.YResolution))
        return (across, down) if across > 0 and down > 0 else None
    return None


def upright_metadata(metadata: Metadata) -> Metadata:
    """For pixels that are written upright and must not be turned a second time."""
    swapped = swaps_sides(metadata.orientation)
    return replace(
        metadata,
        orientation=1,
        exif=metadata.exif and _upright_block(metadata.exif, swapped),
        xmp=metadata.xmp and _XMP_ORIENTATION.sub(rb"\g<1>1", metadata.xmp),
        dpi=metadata.dpi[::-1] if metadata.dpi and swapped else metadata.dpi,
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


def new_directory(byteorder: str, bigtiff: bool, group: int | None) -> ImageFileDirectory_v2:
    # Pillow looks for BigTIFF's mark in the third byte, whatever the byte order.
    header = b"II+\0" + bytes(12) if bigtiff else b"II*\0" + bytes(4)
    return ImageFileDirectory_v2(header, prefix=b"II" if byteorder == "<" else b"MM", group=group)


def block_of_tiff(file: BinaryIO, offset: int, byteorder: str, bigtiff: bool) -> bytes | None:
    """The EXIF of the TIFF directory at `offset`, as a block that other formats can embed."""

    def load(position: int, group: int | None = None) -> dict[int, Any]:
        directory = new_directory(byteorder, bigtiff, group)
        file.seek(position)
        directory.load(file)
        return dict(directory)

    with _leniently():
        main, exif = load(offset), Image.Exif()
        exif.update({tag: main[tag] for tag in TEXT_TAGS if tag in main and tag != _Tag.ImageDescription})
        exif.update(_self_contained({tag: load(main[tag], tag) for tag in SUBDIRECTORIES if tag in main}))
        return exif.tobytes().removeprefix(PREFIX)
    return None


def tags_of(block: bytes) -> tuple[dict[int, str], dict[int, dict[int, Any]]]:
    """The text tags and the subdirectories of a block."""
    with _leniently():
        exif = _parsed(block)
        texts = {tag: exif[tag] for tag in TEXT_TAGS if isinstance(exif.get(tag), str)}
        directories = _self_contained({tag: dict(exif.get_ifd(tag)) for tag in SUBDIRECTORIES if tag in exif})
        return texts, directories
    return {}, {}


def _self_contained(found: dict[int, dict[int, Any]]) -> dict[int, dict[int, Any]]:
    """Only the entries that can be written to another file."""
    kept = {
        group: {tag: value for tag, value in entries.items() if _can_be_written(group, tag, value)}
        for group, entries in found.items()
    }
    return {group: entries for group, entries in kept.items() if entries}


def _can_be_written(group: int, tag: int, value: Any) -> bool:
    with _leniently():
        directory = new_directory("<", False, group)
        directory[tag] = value
        directory.tobytes()
        # Interop is a pointer into the old file, to two tags that only describe JPEG files.
        return tag != ExifTags.IFD.Interop
    return False
