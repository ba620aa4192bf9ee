"""JPEG 2000, as a JP2 file or a bare codestream. OpenJPEG codes the pixels; the other boxes are carried here."""

import math
import struct
import uuid
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import imagecodecs
import numpy as np

from frameden.errors import InputError
from frameden.images import exif
from frameden.images.codecs.boxes import Box, boxes_in, joined, other_boxes
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, picture_from_pixels

_CODESTREAM_SUFFIXES = (".j2k", ".j2c")
CODESTREAM_START, _END = b"\xff\x4f\xff\x51", b"\xff\xd9"
_FIRST_COMPONENT = 42
_CODING_STYLE, _WAVELET_AT = b"\xff\x52", 13
_EXIF = b"JpgTiffExif->JP2"
_XMP = uuid.UUID("be7acfcb-97a9-42e8-9c71-999491e3afac").bytes
_CARRIED = (b"uuid", b"uinf", b"xml ", b"asoc", b"jp2i")
_OF_THE_PIXELS = (b"jP  ", b"rreq", b"jp2h", b"jp2c", b"ihdr", b"bpcc", b"colr", b"pclr", b"cmap", b"cdef", b"res ")
_BY_NUMBER, _BY_PROFILE = b"\1\0\0", b"\2\0\0"
_CMYK, _SRGB, _GREY, _SYCC = 12, 16, 17, 18
_COLOUR, _OPACITY, _PREMULTIPLIED = 0, 1, 2
_LARGEST_TERM = 65_535
_INCHES_PER_METRE = 1 / 0.0254


def read(path: Path) -> Picture:
    content = path.read_bytes()
    boxes = [(b"jp2c", content)] if content.startswith(CODESTREAM_START) else list(boxes_in(content))
    named = dict(reversed(boxes))
    header = dict(reversed(list(boxes_in(named.get(b"jp2h", b"")))))
    bits = _checked_depth(named.get(b"jp2c", b""))
    colour = header.get(b"colr", b"")
    space = int.from_bytes(colour[3:7]) if colour[:1] == _BY_NUMBER[:1] else None
    if space not in (None, _SRGB, _GREY, _SYCC):
        name = "CMYK" if space == _CMYK else f"colour space {space}"
        raise InputError(f"JPEG 2000 in {name} is not supported; convert it to grey or RGB")
    bodies = {body[:16]: body[16:] for name, body in boxes if name == b"uuid"}
    others = tuple((name, body) for name, body in boxes if name in _CARRIED and body[:16] not in (_EXIF, _XMP))
    metadata = Metadata(
        icc=(colour[3:] or None) if space is None else None,
        xmp=bodies.get(_XMP),
        dpi=_dpi(header.get(b"res ", b"")),
        format="JPEG 2000",
        native=others,
        native_names=("JPEG 2000 XML and georeferencing",) if others else (),
        unkept=other_boxes([*boxes, *header.items()], (*_CARRIED, *_OF_THE_PIXELS)),
    )
    if metadata.icc:
        # imagecodecs would convert the pixels from the profile to sRGB, so it is shown none.
        unnamed = joined((header | {b"colr": _BY_NUMBER + bytes(4)}).items())
        content = joined((name, unnamed if name == b"jp2h" else body) for name, body in boxes)
    pixels = imagecodecs.jpeg2k_decode(content, planar=False, numthreads=1)
    if b"pclr" in header:
        bits = (header[b"pclr"][3] & 0x7F) + 1
    kinds = [kind for _, kind, _ in struct.iter_unpack(">HHH", header.get(b"cdef", b"")[2:])]
    # Unless the file says otherwise, a second or fourth component is opacity, as viewers take it.
    opaque = bool(kinds) and not {_OPACITY, _PREMULTIPLIED} & set(kinds)
    picture = picture_from_pixels(pixels, exif.with_exif(metadata, bodies.get(_EXIF)), bits=bits, opaque=opaque)
    return replace(picture, alpha=picture.alpha and replace(picture.alpha, premultiplied=_PREMULTIPLIED in kinds))


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    pixels, metadata = picture.pixels(), picture.metadata
    codestream = imagecodecs.jpeg2k_encode(
        pixels, codecformat="j2k", planar=False, bitspersample=picture.depth, reversible=True, numthreads=1
    )
    if suffix in _CODESTREAM_SUFFIXES:
        file.write(codestream)
        return
    described = [(b"uuid", mark + body) for mark, body in ((_EXIF, metadata.exif), (_XMP, metadata.xmp)) if body]
    start = [(b"jP  ", b"\r\n\x87\n"), (b"ftyp", b"jp2 \0\0\0\0jp2 ")]
    header = (b"jp2h", joined(_header(picture, bytes(codestream[_FIRST_COMPONENT : _FIRST_COMPONENT + 1]))))
    file.write(joined([*start, header, *described, *(metadata.native or ()), (b"jp2c", bytes(codestream))]))


def check_codestream(content: bytes) -> tuple[int, int, int]:
    """Gives its rows, columns and components. It may lie in a JP2 file."""
    codestream = content[max(content.find(CODESTREAM_START), 0) :]
    if len(codestream) < _FIRST_COMPONENT:
        raise InputError("the JPEG 2000 data are truncated")
    right, bottom, left, top, count = struct.unpack_from(">IIII16xH", codestream, 8)
    check_size(bottom - top, right - left, count, within=len(codestream))
    # A decoder makes what it can of the layers and tiles that came.
    if not codestream.rstrip(b"\0\xff").endswith(_END):
        raise InputError("the JPEG 2000 data are truncated")
    return bottom - top, right - left, count


def is_irreversible(content: bytes) -> bool:
    """Whether the main header names the 9-7 wavelet, which is always lossy."""
    position = content.find(CODESTREAM_START) + 2
    while position < len(content) and content[position : position + 2] != _CODING_STYLE:
        position += 2 + int.from_bytes(content[position + 2 : position + 4])
    return content[position + _WAVELET_AT :][:1] == b"\0"


def _checked_depth(codestream: bytes) -> int:
    count = check_codestream(codestream)[2]
    depths = set(codestream[_FIRST_COMPONENT : _FIRST_COMPONENT + 3 * count : 3])
    if len(depths) > 1:
        raise InputError("JPEG 2000 whose components differ in depth is not supported")
    if (bits := (depths.pop() & 0x7F) + 1) > 16:
        raise InputError(f"JPEG 2000 of {bits} bits is not supported")
    return bits


def _header(picture: Picture, depth: bytes) -> list[Box]:
    metadata, colours = picture.metadata, picture.planes.shape[3]
    rows, columns, count = picture.samples().shape[1:]
    colour = _BY_NUMBER + (_SRGB if picture.colour == "rgb" else _GREY).to_bytes(4)
    boxes = [
        (b"ihdr", struct.pack(">IIH", rows, columns, count) + depth + b"\7\0\0"),
        (b"colr", _BY_PROFILE + metadata.icc if metadata.icc else colour),
    ]
    if count not in (1, 3):
        roles = [(index, _COLOUR, index + 1) if index < colours else (index, _OPACITY, 0) for index in range(count)]
        boxes.append((b"cdef", count.to_bytes(2) + np.array(roles, ">u2").tobytes()))
    if metadata.dpi:
        down, across = (_as_ratio(dpi * _INCHES_PER_METRE) for dpi in metadata.dpi[::-1])
        ratios = struct.pack(">HHHHbb", *down[:2], *across[:2], down[2], across[2])
        boxes.append((b"res ", joined([(b"resc", ratios)])))
    return boxes


def _as_ratio(number: float) -> tuple[int, int, int]:
    """Two numbers of 16 bits, and a power of ten that is not negative, since Pillow would misread that."""
    power = max(math.ceil(math.log10(number / _LARGEST_TERM)), 0)
    denominator = min(max(int(_LARGEST_TERM * 10**power / number), 1), _LARGEST_TERM)
    return round(number / 10**power * denominator), denominator, power


def _dpi(box: bytes) -> tuple[float, float] | None:
    ratios = next((body for _, body in boxes_in(box) if len(body) == 10), bytes(10))
    down, down_by, across, across_by, down_power, across_power = struct.unpack(">HHHHbb", ratios)
    if not (down and down_by and across and across_by):
        return None
    per_metre = across / across_by * 10.0**across_power, down / down_by * 10.0**down_power
    return per_metre[0] / _INCHES_PER_METRE, per_metre[1] / _INCHES_PER_METRE
