"""Recognising an enlarged image. Interpolation by any kernel leaves nothing at the frequency of the old pixels."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frameden.noise.estimation.survey import Survey

_LENGTH = 48
_FACTORS = np.array([2, 3, 4])
_NULL, _DIP = 0.02, 0.1
"""The power at that frequency over the power at half of it."""
_FEWEST_RUNS = 20
_LARGEST = 8


def repetition_of(survey: Survey) -> int:
    """The side of the squares of equal pixels that nearest-neighbour enlargement leaves, or 1."""
    changes = [np.nansum(np.abs(np.diff(survey.values, axis=axis)), axis=(1 - axis, 2)) > 0 for axis in (0, 1)]
    lines = [np.flatnonzero(changed) for changed in changes]
    if min(map(len, lines)) < _FEWEST_RUNS:
        return 1
    # Within the crops of a large image, which may be out of step with each other.
    gaps = np.concatenate([np.diff(some) for some in lines])
    side = int(np.median(gaps))
    return side if side <= _LARGEST and np.mean(gaps % side == 0) > 0.9 else 1


def enlargements_of(survey: Survey) -> tuple[list[int], bool]:
    """The whole factors that it could have, and whether the evidence is plain. Others leave a shallower dip."""
    grey, ratios = survey.values.mean(axis=2), []
    frequencies = np.concatenate([1 / _FACTORS, 0.5 / _FACTORS])
    waves = np.hanning(_LENGTH)[:, None] * np.exp(2j * np.pi * np.arange(_LENGTH)[:, None] * frequencies)
    for lines in (grey, grey.T):
        if lines.shape[1] < _LENGTH:
            return [], False
        runs = sliding_window_view(lines[::3], _LENGTH, axis=1)[:, :: _LENGTH // 2].reshape(-1, _LENGTH)
        runs = runs[np.isfinite(runs).all(axis=1)]
        if len(runs) < _FEWEST_RUNS:
            return [], False
        power = np.mean(np.abs((runs - runs.mean(axis=1, keepdims=True)) @ waves) ** 2, axis=0).reshape(2, -1)
        ratios.append(power[0] / np.maximum(power[1], 1e-300))
    worse = np.max(ratios, axis=0)
    if worse.min() < _NULL:
        return _FACTORS[worse < _NULL].tolist(), True
    return [2] if worse[0] < _DIP else [], False
