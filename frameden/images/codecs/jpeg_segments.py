"""The frame header and the metadata of the JPEG files that Pillow does not open."""

import struct
from typing import NamedTuple

from frameden.errors import InputError
from frameden.images import exif
from frameden.images.limits import check_size
from frameden.images.picture import Metadata

XMP_PREFIX = b"http://ns.adobe.com/xap/1.0/\0"
_ICC_PREFIX = b"ICC_PROFILE\0"
_START, _END = b"\xff\xd8", b"\xff\xd9"
_APP0, _APP1, _APP2, _COMMENT, _START_OF_SCAN = 0xE0, 0xE1, 0xE2, 0xFE, 0xDA
_FRAMES = {*range(0xC0, 0xD0), 0xF7} - {0xC4, 0xC8, 0xCC}
_ICC_PART_BYTES = 65_519
_JFIF = b"JFIF\0"
_UNITS_PER_INCH = {1: 1.0, 2: 2.54}


class Header(NamedTuple):
    bits: int
    components: int
    metadata: Metadata


def read_header(content: bytes, format_name: str) -> Header:
    segments = _leading_segments(content)
    frame = next(body for marker, body in segments if marker in _FRAMES)
    bits, rows, columns, components = struct.unpack_from(">BHHB", frame)
    if rows and columns:
        check_size(rows, columns, components)
    if _END not in content[sum(len(body) + 4 for _, body in segments) :]:
        raise InputError(f"the {format_name} data are truncated")

    def bodies(wanted: int, prefix: bytes) -> list[bytes]:
        return [body[len(prefix) :] for marker, body in segments if marker == wanted and body.startswith(prefix)]

    block, comments = next(iter(bodies(_APP1, exif.PREFIX)), None), tuple(bodies(_COMMENT, b""))
    unit, across, down = struct.unpack_from(">2xBHH", next(iter(bodies(_APP0, _JFIF)), bytes(7)))
    per_inch = _UNITS_PER_INCH.get(unit, 0)
    metadata = Metadata(
        icc=b"".join(part[2:] for part in sorted(bodies(_APP2, _ICC_PREFIX))) or None,
        exif=block,
        xmp=next(iter(bodies(_APP1, XMP_PREFIX)), None),
        dpi=(across * per_inch, down * per_inch) if per_inch and across and down else None,
        orientation=exif.orientation_of(block),
        format=format_name,
        native=comments,
        native_names=("JPEG comment",) if comments else (),
    )
    return Header(bits, components, metadata)


def with_metadata(encoded: bytes, metadata: Metadata) -> bytes:
    """After the encoder's JFIF segment, which has to come first."""
    icc = metadata.icc or b""
    parts = [icc[start : start + _ICC_PART_BYTES] for start in range(0, len(icc), _ICC_PART_BYTES)]
    segments = [
        *((_APP1, mark + body) for mark, body in ((exif.PREFIX, metadata.exif), (XMP_PREFIX, metadata.xmp)) if body),
        *((_APP2, _ICC_PREFIX + bytes([index, len(parts)]) + part) for index, part in enumerate(parts, start=1)),
        *((_COMMENT, comment) for comment in metadata.native or ()),
    ]
    marker, body = _leading_segments(encoded)[0]
    at = len(_START) + (len(body) + 4 if marker == _APP0 else 0)
    added = b"".join(bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body for marker, body in segments)
    return encoded[:at] + added + encoded[at:]


def _leading_segments(content: bytes) -> list[tuple[int, bytes]]:
    segments, position = list[tuple[int, bytes]](), len(_START)
    while position + 4 <= len(content) and content[position] == 0xFF:
        marker = content[position + 1]
        if marker == _START_OF_SCAN:
            return segments
        end = position + (1 if marker == 0xFF else 2 + int.from_bytes(content[position + 2 : position + 4]))
        if marker != 0xFF:
            segments.append((marker, content[position + 4 : end]))
        position = end
    raise InputError("it is truncated or damaged before its pixels begin")
