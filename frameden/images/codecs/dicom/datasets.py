"""Opening a DICOM file, and finding an attribute wherever its kind of file keeps it."""

from pathlib import Path
from typing import Any, NamedTuple

import pydicom
from pydicom import uid

from frameden.images.streams import opened

PIXEL_KEYWORDS = ("PixelData", "FloatPixelData", "DoubleFloatPixelData")
_SYNTAXES = {
    (True, True): uid.ImplicitVRLittleEndian,
    (False, True): uid.ExplicitVRLittleEndian,
    (False, False): uid.ExplicitVRBigEndian,
}


class Source(NamedTuple):
    """The files of a picture, in the order of its planes."""

    datasets: tuple[Any, ...]
    """Without their pixels."""
    names: tuple[str, ...]


def open_dataset(path: Path, *, pixels: bool) -> Any:
    with opened(path) as file:
        # Old files have no preamble, and do not name their encoding.
        dataset: Any = pydicom.dcmread(file, force=True, stop_before_pixels=not pixels)
        if not dataset.file_meta.get("TransferSyntaxUID"):
            dataset.file_meta.TransferSyntaxUID = _SYNTAXES.get(dataset.original_encoding, _SYNTAXES[True, True])
    return dataset


def frame_count(dataset: Any) -> int:
    return int(dataset.get("NumberOfFrames") or 1)


def of_frame(dataset: Any, frame: int, group: str, keyword: str) -> Any:
    """An enhanced file keeps in a functional group, of the frame or of all frames, what others keep at the top."""
    per_frame = dataset.get("PerFrameFunctionalGroupsSequence") or ()
    for groups in (*per_frame[frame : frame + 1], *(dataset.get("SharedFunctionalGroupsSequence") or ())):
        for item in groups.get(group) or ():
            if item.get(keyword) is not None:
                return item.get(keyword)
    return dataset.get(keyword)


def values_of(value: Any) -> list[Any]:
    """An attribute with one value does not come as a list."""
    if value is None or value == "":
        return []
    return [value] if isinstance(value, str | int | float) else list(value)
