"""Recognising an image that was enlarged by repeating its pixels."""

import numpy as np

from frameden.arrays import Floats

_FEWEST_RUNS = 20
_LARGEST = 8


def repetition_of(values: Floats) -> int:
    """The side of the squares of equal pixels, or 1."""
    changes = [np.nansum(np.abs(np.diff(values, axis=axis)), axis=(1 - axis, 2)) > 0 for axis in (0, 1)]
    lines = [np.flatnonzero(changed) for changed in changes]
    if min(map(len, lines)) < _FEWEST_RUNS:
        return 1
    # Within the crops of a large image, which may be out of step with each other.
    gaps = np.concatenate([np.diff(some) for some in lines])
    side = int(np.median(gaps))
    return side if side <= _LARGEST and np.mean(gaps % side == 0) > 0.9 else 1
