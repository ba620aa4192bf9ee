"""What the columns of a plane have in common from top to bottom. NaN marks a missing sample.

An edge, a ruled line or a fence also runs down an image. Whether these are stripes is for the fitted estimator to say.
"""

import math
from collections.abc import Callable

import numpy as np

from frameden.arrays import Floats
from frameden.noise.modifiers.column_offsets import SD_PER_DEVIATION
from frameden.noise.neighbours import row_quantiles

Logs = Callable[[Floats], Floats]
"""From energies to features."""

_MOST_ROWS, _MOST_COLUMNS, _PARTS = 192, 2048, 4
_FEATURES, _STRONGEST = 20, 15.0


def stripe_sd(plane: Floats, stated: bool) -> float:
    """The top and the bottom share the stripes and nothing else, so their sum is larger than their difference."""
    if len(plane) < 2 * _PARTS or plane.shape[1] < 8:
        return 0.0
    sds = []
    # Stripes that come in groups are larger between columns that lie further apart.
    for lag in (1, 2, 3):
        top, bottom = _profiles(plane, lag).reshape(2, 2, -1).mean(axis=1)
        together, apart = _deviation(top + bottom), _deviation(top - bottom)
        sds.append(math.sqrt(max(together - apart, 0.0)) * math.sqrt(together + apart) / 2)
    # Bars with nothing much behind them, far stronger than any that the estimator was shown, are the scene.
    behind = (
        _deviation(np.diff(plane[:: -(-len(plane) // _MOST_ROWS)], axis=0))
        if not (stated or alternates(plane))
        else math.inf
    )
    return min(max(sds), 1.5 * sds[0]) if sds[0] < _STRONGEST * behind or not behind else 0.0


def alternates(plane: Floats) -> bool:
    """Whether every other column is brighter nearly everywhere, as two amplifiers leave it. No scene does."""
    steps = np.sign(np.diff(plane[:: -(-len(plane) // _MOST_ROWS) | 1, :_MOST_COLUMNS], axis=1))
    return abs(np.nansum(steps[:, ::2]) - np.nansum(steps[:, 1::2])) > max(
        0.6 * np.count_nonzero(~np.isnan(steps)), 500
    )


def stripe_features(plane: Floats, logs: Logs) -> Floats:
    if len(plane) < 2 * _PARTS or plane.shape[1] < 16:
        return np.zeros(_FEATURES)
    features: list[float] = []
    for lag in (4, 2, 1):
        parts = _profiles(plane, lag)
        top, bottom = parts.reshape(2, 2, -1).mean(axis=1)
        sizes = [_deviation(one) / 2 for one in (top + bottom, top - bottom, parts[0] + parts[3], parts[0] - parts[3])]
        common, *others = logs(np.square(sizes))
        features += [common, *(common - other for other in others)]
    # Of one size in most columns, and with no period but that of alternating amplifiers?
    profile = np.nan_to_num(top + bottom) / (2 * sizes[0] + 1e-20)
    signs = np.clip(profile, -2, 2)
    repeats = np.correlate(signs, signs, "full")[len(signs) :] / (np.sum(signs**2) + 1e-20)
    spread = np.log(np.quantile(np.abs(profile), [0.25, 0.8, 0.97]).clip(0.01, 100)) / 2
    return np.array([*features, *spread, *repeats[:4], np.abs(repeats[2:]).max()])


def _profiles(plane: Floats, lag: int) -> Floats:
    """For each part of the rows, the typical second difference, which is as large as independent offsets are."""
    some = plane[:: -(-len(plane) // _MOST_ROWS), :_MOST_COLUMNS]
    bends = (2 * some[:, lag:-lag] - some[:, : -2 * lag] - some[:, 2 * lag :]) / math.sqrt(6)
    parts = bends[: len(bends) // _PARTS * _PARTS].reshape(_PARTS, -1, bends.shape[1]).swapaxes(1, 2)
    return row_quantiles(parts.reshape(-1, parts.shape[2]), 0.35, 0.45, 0.55, 0.65).mean(axis=0).reshape(_PARTS, -1)


def _deviation(values: Floats) -> float:
    known = np.sort(np.abs(values[~np.isnan(values)]))
    return SD_PER_DEVIATION * float(known[len(known) // 2]) if known.size else 0.0
