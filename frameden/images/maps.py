"""A map of an image's error in the image's own format, so that the user's viewer lays one over the other."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from frameden.arrays import Floats
from frameden.images.formats import FORMAT_NAMED, FORMATS
from frameden.images.picture import History, Metadata, Picture
from frameden.images.storage import Storage
from frameden.images.writing import encode
from frameden.metrics import finite_range

_STEM = "error"
MAP_NAMES = tuple(f"{_STEM}{one.map_suffix}{'/' * one.folder}" for one in FORMATS if one.map_suffix)
"""A folder's ends in "/"."""
_LARGEST_NUMBER = 65_535


def map_name(picture: Picture) -> str | None:
    format = FORMAT_NAMED.get(picture.metadata.format)
    return _STEM + format.map_suffix if format and format.map_suffix else None


def write_map(folder: Path, picture: Picture, planes: Floats, recipe: str) -> None:
    """Into a folder that no one sees yet. Nothing is written for a format that has no such maps."""
    if name := map_name(picture):
        format = FORMAT_NAMED[picture.metadata.format]
        if format.folder:
            (folder / name).mkdir()
        encode(folder / name, format, map_picture(picture, planes, recipe), name.removeprefix(_STEM))


def map_picture(picture: Picture, planes: Floats, recipe: str = "") -> Picture:
    """With the picture's place in space and no more. Colour gives one map: the root mean square over the channels."""
    format = FORMAT_NAMED[picture.metadata.format]
    native = format.codec().geometry_only(picture.metadata.native)
    metadata = Metadata(format=format.name, native=native, history=History("error map", recipe))
    if picture.colour == "rgb":
        planes = np.sqrt(np.mean(np.square(planes), axis=3, keepdims=True))
    largest = finite_range(planes)[1]
    as_floats = Picture(planes.astype(np.float32), picture.layout, "bands", metadata=metadata)
    if not format.only_from_itself:
        return as_floats
    # Such a format has no floats to offer. The slope is one that its few digits can state.
    slope = float(f"{1.001 * largest / _LARGEST_NUMBER:.4g}") if largest > 0 else 1.0
    numbers = np.rint(np.nan_to_num(planes) / slope).astype(np.uint16)
    return replace(as_floats, planes=numbers, storage=Storage.of(numbers.dtype, (slope, 0.0)))
