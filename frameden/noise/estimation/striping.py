"""Whether there are stripes, and how strong.

An edge, a ruled line or a fence also runs down the image. Stripes differ: nearly every column has one, the same from
top to bottom, and neither its neighbours nor any period foretell it.
"""

import math
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, evenly_spaced
from frameden.noise.keys import per_channel
from frameden.noise.modifiers.column_offsets import SD_PER_DEVIATION
from frameden.noise.modifiers.stripes import Stripes
from frameden.noise.neighbours import row_quantiles
from frameden.noise.observation import Observation

_MOST_ROWS, _MOST_COLUMNS, _MOST_PLANES = 256, 2048, 4
_BANDS = 4
_FEWEST_ROWS, _FEWEST_COLUMNS = 32, 32
_LEAST_AGREEMENT = 0.5
# Of the noise's sd. Fainter stripes are not worth the slow changes of the scene that would go with them.
_FAINTEST = 0.3
_SLOWER = (0.6, 1.7)
_MOST_REPETITION = 0.35


class _Evidence(NamedTuple):
    sd: float
    convincing: bool


def find_stripes(observation: Observation, stated: Stripes) -> Stripes:
    """With what is not stated."""
    planes = [plane.values for plane in evenly_spaced(observation.planes(), _MOST_PLANES)]
    sds = {}
    for direction in stated.directions or ("rows", "columns"):
        turned = [plane.swapaxes(0, 1) if direction == "rows" else plane for plane in planes]
        some = [plane[:: -(-len(plane) // _MOST_ROWS), :_MOST_COLUMNS] for plane in turned]
        found = [[_examine(one) for one in np.moveaxis(plane, 2, 0)] for plane in some]
        levels, convincing = np.moveaxis(np.array(found), 2, 0)
        if stated.directions or convincing.mean() >= 0.5:
            sds[direction] = np.median(levels, axis=0)
    if not sds:
        return Stripes()
    keys = {
        "stripes": "both" if len(sds) > 1 else next(iter(sds)),
        "stripe_sd": per_channel(np.max(list(sds.values()), axis=0), 3),
    }
    return Stripes.model_validate(keys)


def _examine(values: Floats) -> _Evidence:
    """For stripes along the columns of one channel."""
    rows, columns = values.shape
    if rows < 2 * _BANDS or columns < 8 or np.isnan(values).all():
        return _Evidence(0.0, False)
    bends = _bends(values, 1)
    by_band = np.array([_typical(band) for band in np.array_split(bends, _BANDS)])
    whole = _typical(bends)
    # The top and the bottom share the stripes and nothing else, so their sum is larger than their difference.
    top, bottom = _typical(bends[: rows // 2]), _typical(bends[rows // 2 :])
    together, apart = _deviation(top + bottom), _deviation(top - bottom)
    sd = math.sqrt(max(together - apart, 0.0)) * math.sqrt(together + apart) / 2
    if not sd or rows < _FEWEST_ROWS or np.count_nonzero(~np.isnan(whole)) < _FEWEST_COLUMNS:
        return _Evidence(sd, False)
    noise = _deviation((bends - whole)[::4])
    convincing = (
        sd > _FAINTEST * noise
        and min(_agreement(by_band[0], by_band[2]), _agreement(by_band[1], by_band[3]), _agreement(top, bottom))
        > _LEAST_AGREEMENT
        and _is_like_noise(whole, values)
        # Bars with nothing much behind them are the scene.
        and (sd < 5 * noise or sd < 0.2 * float(np.ptp(np.nanquantile(values[::4], [0.02, 0.98]))))
    )
    return _Evidence(sd, bool(convincing))


def _is_like_noise(bends: Floats, values: Floats) -> bool:
    """Of one size in most columns, as large between far columns as between near ones, and without a period."""
    size, count = _deviation(bends), np.count_nonzero(~np.isnan(bends))
    chance = math.exp(2.5 / math.sqrt(count))
    slower = np.mean([_deviation(_typical(_bends(values, lag))) for lag in (2, 3)]) / size
    small, large = np.nanquantile(np.abs(bends), [0.25, 0.8]) / size
    if not (_SLOWER[0] / chance < slower < _SLOWER[1] and small > 0.12 and large < 2.2):
        return False
    signs = np.clip(np.nan_to_num(bends) / size, -2, 2)
    repeats = np.correlate(signs, signs, "full")[len(signs) + 2 :] / np.sum(signs**2)
    return bool(np.abs(repeats).max() < _MOST_REPETITION + 2.5 / math.sqrt(count))


def _bends(values: Floats, lag: int) -> Floats:
    """Second differences along the rows, which are as large as independent offsets are."""
    return (2 * values[:, lag:-lag] - values[:, : -2 * lag] - values[:, 2 * lag :]) / math.sqrt(6)


def _typical(bends: Floats) -> Floats:
    return row_quantiles(bends.T, 0.4, 0.45, 0.5, 0.55, 0.6).mean(axis=0)


def _deviation(values: Floats) -> float:
    known = np.abs(values[~np.isnan(values)])
    return SD_PER_DEVIATION * float(np.median(known)) if known.size else 0.0


def _agreement(one: Floats, other: Floats) -> float:
    """A correlation that a few edges do not move, and that falls if the two differ in size."""
    return math.cos(2 * math.atan2(_deviation(one - other), together)) if (together := _deviation(one + other)) else 0.0
