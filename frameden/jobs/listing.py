"""Which of a folder's entries a batch takes, and which it leaves out."""

import mimetypes
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from frameden.errors import InputError
from frameden.images.atomic import real_path
from frameden.images.folders import series_of_folder, sort_entries
from frameden.images.formats import OME_ZARR
from frameden.images.recognition import image_stem, image_suffix, is_zarr

RESULT_MARK = ".denoised"
UNREADABLE = "left out: frameden does not read this format"
# Those that `mimetypes` may not know for images.
_OTHER_IMAGES = re.compile(r"\.(hdr|psd|nrrd|mg[hz]|mnc|dm[34]|czi|nd2|lif|lsm|dng|cr[23]|nef|arw|orf|raf|rw2|raw)$")
_OUR_FOLDERS = (".report", ".checkpoint")
_MOST_NAMED = 10


class Input(NamedTuple):
    path: Path
    series: tuple[Path, ...] = ()
    """The files of a DICOM series. `path` is then their folder, or the first of them if they share it."""
    series_name: str = ""


@dataclass
class Listing:
    images: list[Input] = field(default_factory=list)
    unreadable: list[Path] = field(default_factory=list)
    """Images, by their names, in formats that frameden does not read."""
    others: list[Path] = field(default_factory=list)
    is_batch: bool = False


def list_inputs(inputs: Sequence[Path], beside_outputs: bool) -> Listing:
    """Hidden files, and what an earlier run left among the images, go unmentioned."""
    listing = Listing(is_batch=len(inputs) > 1)
    for path in inputs:
        if not os.path.isdir(path) or is_zarr(path) or image_suffix(path).lower() in OME_ZARR.suffixes:
            listing.images.append(Input(_with_a_name(path) if os.path.isdir(path) else path))
        elif whole := _as_series(path):
            listing.images.append(whole)
            listing.others += sorted(set(_visible_entries(path, beside_outputs)) - set(whole.series))
        else:
            _add_entries(path, beside_outputs, listing)
    return listing


def _add_entries(folder: Path, beside_outputs: bool, listing: Listing) -> None:
    entries = _visible_entries(folder, beside_outputs)
    contents = sort_entries(entries)
    found, numbers = list(map(Input, contents.images)), [number for number, _ in contents.series]
    for index, (number, files) in enumerate(contents.series):
        part = f"-{numbers[: index + 1].count(number)}" if numbers.count(number) > 1 else ""
        found.append(Input(files[0], files, f"{_with_a_name(folder).name}-series{number}{part}"))
    for entry in contents.others:
        if whole := _as_series(entry):
            found.append(whole)
        else:
            (listing.unreadable if _is_named_as_image(entry) else listing.others).append(entry)
    if not found:
        rest = f" in a known format, only {some_of(entries)}" if entries else ""
        raise InputError(f"{folder} holds no images{rest} (subfolders are not searched)")
    listing.images += sorted(found)
    listing.is_batch = True


def _as_series(folder: Path) -> Input | None:
    files = series_of_folder(folder)
    return Input(_with_a_name(folder), files, _with_a_name(folder).name) if files else None


def _with_a_name(folder: Path) -> Path:
    """Results are named after it, and `.` is no name."""
    return real_path(folder) if folder.name in ("", "..") else folder


def some_of(paths: Sequence[Path]) -> str:
    more = f" and {len(paths) - _MOST_NAMED:,} more" if len(paths) > _MOST_NAMED else ""
    return ", ".join(map(str, paths[:_MOST_NAMED])) + more


def _visible_entries(folder: Path, beside_outputs: bool) -> list[Path]:
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot list {folder}: {error.strerror}") from error
    return [
        entry
        for entry in entries
        if not entry.name.startswith(".")
        and not (beside_outputs and any(name.endswith(RESULT_MARK) for name in (entry.stem, image_stem(entry))))
        and entry.suffix not in _OUR_FOLDERS
    ]


def _is_named_as_image(path: Path) -> bool:
    media_type = mimetypes.guess_type(f"name{path.suffix}")[0] or ""
    return media_type.startswith("image/") or _OTHER_IMAGES.search(path.name.lower()) is not None
