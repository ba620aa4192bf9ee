"""Values that stand for "no data" although no tag says so."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Mask
from frameden.metrics import range_among

_CUSTOMARY = (-9999.0, -32767.0, -32768.0, -99999.0, -999999.0)
_TYPE_ENDS = (float(np.finfo(np.float32).max), float(np.finfo(np.float64).max))
# Below 1e20, which climate data use.
_ENORMOUS = 1e19
_MOST_MAGNITUDES = 4


def untagged_fills(values: NDArray[Any], missing: Mask | None = None) -> Mask | None:
    """Where `values`, of any shape, hold a fill; None if nowhere. Samples that are `missing` already are ignored.

    A fill is an enormous value that dwarfs all others, such as -3.4e38, or a customary one, such as -9999, that lies
    further below the others than they spread.
    """
    if values.dtype.kind not in "fi":
        return None
    present = np.isfinite(values) if missing is None else np.isfinite(values) & ~missing
    rest = _without_customary(values, _without_enormous(values, present))
    return None if rest is present else present & ~rest


def describe_fills(values: NDArray[Any], fills: Mask) -> str:
    shown = " or ".join(f"{value:.6g}" for value in np.unique(values[fills]))
    return f"{np.count_nonzero(fills):,} samples of {shown} look like a no-data fill, and are treated as missing"


def _without_enormous(values: NDArray[Any], present: Mask) -> Mask:
    rest, largest = present, _largest(values, present)
    for _ in range(_MOST_MAGNITUDES):
        if largest < _ENORMOUS:
            break
        rest = rest & (values != largest) & (values != -largest)
        fill, largest = largest, _largest(values, rest)
        ends_a_type = any(0.99 < fill / end < 1.01 for end in _TYPE_ENDS)
        dwarfs = largest < 1e-2 * fill if ends_a_type else 0 < largest < 1e-9 * fill
        if dwarfs and rest.any():
            return _without_enormous(values, rest)
    return present


def _without_customary(values: NDArray[Any], present: Mask) -> Mask:
    fill = range_among(values, present)[0]
    if fill not in _CUSTOMARY:
        return present
    rest = present & (values != fill)
    low, high = range_among(values, rest)
    return rest if 0 < high - low < low - fill else present


def _largest(values: NDArray[Any], among: Mask) -> float:
    return max(map(abs, range_among(values, among)))
