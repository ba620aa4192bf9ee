"""The part of an image that is looked at: of bounded size, and in units whose squares cannot overflow."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frameden.arrays import Floats, Ints
from frameden.noise.observation import Observation

_MOST_PIXELS = 768**2
_CROP = 96
_TAME = 1e30
_NEIGHBOURHOOD = 5
_NEAR_A_LIMIT = 3.5
"""In standard deviations. Samples further from a limit, such as ink on white paper, say nothing of its clipping."""
_BLOWN = 8
"""A square this wide without any variation holds no noise: it is a border, or was overexposed."""
_MOST_WINDOWS = 10_000
_QUANTILES = 2048


class Windows(NamedTuple):
    means: Floats
    energies: Floats
    """About the mean. Both are shaped (windows, channels), with NaN where a sample is missing."""
    down: Floats
    across: Floats
    overlap: float
    """How many of them count as one independent window."""


@dataclass(frozen=True)
class Survey(Observation):
    unit: float = 1.0
    """What the values were divided by."""
    step: float = 0.0
    """Between the values that occur, if they lie on a lattice."""
    places: tuple[Floats, Floats] = (np.zeros(0), np.zeros(0))
    """Of each row and each column in the whole image, from 0 to 1."""

    def decimated(self, pitch: int) -> "Survey":
        places = (self.places[0][pitch // 2 :: pitch], self.places[1][pitch // 2 :: pitch])
        return replace(self, values=self.values[pitch // 2 :: pitch, pitch // 2 :: pitch], places=places)

    @cached_property
    def without_voids(self) -> "Survey":
        """With NaN in and beside exactly flat areas."""
        values = self.values
        same = (values[:-1, :-1] == values[1:, :-1]) & (values[:-1, :-1] == values[:-1, 1:])
        if np.count_nonzero(same) < (_BLOWN - 1) ** 2:
            return self
        inside = box_sums(np.pad(same, ((0, 1), (0, 1), (0, 0))), _BLOWN - 1) == (_BLOWN - 1) ** 2
        return (
            replace(self, values=np.where(box_sums(inside, _BLOWN + 3) > 0, np.nan, values)) if inside.any() else self
        )

    @cached_property
    def clipped_share(self) -> float:
        lower, upper = self.limits or (-np.inf, np.inf)
        values = self.without_voids.values
        return float(np.count_nonzero((values <= lower) | (values >= upper)) / max(np.isfinite(values).sum(), 1))

    def windows(self, shape: tuple[int, int]) -> Windows:
        if shape not in self._measured:
            samples, down, across, overlap = self.sampled(shape, _MOST_WINDOWS)
            centred = samples - samples[:, :, :1]
            means = centred @ np.full(centred.shape[2], 1 / centred.shape[2])
            energies = np.einsum("wcs,wcs->wc", centred, centred) - centred.shape[2] * means**2
            self._measured[shape] = Windows(samples[:, :, 0] + means, energies, down, across, overlap)
        return self._measured[shape]

    def sampled(self, shape: tuple[int, int], most: int) -> tuple[Floats, Floats, Floats, float]:
        """Windows shaped (windows, channels, samples), their places down and across, and their overlap."""
        values, size = self._dithered, shape[0] * shape[1]
        if values.shape[0] < shape[0] or values.shape[1] < shape[1]:
            return np.empty((0, self.channels, size)), np.empty(0), np.empty(0), 1.0
        every = sliding_window_view(values, shape, axis=(0, 1))
        total = every.shape[0] * every.shape[1]
        # An irregular choice, since a grid could fall in step with the lines of a page.
        chosen = np.arange(total) if total <= most else (_scattered(most) * total).astype(int)
        rows, columns = np.divmod(chosen, every.shape[1])
        places = self.places[0][rows + shape[0] // 2], self.places[1][columns + shape[1] // 2]
        return every[rows, columns].reshape(-1, self.channels, size), *places, 1 + 0.6 * (size - 1) * len(rows) / total

    @cached_property
    def _measured(self) -> dict[tuple[int, int], Windows]:
        return {}

    @cached_property
    def _dithered(self) -> Floats:
        """Values on a lattice are often equal, which would pass for perfect quiet."""
        values = self.without_voids.values
        return values + self.step * (np.random.default_rng(1).random(values.shape) - 0.5) if self.step else values

    def unclipped(self, sds: Floats) -> "Survey":
        """With each saturated sample drawn from beyond its limit, as white Gaussian noise would have put it."""
        values = self.without_voids.values
        completed, rng = values.copy(), np.random.default_rng(0)
        for side, limit in zip((-1, 1), self.limits or (), strict=False):
            inside = side * (limit - values)
            if (cut := inside <= 0).any():
                near = box_sums(inside < _NEAR_A_LIMIT * sds, _NEIGHBOURHOOD)[cut]
                share = (box_sums(cut, _NEIGHBOURHOOD)[cut] - 0.5) / np.maximum(near, 1)
                beyond = _quantile(share) - _quantile(rng.random(len(share)) * share)
                completed[cut] += side * (beyond * np.broadcast_to(sds, values.shape)[cut] - self.integer / 2)
        return replace(self, values=completed, limits=None)


def survey_of(observation: Observation) -> Survey:
    """A large image gives evenly spread crops, joined into one with a missing line between them."""
    if isinstance(observation, Survey):
        return observation
    rows, columns, _ = observation.values.shape
    down = _lines(rows, max(math.isqrt(_MOST_PIXELS), _MOST_PIXELS // columns))
    across = _lines(columns, _MOST_PIXELS // len(down))
    values = observation.values[np.ix_(down, across)].astype(float)
    values[np.flatnonzero(np.diff(down) > 1)] = values[:, np.flatnonzero(np.diff(across) > 1)] = np.nan
    size = np.fmax.reduce(np.abs(values), axis=None)
    unit = 2.0 ** (math.frexp(size)[1] - 1) if size > _TAME or 0 < size < 1 / _TAME else 1.0
    limits = observation.limits and (observation.limits[0] / unit, observation.limits[1] / unit)
    places = (down / max(rows - 1, 1), across / max(columns - 1, 1))
    return Survey(
        values / unit, observation.integer, limits, unit=unit, step=float(observation.integer) / unit, places=places
    )


def _quantile(chances: Floats) -> Floats:
    """Of the standard normal law."""
    return _quantiles()[(chances * _QUANTILES).astype(int)]


@cache
def _quantiles() -> Floats:
    return np.array([NormalDist().inv_cdf((index + 0.5) / _QUANTILES) for index in range(_QUANTILES)])


@cache
def _scattered(count: int) -> Floats:
    return np.sort(np.arange(count) * (math.sqrt(5) - 1) / 2 % 1)


def _lines(length: int, most: int) -> Ints:
    if length <= most:
        return np.arange(length)
    # Crops start on multiples of 48, which keeps the phase of JPEG blocks and of enlarged pixels.
    starts = np.linspace(0, length - _CROP, max(most // _CROP, 1)) // 48 * 48
    return np.unique(starts.astype(int)[:, None] + np.arange(_CROP))


def box_sums(counts: np.ndarray, side: int) -> Ints:
    """Over a centred square of odd side, on the first two axes."""
    sums = np.pad(counts.astype(np.int32), ((side // 2 + 1, side // 2),) * 2 + ((0, 0),)).cumsum(0).cumsum(1)
    return sums[side:, side:] - sums[:-side, side:] - sums[side:, :-side] + sums[:-side, :-side]
