"""The page's pictures, as data addresses. Time and memory stay small whatever the image's size."""

import base64
import math
from dataclasses import dataclass
from typing import Any

import imagecodecs
import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats
from frameden.images import Picture
from frameden.images.layout import Samples
from frameden.pipeline.result import DenoiseResult, Result

_LONGEST_SIDE = 768
_DETAIL_SIDE = 512
_MAP_SIDE = 320
_THUMBNAIL_SIDE = 160
_MISSING_COLOUR = (255, 0, 255)
# Dark to light, close to matplotlib's viridis.
STD_COLOURS = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))


@dataclass(frozen=True)
class Shown:
    """A picture, and the values at the two ends of its scale."""

    address: str
    low: float
    high: float


@dataclass(frozen=True)
class View:
    caption: str
    rows: int
    columns: int
    before: Shown
    after: Shown | None
    residual: Shown | None
    std: Shown | None
    error: Shown | None


@dataclass(frozen=True)
class Maps:
    """What the noise model found in the whole of one plane."""

    level: Shown | None
    replaced: Shown | None
    replaced_count: int


@dataclass(frozen=True)
class _Cut:
    """A part of one plane, reduced by block means."""

    caption: str
    plane: int
    factor: int = 1
    window: tuple[slice, slice] = (slice(None), slice(None))


def views_of(result: Result, picture: Picture) -> list[View]:
    """The whole image; if that had to be reduced, which hides the noise, also its middle at full size."""
    planes, rows, columns, _ = picture.planes.shape
    plane, factor = planes // 2, math.ceil(max(rows, columns) / _LONGEST_SIDE)
    if factor == 1:
        return [_view(_Cut("", plane), result, picture)]
    detail = _middle(picture, _DETAIL_SIDE)
    top, left = (lines.start for lines in detail)
    cuts = (
        _Cut(f"The middle of the image, pixel for pixel, from row {top} and column {left}", plane, window=detail),
        _Cut(f"The whole image, reduced {factor} times, which by itself hides noise", plane, factor),
    )
    return [_view(cut, result, picture) for cut in cuts]


def thumbnails(result: DenoiseResult, picture: Picture) -> list[bytes]:
    """PNG files of the middle, before and after. A reduced image would hide the noise."""
    cut = _Cut("", len(picture.planes) // 2, window=_middle(picture, _THUMBNAIL_SIDE))
    before, after = (_values(planes, cut, picture) for planes in (picture.planes, result.planes))
    lights = (_as_light(_share(values, *scale_for(after, picture)), picture) for values in (before, after))
    return [bytes(imagecodecs.png_encode(_pixels(light))) for light in lights]


def _middle(picture: Picture, side: int) -> tuple[slice, slice]:
    top, left = (max(length - side, 0) // 2 for length in picture.planes.shape[1:3])
    return slice(top, top + side), slice(left, left + side)


def maps_of(result: Result, picture: Picture) -> Maps:
    planes, rows, columns, _ = picture.planes.shape
    factor, mask = math.ceil(max(rows, columns) / _MAP_SIDE), result.replaced_planes
    factors, marks = result.level_factors, None
    if mask is not None and mask.any():
        # A block is marked if any of its samples is, so that a lone hot pixel still shows.
        blocks = mask[planes // 2].any(axis=2)
        for axis in (0, 1):
            blocks = np.logical_or.reduceat(blocks, np.arange(0, blocks.shape[axis], factor), axis)
        marks = Shown(_address(blocks[:, :, None].astype(float), True), 0, 1)
    level = None if factors is None else _uncertainty(factors[:, :, None], False)
    return Maps(level, marks, 0 if mask is None else int(mask.any(axis=3).sum()))


def describe_selection(picture: Picture) -> str:
    """Which part of a stack, or of many channels, the views show."""
    planes, _, _, channels = picture.planes.shape
    parts = [f"plane {planes // 2} of {planes}"] if planes > 1 else []
    if _channels_shown(picture) < channels:
        parts.append(f"channel 0 of {channels}")
    selection = f"Shown: {' and '.join(parts)}, counting from 0. " if parts else ""
    return selection + ("Missing pixels are magenta." if picture.missing is not None else "")


def _channels_shown(picture: Picture) -> int:
    return {"rgb": 3, "cmyk": 4}.get(picture.colour, 1)


def _view(cut: _Cut, result: Result, picture: Picture) -> View:
    before = _values(picture.planes, cut, picture)
    lossless = cut.factor == 1
    after = _values(result.planes, cut, picture) if isinstance(result, DenoiseResult) else None
    error = result.error_planes if isinstance(result, DenoiseResult) else None
    scale = scale_for(before if after is None else after, picture)
    return View(
        cut.caption,
        before.shape[0],
        before.shape[1],
        photograph(before, scale, picture, lossless),
        None if after is None else photograph(after, scale, picture, lossless),
        None if after is None else _residual((before - after)[..., :3], lossless),
        None if result.std_planes is None else _uncertainty(_values(result.std_planes, cut, picture), lossless),
        None if error is None else _uncertainty(_values(error, cut, picture), lossless),
    )


def scale_for(values: Floats, picture: Picture) -> tuple[float, float]:
    return (0.0, 255.0) if picture.planes.dtype == np.uint8 else _bulk(values, 0.1)


def photograph(values: Floats, scale: tuple[float, float], picture: Picture, lossless: bool) -> Shown:
    low, high = scale
    address = _address(_as_light(_share(values, low, high), picture), lossless)
    return Shown(address, high, low) if picture.colour in ("white-is-zero", "cmyk") else Shown(address, low, high)


def samples_at(planes: Samples, place: tuple[Any, ...], picture: Picture) -> Floats:
    """The channels that are shown, at an index of planes, rows and columns. Missing samples are NaN."""
    index = *place, slice(_channels_shown(picture))
    samples = planes[index].astype(np.float64)
    return samples if picture.missing is None else np.where(picture.missing[index], np.nan, samples)


def _values(planes: Samples, cut: _Cut, picture: Picture) -> Floats:
    """In float64, with NaN wherever a block has nothing but missing samples."""
    if cut.factor == 1:
        return samples_at(planes, (cut.plane, *cut.window), picture)
    index = cut.plane, *cut.window, slice(_channels_shown(picture))
    samples, missing = planes[index], None if picture.missing is None else picture.missing[index]
    starts = np.arange(0, samples.shape[1], cut.factor)
    means = []
    for top in range(0, len(samples), cut.factor):
        band = samples[top : top + cut.factor]
        present = True if missing is None else ~missing[top : top + cut.factor]
        counts = np.full(band.shape[1:], len(band)) if missing is None else np.sum(present, axis=0)
        sums = np.add.reduceat(band.sum(axis=0, dtype=np.float64, where=present), starts)
        with np.errstate(invalid="ignore"):
            means.append(sums / np.add.reduceat(counts, starts))
    return np.array(means)


def _bulk(values: Floats, percent: float) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    low, high = np.percentile(finite, [percent, 100 - percent]) if finite.size else (0.0, 0.0)
    return float(low), float(high)


def _share(values: Floats, low: float, high: float) -> Floats:
    return np.clip((values - low) / (high - low), 0, 1) if high > low else values * 0 + 0.5


def _as_light(share: Floats, picture: Picture) -> Floats:
    if picture.colour == "cmyk":
        return (1 - share[..., :3]) * (1 - share[..., 3:])
    return 1 - share if picture.colour == "white-is-zero" else share


def _residual(removed: Floats, lossless: bool) -> Shown:
    reach = max(map(abs, _bulk(removed, 0.5)))
    return Shown(_address(_share(removed, -reach, reach), lossless), 0.0 - reach, reach)


def _uncertainty(std: Floats, lossless: bool) -> Shown:
    mean = std.mean(axis=2)
    low, high = _bulk(mean, 0.5)
    share, stops = _share(mean, low, high), np.linspace(0, 1, len(STD_COLOURS))
    colours = np.stack([np.interp(share, stops, component) for component in np.transpose(STD_COLOURS) / 255], axis=2)
    return Shown(_address(colours, lossless), low, high)


def _pixels(light: Floats) -> NDArray[np.uint8]:
    absent = np.isnan(light).any(axis=2, keepdims=True)
    levels = np.where(absent, _MISSING_COLOUR, light * 255) if absent.any() else light * 255
    return np.rint(levels).astype(np.uint8).copy()


def _address(light: Floats, lossless: bool) -> str:
    pixels = _pixels(light)
    kind, encoded = (
        ("png", imagecodecs.png_encode(pixels, level=1)) if lossless else ("jpeg", imagecodecs.jpeg8_encode(pixels, 90))
    )
    return f"data:image/{kind};base64,{base64.b64encode(encoded).decode()}"
