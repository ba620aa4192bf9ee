"""Whether there are impulses, and how many.

A star, a full stop or a dot of a halftone can look just like one. So this judges them all together: impulses fall
anywhere alike and in no pattern, leave their neighbours untouched, and are not merely the tail of something commoner.
"""

import math

import numpy as np

from frameden.arrays import Floats, Mask, evenly_spaced
from frameden.noise.modifiers.impulses import MOST_SHARE, Impulses, Spikes, extremes, find_spikes
from frameden.noise.neighbours import (
    ADJACENT,
    NEARBY,
    SIDES,
    Places,
    count_around,
    gathered,
    ring,
    row_quantiles,
    shifted,
)
from frameden.samples.observation import Observation

_MOST_PIXELS, _BAND = 1 << 21, 64
_MOST_EXAMINED, _MOST_FOR_LEVELS = 3000, 30_000
_FEWEST = 5
_SMALLEST_SIDE = 16
# A stuck value is clear of its surroundings when they keep this many times their own spread away from it.
_CLEAR, _CLEAR_STEPS = 1.5, 4
_PROMINENCES = (3.0, 6.0, 12.0, 24.0)
# How much commoner tall spikes must be than those of half their height.
_ODDS, _ODDS_IF_BOTH_WAYS, _FEWEST_EACH_WAY = 1.5, 0.4, 20
_MOST_HALO = 0.02
_PARTS = 4
_PAPER = 0.3
_NONE = np.empty(0)


def find_impulses(observation: Observation) -> Impulses:
    planes = [_some_rows(plane) for plane in np.moveaxis(observation.values, 2, 0)]
    if min(planes[0].shape) < _SMALLEST_SIDE:
        return Impulses()
    stuck: dict[float, float] = {}
    loose = 0.0
    for plane in planes:
        rates, rest = _rates_in(plane, _step_of(plane, observation.integer))
        for value, rate in rates.items():
            stuck[value] = stuck.get(value, 0.0) + rate / len(planes)
        loose += rest / len(planes)
    share = min(float(f"{loose + sum(stuck.values()):.3g}"), MOST_SHARE)
    if not share:
        return Impulses()
    return Impulses(impulses=share, impulse_values=None if loose or len(stuck) > 8 else tuple(sorted(stuck)))


def _rates_in(plane: Floats, step: float) -> tuple[dict[float, float], float]:
    """Of the impulses at each value where they are stuck, and of the others."""
    rates = {value: _stuck_rate(plane, value, step) for value in extremes(plane) if math.isfinite(value)}
    # On white paper, salt shows too seldom to be proved. Pepper vouches for it.
    vouched = max(rates.values(), default=0.0)
    rates = {value: rate or vouched * bool(np.mean(plane == value) > _PAPER) for value, rate in rates.items()}
    rates = {value: rate for value, rate in rates.items() if rate}

    def rest() -> Floats:
        return np.where(np.isin(plane, list(rates)), np.nan, plane) if rates else plane

    loose, visible = _loose_impulses(rest(), step)
    # A stuck value need not be an extreme: noise can pass it, and a dead pixel can read the black level.
    values, counts = np.unique(loose, return_counts=True)
    for value in values[counts > max(_FEWEST, len(loose) / 4)].tolist():
        if rate := _stuck_rate(plane, value, step):
            rates[value] = rate
            loose, visible = _loose_impulses(rest(), step)
    return rates, len(loose) / visible / max(int(np.sum(~np.isnan(plane))), 1)


def _some_rows(plane: Floats) -> Floats:
    if plane.size <= _MOST_PIXELS:
        return np.ascontiguousarray(plane)
    tops = evenly_spaced(range(0, len(plane), _BAND), max(_MOST_PIXELS // (_BAND * plane.shape[1]), 1))
    return np.concatenate([plane[top : top + _BAND] for top in tops])


def _step_of(plane: Floats, integer: bool) -> float:
    """The least gap between values, since a count or two more than the neighbours have is no impulse."""
    levels = np.unique(plane[~np.isnan(plane)][:: max(plane.size // _MOST_FOR_LEVELS, 1)])
    return float(np.diff(levels).min()) if len(levels) > 2 else float(integer)


def _sampled(marked: Mask) -> tuple[Places, float]:
    """Some of the marked pixels, and how many each stands for."""
    places = np.flatnonzero(marked)
    count = len(places)
    if count > _MOST_EXAMINED:
        places = places[np.random.default_rng(0).choice(count, _MOST_EXAMINED, replace=False)]
    return np.unravel_index(places, marked.shape), count / max(len(places), 1)


def _stuck_rate(plane: Floats, value: float, step: float) -> float:
    """The share of pixels that hold this extreme, where nothing around suggests it. 0 unless they are impulses."""
    stuck, distances = plane == value, np.abs(plane - value)
    if np.count_nonzero(stuck) < _FEWEST:
        return 0.0
    others, present = np.where(stuck, np.nan, distances), ~np.isnan(plane)
    # Nothing but spots on a constant is a mask or a chart.
    if np.nanmin(others, initial=np.inf) >= np.nanmax(others, initial=0) and np.mean(stuck) < 0.005:
        return 0.0

    def clear(marked: Mask, halfway: bool = False) -> tuple[Places, float]:
        places, weight = _sampled(marked)
        nearest, typical = row_quantiles(gathered(others, places, NEARBY), 0.0, 0.5)
        kept = (nearest > _CLEAR * (typical - nearest)) & (nearest >= _CLEAR_STEPS * step)
        kept &= distances[places] < nearest / 2 if halfway else True
        return tuple(axis[kept] for axis in places), weight

    # The scene's own extremes come in clumps and strokes. Impulses are as common far from those as near them.
    lonely, alone = list[Mask](), present
    for offsets in (SIDES, ADJACENT, ring(2), ring(3)):
        alone = alone & (count_around(stuck, offsets) == 0)
        if lonely and np.mean(alone) < 0.05:
            break
        lonely.append(alone)
    tallies = []
    for alone in (lonely[min(1, len(lonely) - 1)], lonely[-1]):
        (hits, per_hit), (trials, per_trial) = clear(alone & stuck), clear(alone)
        if len(hits[0]) < _FEWEST or not len(trials[0]):
            return 0.0
        tallies.append((hits, trials, len(hits[0]) * per_hit, len(trials[0]) * per_trial, alone))
    (near, far) = (seen / tried for _, _, seen, tried, _ in tallies)
    hits, trials, seen, _, alone = tallies[0]
    # With no room for the wider test, the impulses themselves must be what crowds the plane.
    if len(lonely) <= 2 and np.mean(stuck) > 2 * near:
        return 0.0
    if abs(math.log(near / far)) > math.log(1.5) + 3 / math.sqrt(len(tallies[1][0][0])) or far > MOST_SHARE / 1.5:
        return 0.0
    almost, weight = clear(alone & _dips(others), halfway=True)
    if len(almost[0]) * weight > 0.4 * seen or not _are_scattered(hits, trials, plane.shape):
        return 0.0
    return near if near < 1.3 * far else far


def _dips(distances: Floats) -> Mask:
    """Below half of what is on each side, where that is known."""
    padded = np.pad(distances, 1, constant_values=np.nan)
    return distances < np.fmin.reduce(list(shifted(padded, 1, SIDES))) / 2


def _loose_impulses(plane: Floats, step: float) -> tuple[Floats, float]:
    """The values of those that show, and what share of all that is."""
    sides = [(sign, *_graded_spikes(sign * plane, step)) for sign in (1, -1)]

    def proved(least: float, odds: float, sign: int, spikes: Spikes, prominence: Floats) -> Floats:
        tall = prominence > least
        commoner = np.count_nonzero(tall) > max(odds * np.count_nonzero(~tall & (prominence > least / 2)), _FEWEST - 1)
        return sign * _unless_scene(sign * plane, spikes, tall) if commoner else _NONE

    # Impulses of any value come in all heights. They go both ways, which the tail of a skewed law does not.
    up, down = (proved(_PROMINENCES[0], _ODDS_IF_BOTH_WAYS, *side) for side in sides)
    if min(len(up), len(down)) >= _FEWEST_EACH_WAY:
        return np.concatenate([up, down]), _visible_share(plane, step)
    found = [next(filter(len, (proved(least, _ODDS, *side) for least in _PROMINENCES)), _NONE) for side in sides]
    return np.concatenate(found), 1.0


def _graded_spikes(plane: Floats, step: float) -> tuple[Spikes, Floats]:
    spikes = find_spikes(plane, step, _PROMINENCES[0] / 2)
    return spikes, spikes.height / np.maximum(spikes.spread, 1e-9 * spikes.height)


def _visible_share(plane: Floats, step: float) -> float:
    """Of impulses of any value, found by planting some."""
    planted, grid = plane.copy(), np.zeros(plane.shape, bool)
    grid[2::5, 2::5] = True
    planted[grid] = np.random.default_rng(0).uniform(*extremes(plane), np.count_nonzero(grid))
    graded = (_graded_spikes(sign * planted, step) for sign in (1, -1))
    seen = sum(int(np.sum(grid[spikes.places] & (prominence > _PROMINENCES[0]))) for spikes, prominence in graded)
    return max(seen / int(grid.sum()), 0.1)


def _unless_scene(plane: Floats, spikes: Spikes, tall: Mask) -> Floats:
    """The values of the tall spikes, or none if they look like stars or print."""
    places = tuple(axis[tall] for axis in spikes.places)
    values, height = plane[places], spikes.height[tall]
    sides, around = (
        row_quantiles(gathered(plane, places, offsets), 0.3, 0.7).mean(axis=0) for offsets in (SIDES, ring(2))
    )
    if abs(np.nanmedian(np.nan_to_num((sides - around) / height))) > _MOST_HALO:
        return _NONE
    # Dots are printed in the same ink as the strokes beside them. Other impulses must not pass for those.
    density = len(values) / plane.size
    lower, middle, upper = np.quantile(values, [0.25, 0.5, 0.75])
    further = row_quantiles(gathered(plane, places, ring(2) + ring(3) + ring(4)), 0.95 - 8 * min(density, 0.03))[0]
    if np.mean(values - further < height / 2) > 0.4:
        return _NONE
    if upper - lower < 0.1 * np.median(height) and np.count_nonzero(plane > middle - np.median(height) / 4) > 3 * len(
        values
    ):
        return _NONE
    return values if _are_scattered(places, _sampled(~np.isnan(plane))[0], plane.shape, 0.8) else _NONE


def _are_scattered(hits: Places, trials: Places, shape: tuple[int, ...], leeway: float = 0.3) -> bool:
    """At one rate in all parts of the plane, give or take this share of it, and not on a grid."""
    from scipy.spatial import KDTree

    seen, tried = (
        np.bincount(rows * _PARTS // shape[0] * _PARTS + columns * _PARTS // shape[1], minlength=_PARTS**2)
        for rows, columns in (hits, trials)
    )
    expected = (tried + 0.5) * seen.sum() / np.sum(tried + 0.5)
    variance = expected * (1 + seen.sum() / tried.sum()) + (leeway * expected) ** 2
    if np.mean((seen - expected) ** 2 / variance) > 2.5:
        return False
    points = np.transpose(hits)
    steps = np.sort(np.abs(points[KDTree(points).query(points, [2])[1][:, 0]] - points), axis=1)
    distinct, counts = np.unique(steps, axis=0, return_counts=True)
    return not (counts.max() > max(0.5 * len(points), 4) and distinct[counts.argmax()].max() > 1)
