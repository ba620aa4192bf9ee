"""JPEG, WebP and BMP: the 8-bit formats, through Pillow."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from PIL import Image

from frameden.errors import InputError
from frameden.images import exif
from frameden.images.codecs.jpeg_scans import check_scans
from frameden.images.limits import check_size
from frameden.images.picture import ANIMATED, JpegSource, Metadata, Picture, picture_from_pixels
from frameden.jpeg import markers

_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"quality": 95, "subsampling": "4:4:4"},
    "WebP": {"lossless": True, "exact": True},
    # Zero says that the resolution is unknown. Pillow would claim 96.
    "BMP": {"dpi": (0, 0)},
}
# Pillow calls a JPEG with secondary images MPO.
_NAMES = {"JPEG": "JPEG", "MPO": "JPEG", "WEBP": "WebP", "BMP": "BMP"}
_IPTC_RESOURCE = 0x0404
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"


class _JpegSegments(NamedTuple):
    comment: bytes | None
    extended_xmp: tuple[bytes, ...]


def read(path: Path) -> Picture:
    with own_size_limit(), path.open("rb") as file:
        header = Image.open(file, formats=tuple(_OPTIONS))
        format_name = _NAMES[str(header.format)]
        check_size(header.height, header.width, len(header.getbands()))
        frames = getattr(header, "n_frames", 1)
        if frames > 1 and format_name != "JPEG":
            raise InputError(ANIMATED)
        source = _jpeg_source(path, header) if format_name == "JPEG" else None
        if source:
            check_scans(source.content, partial(_jpeg_pixels, reduction=8), _jpeg_pixels)
        mode = {"1": "L", "P": "RGBA" if header.has_transparency_data else "RGB"}.get(header.mode)
        metadata = _metadata(header, format_name)
        stored = np.array(header.convert(mode) if mode else header)
    picture = picture_from_pixels(stored, metadata, cmyk=header.mode == "CMYK")
    losses = {
        "the JPEG's secondary images (previews, depth or gain maps) are not kept": frames > 1,
        "the JPEG's IPTC captions and keywords are not kept": _IPTC_RESOURCE in header.info.get("photoshop", ()),
    }
    return replace(picture, jpeg=source).warned(losses)


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    metadata = picture.metadata
    options: dict[str, Any] = {"icc_profile": metadata.icc, "xmp": metadata.xmp, "dpi": metadata.dpi}
    if metadata.native:
        options["comment"] = metadata.native.comment
        if metadata.native.extended_xmp:
            # Pillow would put the main packet last, where not every reader looks for it.
            main = [exif.XMP_PREFIX + metadata.xmp] if metadata.xmp else []
            bodies = (*main, *metadata.native.extended_xmp)
            options |= {"xmp": None, "extra": b"".join(markers.packed(markers.APP1, one) for one in bodies)}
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


def _metadata(header: Image.Image, format_name: str) -> Metadata:
    info: dict[Any, Any] = header.info
    extended = tuple(body for _, body in getattr(header, "applist", ()) if body.startswith(_EXTENDED_XMP))
    native = _JpegSegments(info.get("comment"), extended)
    across, down = (float(value) for value in info.get("dpi", (0, 0)))
    metadata = Metadata(
        icc=info.get("icc_profile") or None,
        xmp=info.get("xmp") or None,
        dpi=(across, down) if across > 0 and down > 0 else None,
        format=format_name,
        native=native if any(native) else None,
        native_names=tuple(name for name, part in zip(("JPEG comment", "extended XMP"), native, strict=True) if part),
    )
    return exif.with_exif(metadata, info.get("exif"))
