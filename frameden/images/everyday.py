"""JPEG, WebP, BMP and PNM: the 8-bit formats, through imageio's Pillow plugin."""

import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import imageio.v3 as imageio
import numpy as np
from PIL import Image

from frameden.errors import InputError
from frameden.images import exif
from frameden.images.formats import format_of_content
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, picture_from_pixels

_OPTIONS: dict[str, dict[str, Any]] = {
    "JPEG": {"extension": ".jpg", "quality": 95, "subsampling": "4:4:4"},
    "WebP": {"extension": ".webp", "lossless": True, "exact": True},
    "BMP": {"extension": ".bmp"},
    "PNM": {"extension": ".ppm"},
}
_IPTC_RESOURCE = 0x0404
_PILLOW_SETTINGS = threading.Lock()


def read(path: Path) -> Picture:
    format_name = format_of_content(path).name
    with _own_size_limit(), path.open("rb") as file:
        header = Image.open(file)
        check_size(header.height, header.width, len(header.getbands()))
        frames = getattr(header, "n_frames", 1)
        if frames > 1 and format_name != "JPEG":
            raise InputError("it is an animation; save its frames as a multi-page TIFF")
        if format_name == "PNM":
            _check_pnm_depth(file, header.mode)
        mode = {"1": "L", "P": "RGBA" if header.has_transparency_data else "RGB"}.get(header.mode)
        metadata = _metadata(header.info, format_name)
        file.seek(0)
        stored = imageio.imread(file, plugin="pillow", index=0, mode=mode, rotate=False)
    if header.mode.startswith("I"):
        stored = stored.astype(np.uint16)
    picture = picture_from_pixels(stored, metadata, cmyk=header.mode == "CMYK")
    losses = {
        "the JPEG's secondary images (previews, depth or gain maps) are not kept": frames > 1,
        "the JPEG's IPTC captions and keywords are not kept": _IPTC_RESOURCE in header.info.get("photoshop", ()),
    }
    return replace(picture, warnings=tuple(message for message, happens in losses.items() if happens))


def write(file: BinaryIO, picture: Picture, format_name: str) -> None:
    metadata = picture.metadata
    options = {"icc_profile": metadata.icc, "xmp": metadata.xmp, "dpi": metadata.dpi, "comment": metadata.native}
    options["exif"] = metadata.exif and exif.PREFIX + metadata.exif
    options["mode"] = "CMYK" if picture.colour == "cmyk" else None
    given = {name: value for name, value in options.items() if value}
    samples = picture.samples()[0]
    pixels = samples[..., 0] if samples.shape[2] == 1 else samples
    # Encoded in memory, since Pillow's own writes to a file do not always notice a full disk.
    file.write(imageio.imwrite("<bytes>", pixels, plugin="pillow", is_batch=False, **_OPTIONS[format_name], **given))


@contextmanager
def _own_size_limit() -> Iterator[None]:
    """Pillow's limit, a global, is below the size of real photographs; `check_size` stands in for it."""
    with _PILLOW_SETTINGS, warnings.catch_warnings(action="ignore"):
        usual, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            yield
        finally:
            Image.MAX_IMAGE_PIXELS = usual


def _check_pnm_depth(file: BinaryIO, mode: str) -> None:
    """Pillow would rescale any other maximum, and cut 16-bit colour to 8 bits, without a word."""
    file.seek(0)
    maximum = int(re.sub(rb"#[^\r\n]*", b" ", file.read(1 << 16)).split(maxsplit=4)[3])
    if maximum != 255 and (maximum != 65535 or mode == "RGB"):
        raise InputError(f"PNM with a maximum value of {maximum} is not supported; convert it to PNG or TIFF")


def _metadata(info: dict[Any, Any], format_name: str) -> Metadata:
    block = info.get("exif", b"").removeprefix(exif.PREFIX) or None
    across, down = (float(value) for value in info.get("dpi", (0, 0)))
    return Metadata(
        icc=info.get("icc_profile") or None,
        exif=block,
        xmp=info.get("xmp") or None,
        dpi=(across, down) if across > 0 and down > 0 else None,
        orientation=exif.orientation_of(block),
        format=format_name,
        native=info.get("comment"),
        native_names=("JPEG comment",) if info.get("comment") else (),
    )
