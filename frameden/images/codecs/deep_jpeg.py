"""The JPEG files that Pillow does not open. They are all written losslessly.

Those of 12 bits, and the lossless process at any depth, go through libjpeg-turbo. JPEG-LS goes through CharLS.
"""

import struct
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import jpeg_ls

from frameden.errors import InputError
from frameden.images import exif
from frameden.images.codecs.jpeg_scans import check_scans
from frameden.images.codecs.jpeg_segments import ICC_PREFIX, metadata_of
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, picture_from_pixels
from frameden.jpeg import markers
from frameden.jpeg.markers import APP0, APP1, APP2, Segment

_ICC_PART_BYTES = 65_519
_BY_PLANE, _BY_PIXEL = 0, 2


def read(path: Path) -> Picture:
    content = path.read_bytes()
    header = _up_to_the_first_scan(content)
    frame = next(segment for segment in header if segment.marker in markers.FRAMES)
    name = "JPEG-LS" if frame.marker == markers.JPEG_LS_FRAME else "deep JPEG"
    bits, rows, columns, components = struct.unpack_from(">BHHB", frame.body)
    if rows and columns:
        check_size(rows, columns, components, within=len(content))
    if content.rfind(markers.END) < header[-1].coded.start:
        raise InputError(f"the {name} data are truncated")
    if name == "JPEG-LS":
        return picture_from_pixels(imagecodecs.jpegls_decode(content), metadata_of(content, name), bits=bits)
    if components not in (1, 3):
        raise InputError(f"{bits}-bit JPEG with {components} components is not supported")
    check_scans(content, imagecodecs.jpeg8_decode)
    return picture_from_pixels(imagecodecs.jpeg8_decode(content), metadata_of(content, name), bits=bits)


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    encoded = _as_jpeg_ls(picture) if picture.metadata.format == "JPEG-LS" else _as_lossless_jpeg(picture)
    first = next(markers.segments(encoded))
    # The encoder's JFIF segment has to stay first.
    at = first.coded.start if first.marker == APP0 else len(markers.START)
    file.write(encoded[:at] + _segments_for(picture.metadata) + encoded[at:])


def _as_lossless_jpeg(picture: Picture) -> bytes:
    space = "rgb" if picture.planes.shape[3] == 3 else None
    encoded = imagecodecs.jpeg8_encode(
        picture.pixels(), lossless=True, bitspersample=picture.depth, colorspace=space, outcolorspace=space
    )
    return bytes(encoded)


def _as_jpeg_ls(picture: Picture) -> bytes:
    """Of CharLS's two bindings, only pyjpegls can write a depth other than 8 or 16 bits."""
    samples = picture.samples()[0]
    rows, columns, count = samples.shape
    by_pixel = count in (3, 4)
    ordered = (samples if by_pixel else samples.transpose(2, 0, 1)).astype(samples.dtype.newbyteorder("<"))
    mode = _BY_PIXEL if by_pixel else _BY_PLANE
    return bytes(jpeg_ls.encode_buffer(ordered.tobytes(), rows, columns, count, picture.depth, interleave_mode=mode))


def _up_to_the_first_scan(content: bytes) -> list[Segment]:
    header = []
    for segment in markers.segments(content):
        header.append(segment)
        if segment.marker == markers.SCAN:
            return header
        if content[segment.coded].strip(b"\xff"):  # Only padding may lie between segments.
            break
    raise InputError("it is truncated or damaged before its pixels begin")


def _segments_for(metadata: Metadata) -> bytes:
    icc, marked = metadata.icc or b"", ((exif.PREFIX, metadata.exif), (exif.XMP_PREFIX, metadata.xmp))
    parts = [icc[start : start + _ICC_PART_BYTES] for start in range(0, len(icc), _ICC_PART_BYTES)]
    segments = [
        *((APP1, mark + body) for mark, body in marked if body),
        *((APP2, ICC_PREFIX + bytes([index, len(parts)]) + part) for index, part in enumerate(parts, start=1)),
    ]
    return b"".join(markers.packed(marker, body) for marker, body in segments) + (metadata.native or b"")
