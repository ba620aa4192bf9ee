"""From a result in floats to the picture that the output file will hold."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.images.formats import NPY, PNG
from frameden.images.layout import Samples
from frameden.images.picture import Alpha, Picture
from frameden.images.planning import OutputPlan
from frameden.images.units import Units, black_of

_BAND_SAMPLES = 1 << 20


def finished_picture(plan: OutputPlan, picture: Picture, result: Floats) -> Picture:
    if result.shape != picture.planes.shape:
        raise ValueError(f"a result of shape {result.shape} does not fit a picture of shape {picture.planes.shape}")
    alpha = _alpha(plan, picture)
    planes = np.empty(result.shape, plan.dtype)
    black = black_of(picture) if picture.colour == "white-is-zero" and plan.format.fixed_white else None
    for band in _bands(result.shape):
        values = _values(plan, picture, result, band)
        numbers = plan.units.numbers(values if black is None else black - values, band[0])
        planes[band] = _stored(numbers, plan.units)
        if plan.metadata.nodata is not None or (alpha and alpha.key):
            _avoid_reserved(planes[band], numbers, picture, band, plan, alpha)
    colour, units = picture.colour if black is None else "grey", plan.units
    finished = Picture(planes, picture.layout, colour, alpha, units.bits, plan.metadata, storage=units.storage)
    return plan.arrangement.applied_to(finished)


def _bands(shape: tuple[int, ...]) -> Iterator[tuple[int, slice]]:
    """A few rows at a time, so that no float64 copy of a large image is ever made."""
    height = max(_BAND_SAMPLES // (shape[2] * shape[3]), 1)
    for plane in range(shape[0]):
        for top in range(0, shape[1], height):
            yield plane, slice(top, top + height)


def _values(plan: OutputPlan, picture: Picture, result: Floats, band: tuple[int, slice]) -> Floats:
    """In the input's units, but with the meaning that the output's format gives them."""
    values, original = result[band].astype(np.float64), picture.planes[band]
    if picture.alpha and picture.alpha.premultiplied:
        opacity = picture.alpha.planes[band][..., :1]
        if picture.integer:
            np.minimum(values, np.maximum(opacity, original), out=values)
        if plan.format.fixed_white:
            values *= picture.white / np.where(opacity > 0, opacity, picture.white)
    if picture.missing is not None:
        np.copyto(values, original, where=picture.missing[band])
    if plan.units.blanks_as_nan:
        values[original == picture.metadata.nodata] = np.nan
    return values


def _stored(numbers: Floats, units: Units) -> Samples:
    """Rounded and clipped, never wrapped."""
    if units.dtype.kind == "f":
        with np.errstate(over="ignore"):
            return numbers.astype(units.dtype)
    low, high = units.limits
    # The largest 64-bit integers round up as floats, past the end of their type.
    top = float(high) if float(high) <= high else np.nextafter(float(high), 0)
    return np.clip(np.rint(np.nan_to_num(numbers)), float(low), top).astype(units.dtype)


def _alpha(plan: OutputPlan, picture: Picture) -> Alpha | None:
    alpha = picture.alpha
    if alpha is None or not plan.format.alpha:
        return None
    planes = alpha.planes
    if (plan.dtype, plan.units.bits) != (planes.dtype, picture.bits):
        planes = _stored(planes * np.float64(_alpha_scale(plan, picture, planes)), plan.units)
    key = tuple(round(value * plan.units.scale) for value in alpha.key) if alpha.key and plan.format == PNG else None
    return replace(alpha, planes=planes, key=key, premultiplied=alpha.premultiplied and not plan.format.fixed_white)


def _alpha_scale(plan: OutputPlan, picture: Picture, opacity: Samples) -> float:
    """Opaque stays opaque, whatever the units of the colours. An array has no alpha, only one more channel."""
    if plan.format == NPY or (not picture.integer and np.nanmax(opacity) > 1):
        return plan.units.scale
    return (1.0 if plan.dtype.kind == "f" else plan.units.limits[1]) / picture.white


def _avoid_reserved(
    stored: Samples, numbers: Floats, picture: Picture, band: tuple[int, slice], plan: OutputPlan, alpha: Alpha | None
) -> None:
    """Move by one step each real sample that landed on the no-data value or on the transparent colour."""
    if alpha and alpha.key:
        landed = np.zeros(stored.shape, bool)
        landed[..., -1] = (stored == alpha.key).all(axis=-1)
    else:
        landed = stored == plan.metadata.nodata
    if picture.missing is not None:
        landed &= ~picture.missing[band]
    reserved = stored[landed]
    upward = numbers[landed] >= reserved
    if stored.dtype.kind == "f":
        stored[landed] = np.nextafter(reserved, np.where(upward, np.inf, -np.inf).astype(stored.dtype))
    else:
        low, high = plan.units.limits
        stored[landed] = np.where((upward & (reserved < high)) | (reserved == low), reserved + 1, reserved - 1)
