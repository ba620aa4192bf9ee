"""Reading any image file, by its content and not its name."""

import logging
from dataclasses import replace
from pathlib import Path

from frameden.errors import InputError
from frameden.images.fills import describe_fills, untagged_fills
from frameden.images.formats import format_of_content
from frameden.images.picture import Picture

_SILENCE = logging.NullHandler()


def read_image(path: Path) -> Picture:
    path = Path(path)
    try:
        return _decode(path)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from error
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def _with_fills(picture: Picture) -> Picture:
    if (fills := untagged_fills(picture.planes, picture.missing)) is None:
        return picture
    return replace(picture, fills=fills, warnings=(*picture.warnings, describe_fills(picture.planes, fills)))


def _decode(path: Path) -> Picture:
    if path.exists() and not path.is_file():
        raise InputError("it is a folder" if path.is_dir() else "it is not a regular file")
    format = format_of_content(path)
    codec = format.codec
    # Without a handler, the decoders' remarks on harmless quirks would reach standard error.
    for library in ("tifffile", "imagecodecs", "PIL"):
        logging.getLogger(library).addHandler(_SILENCE)
    try:
        return _with_fills(codec.read(path))
    except InputError:
        raise
    except MemoryError as error:
        raise InputError("it does not fit in memory") from error
    except Exception as error:  # On damaged data, decoders raise every kind of exception.
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(f"the {format.name} data are truncated or damaged ({detail})") from error
