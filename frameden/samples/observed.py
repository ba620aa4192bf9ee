"""The samples that a run starts from, kept in their stored type until a tile is needed."""

import hashlib
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frameden.arrays import Floats, Mask, Window, root_mean_square
from frameden.errors import InputError
from frameden.jpeg.compressed import Compressed
from frameden.metrics import range_among
from frameden.operators.blur import Blur
from frameden.samples.axes import Axis
from frameden.samples.observation import Observation, UnevenLevel


@dataclass(frozen=True)
class Observed:
    planes: NDArray[Any]
    """Shaped (planes, rows, columns, channels)."""
    missing: Mask | None
    integer: bool
    limits: tuple[float, float] | None
    magnitude: bool = False
    """The file says that it holds magnitude MRI."""
    _: KW_ONLY
    axes: tuple[Axis, ...] = ()
    """Along which the planes are counted, slowest first, if the file says."""
    compressed: Compressed | None = None
    """What the file holds, if it is a JPEG. There is then one plane."""
    blur: Blur | None = None
    uneven: UnevenLevel | None = None
    sds: Floats | None = None
    """Of each sample's noise, if they are given. They are NaN at missing samples."""
    factors: Floats | None = None
    """Those over their channel's level, once that is known."""
    replaced: Mask | None = None
    """The samples that were impulses, and now hold what their neighbours predict."""
    drawn: Mask | None = None
    """Shaped (planes, rows, columns): the pixels of borders, captions and the like. They stay as they are."""
    origin: tuple[int, int] = (0, 0)
    plane: Window | None = None
    """As in `Observation`."""

    @property
    def whole(self) -> Window:
        return Window(0, self.planes.shape[1], 0, self.planes.shape[2])

    @cached_property
    def originals(self) -> tuple[dict[int, int], ...]:
        """For each plane, maps every channel that varies to the first channel with the same samples."""
        return tuple(self._originals_of(plane) for plane in range(len(self.planes)))

    @cached_property
    def levels(self) -> Floats:
        """Each channel's root mean square of `sds`."""
        assert self.sds is not None
        known = (one[np.isfinite(one)] for one in np.moveaxis(self.sds, 3, 0))
        return np.array([root_mean_square(one) if one.size else 0.0 for one in known])

    @cached_property
    def range(self) -> tuple[float, float]:
        """The limits of an integer type, or else about the least and the greatest value."""
        if self.integer and self.limits:
            return self.limits
        low, high = range_among(
            self.planes, np.broadcast_to(True, self.planes.shape) if self.missing is None else ~self.missing
        )
        return float(f"{low:.6g}"), float(f"{high:.6g}")

    def distinct_channels(self, plane: int) -> tuple[int, ...]:
        """The channels that are neither constant nor a copy of an earlier one."""
        return tuple(channel for channel, original in self.originals[plane].items() if channel == original)

    def cut(self, planes: Sequence[int], window: Window, channels: Sequence[int]) -> "Observed":
        """A copy of a part, which knows where it lay."""

        def part(array: NDArray[Any]) -> NDArray[Any]:
            return np.ascontiguousarray(array[:, *window.slices][list(planes)][..., list(channels)])

        return replace(
            self,
            planes=part(self.planes),
            missing=None if self.missing is None else part(self.missing),
            sds=None,
            factors=None if self.factors is None else part(self.factors),
            replaced=None if self.replaced is None else part(self.replaced),
            drawn=None if self.drawn is None else self.drawn[:, *window.slices][list(planes)],
            compressed=self.compressed and self.compressed.cut(window).select(channels),
            blur=self.blur and self.blur.select(channels).cut((len(planes), *window.shape), self.planes.shape[:3]),
            uneven=self.uneven and self.uneven.select(channels),
            origin=(window.top, window.left),
            plane=self.whole,
        )

    def observation(self, plane: int = 0) -> Observation:
        """One plane, as the numerical code sees it."""
        values = self.planes[plane].astype(np.float64)
        if self.missing is not None:
            values[self.missing[plane]] = np.nan
        return Observation(
            values,
            self.integer,
            self.limits,
            self.magnitude,
            len(values),
            compressed=self.compressed,
            uneven=self.uneven,
            own_factors=None if self.factors is None else self.factors[plane],
            origin=self.origin,
            plane=self.plane,
        )

    def measured(self, plane: int = 0) -> Observation:
        """Without what stands in for an impulse. Under blur, clutter is no measurement of the scene either."""
        observation = self.observation(plane)
        if self.replaced is not None:
            observation.values[self.replaced[plane]] = np.nan
        if self.blur and self.drawn is not None:
            observation.values[self.drawn[plane]] = np.nan
        return observation

    def present(self, plane: int, window: Window, channel: int) -> NDArray[Any]:
        """The samples of one channel that are not missing, in no particular shape."""
        index = (plane, *window.slices, channel)
        return self.planes[index] if self.missing is None else self.planes[index][~self.missing[index]]

    def with_nan(self, planes: NDArray[Any]) -> NDArray[Any]:
        """An array of this shape, with NaN at the missing samples."""
        return planes if self.missing is None else np.where(self.missing, np.nan, planes)

    def digest(self) -> str:
        hashed = hashlib.sha256(repr((self.planes.shape, self.planes.dtype.str, self.integer, self.limits)).encode())
        hashed.update(np.ascontiguousarray(self.planes).data)
        if self.missing is not None:
            hashed.update(np.packbits(self.missing).data)
        if self.sds is not None:
            hashed.update(np.ascontiguousarray(self.sds).data)
        if self.blur:
            hashed.update(np.ascontiguousarray(self.blur.psf).data)
        if self.magnitude:
            hashed.update(b"magnitude")
        return hashed.hexdigest()

    def _originals_of(self, plane: int) -> dict[int, int]:
        first_with: dict[bytes, int] = {}
        originals = {}
        for channel in range(self.planes.shape[3]):
            samples = self.present(plane, self.whole, channel)
            if samples.size and samples.min() < samples.max():
                content = hashlib.sha256(np.ascontiguousarray(self.planes[plane, :, :, channel]).data)
                if self.missing is not None:
                    content.update(self.missing[plane, :, :, channel].tobytes())
                originals[channel] = first_with.setdefault(content.digest(), channel)
        return originals


def observed_from_array(
    image: ArrayLike, stack: bool = False, limits: tuple[float, float] | None = None, name: str = "image"
) -> Observed:
    """One axis is a signal and two are grey. A third holds channels, or planes in a `stack`, and a fourth planes."""
    array = np.asarray(image)
    if array.dtype.kind not in "iuf":
        raise InputError(f"the {name} must hold integers or floats, not {array.dtype}")
    if array.ndim not in (1, 2, 3, 4) or array.size == 0:
        raise InputError(f"the {name} must have 1 to 4 axes, none of them empty, not the shape {array.shape}")
    if array.ndim <= 2:
        shape = (1, *np.atleast_2d(array).shape, 1)
    elif array.ndim == 3:
        shape = (*array.shape, 1) if stack else (1, *array.shape)
    else:
        shape = array.shape
    missing = ~np.isfinite(array)
    if isinstance(image, np.ma.MaskedArray):
        missing |= np.ma.getmaskarray(image)
    integer = array.dtype.kind != "f"
    if integer and limits is None:
        limits = float(np.iinfo(array.dtype).min), float(np.iinfo(array.dtype).max)
    return Observed(array.reshape(shape), missing.reshape(shape) if missing.any() else None, integer, limits)
