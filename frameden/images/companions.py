"""Reading a file that goes with an image: its variance, its mask, its labels or its PSF."""

import os
import re
from pathlib import Path
from typing import Literal

import numpy as np

from frameden.images.formats import FITS
from frameden.images.layout import Samples
from frameden.images.reading import decoding, read_image, reading_from

Role = Literal["variance", "mask", "regions", "psf"]


def file_and_extension(name: str | Path) -> tuple[Path, str | None]:
    """`sky.fits[ERR]` names one HDU of a FITS file."""
    found = None if os.path.lexists(name) else re.fullmatch(r"(?s)(.+)\[([^\[\]/]+)\]", str(name))
    return (Path(found[1]), found[2]) if found else (Path(name), None)


def read_companion(name: str | Path, role: Role) -> Samples:
    path, extension = file_and_extension(name)
    if extension is None:
        picture = read_image(path)
        if role == "variance" and picture.missing is not None:
            return np.where(picture.missing, np.nan, picture.planes)
        # Masks and labels are often saved as grey in three channels.
        is_grey = picture.colour == "rgb" and np.all(picture.planes == picture.planes[..., :1])
        return picture.planes[..., :1] if is_grey else picture.planes
    with reading_from(path), decoding(FITS):
        FITS.codec()
        from frameden.images.codecs.fits import read_extension

        values = read_extension(path, extension, role)
    return values.reshape(-1, *values.shape[-2:], 1)
