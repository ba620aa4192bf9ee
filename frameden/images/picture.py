"""An image in memory, with all that is needed to give it back whole."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from frameden.arrays import Mask
from frameden.errors import InputError
from frameden.images.layout import Layout, Samples, turn_as_stored, turn_upright
from frameden.images.limits import check_size
from frameden.images.marks import MARK
from frameden.images.spacing import Spacing
from frameden.images.storage import Storage, integer_limits
from frameden.version import __version__

Colour = Literal["grey", "white-is-zero", "rgb", "cmyk", "bands"]
ANIMATED = "it is an animation; save its frames as a multi-page TIFF"
PORTABLE = {
    "icc": "ICC profile",
    "exif": "EXIF",
    "xmp": "XMP",
    "dpi": "resolution",
    "nodata": "no-data value",
    "cicp": "colour space",
}
"""The fields of `Metadata` that a format may or may not hold, and what a user would call them."""
# As H.273 numbers them.
_SRGB_OR_UNSTATED = {(1, 13), (1, 2), (2, 13), (2, 2)}
LINEAR = 8
_MOST_LISTED = 6


class History(NamedTuple):
    """What frameden did to an image, for the formats that record it."""

    action: str = "denoised"
    recipe: str = ""
    """Anything that differs between runs with different settings."""
    origin: str = ""
    """Stands for the input in the result's mark; see `marks.py`."""

    @property
    def text(self) -> str:
        return f"{self.action.capitalize()} by frameden {__version__}"

    @staticmethod
    def is_ours(text: str) -> bool:
        return " by frameden " in text


class PlaneAxis(NamedTuple):
    letter: str
    size: int
    step: float | None

    @property
    def kind(self) -> Literal["depth", "time", "channels", "unknown"]:
        return _KINDS.get(self.letter, "unknown")


_KINDS: dict[str, Literal["depth", "time", "channels"]] = {"Z": "depth", "T": "time", "C": "channels"}


@dataclass(frozen=True)
class Metadata:
    """The fields before `format` can pass from one format to another; `native` only to the format it came from."""

    icc: bytes | None = None
    exif: bytes | None = None
    """A TIFF structure, without JPEG's `Exif` prefix."""
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    """Across and down, as stored."""
    nodata: float | None = None
    orientation: int = 1
    cicp: tuple[int, int] | None = None
    """The numbers of the colour primaries and of the transfer function, unless they are sRGB's."""
    narrow_range: bool = False
    """Black and white lie inside the type's range, as in video."""
    format: str = ""
    native: Any = None
    native_names: tuple[str, ...] = ()
    """What a user would call the parts of `native` that another format loses."""
    unkept: tuple[str, ...] = ()
    """Likewise, all else that the reader met, which no output has."""
    quality: int | None = None
    """At which to write a JPEG."""
    history: History = field(default_factory=History)

    @property
    def names(self) -> tuple[str, ...]:
        """Of all that it holds, for telling a user what an output lacks."""
        portable = (name for key, name in PORTABLE.items() if getattr(self, key) is not None)
        return tuple(dict.fromkeys((*portable, *self.native_names, *self.unkept)))


@dataclass(frozen=True)
class Alpha:
    planes: Samples
    positions: tuple[int, ...]
    """Among a pixel's stored samples."""
    premultiplied: bool = False
    key: tuple[int, ...] | None = None
    """The colour that stands for transparency, in a file that has no alpha channel."""


class JpegSource(NamedTuple):
    """The file that a picture was decoded from, which says more than its pixels do."""

    content: bytes
    step: float
    """The mean of its first table's nine lowest frequencies."""


@dataclass(frozen=True)
class Picture:
    planes: Samples
    """Colour samples, upright, shaped (planes, rows, columns, channels): as stored, or the values of `storage`."""
    layout: Layout
    colour: Colour
    alpha: Alpha | None = None
    bits: int | None = None
    """Of a sample, if the file declares fewer than its type has."""
    metadata: Metadata = field(default_factory=Metadata)
    warnings: tuple[str, ...] = ()
    fills: Mask | None = None
    """Where the samples stand for "no data" although no tag says so."""
    jpeg: JpegSource | None = field(default=None, repr=False)
    storage: Storage | None = None
    """If the file scales its numbers, or has limits that `bits` cannot state."""
    spacing: Spacing = field(default_factory=Spacing)
    magnitude: bool = False
    """The file says that it holds magnitude MRI."""
    privacy: Literal["none", "patient", "burned-in"] = "none"
    """Whether it may be of a patient, and whether the pixels themselves may say of whom."""

    @property
    def plane_axes(self) -> tuple[PlaneAxis, ...]:
        """Those longer than 1 among the axes that the planes are counted along, slowest first."""
        sizes = self.layout.plane_sizes()
        return tuple(PlaneAxis(letter, size, self.spacing.steps.get(letter)) for letter, size in sizes if size > 1)

    @property
    def depth(self) -> int:
        return self.bits or 8 * self.planes.itemsize

    @property
    def integer(self) -> bool:
        return self.planes.dtype.kind in "ui"

    @property
    def limits(self) -> tuple[float, float] | None:
        """The lowest and highest value the file can hold; None for floats."""
        if self.storage:
            return self.storage.value_limits
        return integer_limits(self.planes.dtype, self.bits) if self.integer else None

    @property
    def white(self) -> float:
        """The value of full intensity, and of full opacity."""
        return self.limits[1] if self.limits and self.integer else 1.0

    @cached_property
    def missing(self) -> Mask | None:
        """Shaped like `planes`: NaN, infinite, a no-data value or the transparent colour. None if none is."""
        missing = np.zeros(self.planes.shape, bool) if self.integer else ~np.isfinite(self.planes)
        if self.metadata.nodata is not None:
            missing |= self.planes == self.metadata.nodata
        if self.fills is not None:
            missing |= self.fills
        if self.alpha and self.alpha.key:
            missing |= self.alpha.planes == 0
        return missing if missing.any() else None

    def present(self) -> Samples:
        """Those of `planes` that are not missing, in no particular shape."""
        return self.planes if self.missing is None else self.planes[~self.missing]

    def warned(self, warnings: Mapping[str, object]) -> "Picture":
        """With each of the messages whose value is true."""
        return replace(self, warnings=(*self.warnings, *(message for message, holds in warnings.items() if holds)))

    def samples(self) -> Samples:
        """`planes` with alpha back in its place, turned as the metadata's orientation says they are stored."""
        planes = self.planes
        if self.alpha:
            before = [position - count for count, position in enumerate(self.alpha.positions)]
            planes = np.insert(planes, before, self.alpha.planes, axis=3)
        return turn_as_stored(planes, self.metadata.orientation)

    def pixels(self) -> Samples:
        """Of a picture with one plane, as image libraries take them: grey has no axis of channels."""
        samples = self.samples()[0]
        return np.ascontiguousarray(samples[..., 0] if samples.shape[2] == 1 else samples)

    def stacked(self) -> Samples:
        """`samples` with the plane axes apart."""
        samples = self.samples()
        return samples.reshape(*(axis.size for axis in self.plane_axes), *samples.shape[1:])


def split_samples(
    stored: Samples, layout: Layout, orientation: int = 1, alpha_at: tuple[int, ...] = ()
) -> tuple[Samples, Samples | None]:
    """The upright colour planes and alpha planes of a stored array, in the machine's byte order."""
    if stored.dtype.kind not in "uif" or stored.dtype.itemsize > 8:
        raise InputError(f"its samples are of type {stored.dtype}, and only integers and floats can be denoised")
    samples = turn_upright(layout.to_planes(stored), orientation)
    colours = np.delete(samples, alpha_at, axis=3) if alpha_at else samples
    native = stored.dtype.newbyteorder("=")
    alpha = samples[..., list(alpha_at)].astype(native) if alpha_at else None
    return np.ascontiguousarray(colours, dtype=native), alpha


def colour_of(channels: int) -> Colour:
    """For channels that nothing describes."""
    return "grey" if channels == 1 else "rgb" if channels == 3 else "bands"


def picture_from_array(array: ArrayLike) -> Picture:
    """A picture without alpha or metadata; `Layout.of_array` says how the axes are read."""
    stored = np.asarray(array)
    if stored.ndim == 0:
        raise InputError("it holds a single number, not an image")
    check_size(*stored.shape)
    layout = Layout.of_array(stored.shape)
    planes, _ = split_samples(stored, layout)
    return Picture(planes, layout, colour_of(planes.shape[3]))


def picture_from_stored(
    stored: Samples,
    layout: Layout,
    metadata: Metadata,
    scalings: Sequence[tuple[float, float]] = ((1.0, 0.0),),
    bits: int | None = None,
    alpha_at: tuple[int, ...] = (),
) -> Picture:
    """From a file's numbers, with a slope and an intercept for all planes or for each. `nodata` is a number too."""
    planes, opacity = split_samples(stored, layout, metadata.orientation, alpha_at)
    alpha = None if opacity is None else Alpha(opacity, alpha_at)
    colour = "bands" if "C" in layout.axes and planes.shape[3] > 1 else colour_of(planes.shape[3])
    bits = bits if bits and bits < 8 * planes.itemsize else None
    storage = Storage.of(planes.dtype, *scalings, bits=bits)
    if not storage.is_scaled:
        signed = bits and planes.dtype.kind == "i"
        return Picture(planes, layout, colour, alpha, bits, metadata, storage=storage if signed else None)
    if metadata.nodata is not None:
        metadata = replace(metadata, nodata=storage.value_of(metadata.nodata) if storage.uniform else None)
    return Picture(storage.values(planes), layout, colour, alpha, metadata=metadata, storage=storage)


def picture_from_pixels(
    stored: Samples, metadata: Metadata, *, bits: int | None = None, cmyk: bool = False, opaque: bool = False
) -> Picture:
    """From one plane of grey, RGB or CMYK, in which a second or fourth sample is otherwise alpha."""
    stored = np.atleast_3d(stored)
    if bits and bits < 8 and stored.dtype.kind == "u":
        stored, bits = stretched_to_bytes(stored, 2**bits - 1), None
    alpha_at = (stored.shape[2] - 1,) if stored.shape[2] in (2, 4) and not (cmyk or opaque) else ()
    layout = Layout("YXS", stored.shape) if stored.shape[2] > 1 else Layout("YX", stored.shape[:2])
    picture = picture_from_stored(stored, layout, metadata, bits=bits, alpha_at=alpha_at)
    return replace(picture, colour="cmyk") if cmyk else picture


def stretched_to_bytes(stored: Samples, maximum: int) -> Samples:
    """As libpng does for PNG. The few levels of such a file could not hold a denoised image."""
    return np.rint(np.arange(maximum + 1) * (255 / maximum)).astype(np.uint8)[stored]


def notable_cicp(primaries: int, transfer: int) -> tuple[int, int] | None:
    return None if (primaries, transfer) in _SRGB_OR_UNSTATED else (primaries, transfer)


def listed(kind: str, names: Iterable[str | bytes]) -> tuple[str, ...]:
    """One name for the parts of a kind that a reader met, if there are any."""
    texts = (ascii(name)[2:-1] if isinstance(name, bytes) else ascii(name)[1:-1] for name in names)
    found = list(dict.fromkeys(text.strip() for text in texts))
    more = f" and {len(found) - _MOST_LISTED} more" if len(found) > _MOST_LISTED else ""
    return (f"{kind} ({', '.join(found[:_MOST_LISTED])}{more})",) if found else ()


def trailing(rest: bytes) -> tuple[str, ...]:
    """A name for what follows the end of an image, unless it is padding or frameden's mark."""
    return ("data after the end of the image",) if MARK.sub(b"", rest).strip(b"\0\xff \t\r\n") else ()
