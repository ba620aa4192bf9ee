"""JPEG XL, written losslessly. libjxl codes the pixels, their orientation and their colour space."""

from pathlib import Path
from typing import BinaryIO

import imagecodecs

from frameden.images.codecs.boxes import Box, boxes_in, other_boxes
from frameden.images.codecs.jpeg_xl import libjxl
from frameden.images.limits import MAX_METADATA_BYTES
from frameden.images.picture import Metadata, Picture, picture_from_pixels

_BARE_CODESTREAM = b"\xff\x0a"
_EXIF, _XMP, _COMPRESSED = b"Exif", b"xml ", b"brob"
_OF_THE_PIXELS = (b"JXL ", b"jxll", b"jxli", b"jxlc", b"jxlp", b"jbrd")


def read(path: Path) -> Picture:
    content = path.read_bytes()
    every = [] if content.startswith(_BARE_CODESTREAM) else list(boxes_in(content))
    boxes = _metadata_boxes(every)
    pixels, info, colours = libjxl.decode(content)
    unpacked = ((body[:4] if name == _COMPRESSED else name, body) for name, body in every)
    further = ["depth, spot colour and mask channels"] if info.num_extra_channels > bool(info.alpha_bits) else []
    block = boxes.get(_EXIF, b"")
    metadata = Metadata(
        icc=None if colours.is_srgb else colours.icc,
        exif=block[4 + int.from_bytes(block[:4]) :] or None,
        xmp=boxes.get(_XMP),
        # The codestream's own; the standard has viewers ignore EXIF's.
        orientation=info.orientation,
        format="JPEG XL",
        native=(colours, info.intensity_target),
        unkept=(*further, *other_boxes(unpacked, (_EXIF, _XMP, *_OF_THE_PIXELS))),
    )
    return picture_from_pixels(pixels, metadata, bits=None if pixels.dtype.kind == "f" else info.bits_per_sample)


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    metadata = picture.metadata
    named = metadata.cicp and libjxl.encoding_of(*metadata.cicp, grey=picture.planes.shape[3] == 1)
    colours, brightest = metadata.native or (libjxl.Colours(metadata.icc, named), 0.0)
    boxes = {_EXIF: metadata.exif and bytes(4) + metadata.exif, _XMP: metadata.xmp}
    present = {name: body for name, body in boxes.items() if body}
    file.write(libjxl.encode(picture.samples()[0], picture.depth, metadata.orientation, colours, brightest, present))


def _metadata_boxes(boxes: list[Box]) -> dict[bytes, bytes]:
    found = {}
    for name, body in boxes:
        if name == _COMPRESSED and body[:4] in (_EXIF, _XMP):
            found[body[:4]] = bytes(imagecodecs.brotli_decode(body[4:], out=MAX_METADATA_BYTES))
        elif name in (_EXIF, _XMP):
            found[name] = body
    return found
