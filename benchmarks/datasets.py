"""Clean images for the benchmarks, from a folder. All are float64, shaped (rows, columns, channels)."""

from pathlib import Path

import numpy as np

from frameden.arrays import Floats
from frameden.errors import InputError
from frameden.images import IMAGE_SUFFIXES, read_image

PEAK = 255.0
_BOAT = "10"


def load_folder(folder: Path, side: int | None = None) -> dict[str, Floats]:
    """By file name without its suffix, on the scale 0..255, and halved until no side is longer than `side`."""
    paths = sorted(path for path in Path(folder).glob("*") if path.suffix.lower() in IMAGE_SUFFIXES)
    if not paths:
        raise InputError(f"there are no images in {folder}")
    return {path.stem: _reduce(_load(path), side) for path in paths}


def set12_256(folder: Path) -> dict[str, Floats]:
    """Set12, with each 512x512 image reduced by 2x2 means."""
    return load_folder(folder, 256)


def boat_256(folder: Path) -> Floats:
    return set12_256(folder)[_BOAT]


def halve(image: Floats) -> Floats:
    """The means of 2x2 blocks."""
    rows, columns = image.shape[0] // 2, image.shape[1] // 2
    return image[: 2 * rows, : 2 * columns].reshape(rows, 2, columns, 2, -1).mean(axis=(1, 3))


def _load(path: Path) -> Floats:
    picture = read_image(path)
    image = picture.planes[0].astype(np.float64)
    return image if picture.limits is None else image * (PEAK / picture.limits[1])


def _reduce(image: Floats, side: int | None) -> Floats:
    while side and max(image.shape[:2]) > side and min(image.shape[:2]) > 1:
        image = halve(image)
    return image
