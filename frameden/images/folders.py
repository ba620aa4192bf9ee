"""What a folder holds: images that are one file each, images that are many, and other things."""

import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from frameden.errors import InputError
from frameden.images.formats import CSV, DICOM, MRC, OME_ZARR, Format
from frameden.images.recognition import format_of_content, image_suffix, is_zarr

# MRC's, and many other programs' too.
_COMMON_SUFFIXES = (".map", ".rec", ".st", ".ali", ".map.gz")
_DICOM_MARK_END = 132


@dataclass
class Contents:
    images: list[Path] = field(default_factory=list)
    series: list[tuple[int, tuple[Path, ...]]] = field(default_factory=list)
    """The number and the files of each DICOM series that has several."""
    others: list[Path] = field(default_factory=list)


def sort_entries(entries: list[Path]) -> Contents:
    """By their names, so that a damaged image is still reported. DICOM files often have no telling name."""
    contents, slices = Contents(), []
    for entry in entries:
        suffix = image_suffix(entry).lower()
        if os.path.isdir(entry):
            is_image = suffix in OME_ZARR.suffixes or is_zarr(entry)
        elif suffix in CSV.suffixes:
            is_image = False
        elif suffix in _COMMON_SUFFIXES:
            is_image = format_of(entry) == MRC
        elif suffix in ("", *DICOM.suffixes) and format_of(entry) == DICOM:
            slices.append(entry)
            continue
        else:
            is_image = bool(suffix)
        (contents.images if is_image else contents.others).append(entry)
    if slices:
        from frameden.images.codecs.dicom.series import sort_into_series

        stubs = [path for path in (*contents.images, *contents.others) if os.path.isfile(path) and _is_stub(path)]
        series, documents = sort_into_series(slices, stubs)
        for path in {path for one in series for path in one.files} & set(stubs):
            (contents.images if path in contents.images else contents.others).remove(path)
        contents.images = sorted([*contents.images, *(one.files[0] for one in series if len(one.files) == 1)])
        contents.series = [(one.number, one.files) for one in series if len(one.files) > 1]
        contents.others = sorted([*contents.others, *documents])
    return contents


def is_table_of_signals(path: Path) -> bool:
    """By its name, unless it is a batch's summary."""
    if image_suffix(path).lower() not in CSV.suffixes or not os.path.isfile(path):
        return False
    with suppress(OSError), path.open("rb") as file:
        return not file.read(64).startswith(b"input,output,status,")
    return True


def series_of_folder(folder: Path) -> tuple[Path, ...]:
    """The files of the folder's DICOM series, if that is the only image in it; or else none."""
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError:
        return ()
    # The usual folder is settled without opening a file.
    if any(image_suffix(entry).lower() not in ("", *DICOM.suffixes, *CSV.suffixes) for entry in entries):
        return ()
    contents = sort_entries(entries)
    return contents.series[0][1] if len(contents.series) == 1 and not contents.images else ()


def _is_stub(path: Path) -> bool:
    """Whether it ends, or is blank, where a DICOM file would say what it is."""
    try:
        with path.open("rb") as file:
            start = file.read(_DICOM_MARK_END)
    except OSError:
        return False
    return len(start) < _DICOM_MARK_END or not any(start)


def format_of(path: Path) -> Format | None:
    try:
        return format_of_content(path) if os.path.isfile(path) else None
    except (OSError, InputError):
        return None
