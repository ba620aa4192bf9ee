"""Which TIFF tags are carried to the output, and how they follow a change of the samples."""

import re
import struct
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import tifffile

Tag = tuple[int, int, int | None, Any, bool]
"""tifffile's form: code, type, count, value in the file's byte order, and whether only the first page has it."""

DESCRIPTION, ORIENTATION, XMP, ICC, NODATA, COLOUR_MAP = 270, 274, 700, 34675, 42113, 320
GEO = frozenset({33550, 33922, 34264, 34735, 34736, 34737, 50844})
_IMAGEJ = frozenset({50838, 50839})
_GDAL_METADATA = 42112
FIRST_OF_RUN_ONLY = _IMAGEJ | {DESCRIPTION}
_POSITION = frozenset({285, 286, 287, 297, ORIENTATION})
# These speak of sample values, and become false when the values change their units.
_OF_VALUES = frozenset({280, 281, 290, 291, 301, 336, 340, 341, _GDAL_METADATA, COLOUR_MAP}) | _IMAGEJ
_OF_TEXT = frozenset({269, DESCRIPTION, 271, 272, 305, 306, 315, 316, 33432, 33723, 34377, 51123})
_OF_COLOUR = frozenset({318, 319, 332, 333, 334, 337})
# Only known tags are copied: a private one may hold offsets into the old file.
COPIED = GEO | _POSITION | _OF_VALUES | _OF_TEXT | _OF_COLOUR
# Written anew from the picture, or true only of the old encoding.
REWRITTEN = frozenset(tifffile.TIFF.TAG_FILTERED) | {254, 255, 263, 282, 283, 292, 293, 296, 347, XMP, ICC, NODATA}
REWRITTEN |= {*range(512, 522), 529, 530, 531, 532, 32995, 32996}

_OME_TYPES = {"float32": "float", "float64": "double"}


@dataclass(frozen=True)
class Page:
    """A page, and those after it that are stored with it in one run of bytes."""

    count: int
    tags: tuple[Tag, ...]
    resolution: tuple[tuple[int, int], tuple[int, int]] | None
    resolution_unit: int


@dataclass(frozen=True)
class SourceTags:
    """How a TIFF file was put together."""

    pages: tuple[Page, ...]
    dtype: np.dtype[Any]
    samples: int
    page_size: tuple[int, int]
    byteorder: str = "<"
    bigtiff: bool = False
    planar: bool = False
    depth: int = 1
    tile: tuple[int, ...] | None = None
    compression: int = 1
    predictor: bool = False
    truncated: bool = False
    """Whether only the first page has a directory."""
    signed: bool = False
    """Whether ImageJ's calibration shifts the samples."""

    @property
    def is_ome(self) -> bool:
        return any(describes_axes(tag) and b"OME>" in tag[3] for page in self.pages[:1] for tag in page.tags)

    @property
    def page_shape(self) -> tuple[int, ...]:
        shape = (self.depth, *self.page_size) if self.depth > 1 else self.page_size
        if self.samples == 1:
            return shape
        return (self.samples, *shape) if self.planar else (*shape, self.samples)

    def keeping(self, codes: frozenset[int]) -> "SourceTags":
        return self._mapped(lambda tag: tag if tag[0] in codes else None)

    def without_axes(self) -> "SourceTags":
        """For pages whose samples are no longer those that the description counts."""
        kept = self._mapped(lambda tag: None if describes_axes(tag) else tag)
        return replace(kept, truncated=False)

    def in_other_units(self) -> "SourceTags":
        return self.keeping(COPIED - _OF_VALUES).uncalibrated()

    def uncalibrated(self) -> "SourceTags":
        return self._edited(rb"(?m)^(min|max|cf|c\d|vunit)=.*\n", b"", b"ImageJ=")

    def geometry_only(self) -> "SourceTags":
        kept = self.in_other_units().keeping(GEO | _POSITION | {DESCRIPTION})
        return kept._mapped(lambda tag: tag if tag[0] != DESCRIPTION or describes_axes(tag) else None)

    def of_type(self, dtype: np.dtype[Any]) -> "SourceTags":
        if dtype == self.dtype:
            return self
        name = _OME_TYPES.get(dtype.name, dtype.name).encode()
        source = self._edited(rb'(<(?:\w+:)?Pixels\b[^>]*\s(?:Pixel)?Type=")\w+', rb"\g<1>" + name, b"OME")
        source = source._edited(rb'\sSignificantBits="\d+"', b"", b"OME")
        return replace(source.keeping(COPIED - {280, 281, 301, 340, 341, COLOUR_MAP}), dtype=dtype)

    def self_contained(self) -> "SourceTags":
        """OME's references by file name would lead a reader from the output back to the noisy input."""
        return self._edited(rb"(?s)<((?:\w+:)?UUID)\b[^>]*>.*?</\1>", b"", b"OME")

    def little_endian(self) -> "SourceTags":
        def swapped(tag: Tag) -> Tag:
            size = struct.calcsize("<" + tifffile.TIFF.DATA_FORMATS[tag[1]][-1])
            return *tag[:3], np.frombuffer(tag[3], f">u{size}").astype(f"<u{size}").tobytes(), tag[4]

        return self if self.byteorder == "<" else replace(self._mapped(swapped), byteorder="<")

    def _edited(self, pattern: bytes, replacement: bytes, marker: bytes) -> "SourceTags":
        def edit(tag: Tag) -> Tag:
            if describes_axes(tag) and marker in tag[3]:
                return tag[0], tag[1], None, re.sub(pattern, replacement, tag[3]), True
            return tag

        return self._mapped(edit)

    def _mapped(self, change: Callable[[Tag], Tag | None]) -> "SourceTags":
        pages = (replace(page, tags=tuple(filter(None, map(change, page.tags)))) for page in self.pages)
        return replace(self, pages=tuple(pages))


def describes_axes(tag: Tag) -> bool:
    """Whether this is the description in which ImageJ, OME or tifffile says what the pages are."""
    if tag[0] != DESCRIPTION:
        return False
    text = tag[3].rstrip(b"\0 \r\n")
    return (
        text.startswith((b"ImageJ=", b"shape=")) or text.endswith(b"OME>") or (text[:1] == b"{" and b'"shape"' in text)
    )
