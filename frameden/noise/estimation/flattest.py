"""Choosing the flattest patches without favouring those whose noise happens to be weak.

The odd half of a patch's coefficients judges how flat it is and the even half measures the noise, and the other way
round. Gaussian noise is independent between the halves, while edges and texture show in both.
"""

from collections.abc import Iterator

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.noise.estimation.patches import ODD, RADIUS

_FEWEST_PATCHES = 6
_ENOUGH_FOR_A_FLOOR = 2500


def rankings(energy: Floats, floor: Floats) -> Iterator[tuple[Ints, Mask]]:
    """For each half of the coefficients, the patches from the flattest up as the other half judges them.

    `energy` holds squared coefficients, (patches, channels, 64), and `floor` what noise alone would give.
    """
    # A coefficient tells the more, the further the scene lifts it above the noise.
    weight = (1.05 - purity(energy, floor)) / floor * (RADIUS > 0)
    flat = energy.reshape(len(energy), -1)
    for measured in (ODD, ~ODD & (RADIUS > 0)):
        yield np.argsort(flat @ (weight * ~measured).ravel()), measured


def purity(energy: Floats, floor: Floats) -> Floats:
    """The part of each coefficient's mean energy that is noise."""
    return np.clip(floor / _positive(energy.mean(axis=0)), 1e-6, 1.0)


def between(order: Ints, first: float, last: float) -> Ints:
    """The patches between two quantiles."""
    start = int(first * len(order))
    return order[start : max(int(last * len(order)), start + _FEWEST_PATCHES)]


def spectrum_between(energy: Floats, floor: Floats, *ranges: tuple[float, float]) -> Floats:
    """Each coefficient's mean energy in each range of flatness quantiles, shaped (ranges, channels, 64)."""
    spectra = np.zeros((len(ranges), *energy.shape[1:]))
    for order, measured in rankings(energy, floor):
        for spectrum, (first, last) in zip(spectra, ranges, strict=True):
            chosen = energy[between(order, first, last)][:, :, measured]
            # A line through the middle of a patch has no odd part, and passes for flat.
            total = np.sum(chosen / floor[:, measured], axis=(1, 2))
            spectrum[:, measured] = chosen[total <= 3 * np.median(total)].mean(axis=0)
    return _positive(spectra)


def noise_floor(energy: Floats, fraction: float = 0.15) -> Floats:
    """The spectrum of the flattest patches, shaped (channels, 64)."""
    some = energy[:: max(len(energy) // _ENOUGH_FOR_A_FLOOR, 1) | 1]
    floor = np.maximum(np.median(some[::3], axis=0), 1e-3 * _positive(some.mean(axis=0)))
    for _ in range(2):
        floor = spectrum_between(some, floor, (0.0, fraction))[0]
    return floor


def _positive(spectra: Floats) -> Floats:
    """A constant channel has no energy at all, and spectra are divided by."""
    return np.maximum(spectra, 1e-12 * spectra.max() or 1e-100)
