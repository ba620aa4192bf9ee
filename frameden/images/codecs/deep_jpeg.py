"""JPEG of 12 bits, and the lossless process at any depth, through libjpeg-turbo. It is written as the latter."""

from pathlib import Path
from typing import BinaryIO

import imagecodecs

from frameden.errors import InputError
from frameden.images.codecs.jpeg_scans import check_scans
from frameden.images.codecs.jpeg_segments import read_header, with_metadata
from frameden.images.picture import Picture, picture_from_pixels


def read(path: Path) -> Picture:
    content = path.read_bytes()
    header = read_header(content, "deep JPEG")
    if header.components not in (1, 3):
        raise InputError(f"{header.bits}-bit JPEG with {header.components} components is not supported")
    check_scans(content, imagecodecs.jpeg8_decode)
    return picture_from_pixels(imagecodecs.jpeg8_decode(content), header.metadata, bits=header.bits)


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    space = "rgb" if picture.planes.shape[3] == 3 else None
    encoded = imagecodecs.jpeg8_encode(
        picture.pixels(), lossless=True, bitspersample=picture.depth, colorspace=space, outcolorspace=space
    )
    file.write(with_metadata(bytes(encoded), picture.metadata))
