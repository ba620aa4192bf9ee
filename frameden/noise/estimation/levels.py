"""The noise variance of one channel in bins of brightness."""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.noise.estimation.flattest import between, noise_floor, purity, rankings
from frameden.noise.estimation.patches import RADIUS, Patches

_MOST_BINS = 12
_FEWEST_INDEPENDENT_PATCHES = 12
_FLAT_FRACTION = 0.2
# The scene's part in a measurement is guessed from its rise in busier patches, and this power of its steepness.
_LEAK = 0.08
_LEAST_ERROR = 0.04


@dataclass(frozen=True)
class Levels:
    """Each array has an entry per bin, in order of brightness."""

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

    def variance_at(self, brightness: Floats) -> Floats:
        return np.interp(brightness, self.brightness, self.variance)


def measure_levels(patches: Patches) -> Levels:
    """`patches` hold one channel."""
    energy = patches.coefficients**2
    brightness = patches.brightness[:, 0]
    bins = _brightness_bins(brightness, int(_FEWEST_INDEPENDENT_PATCHES * patches.overlap))
    scale: Floats = np.ones(len(energy))
    # The first pass lets the dark patches pass for flat if their noise is weaker; the second knows better.
    for _ in range(2):
        levels = _levels_in(bins, energy / scale[:, None, None], scale, patches)
        scale = levels.variance_at(brightness)
    return levels


def _levels_in(bins: list[Ints], energy: Floats, scale: Floats, patches: Patches) -> Levels:
    floor = noise_floor(energy)
    weight = purity(energy, floor)[0] ** 2 * (RADIUS > 4) * RADIUS**2
    coarse = 1.0 * (RADIUS > 1) * (RADIUS <= 4)
    unit = np.average(floor[0], weights=weight)
    whitened = energy[:, 0] / floor
    halves = list(rankings(energy, floor))
    rows = []
    for members in bins:
        inside = np.zeros(len(energy), bool)
        inside[members] = True
        ranked = [(order[inside[order]], half) for order, half in halves]
        chosen = [(between(order, 0.0, _FLAT_FRACTION), half) for order, half in ranked]
        busier = [(between(order, _FLAT_FRACTION, 2.5 * _FLAT_FRACTION), half) for order, half in ranked]
        fine = _mean_energy(whitened, chosen, weight)
        used = np.concatenate([some for some, _ in chosen])
        count = max(len(used) / 2 / patches.overlap, 1.0) * weight.sum() ** 2 / np.sum(weight**2)
        variance = fine * unit * scale[used].mean()
        steepness = np.log(_mean_energy(whitened, chosen, coarse) / fine)
        rise = np.log(_mean_energy(whitened, busier, weight) / fine)
        excess = _LEAK * max(steepness, 0.0) + max(rise, 0.0) / 2
        error = np.hypot(np.sqrt(2 / count), _LEAST_ERROR)
        place = patches.brightness[used, 0].mean()
        rows.append((place, variance, error, excess, *patches.clipped[used, 0].mean(axis=0)))
    table = np.array(rows)
    # What all bins have in common shifts the curve without bending it.
    excess = np.maximum(table[:, 3] - np.quantile(table[:, 3], 0.2), 0.0)
    span = np.array([patches.brightness.min(), patches.brightness.max()])
    return Levels(table[:, 0], table[:, 1], table[:, 2], excess, table[:, 4:], span)


def _mean_energy(whitened: Floats, chosen: list[tuple[Ints, Mask]], weight: Floats) -> float:
    total = sum(float(np.mean(whitened[some] @ (weight * half))) for some, half in chosen)
    return max(total / weight.sum(), 1e-6)


def _brightness_bins(brightness: Floats, fewest: int) -> list[Ints]:
    """Halfway between equal widths and equal counts: a micrograph has few bright patches, and they matter most."""
    order = np.argsort(brightness, kind="stable")
    ordered = brightness[order]
    low, high = ordered[0], ordered[max(len(order) - fewest // 2 - 1, 0)]
    position = np.linspace(0, 1, len(order)) + (np.minimum((ordered - low) / (high - low), 1) if high > low else 0)
    cuts = [0]
    for cut in np.searchsorted(position, 2 * np.arange(1, _MOST_BINS) / _MOST_BINS):
        if cuts[-1] + fewest <= cut <= len(order) - fewest and ordered[cut] > ordered[cuts[-1]]:
            cuts.append(int(cut))
    return np.split(order, cuts[1:])
