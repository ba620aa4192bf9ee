"""NumPy's .npy files."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from frameden.errors import InputError
from frameden.images.limits import check_size
from frameden.images.picture import Picture, picture_from_array


def read(path: Path) -> Picture:
    with path.open("rb") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    check_size(*shape)
    if dtype.hasobject:
        raise InputError("it holds Python objects, not numbers")
    return picture_from_array(np.load(path, allow_pickle=False))


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    np.save(file, np.ascontiguousarray(picture.layout.interleaved().from_planes(picture.samples())))
