"""The file formats, what each can hold, and how one is recognised."""

import importlib
import re
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from frameden.errors import InputError, SpecError

_INTEGER_TYPES = tuple(f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32, 64))
SAMPLE_TYPES = (*_INTEGER_TYPES, "float16", "float32", "float64")
_PHOTO_METADATA = ("ICC profile", "EXIF", "XMP", "resolution")
_PER_METRE = (0.0254, 2**31 - 1)


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    signature: bytes
    """A pattern for the first bytes."""
    module: str
    """In this package, with `read(path) -> Picture` and `write(file, picture, format_name)`."""
    types: tuple[str, ...] = ("uint8",)
    metadata: tuple[str, ...] = ()
    alpha: bool = False
    cmyk: bool = False
    any_shape: bool = False
    """Whether it holds stacks and any number of channels."""
    fixed_white: bool = True
    """Whether viewers take the type's largest value for white. If not, samples are measurements in any units."""
    longest_side: int = 2**31 - 1
    lossy: bool = False
    dpi_steps: tuple[float, int] | None = None
    """For a resolution that is stored as a whole number: the dots per inch in one step, and the most steps."""

    @property
    def codec(self) -> ModuleType:
        return importlib.import_module(f"{__package__}.{self.module}")


PNG = Format(
    "PNG",
    (".png",),
    rb"\x89PNG\r\n\x1a\n",
    "png",
    ("uint8", "uint16"),
    _PHOTO_METADATA,
    alpha=True,
    dpi_steps=_PER_METRE,
)
TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    rb"II[*+]\0|MM\0[*+]",
    "tiff",
    SAMPLE_TYPES,
    (*_PHOTO_METADATA, "no-data value"),
    alpha=True,
    cmyk=True,
    any_shape=True,
    fixed_white=False,
)
JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jpe", ".jfif"),
    rb"\xff\xd8\xff",
    "everyday",
    metadata=_PHOTO_METADATA,
    cmyk=True,
    longest_side=65_500,
    lossy=True,
    dpi_steps=(1.0, 65_535),
)
NPY = Format(
    "NPY", (".npy",), rb"\x93NUMPY", "npy", SAMPLE_TYPES, alpha=True, cmyk=True, any_shape=True, fixed_white=False
)
WEBP = Format(
    "WebP", (".webp",), rb"RIFF....WEBP", "everyday", metadata=_PHOTO_METADATA[:3], alpha=True, longest_side=16_383
)
BMP = Format("BMP", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0", "everyday", metadata=("resolution",), dpi_steps=_PER_METRE)
PNM = Format("PNM", (".pnm", ".pgm", ".ppm"), rb"P[2356]\s+[#\d]", "everyday")

FORMATS = (PNG, TIFF, JPEG, NPY, WEBP, BMP, PNM)
IMAGE_SUFFIXES = frozenset(suffix for format in FORMATS for suffix in format.suffixes)


def format_of_content(path: Path) -> Format:
    with path.open("rb") as file:
        start = file.read(64)
    if not start:
        raise InputError("the file is empty")
    for format in FORMATS:
        if re.match(format.signature, start, re.DOTALL):
            return format
    raise InputError(f"it is not an image in a known format ({', '.join(format.name for format in FORMATS)})")


def format_of_name(path: Path) -> Format:
    for format in FORMATS:
        if path.suffix.lower() in format.suffixes:
            return format
    known = ", ".join(format.suffixes[0] for format in FORMATS)
    raise SpecError(f"cannot tell the output format from the name {path}; end it in one of {known}")


def output_suffix(input_path: Path) -> str:
    """The input's suffix, or that of its real format if the name is wrong."""
    try:
        format = format_of_content(input_path) if input_path.is_file() else None
    except (OSError, InputError):
        format = None
    if format is None:
        return input_path.suffix
    return input_path.suffix if input_path.suffix.lower() in format.suffixes else format.suffixes[0]
