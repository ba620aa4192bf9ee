"""JPEG, WebP and BMP: the 8-bit formats, through Pillow."""

import io
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image

from frameden.errors import InputError
from frameden.images import exif
from frameden.images.codecs.jpeg_scans import check_scans
from frameden.images.codecs.jpeg_segments import metadata_of
from frameden.images.limits import check_size
from frameden.images.marks import WEBP_CHUNK
from frameden.images.picture import ANIMATED, JpegSource, Metadata, Picture, listed, picture_from_pixels, trailing
from frameden.jpeg import markers

_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": "4:4:4"},
    "WebP": {"lossless": True, "exact": True},
    # Zero says that the resolution is unknown. Pillow would claim 96.
    "BMP": {"dpi": (0, 0)},
}
# Pillow calls a JPEG with secondary images MPO.
_NAMES = {"JPEG": "JPEG", "MPO": "JPEG", "WEBP": "WebP", "BMP": "BMP"}
_WEBP_CHUNKS = (b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ", WEBP_CHUNK)
_BMP_COLOUR_SPACE = slice(70, 74)


def read(path: Path) -> Picture:
    with own_size_limit(), path.open("rb") as file:
        header = Image.open(file, formats=tuple(_OPTIONS))
        format_name = _NAMES[str(header.format)]
        check_size(header.height, header.width, len(header.getbands()), within=path.stat().st_size)
        frames = getattr(header, "n_frames", 1)
        if frames > 1 and format_name != "JPEG":
            raise InputError(ANIMATED)
        source = _jpeg_source(path, header) if format_name == "JPEG" else None
        if source:
            check_scans(source.content, partial(_jpeg_pixels, reduction=8), _jpeg_pixels)
        mode = {"1": "L", "P": "RGBA" if header.has_transparency_data else "RGB"}.get(header.mode)
        metadata = metadata_of(source.content, "JPEG") if source else _metadata(header, format_name, path.read_bytes())
        stored = np.array(header.convert(mode) if mode else header)
    picture = picture_from_pixels(stored, metadata, cmyk=header.mode == "CMYK")
    return replace(picture, jpeg=source)


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    metadata = picture.metadata
    options: dict[str, Any] = {"icc_profile": metadata.icc, "xmp": metadata.xmp, "dpi": metadata.dpi}
    if metadata.native:
        # Pillow would put the main packet after the extended XMP, where not every reader looks for it.
        main = markers.packed(markers.APP1, exif.XMP_PREFIX + metadata.xmp) if metadata.xmp else b""
        options |= {"xmp": None, "extra": main + metadata.native}
    options["exif"] = metadata.exif and exif.PREFIX + metadata.exif
    options["quality"] = metadata.quality
    given = {name: value for name, value in options.items() if value}
    image = Image.fromarray(picture.pixels())
    image = Image.merge("CMYK", image.split()) if picture.colour == "cmyk" else image
    # Encoded in memory, since Pillow's own writes to a file do not always notice a full disk.
    image.save(encoded := io.BytesIO(), metadata.format, **_OPTIONS[metadata.format] | given)
    file.write(encoded.getvalue())


@contextmanager
def own_size_limit() -> Iterator[None]:
    """Pillow's limit is below the size of real photographs; `check_size` stands in for it.

    That limit is a global, but `quietly` lets only one file be decoded at a time.
    """
    usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        Image.MAX_IMAGE_PIXELS = usual


def _jpeg_source(path: Path, header: Any) -> JpegSource:
    """A lossless JPEG has no tables."""
    table = header.quantization.get(header.layer[0][3], [1] * 64)
    return JpegSource(path.read_bytes(), float(np.reshape(table, (8, 8))[:3, :3].mean()))


def _jpeg_pixels(content: bytes, reduction: int = 1) -> np.ndarray:
    image = Image.open(io.BytesIO(content))
    image.draft(None, (max(image.width // reduction, 1), max(image.height // reduction, 1)))
    return np.asarray(image)


def _metadata(header: Image.Image, format_name: str, content: bytes) -> Metadata:
    info: dict[Any, Any] = header.info
    across, down = (float(value) for value in info.get("dpi", (0, 0)))
    profile = ("ICC profile",) if content[_BMP_COLOUR_SPACE] in (b"DEBM", b"KNIL") else ()
    metadata = Metadata(
        icc=info.get("icc_profile") or None,
        xmp=info.get("xmp") or None,
        dpi=(across, down) if across > 0 and down > 0 else None,
        format=format_name,
        unkept=_unread_of_webp(content) if format_name == "WebP" else profile,
    )
    return exif.with_exif(metadata, info.get("exif"))


def _unread_of_webp(content: bytes) -> tuple[str, ...]:
    names, position, end = [], 12, 8 + int.from_bytes(content[4:8], "little")
    while position + 8 <= min(end, len(content)):
        name, length = struct.unpack_from("<4sI", content, position)
        names.append(name)
        position += 8 + length + length % 2
    return *listed("WebP chunks", (name for name in names if name not in _WEBP_CHUNKS)), *trailing(content[end:])
