"""The noise variance of one channel in strata: bins of brightness, or cells of the field."""

from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.noise.estimation.flattest import noise_floor, purity, rankings
from frameden.noise.estimation.patches import RADIUS, Patches

_MOST_BINS = 12
_FEWEST_INDEPENDENT_PATCHES = 12
_FLAT_FRACTION = 0.2
# The scene's part in a measurement is guessed from its rise in busier patches, and this power of its steepness.
_LEAK = 0.08
_SCENE_PER_SLOPE = 0.6
_LEAST_ERROR = 0.04
_STEEPEST, _SHALLOWEST = 2.2, 0.55
"""Middle over fine frequencies, against the noise's own ratio. Beyond these a stratum shows edges or a dither."""
_NEARLY_LEVEL = 0.5
_FEWEST_PATCHES = 6
_COARSE, _MIDDLE, _FINE = (RADIUS > 1) & (RADIUS <= 4), (RADIUS > 2.5) & (RADIUS <= 5), RADIUS > 6


@dataclass(frozen=True)
class Levels:
    """Each array has an entry per stratum in which noise could be seen."""

    brightness: Floats
    variance: Floats
    """Of a coefficient where the scene is weakest: the variance of a pixel, if the noise is white."""
    error: Floats
    """Of the variance's logarithm."""
    excess: Floats
    """How far the scene may have raised that logarithm."""
    clipped: Floats
    """The fractions of samples on the lower and the upper limit, shaped (bins, 2)."""
    span: Floats
    """The lowest and the highest brightness of any patch."""

    places: Floats
    """Down and across, shaped (strata, 2)."""

    def variance_at(self, brightness: Floats) -> Floats:
        return np.interp(brightness, self.brightness, self.variance)


def measure_levels(patches: Patches, *, white: bool = True) -> Levels:
    """In order of brightness. `patches` hold one channel."""
    brightness = patches.brightness[:, 0]
    bins = _brightness_bins(brightness, int(_FEWEST_INDEPENDENT_PATCHES * patches.overlap))
    scale: Floats = np.ones(len(patches))
    # The first pass lets the dark patches pass for flat if their noise is weaker; the second knows better.
    for _ in range(2):
        levels = _levels_in(bins, scale, patches, white)
        if np.ptp(np.log(levels.variance)) < _NEARLY_LEVEL:
            break
        scale = levels.variance_at(brightness)
    return levels


def measure_cells(patches: Patches, scale: Floats, cells: tuple[int, int]) -> Levels:
    """Of white noise, in a grid of cells, as multiples of each patch's `scale`."""
    down, across = np.minimum(patches.places * cells, np.subtract(cells, 1)).astype(int).T
    relative = replace(patches, coefficients=patches.coefficients / np.sqrt(scale)[:, None, None])
    return _levels_in(np.unique(down * cells[1] + across, return_inverse=True)[1], np.ones(len(scale)), relative, True)


def _levels_in(strata: Ints, scale: Floats, patches: Patches, white: bool) -> Levels:
    """`strata` numbers each patch's stratum from 0, and `scale` is a first guess at its variance."""
    energy = patches.coefficients**2 / scale[:, None, None]
    floor = noise_floor(energy)
    weight = purity(energy, floor)[0] ** 2 * (RADIUS > 4) * RADIUS**2
    # Weighted means over the coefficients: two of them relative to the floor, and two as they are.
    bands = np.stack([weight, _COARSE, _MIDDLE, _FINE], axis=1)
    bands /= bands.sum(axis=0) * np.stack([floor[0], floor[0], *np.ones((2, len(RADIUS)))], axis=1)
    traits = np.column_stack([scale, patches.brightness[:, 0], patches.clipped[:, 0], patches.places])
    sizes = np.bincount(strata)
    flat_count = np.maximum((_FLAT_FRACTION * sizes).astype(int), np.minimum(sizes, _FEWEST_PATCHES))
    flat, busier, about = np.zeros((len(sizes), 4)), np.zeros((len(sizes), 4)), np.zeros((len(sizes), traits.shape[1]))
    for order, half in rankings(energy, floor):
        order = order[np.argsort(strata[order], kind="stable")]
        means = energy[:, 0] @ (bands * half[:, None])
        for stratum, (members, count) in enumerate(
            zip(np.split(order, np.cumsum(sizes)[:-1]), flat_count, strict=True)
        ):
            flat[stratum] += means[members[:count]].mean(axis=0)
            busier[stratum] += means[members[min(count, len(members) - 1) : int(2.5 * count)]].mean(axis=0)
            about[stratum] += traits[members[:count]].mean(axis=0) / 2
    measured, coarse, middle, fine = np.maximum(flat, 1e-100).T
    variance = measured * np.average(floor[0], weights=weight) * about[:, 0]
    freedom = np.maximum(flat_count / patches.overlap, 1.0) * weight.sum() ** 2 / np.sum(weight**2)
    slope = middle / fine / (1.0 if white else floor[0, _MIDDLE].mean() / floor[0, _FINE].mean())
    excess = _LEAK * np.log(np.maximum(coarse / measured, 1)) + np.log(np.maximum(busier[:, 0] / measured, 1)) / 2
    excess += white * _SCENE_PER_SLOPE * np.abs(np.log(slope))
    # Nothing but the noise explains the weakest stratum, whatever its shape.
    seen = ((slope < _STEEPEST) & (slope > _SHALLOWEST) & (sizes >= _FEWEST_PATCHES)) | (variance == variance.min())
    # What all strata have in common shifts the curve without bending it.
    excess = np.maximum(excess[seen] - np.quantile(excess[seen], 0.2), 0.0)
    error, about = np.hypot(np.sqrt(2 / freedom[seen]), _LEAST_ERROR), about[seen]
    span = np.array([patches.brightness.min(), patches.brightness.max()])
    return Levels(about[:, 1], variance[seen], error, excess, about[:, 2:4], span, about[:, 4:])


def _brightness_bins(brightness: Floats, fewest: int) -> Ints:
    """Halfway between equal widths and equal counts: a micrograph has few bright patches, and they matter most."""
    order = np.argsort(brightness, kind="stable")
    ordered = brightness[order]
    low, high = ordered[0], ordered[max(len(order) - fewest // 2 - 1, 0)]
    position = np.linspace(0, 1, len(order)) + (np.minimum((ordered - low) / (high - low), 1) if high > low else 0)
    cuts = [0]
    for cut in np.searchsorted(position, 2 * np.arange(1, _MOST_BINS) / _MOST_BINS):
        if cuts[-1] + fewest <= cut <= len(order) - fewest and ordered[cut] > ordered[cuts[-1]]:
            cuts.append(int(cut))
    return np.searchsorted(cuts[1:], np.argsort(order), side="right")
