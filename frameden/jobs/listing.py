"""Which of a folder's entries a batch takes, and which it leaves out."""

import mimetypes
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from frameden.errors import InputError
from frameden.findings import Finding
from frameden.images.atomic import real_path
from frameden.images.folders import Contents, format_of, is_table_of_signals, series_of_folder, sort_entries
from frameden.images.formats import DICOM, OME_ZARR
from frameden.images.recognition import image_stem, image_suffix, is_zarr
from frameden.jobs.claims import KEPT, REPORT_SUFFIX

UNREADABLE = Finding("unreadable", "left out: frameden does not read this format")
# Those that `mimetypes` may not know for images.
_OTHER_IMAGES = re.compile(r"\.(hdr|psd|nrrd|mg[hz]|mnc|dm[34]|czi|nd2|lif|lsm|dng|cr[23]|nef|arw|orf|raf|rw2|raw)$")
RESULT = re.compile(rf"\.de(noised|blurred)({re.escape(KEPT)}\d+)?$")
_OUR_FOLDERS = (REPORT_SUFFIX, ".checkpoint")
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
    roots: list[Path] = field(default_factory=list)
    """For a search through subfolders: the folders that hold the images. What they have in common is mirrored."""
    errors: list[str] = field(default_factory=list)
    """Of the subfolders that could not be listed."""

    @property
    def files(self) -> list[Path]:
        return [file for image in self.images for file in (image.path, *image.series)]


def list_inputs(inputs: Sequence[Path], out_dir: Path | None, recursive: bool = False) -> Listing:
    """Hidden files, and what an earlier run left among the images, go unmentioned."""
    listing, beside_outputs = Listing(is_batch=len(inputs) > 1), out_dir is None
    recursive = recursive or any(map(_is_disc_index, inputs))
    for given in inputs:
        path = given.parent if _is_disc_index(given) else given
        is_image = not os.path.isdir(path) or is_zarr(path) or image_suffix(path).lower() in OME_ZARR.suffixes
        if is_image:
            found = [Input(_with_a_name(path) if os.path.isdir(path) else path)]
        else:
            found = _images_in(path, beside_outputs, listing, _Search(path, out_dir) if recursive else None)
        if not found:
            # Among images, a table is about them.
            found = [Input(one) for one in listing.others if path in one.parents and is_table_of_signals(one)]
            listing.others = [one for one in listing.others if not is_table_of_signals(one)]
        if given != path:
            # A disc also holds its viewer's icons.
            found = [image for image in found if image.series or format_of(image.path) == DICOM]
        if not found:
            entries = _visible_entries(path, beside_outputs)
            rest = f" in a known format, only {some_of(entries)}" if entries else ""
            raise InputError(f"{path} holds no images{rest}{'' if recursive else ' (--recursive searches subfolders)'}")
        is_whole = [image.path for image in found] in ([path], [_with_a_name(path)])
        listing.images += found
        listing.is_batch |= not is_whole
        if recursive:
            listing.roots.append(found[0].path.parent if is_whole else path)
    return listing


class _Search:
    """Enters each subfolder once, whatever links lead to it, and never that of the results."""

    def __init__(self, root: Path, out_dir: Path | None) -> None:
        self._root = real_path(root)
        self._seen = {self._root, *self._root.parents, real_path(out_dir or root)}

    def enters(self, entry: Path) -> bool:
        target = real_path(entry)
        if not os.path.isdir(target) or target in self._seen or (entry.is_symlink() and self._root in target.parents):
            return False
        self._seen.add(target)
        return True


def _images_in(folder: Path, beside_outputs: bool, listing: Listing, search: _Search | None) -> list[Input]:
    """Without a search, a subfolder counts only if it is one series."""
    entries = _visible_entries(folder, beside_outputs)
    whole = _as_series(folder)
    contents = Contents(others=sorted(set(entries) - set(whole.series))) if whole else sort_entries(entries)
    found = list(map(Input, contents.images))
    for entry in contents.others:
        if search and search.enters(entry):
            try:
                found += _images_in(entry, beside_outputs, listing, search)
            except InputError as error:
                listing.errors.append(str(error))
        elif not (search or whole) and (inner := _as_series(entry)):
            found.append(inner)
        else:
            (listing.unreadable if _is_named_as_image(entry) and not whole else listing.others).append(entry)
    if whole and not found:
        return [whole]
    # A series that shares its folder cannot take the folder's name.
    series = sort_entries(list(whole.series)).series if whole else contents.series
    numbers = [number for number, _ in series]
    for index, (number, files) in enumerate(series):
        part = f"-{numbers[: index + 1].count(number)}" if numbers.count(number) > 1 else ""
        found.append(Input(files[0], files, f"{_with_a_name(folder).name}-series{number}{part}"))
    return sorted(found)


def _is_disc_index(path: Path) -> bool:
    return path.name.upper() == "DICOMDIR" and os.path.isfile(path)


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
        and not (beside_outputs and any(RESULT.search(name) for name in (entry.stem, image_stem(entry))))
        and entry.suffix not in _OUR_FOLDERS
    ]


def _is_named_as_image(path: Path) -> bool:
    media_type = mimetypes.guess_type(f"name{path.suffix}")[0] or ""
    return media_type.startswith("image/") or _OTHER_IMAGES.search(path.name.lower()) is not None
