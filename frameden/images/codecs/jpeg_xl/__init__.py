"""JPEG XL, written losslessly. libjxl codes the pixels, their orientation and their colour space."""

from pathlib import Path
from typing import BinaryIO

import imagecodecs

from frameden.images.codecs.boxes import boxes_in
from frameden.images.codecs.jpeg_xl import libjxl
from frameden.images.limits import MAX_METADATA_BYTES
from frameden.images.picture import Metadata, Picture, picture_from_pixels

_BARE_CODESTREAM = b"\xff\x0a"
_EXIF, _XMP, _COMPRESSED = b"Exif", b"xml ", b"brob"


def read(path: Path) -> Picture:
    content = path.read_bytes()
    boxes = {} if content.startswith(_BARE_CODESTREAM) else _metadata_boxes(content)
    pixels, info, colours = libjxl.decode(content)
    block = boxes.get(_EXIF, b"")
    metadata = Metadata(
        icc=None if colours.is_srgb else colours.icc,
        exif=block[4 + int.from_bytes(block[:4]) :] or None,
        xmp=boxes.get(_XMP),
        # The codestream's own; the standard has viewers ignore EXIF's.
        orientation=info.orientation,
        format="JPEG XL",
        native=(colours, info.intensity_target),
    )
    picture = picture_from_pixels(pixels, metadata, bits=None if pixels.dtype.kind == "f" else info.bits_per_sample)
    further = info.num_extra_channels > (picture.alpha is not None)
    return picture.warned({"the JPEG XL's depth, spot colour and mask channels are not kept": further})


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    metadata = picture.metadata
    colours, brightest = metadata.native or (libjxl.Colours(metadata.icc, None), 0.0)
    boxes = {_EXIF: metadata.exif and bytes(4) + metadata.exif, _XMP: metadata.xmp}
    present = {name: body for name, body in boxes.items() if body}
    file.write(libjxl.encode(picture.samples()[0], picture.depth, metadata.orientation, colours, brightest, present))


def _metadata_boxes(content: bytes) -> dict[bytes, bytes]:
    found = {}
    for name, body in boxes_in(content):
        if name == _COMPRESSED and body[:4] in (_EXIF, _XMP):
            found[body[:4]] = bytes(imagecodecs.brotli_decode(body[4:], out=MAX_METADATA_BYTES))
        elif name in (_EXIF, _XMP):
            found[name] = body
    return found
