"""JPEG-LS, through CharLS. Of its two bindings, only pyjpegls can write a depth other than 8 or 16 bits."""

from pathlib import Path
from typing import BinaryIO

import imagecodecs
import jpeg_ls

from frameden.images.codecs.jpeg_segments import read_header, with_metadata
from frameden.images.picture import Picture, picture_from_pixels

_BY_PLANE, _BY_PIXEL = 0, 2


def read(path: Path) -> Picture:
    content = path.read_bytes()
    header = read_header(content, "JPEG-LS")
    return picture_from_pixels(imagecodecs.jpegls_decode(content), header.metadata, bits=header.bits)


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    samples = picture.samples()[0]
    rows, columns, count = samples.shape
    by_pixel = count in (3, 4)
    ordered = (samples if by_pixel else samples.transpose(2, 0, 1)).astype(samples.dtype.newbyteorder("<"))
    mode = _BY_PIXEL if by_pixel else _BY_PLANE
    encoded = jpeg_ls.encode_buffer(ordered.tobytes(), rows, columns, count, picture.depth, interleave_mode=mode)
    file.write(with_metadata(bytes(encoded), picture.metadata))
