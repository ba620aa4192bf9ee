"""Which files make up a series, and how their slices lie in space and time."""

import re
import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydicom.valuerep import DA, TM

from frameden.images.codecs.dicom.datasets import frame_count, of_frame, open_dataset, values_of
from frameden.images.layout import Samples

_ALIKE = (
    *("SeriesInstanceUID", "SOPClassUID", "Rows", "Columns", "SamplesPerPixel", "PhotometricInterpretation"),
    *("BitsAllocated", "BitsStored", "PixelRepresentation", "PixelSpacing", "ImageType", "EchoNumbers"),
)
_DESCRIBING_PIXELS = ("Rows", "Columns", "SamplesPerPixel", "BitsAllocated", "PhotometricInterpretation")
_DIGITS_OF_A_DIRECTION = 3
# In millimetres: the least and the most by which two slices at one place may differ.
_SAME_PLACE = (1e-4, 1e-2)
# Of a step. Positions are often rounded.
_LEEWAY = 0.1
_MOST_TILT = 0.01
_UNEQUAL = "some of the input's slices are repeated, missing or out of order"


class Series(NamedTuple):
    files: tuple[Path, ...]
    number: int
    """As the scanner counted it."""


class Arrangement(NamedTuple):
    order: list[int]
    axes: dict[str, int]
    """The sizes of the plane axes, slowest first."""
    depth_step: float = 0.0
    irregular: str = ""
    time_step: float = 0.0


def sort_into_series(paths: Iterable[Path], stubs: Iterable[Path] = ()) -> tuple[list[Series], list[Path]]:
    """The series, and the files that hold no image. A file with several frames is a series by itself.

    One that is damaged, or is among the `stubs` that are too short to tell, joins the series whose files are named
    like it, so that the series is refused and not denoised with a gap.
    """
    groups: dict[Hashable, list[Path]] = defaultdict(list)
    numbers, others, damaged = {}, [], dict[Path, Hashable]()
    for path in paths:
        try:
            with warnings.catch_warnings(action="ignore"):
                dataset = open_dataset(path, pixels=False)
                if not holds_image(dataset):
                    others.append(path)
                    continue
                key = _key(dataset) if dataset.get("SeriesInstanceUID") and frame_count(dataset) == 1 else path
                numbers[key] = int(dataset.get("SeriesNumber") or 0)
                if absent_attribute(dataset):
                    damaged[path] = key
                else:
                    groups[key].append(path)
        except Exception:  # Reading it in earnest will say what is wrong.
            damaged[path] = path
    whole = list(groups.values())
    for path in (*damaged, *stubs):
        homes = [files for files in whole if _named_alike(path, files[0])]
        if len(homes) == 1 and len(homes[0]) > 1:
            homes[0].append(path)
        elif homes or path in damaged:
            groups[damaged.get(path, path)].append(path)
    return [Series(tuple(files), numbers.get(key, 0)) for key, files in groups.items()], others


def _named_alike(one: Path, other: Path) -> bool:
    """But for their numbers, which may be hexadecimal."""
    return re.sub(r"[\dA-Fa-f]+", "0", one.name) == re.sub(r"[\dA-Fa-f]+", "0", other.name)


def absent_attribute(dataset: Any) -> str | None:
    return next((keyword for keyword in _DESCRIBING_PIXELS if not dataset.get(keyword)), None)


def holds_image(dataset: Any) -> bool:
    """Or is meant to, so that a file that was cut short is not passed over as a document."""
    return "Rows" in dataset or "Image Storage" in kind_of(dataset) or not kind_of(dataset) or not len(dataset)


def kind_of(dataset: Any) -> str:
    """The standard's name for it, such as "RT Plan Storage"."""
    kind = dataset.file_meta.get("MediaStorageSOPClassUID") or dataset.get("SOPClassUID")
    return "" if not kind else "a private kind" if kind.name == kind else kind.name


def arrange_files(datasets: Sequence[Any]) -> Arrangement:
    """Along the slices' normal. Those at the same place follow each other in time."""
    numbered = sorted(range(len(datasets)), key=lambda index: int(datasets[index].get("InstanceNumber") or 0))
    positions = [_position(dataset, 0) for dataset in datasets]
    if any(position is None for position in positions):
        numbered.sort(key=lambda index: int(datasets[index].get("TemporalPositionIdentifier") or 0))
        return Arrangement(numbered, {"I": len(numbered)})
    places = _places(np.array(positions))
    columns = [[index for index in numbered if places[index] == place] for place in range(max(places) + 1)]
    if len({len(column) for column in columns}) > 1:
        return Arrangement(numbered, {"I": len(numbered)}, irregular=_UNEQUAL)
    for column in columns:
        column.sort(key=lambda index: _moment(datasets[index]))
    order = [index for volume in zip(*columns, strict=True) for index in volume]
    grid = _grid(np.array([positions[column[0]] for column in columns]))
    clocks = np.array([_moment(datasets[index])[1:] for index in columns[0]]).T
    step = next(filter(None, map(_even_step, clocks)), float(datasets[0].get("TemporalResolution") or 0) / 1000)
    return Arrangement(order, {"T": len(columns[0]), "Z": len(columns)}, *grid, step)


def arrange_frames(dataset: Any) -> Arrangement:
    """Frames keep their order, so they have axes only if that order is regular."""
    count = frame_count(dataset)
    order, offsets = list(range(count)), values_of(dataset.get("GridFrameOffsetVector"))
    positions: list[Any] = [(0, 0, float(one)) for one in offsets] or [_position(dataset, frame) for frame in order]
    waits = np.array(values_of(dataset.get("FrameTimeVector")), float)
    step = (
        float(dataset.get("FrameTime") or _even_step(waits.cumsum()) or dataset.get("TemporalResolution") or 0) / 1000
    )
    if len(positions) != count or any(position is None for position in positions):
        timed = "FrameTime" in dataset or "FrameTimeVector" in dataset
        return Arrangement(order, {"T" if timed else "I": count}, time_step=step)
    depths = _places(np.array(positions))
    places = list(dict.fromkeys(depths))
    repeats, grid = count // len(places), _grid(np.array([positions[depths.index(one)] for one in sorted(places)]))
    if places in (sorted(places), sorted(places, reverse=True)):
        if depths == places * repeats:
            return Arrangement(order, {"T": repeats, "Z": len(places)}, *grid, step)
        if depths == [place for place in places for _ in range(repeats)]:
            return Arrangement(order, {"Z": len(places), "T": repeats}, *grid, step)
    return Arrangement(order, {"I": count}, irregular=_UNEQUAL)


def _key(dataset: Any) -> Hashable:
    directions = [
        round(float(one), _DIGITS_OF_A_DIRECTION) for one in values_of(dataset.get("ImageOrientationPatient"))
    ]
    return *(str(dataset.get(keyword)) for keyword in _ALIKE), *directions


def _position(dataset: Any, frame: int) -> Samples | None:
    """Along the slice's rows, its columns and its normal."""
    directions = values_of(of_frame(dataset, frame, "PlaneOrientationSequence", "ImageOrientationPatient"))
    position = values_of(of_frame(dataset, frame, "PlanePositionSequence", "ImagePositionPatient"))
    if len(directions) != 6 or len(position) != 3:
        return None
    across, down = np.array(directions, float).reshape(2, 3)
    return np.array([across, down, np.cross(across, down)]) @ np.array(position, float)


def _places(positions: Samples) -> list[int]:
    """The rank of each one's depth."""
    depths = np.sort(positions[:, 2])
    gaps = np.diff(depths)
    starts = depths[1:][gaps > np.clip(_LEEWAY * gaps.max(initial=0), *_SAME_PLACE)]
    return np.searchsorted(starts, positions[:, 2], side="right").tolist()


def _grid(positions: Samples) -> tuple[float, str]:
    """The step between places in order, and why they are no grid."""
    step, extents = _even_step(positions[:, 2]), np.ptp(positions, axis=0)
    if len(positions) > 1 and not step:
        return 0.0, "the input's slices are unevenly spaced, or one is missing"
    tilted = extents[:2].max() > max(_MOST_TILT * extents[2], _SAME_PLACE[1])
    return step, "the input's slices are tilted or shifted against each other" if tilted else ""


def _even_step(marks: Samples) -> float:
    """Or 0, if they do not rise evenly."""
    if len(marks) < 2:
        return 0.0
    even, step = np.linspace(marks[0], marks[-1], len(marks), retstep=True)
    return float(step) if np.abs(marks - even).max() < _LEEWAY * step else 0.0


def _moment(dataset: Any) -> tuple[float, float, float]:
    """Its number in time, and two clocks in seconds: since the trigger, and of the acquisition."""
    trigger = acquired = 0.0
    with suppress(TypeError, ValueError):
        trigger = float(dataset.get("TriggerTime")) / 1000
    with suppress(TypeError, ValueError):
        day, clock = DA(dataset.get("AcquisitionDate") or "19700101"), TM(dataset.get("AcquisitionTime"))
        acquired = (datetime.combine(day, clock) - datetime(1970, 1, 1)).total_seconds()
    return int(dataset.get("TemporalPositionIdentifier") or 0), trigger, acquired
