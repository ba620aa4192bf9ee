"""Recognising values that were rounded to equal steps."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats

_MOST_SAMPLES = 250_000
_FEWEST_LEVELS = 4
_MOST_BANDS = 64
_RUN = 8


@dataclass(frozen=True)
class Lattice:
    step: float
    terraced: bool
    """The image climbs through the levels one at a time, as a rounded smooth image does and a drawing does not."""
    banded: bool
    """A few levels, with flat bands on several of them: whatever noise there was, it was too weak to dither."""


def find_lattice(values: Floats, integer: bool, limits: tuple[float, float] | None) -> Lattice | None:
    """`values` is one channel."""
    stride = math.ceil(math.sqrt(values.size / _MOST_SAMPLES))
    sample = values[::stride, ::stride]
    levels = np.unique(sample[np.isfinite(sample)])
    # Clipping moves the last level: steps of 16 end at 255.
    inner = levels[(levels > limits[0]) & (levels < limits[1])] if limits else levels
    regular = inner if len(inner) >= 2 else levels
    step = _step_of(regular, integer) if len(regular) >= 2 else None
    if step is None and len(levels) > _FEWEST_LEVELS + 2:
        step = _step_of(levels[1:-1], integer)
    if step is None:
        return None
    pairs = (
        (values[:-1:stride, ::stride], values[1::stride, ::stride]),
        (values[::stride, :-1:stride], values[::stride, 1::stride]),
    )
    jumps = np.round(np.concatenate([np.abs(second - first).ravel() for first, second in pairs]) / step)
    single, larger = np.count_nonzero(jumps == 1), np.count_nonzero(jumps > 1)
    unbroken = np.mean(np.diff(levels) < 1.5 * step) > 0.8
    terraced = bool(len(levels) >= _FEWEST_LEVELS and unbroken and 3 * single > larger)
    return Lattice(step, terraced, terraced and len(levels) <= _MOST_BANDS and _has_bands(values[::stride], levels))


def _has_bands(rows: Floats, levels: Floats) -> bool:
    runs = rows[:, : rows.shape[1] // _RUN * _RUN].reshape(-1, _RUN)
    flat = runs[(runs == runs[:, :1]).all(axis=1), 0]
    # Runs on the end levels come from clipping, or from darkness without photons.
    flat = flat[(flat > levels[0]) & (flat < levels[-1])]
    return len(flat) >= 0.02 * len(runs) and len(np.unique(flat)) >= 3


def _step_of(levels: Floats, integer: bool) -> float | None:
    gaps = np.diff(levels)
    places = np.concatenate([[0.0], np.cumsum(np.round(gaps / np.quantile(gaps, 0.3, method="lower")))])
    step, start = np.polyfit(places, levels - levels[0], 1)
    # A step such as 255 / 31 was itself rounded when the levels were stored as integers.
    tolerance = max(0.05 * step, 0.75 if integer and step > 3 else 0.0)
    return float(step) if np.abs(levels - levels[0] - start - step * places).max() <= tolerance else None
