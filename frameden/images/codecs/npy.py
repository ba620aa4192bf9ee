"""NumPy's .npy files."""

from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from frameden.errors import InputError
from frameden.images.limits import MAX_METADATA_BYTES, check_size
from frameden.images.picture import Metadata, Picture, picture_from_array
from frameden.images.streams import surplus


def read(path: Path) -> Picture:
    with path.open("rb") as file:
        old = np.lib.format.read_magic(file) == (1, 0)
        shape, _, dtype = (np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0)(file)
    check_size(*shape)
    if dtype.hasobject:
        raise InputError("it holds Python objects, not numbers")
    with path.open("rb") as file:
        picture, rest = picture_from_array(np.load(file, allow_pickle=False)), file.read(MAX_METADATA_BYTES)
    if rest.startswith(np.lib.format.MAGIC_PREFIX):
        raise InputError("it holds several arrays; save each in a file of its own")
    return replace(picture, metadata=Metadata(unkept=surplus(rest, picture.planes.shape[1:], dtype.itemsize)))


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    np.save(file, np.ascontiguousarray(picture.layout.interleaved().from_planes(picture.samples())))
