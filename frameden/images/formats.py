"""The file formats, and what each can hold. Adding one takes a module in `codecs/` and an entry here."""

import importlib
from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import BinaryIO, cast

from frameden.errors import FramedenError, InputError
from frameden.images.codecs import Codec
from frameden.images.signatures import is_deep_jpeg, is_heif, is_jpeg_ls

_INTEGER_TYPES = tuple(f"{kind}{bits}" for kind in ("uint", "int") for bits in (8, 16, 32, 64))
SAMPLE_TYPES = (*_INTEGER_TYPES, "float16", "float32", "float64")
_WITHOUT_HALVES = (*_INTEGER_TYPES, "float32", "float64")
_UNSIGNED = ("uint8", "uint16")
_ANY_DEPTH = range(9, 16)
_PHOTO_METADATA = ("ICC profile", "EXIF", "XMP")
_GRID = ("axis names", "voxel size", "origin", "time step", "start time", "steps without a unit")
_PER_METRE = (0.0254, 2**31 - 1)
_JPEG_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".jfif")


@dataclass(frozen=True)
class Format:
    name: str
    suffixes: tuple[str, ...]
    """With one that ends in .gz, the file may be gzipped as a whole."""
    signature: bytes | Callable[[BinaryIO], bool] | None
    """A pattern for the first bytes, or a test of the file."""
    module: str
    types: tuple[str, ...] = ("uint8",)
    """The one to fall back on comes last."""
    metadata: tuple[str, ...] = ()
    axes: str = ""
    """Its places for axes, slowest first. I takes any one axis, and * any number that are of no known kind."""
    one_length_unit: bool = False
    """It cannot leave one side of a voxel unknown."""
    colour_spaces: Container[tuple[int, int]] | None = None
    """If it can name only some, by their numbers in H.273."""
    rehearsed: bool = True
    """Whether its header can be tried out on a corner of the image."""
    alpha: bool = False
    cmyk: bool = False
    stacks: bool = False
    channels: tuple[int, ...] | None = (1, 3)
    """None for any number."""
    fixed_white: bool = True
    """Whether viewers take the type's largest value for white. If not, samples are measurements in any units."""
    depths: Container[int] = ()
    """The numbers of bits, short of 16, that it can declare for uint16."""
    deepest: int | None = None
    """If it cannot use all 16."""
    longest_side: int = 2**31 - 1
    longest_metadata: int | None = None
    """In bytes, of EXIF and of XMP."""
    lossy: bool = False
    dpi_steps: tuple[float, int] | None = None
    """For a resolution that is stored as a whole number: the dots per inch in one step, and the most steps."""
    loose_signature: bytes | None = None
    """Enough for a file that also has one of the suffixes."""
    needs_extra: bool = False
    written_as: "Format | None" = None
    """For a format that is only read."""
    only_from_itself: bool = False
    """It is written only as it was read: from such a file, and in that file's type."""
    folder: bool = False
    map_suffix: str | None = None
    """If the error map is also written in this format."""

    def codec(self, failure: type[FramedenError] = InputError) -> Codec:
        try:
            return cast(Codec, importlib.import_module(f"{__package__}.codecs.{self.module}"))
        except ImportError as error:
            if not self.needs_extra:
                raise
            raise failure(f'{self.name} needs frameden\'s `formats` extra: pip install ".[formats]"') from error


_measurements = partial(Format, stacks=True, channels=None, fixed_white=False)

PNG = Format(
    "PNG",
    (".png",),
    rb"\x89PNG\r\n\x1a\n",
    "png",
    _UNSIGNED,
    (*_PHOTO_METADATA, "resolution", "colour space"),
    alpha=True,
    dpi_steps=_PER_METRE,
)
TIFF = _measurements(
    "TIFF",
    (".tif", ".tiff"),
    rb"II[*+]\0|MM\0[*+]",
    "tiff",
    SAMPLE_TYPES,
    (*_PHOTO_METADATA, "resolution", "no-data value", "axis names"),
    axes="*TZCYXS",
    rehearsed=False,
    alpha=True,
    cmyk=True,
)
OME_TIFF = replace(
    TIFF,
    name="OME-TIFF",
    types=("uint8", "int8", "uint16", "int16", "uint32", "int32", "float32", "float64"),
    metadata=(*TIFF.metadata, "voxel size", "time step"),
    axes="TZCYXS",
)
"""Only written, and only under such a name. It is read as TIFF."""
JPEG = Format(
    "JPEG",
    _JPEG_SUFFIXES,
    rb"\xff\xd8\xff",
    "everyday",
    metadata=(*_PHOTO_METADATA, "resolution"),
    cmyk=True,
    longest_side=65_500,
    longest_metadata=65_500,
    lossy=True,
    dpi_steps=(1.0, 65_535),
)
DEEP_JPEG = Format(
    "deep JPEG",
    _JPEG_SUFFIXES,
    is_deep_jpeg,
    "deep_jpeg",
    _UNSIGNED,
    _PHOTO_METADATA,
    depths=_ANY_DEPTH,
    longest_side=65_500,
    longest_metadata=65_500,
)
JPEG_LS = replace(DEEP_JPEG, name="JPEG-LS", suffixes=(".jls",), signature=is_jpeg_ls, alpha=True)
JPEG_2000 = Format(
    "JPEG 2000",
    (".jp2", ".jpf", ".jpx"),
    rb"\0\0\0\x0cjP  \r\n",
    "jpeg_2000",
    ("int8", "int16", *_UNSIGNED),
    (*_PHOTO_METADATA, "resolution"),
    alpha=True,
    channels=None,
    depths=_ANY_DEPTH,
)
J2K = replace(JPEG_2000, name="J2K", suffixes=(".j2k", ".j2c"), signature=rb"\xff\x4f\xff\x51", metadata=())
JPEG_XL = Format(
    "JPEG XL",
    (".jxl",),
    rb"\xff\x0a|\0\0\0\x0cJXL \r\n",
    "jpeg_xl",
    ("float16", "float32", *_UNSIGNED),
    (*_PHOTO_METADATA, "colour space"),
    colour_spaces=frozenset(product((1, 9, 11, 12), (1, 8, 13, 16, 17, 18))),
    alpha=True,
    depths=_ANY_DEPTH,
)
AVIF = Format(
    "AVIF",
    (".avif",),
    partial(is_heif, brands=(b"avif", b"avis")),
    "avif",
    _UNSIGNED,
    (*_PHOTO_METADATA, "colour space"),
    alpha=True,
    depths=(10, 12),
    deepest=12,
    longest_side=32_768,
)
HEIC = Format(
    "HEIC",
    (".heic", ".heif", ".hif"),
    partial(is_heif, brands=(b"heic", b"heix", b"hevc", b"hevx", b"heim", b"heis")),
    "heic",
    needs_extra=True,
    written_as=PNG,
)
NPY = _measurements("NPY", (".npy",), rb"\x93NUMPY", "npy", SAMPLE_TYPES, alpha=True, cmyk=True)
CSV = _measurements(
    "CSV", (".csv", ".tsv"), None, "table", SAMPLE_TYPES, rehearsed=False, stacks=False, loose_signature=rb"."
)
WEBP = Format(
    "WebP", (".webp",), rb"RIFF....WEBP", "everyday", metadata=_PHOTO_METADATA, alpha=True, longest_side=16_383
)
BMP = Format("BMP", (".bmp",), rb"BM.{12}[\x0c-\x7c]\0", "everyday", metadata=("resolution",), dpi_steps=_PER_METRE)
PNM = Format("PNM", (".pnm", ".pgm", ".ppm"), rb"P[2356]\s+[#\d]", "pnm", _UNSIGNED, depths=_ANY_DEPTH)
GIF = Format("GIF", (".gif",), rb"GIF8[79]a", "gif", alpha=True, stacks=True, longest_side=65_535)
OPENEXR = _measurements(
    "OpenEXR",
    (".exr",),
    rb"v/1\x01",
    "openexr",
    ("float16", "float32"),
    ("colour space",),
    colour_spaces=((1, 8),),
    rehearsed=False,
    alpha=True,
    stacks=False,
    needs_extra=True,
)
FITS = _measurements(
    "FITS",
    (".fits", ".fit", ".fts", ".fits.gz", ".fit.gz", ".fts.gz", ".fits.fz", ".fz"),
    rb"SIMPLE  = ",
    "fits",
    _WITHOUT_HALVES,
    ("no-data value",),
    axes="*TZCYX",
    needs_extra=True,
    map_suffix=".fits",
)
MRC = _measurements(
    "MRC",
    (".mrc", ".mrcs", ".ccp4", ".map", ".rec", ".st", ".ali", ".mrc.gz", ".map.gz"),
    rb".{208}MAP[ \0]",
    "mrc",
    ("uint8", "int8", "uint16", "int16", "float16", "float32"),
    ("axis names", "voxel size", "origin"),
    axes="IZYX",
    channels=(1,),
    loose_signature=rb".{12}([\0-\6\x0c]\0\0\0|\0\0\0[\1-\6\x0c]).{48}([\1-\3]\0\0\0|\0\0\0[\1-\3])",
    map_suffix=".mrc",
)
NIFTI = _measurements(
    "NIfTI",
    (".nii", ".nii.gz"),
    rb".{344}n\+1\0|.{4}n\+2\0",
    "nifti",
    _WITHOUT_HALVES,
    _GRID,
    axes="CTZYX",
    one_length_unit=True,
    map_suffix=".nii.gz",
)
DICOM = _measurements(
    "DICOM",
    (".dcm", ".dicom", ".ima", ".dcm.gz"),
    rb".{128}DICM",
    "dicom",
    _WITHOUT_HALVES,
    ("ICC profile", "no-data value"),
    depths=_ANY_DEPTH,
    loose_signature=rb"[\x02\x08]\0[\0-\x18]\0|\0\x08\0[\0-\x18]",
    only_from_itself=True,
    map_suffix=".dcm",
)
DICOM_SERIES = replace(
    DICOM, name="DICOM series", suffixes=(), signature=None, loose_signature=None, folder=True, map_suffix=".dicom"
)
OME_ZARR = _measurements(
    "OME-Zarr",
    (".ome.zarr", ".zarr"),
    None,
    "ome_zarr",
    SAMPLE_TYPES,
    _GRID,
    axes="TCZYX",
    rehearsed=False,
    needs_extra=True,
    folder=True,
    map_suffix=".ome.zarr",
)

# Where two signatures match, as DICOM's and TIFF's may, the name decides, and then this order.
FORMATS = (
    *(PNG, DICOM, TIFF, JPEG_LS, DEEP_JPEG, JPEG, NPY, WEBP, BMP, PNM, GIF),
    *(AVIF, HEIC, JPEG_XL, JPEG_2000, J2K, OPENEXR, FITS, NIFTI, MRC, DICOM_SERIES, OME_ZARR, CSV),
)
FORMAT_NAMED = {format.name: format for format in FORMATS}
IMAGE_SUFFIXES = frozenset(suffix for format in FORMATS for suffix in format.suffixes)
