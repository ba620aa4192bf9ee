"""Which files make up a series, and how their slices lie in space and time."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from frameden.images.codecs.dicom.datasets import frame_count, of_frame, open_dataset, values_of

_ALIKE = (
    *("SeriesInstanceUID", "SOPClassUID", "Rows", "Columns", "SamplesPerPixel", "PhotometricInterpretation"),
    *("BitsAllocated", "BitsStored", "PixelRepresentation", "PixelSpacing", "ImageType", "EchoNumbers"),
)
_DIGITS_OF_A_DIRECTION, _DIGITS_OF_A_POSITION = 3, 2


class Series(NamedTuple):
    files: tuple[Path, ...]
    number: int
    """As the scanner counted it."""


class Arrangement(NamedTuple):
    order: list[int]
    axes: dict[str, int]
    """The sizes of the plane axes, slowest first."""
    depth_step: float


def sort_into_series(paths: Iterable[Path]) -> tuple[list[Series], list[Path]]:
    """The series, and the files that hold no image. What is damaged or has several frames is a series by itself."""
    groups: dict[Hashable, list[Path]] = defaultdict(list)
    numbers, others = {}, []
    for path in paths:
        try:
            with warnings.catch_warnings(action="ignore"):
                dataset = open_dataset(path, pixels=False)
                if not holds_image(dataset):
                    others.append(path)
                    continue
                key = _key(dataset) if dataset.get("SeriesInstanceUID") and frame_count(dataset) == 1 else path
                numbers[key] = int(dataset.get("SeriesNumber") or 0)
        except Exception:  # Reading it in earnest will say what is wrong.
            key = path
        groups[key].append(path)
    return [Series(tuple(files), numbers.get(key, 0)) for key, files in groups.items()], others


def holds_image(dataset: Any) -> bool:
    """Or is meant to, so that a file that was cut short is not passed over as a document."""
    return "Rows" in dataset or "Image Storage" in kind_of(dataset) or not kind_of(dataset)


def kind_of(dataset: Any) -> str:
    """The standard's name for it, such as "RT Plan Storage"."""
    kind = dataset.get("SOPClassUID") or dataset.file_meta.get("MediaStorageSOPClassUID")
    return "" if not kind else "a private kind" if kind.name == kind else kind.name


def arrange_files(datasets: Sequence[Any]) -> Arrangement:
    """Along the slices' normal; slices at the same place follow each other in time, by their instance numbers."""
    numbered = sorted(range(len(datasets)), key=lambda index: int(datasets[index].get("InstanceNumber") or 0))
    depths = [_depth(datasets[index], 0) for index in numbered]
    if None in depths:
        return Arrangement(numbered, {"I": len(numbered)}, 0.0)
    places: dict[Any, list[int]] = defaultdict(list)
    for index, depth in zip(numbered, depths, strict=True):
        places[depth].append(index)
    columns = [places[depth] for depth in sorted(places)]
    if len({len(column) for column in columns}) > 1:
        return Arrangement(numbered, {"I": len(numbered)}, 0.0)
    order = [index for volume in zip(*columns, strict=True) for index in volume]
    return Arrangement(order, {"T": len(columns[0]), "Z": len(columns)}, _step(list(places)))


def arrange_frames(dataset: Any) -> Arrangement:
    """Frames keep their order, so they have axes only if that order is regular."""
    count = frame_count(dataset)
    order, offsets = list(range(count)), values_of(dataset.get("GridFrameOffsetVector"))
    depths: list[Any] = [float(one) for one in offsets] if offsets else [_depth(dataset, frame) for frame in order]
    if len(depths) != count or None in depths:
        timed = "FrameTime" in dataset or "FrameTimeVector" in dataset
        return Arrangement(order, {"T" if timed else "I": count}, 0.0)
    places = list(dict.fromkeys(depths))
    repeats = count // len(places)
    if places in (sorted(places), sorted(places, reverse=True)):
        if depths == places * repeats:
            return Arrangement(order, {"T": repeats, "Z": len(places)}, _step(places))
        if depths == [place for place in places for _ in range(repeats)]:
            return Arrangement(order, {"Z": len(places), "T": repeats}, _step(places))
    return Arrangement(order, {"I": count}, 0.0)


def _key(dataset: Any) -> Hashable:
    directions = [
        round(float(one), _DIGITS_OF_A_DIRECTION) for one in values_of(dataset.get("ImageOrientationPatient"))
    ]
    return *(str(dataset.get(keyword)) for keyword in _ALIKE), *directions


def _depth(dataset: Any, frame: int) -> float | None:
    directions = values_of(of_frame(dataset, frame, "PlaneOrientationSequence", "ImageOrientationPatient"))
    position = values_of(of_frame(dataset, frame, "PlanePositionSequence", "ImagePositionPatient"))
    if len(directions) != 6 or len(position) != 3:
        return None
    across, down = np.array(directions, float).reshape(2, 3)
    return round(float(np.cross(across, down) @ np.array(position, float)), _DIGITS_OF_A_POSITION)


def _step(places: Sequence[float]) -> float:
    return float(np.median(np.diff(sorted(places)))) if len(places) > 1 else 0.0
