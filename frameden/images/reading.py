"""Reading any image, by its content and not its name."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from frameden.errors import InputError
from frameden.images.fills import describe_fills, untagged_fills
from frameden.images.folders import series_of_folder
from frameden.images.formats import DICOM, OME_ZARR, Format
from frameden.images.picture import Picture
from frameden.images.quiet import quietly
from frameden.images.recognition import format_of_content, is_zarr
from frameden.images.units import value_range


def read_image(path: Path, series: Sequence[Path] = ()) -> Picture:
    """A file, an OME-Zarr folder or the folder of one DICOM series; or `series`, the files of one, known as `path`."""
    path = Path(path)
    with reading_from(path):
        if os.path.isdir(path) and not series and not is_zarr(path):
            series = series_of_folder(path)
            if not series:
                raise InputError("it is a folder, and neither OME-Zarr nor one DICOM series")
        if series:
            from frameden.images.codecs.dicom import read_series

            with decoding(DICOM):
                return _checked(read_series(series))
        if path.exists() and not path.is_file() and not path.is_dir():
            raise InputError("it is not a regular file")
        format = OME_ZARR if path.is_dir() else format_of_content(path)
        codec = format.codec()
        with decoding(format):
            return _checked(codec.read(path))


@contextmanager
def reading_from(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


@contextmanager
def decoding(format: Format) -> Iterator[None]:
    try:
        with quietly():
            yield
    except InputError:
        raise
    except MemoryError as error:
        raise InputError("it does not fit in memory") from error
    except Exception as error:  # On damaged data, decoders raise every kind of exception.
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(f"the {format.name} data are truncated or damaged ({detail})") from error


def _checked(picture: Picture) -> Picture:
    """What a file says of its values is believed only as far as the values bear it out."""
    picture = with_fills(picture)
    if picture.magnitude and value_range(picture)[0] < 0:
        warning = "it is labelled as magnitude MRI but has negative values, so its noise is not taken to be Rician"
        return replace(picture, magnitude=False, warnings=(*picture.warnings, warning))
    return picture


def with_fills(picture: Picture) -> Picture:
    if (fills := untagged_fills(picture.planes, picture.missing)) is None:
        return picture
    warnings = (*picture.warnings, describe_fills(picture.planes, fills))
    return replace(picture, fills=fills if picture.fills is None else fills | picture.fills, warnings=warnings)
