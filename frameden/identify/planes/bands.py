"""A plane's detail at three scales. Arrays are shaped (channels, rows, columns)."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from frameden.arrays import Floats, Window
from frameden.noise.law import Law
from frameden.samples.observation import Observation
from frameden.samples.observed import Observed

_SIDES = (3, 9, 27)
_LARGEST_SIDE = 384


class Bands(NamedTuple):
    fine: Floats
    middle: Floats
    coarse: Floats


def bands_of(image: Floats) -> Bands:
    """Of an image shaped (rows, columns, channels). They are 0 where a sample is missing."""
    planes = np.moveaxis(image, 2, 0)
    means = [planes, *(smoothed(planes, side) for side in _SIDES)]
    return Bands(*(np.where(np.isnan(planes), 0.0, finer - coarser) for finer, coarser in itertools.pairwise(means)))


def smoothed(planes: Floats, side: int) -> Floats:
    """The mean of the samples that are present in a square, and NaN where its centre is missing."""
    missing, size = np.isnan(planes), (1, side, side)
    if not missing.any():
        return uniform_filter(planes, size)
    sums, counts = uniform_filter(np.nan_to_num(planes), size), uniform_filter(1.0 - missing, size)
    return np.divide(sums, counts, out=np.full(planes.shape, np.nan), where=~missing)


def noise_like(observation: Observation, law: Law) -> Floats:
    """A draw of the noise that the law would leave in this scene, so that no law has to state its spectrum."""
    planes = np.moveaxis(observation.values, 2, 0)
    # Running sums may stray a little outside the samples' range, where a law can end.
    scene = np.clip(smoothed(planes, _SIDES[1]), np.fmin.reduce(planes, None), np.fmax.reduce(planes, None))
    scene = np.moveaxis(scene, 0, 2)
    noisy = law.changed(strength=1.0).draw(replace(observation, values=scene), np.random.default_rng(0))
    return np.clip(noisy, *observation.range) - scene


def telling_window(observed: Observed) -> Window:
    """The whole plane, or the part of a large one in which the middle plane varies most."""
    rows, columns = (min(length, _LARGEST_SIDE) for length in observed.whole.shape)
    tops, lefts = (
        np.linspace(0, length - side, -(-length // side)).astype(int).tolist()
        for length, side in zip(observed.whole.shape, (rows, columns), strict=True)
    )

    def variation(window: Window) -> float:
        samples = observed.present(len(observed.planes) // 2, window, 0)[::7].astype(float)
        return float(np.abs(samples - samples.mean()).sum()) if samples.size else 0.0

    return max((Window(top, top + rows, left, left + columns) for top in tops for left in lefts), key=variation)
