"""Arrays that say something of each sample: its variance, whether it counts, or the region that it lies in."""

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from frameden.arrays import Ints
from frameden.errors import InputError
from frameden.metrics import describe_shape
from frameden.samples.observed import Observed


class Regions(NamedTuple):
    labels: Ints
    places: Ints
    """Shaped like the planes: each sample's place in `labels`, or -1."""


def spread_over(observed: Observed, given: ArrayLike, name: str) -> NDArray[Any]:
    """Shaped like the planes. One that lacks the channels, or some axes of a stack, holds along those."""
    array, (count, rows, columns, channels) = np.asarray(given), observed.planes.shape
    if array.dtype.kind not in "biuf":
        raise InputError(f"the {name} must hold numbers, not {array.dtype}")
    sizes = [axis.size for axis in observed.axes]
    sizes = sizes if math.prod(sizes) == count else [count]
    for *kept, own in itertools.product(*((1, size) for size in sizes), (1, channels)):
        if np.squeeze(array).shape == tuple(size for size in (math.prod(kept), rows, columns, own) if size > 1):
            whole = np.broadcast_to(array.reshape(*kept, rows, columns, own), (*sizes, rows, columns, channels))
            return whole.reshape(observed.planes.shape)
    shape = describe_shape(array.shape) if array.ndim == 4 else "x".join(map(str, array.shape))
    raise InputError(f"the {name} has the shape {shape}, but the image is {describe_shape(observed.planes.shape)}")


def with_maps(observed: Observed, variance: ArrayLike | None, mask: ArrayLike | None) -> Observed:
    """A sample whose variance is 0 or unknown is left as it is, like one that is masked."""
    if variance is None and mask is None:
        return observed
    ignored = np.zeros(observed.planes.shape, bool) if observed.missing is None else observed.missing.copy()
    if mask is not None:
        ignored |= np.nan_to_num(spread_over(observed, mask, "mask")) == 0
    if variance is not None:
        variances = spread_over(observed, variance, "variance")
        if np.any((variances < 0) & ~ignored):
            raise InputError("the variance has negative values: mask those samples, or set them to NaN")
        ignored |= ~((variances > 0) & np.isfinite(variances))
        observed = replace(observed, sds=np.sqrt(np.where(ignored, np.nan, variances), dtype=float))
    if ignored.all():
        raise InputError("no sample is left: the mask must be nonzero, and the variance positive, where samples count")
    return replace(observed, missing=ignored if ignored.any() else None)


def regions_of(observed: Observed, given: ArrayLike) -> Regions:
    values = np.nan_to_num(given) if np.asarray(given).dtype.kind == "f" else np.asarray(given)
    spread_over(observed, values, "label image")
    labels, index = np.unique(values, return_inverse=True)
    if labels.dtype.kind == "f" and (np.any(labels % 1) or np.abs(labels).max() > 2**53):
        raise InputError("the label image must hold whole numbers, one for each region")
    if not labels.any():
        raise InputError("the label image is 0 everywhere, so it has no region")
    places = np.where(labels != 0, np.cumsum(labels != 0) - 1, -1).astype(np.int32)
    return Regions(labels[labels != 0].astype(int), spread_over(observed, places[index.reshape(values.shape)], ""))
