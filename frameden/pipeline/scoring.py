"""Judging a result against a reference."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats
from frameden.errors import InputError
from frameden.metrics import Metrics, compare, describe_shape
from frameden.pipeline.result import BarCheck
from frameden.samples.observed import Observed

_SAMPLES_CHECKED = 1 << 19
_GROUPS = 10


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

    @property
    def varies_by_plane(self) -> bool:
        return False

    def apply(self, planes: Floats) -> Floats:
        rounded = planes / self.step
        np.rint(rounded, out=rounded)
        rounded *= self.step
        return np.clip(rounded, *self.limits, out=rounded)


def check_reference(observed: Observed, reference: Reference | None) -> None:
    if reference and reference.planes.shape != observed.planes.shape:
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


def check_bars(reference: Reference, image: Floats, bars: Floats, rounding: Rounding | None) -> BarCheck | None:
    """On evenly spread samples of the image as it will be stored."""
    picked = np.s_[:: image.size // _SAMPLES_CHECKED | 1]
    values, sds = image.flat[picked], bars.flat[picked].astype(np.float64)
    with np.errstate(invalid="ignore"):
        errors = (rounding.apply(values) if rounding else values) - reference.planes.flat[picked]
    known = np.isfinite(errors) & (sds > 0)
    if not known.any():
        return None
    errors, sds, unit = np.abs(errors[known]), sds[known], sds[known].max()
    groups = np.array_split(np.argsort(sds), min(_GROUPS, sds.size))

    def by_group(sizes: Floats) -> tuple[float, ...]:
        return tuple(float(unit * np.sqrt(np.mean(np.square(sizes[group] / unit)))) for group in groups)

    return BarCheck(float(np.mean(errors <= 1.96 * sds)), by_group(sds), by_group(errors))
