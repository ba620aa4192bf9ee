"""Judging a result: against a reference, and against what its output type can hold."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats
from frameden.errors import InputError
from frameden.metrics import Metrics, compare, describe_shape
from frameden.noise.observed import Observed
from frameden.pipeline.resolved import Resolved

# Rounding adds an error of variance 1/12: a quarter of the gain, once the mean squared change is this small.
_SMALLEST_LASTING_CHANGE = 1 / 3
_PIXELS_CHECKED = 1 << 20


@dataclass(frozen=True)
class Reference:
    planes: NDArray[Any]
    """In the units of the noisy image, with NaN where missing."""
    data_range: float | None = None


@dataclass(frozen=True)
class Rounding:
    """What an integer output does to a result, in the units of the input."""

    type_name: str
    step: float
    limits: tuple[float, float]

    def apply(self, planes: Floats) -> Floats:
        rounded = planes / self.step
        np.rint(rounded, out=rounded)
        rounded *= self.step
        return np.clip(rounded, *self.limits, out=rounded)


def check_reference(observed: Observed, reference: Reference) -> None:
    if reference.planes.shape != observed.planes.shape:
        raise InputError(
            f"the reference is {describe_shape(reference.planes.shape)}, "
            f"but the image is {describe_shape(observed.planes.shape)}"
        )


def score(
    observed: Observed, reference: Reference, stages: dict[str, Floats], image: Floats, rounding: Rounding | None
) -> dict[str, Metrics]:
    """`result` is measured as it will be stored, so that it agrees with `evaluate` on the file."""
    estimates = {"noisy": observed.planes, **stages, "result": rounding.apply(image) if rounding else image}
    return {
        name: compare(reference.planes, observed.with_nan(planes), reference.data_range)
        for name, planes in estimates.items()
    }


def rounding_warnings(resolved: Resolved, image: Floats, rounding: Rounding | None) -> tuple[str, ...]:
    if rounding is None or not any(resolved.channels):
        return ()
    plane = max(range(len(image)), key=lambda index: len(resolved.channels[index]))
    rows = slice(None, None, max(resolved.observed.whole.pixels // _PIXELS_CHECKED, 1))
    with np.errstate(invalid="ignore"):
        change = (image[plane, rows] - resolved.observed.planes[plane, rows])[:, :, resolved.channels[plane]]
    known = change[np.isfinite(change)]
    mean_square = float(np.mean(np.square(known))) if known.size else 0.0
    if not 0 < mean_square < _SMALLEST_LASTING_CHANGE * rounding.step**2:
        return ()
    deeper = (
        "--dtype uint16 in a .png, or "
        if rounding.type_name == "uint8" and resolved.observed.planes.dtype == np.uint8
        else ""
    )
    return (
        f"denoising moved the samples by about {mean_square**0.5:.2g}, so rounding them to {rounding.type_name} throws "
        f"much of the gain away: keep it with {deeper}--dtype float32 in a .tif",
    )
