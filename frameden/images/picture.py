"""An image in memory, with all that is needed to give it back whole."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from frameden.arrays import Mask
from frameden.errors import InputError
from frameden.images.layout import Layout, Samples, turn_as_stored, turn_upright
from frameden.images.limits import check_size

Colour = Literal["grey", "white-is-zero", "rgb", "cmyk", "bands"]


@dataclass(frozen=True)
class Metadata:
    """The first five fields can pass from one format to another; `native` only to the format it came from."""

    icc: bytes | None = None
    exif: bytes | None = None
    """A TIFF structure, without JPEG's `Exif` prefix."""
    xmp: bytes | None = None
    dpi: tuple[float, float] | None = None
    """Across and down, as stored."""
    nodata: float | None = None
    orientation: int = 1
    format: str = ""
    native: Any = None
    native_names: tuple[str, ...] = ()
    """What a user would call the parts of `native` that another format loses."""
    quality: int | None = None
    """At which to write a JPEG."""

    @property
    def names(self) -> tuple[str, ...]:
        """Of all that it holds, for telling a user what an output lacks."""
        values: dict[str, object] = {
            "ICC profile": self.icc,
            "EXIF": self.exif,
            "XMP": self.xmp,
            "resolution": self.dpi,
        }
        values["no-data value"] = self.nodata
        return *(name for name, value in values.items() if value is not None), *self.native_names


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
    """Colour samples in their stored type, upright, shaped (planes, rows, columns, channels)."""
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

    @property
    def integer(self) -> bool:
        return self.planes.dtype.kind in "ui"

    @property
    def limits(self) -> tuple[int, int] | None:
        """The lowest and highest value the file can hold; None for floats."""
        return integer_limits(self.planes.dtype, self.bits) if self.integer else None

    @property
    def white(self) -> float:
        """The value of full intensity, and of full opacity."""
        return self.limits[1] if self.limits else 1.0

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

    def samples(self) -> Samples:
        """`planes` with alpha back in its place, turned as the metadata's orientation says they are stored."""
        planes = self.planes
        if self.alpha:
            before = [position - count for count, position in enumerate(self.alpha.positions)]
            planes = np.insert(planes, before, self.alpha.planes, axis=3)
        return turn_as_stored(planes, self.metadata.orientation)


def integer_limits(dtype: np.dtype[Any], bits: int | None = None) -> tuple[int, int]:
    return (0, 2**bits - 1) if bits else (int(np.iinfo(dtype).min), int(np.iinfo(dtype).max))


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


def picture_from_pixels(stored: Samples, metadata: Metadata, *, cmyk: bool = False) -> Picture:
    """From one plane of grey, RGB or CMYK, in which a second or fourth sample is otherwise alpha."""
    stored = np.atleast_3d(stored)
    alpha_at = (stored.shape[2] - 1,) if stored.shape[2] in (2, 4) and not cmyk else ()
    layout = Layout("YXS", stored.shape) if stored.shape[2] > 1 else Layout("YX", stored.shape[:2])
    planes, opacity = split_samples(stored, layout, metadata.orientation, alpha_at)
    alpha = None if opacity is None else Alpha(opacity, alpha_at)
    return Picture(planes, layout, "cmyk" if cmyk else colour_of(planes.shape[3]), alpha, metadata=metadata)
