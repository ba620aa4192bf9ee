"""PGM and PPM with any maximum value. Pillow would rescale most, and cut deep colour to 8 bits."""

import re
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from frameden.errors import InputError
from frameden.images import marks
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, picture_from_pixels, stretched_to_bytes
from frameden.images.storage import Storage
from frameden.images.streams import read_array, surplus, write_array

_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,18})"
_HEADER = re.compile(rb"P([2356])" + 3 * _NUMBER + rb"(?:#[^\r\n]*+)?\s")
_LONGEST_HEADER = 1 << 16


def read(path: Path) -> Picture:
    with path.open("rb") as file:
        header = _HEADER.match(file.read(_LONGEST_HEADER))
    if not header or not 0 < int(header[4]) <= 65_535:
        raise InputError("the PNM header is truncated or damaged")
    kind, columns, rows, maximum = map(int, header.groups())
    shape, dtype = (rows, columns, 3 if kind in (3, 6) else 1), np.dtype("u1" if maximum < 256 else ">u2")
    check_size(*shape)
    if kind in (5, 6):
        stored, rest = read_array(path, header.end(), shape, dtype)
    else:
        words = re.sub(rb"#[^\r\n]*", b" ", path.read_bytes()[header.end() :]).split()
        stored = np.array(words[: np.prod(shape)]).astype(np.uint32).reshape(shape)
        rest = b" ".join(words[stored.size :])
    if re.match(rb"\s*P[1-7]\s", rest):
        raise InputError("it holds several images; split it, as with pamsplit")
    unkept = (
        *(["PNM comments"] if re.search(rb"#(?! %b)" % marks.PREFIX, header[0]) else []),
        *surplus(rest, shape, dtype.itemsize),
    )
    if stored.max() > maximum:
        raise InputError(f"it is damaged: it has samples above its maximum value of {maximum}")
    stored, metadata = stored.astype(dtype.newbyteorder("=")), Metadata(format="PNM", unkept=unkept)
    if maximum < 256:
        return picture_from_pixels(stretched_to_bytes(stored, maximum), metadata)
    if (maximum + 1).bit_count() == 1:
        return picture_from_pixels(stored, metadata, bits=maximum.bit_length())
    return replace(picture_from_pixels(stored, metadata), storage=Storage(stored.dtype, (0, maximum)))


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    _, rows, columns, channels = picture.planes.shape
    file.write(f"P{5 if channels == 1 else 6}\n{columns} {rows}\n{int(picture.white)}\n".encode())
    write_array(file, picture.planes, picture.planes.dtype.newbyteorder(">"))
