"""Which of a folder's entries a batch takes, and which it leaves out."""

import mimetypes
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from frameden.errors import InputError
from frameden.images import IMAGE_SUFFIXES

RESULT_MARK = ".denoised"
UNREADABLE = "left out: frameden does not read this format"
# Those that `mimetypes` may not know for images.
_OTHER_IMAGES = re.compile(
    r"\.(hei[cf]|avif|jxl|jp2|webp|exr|hdr|psd|fits?|fts|fz|dcm|nii(\.gz)?|nrrd|mrc|dm[34]|czi|nd2|lif|lsm|zarr"
    r"|dng|cr[23]|nef|arw|orf|raf|rw2|raw)$"
)
_OUR_FOLDERS = (".report", ".checkpoint")
_MOST_NAMED = 10


@dataclass
class Listing:
    images: list[Path] = field(default_factory=list)
    unreadable: list[Path] = field(default_factory=list)
    """Images, by their names, in formats that frameden does not read."""
    others: list[Path] = field(default_factory=list)


def list_inputs(inputs: Sequence[Path], beside_outputs: bool) -> Listing:
    """Hidden files, and what an earlier run left among the images, go unmentioned."""
    listing = Listing()
    for path in inputs:
        if not os.path.isdir(path):
            listing.images.append(path)
            continue
        found, entries = len(listing.images), _visible_entries(path, beside_outputs)
        for entry in entries:
            if entry.suffix.lower() in IMAGE_SUFFIXES and not os.path.isdir(entry):
                listing.images.append(entry)
            else:
                (listing.unreadable if _is_named_as_image(entry) else listing.others).append(entry)
        if len(listing.images) == found:
            rest = f" in a known format, only {some_of(entries)}" if entries else ""
            raise InputError(f"{path} holds no images{rest} (subfolders are not searched)")
    return listing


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
        and not (beside_outputs and entry.stem.endswith(RESULT_MARK))
        and entry.suffix not in _OUR_FOLDERS
    ]


def _is_named_as_image(path: Path) -> bool:
    media_type = mimetypes.guess_type(f"name{path.suffix}")[0] or ""
    return media_type.startswith("image/") or _OTHER_IMAGES.search(path.name.lower()) is not None
