"""The posterior of one group's hyper-parameters as a table, from a histogram of its noisy coefficients."""

import math
from bisect import bisect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import inner
from frameden.kernels.simd.maths import log, sqrt
from frameden.kernels.simd.memory import store
from frameden.kernels.simd.vectors import Lanes, minimum
from frameden.prior import HyperPrior, log_sds_over_alpha

_COARSE, _FINE, _MOST_ZOOMS = 10, 36, 8
_NEGLIGIBLE = 12.0
"""So far below its peak, in logarithms, the posterior is left to the floor."""
_FLOOR, _SLIVER = 0.01, 1e-7
_SMALLEST, _BEYOND_THE_NOISE = 0.01, 12.0
"""In sds of the noise: coefficients under the first are as good as 0, and the noise hardly matters past the second."""
_BINS_PER_UNIT, _BINS_AT_A_TIME, _LARGEST = 30, 32, 1e14
BINS = 1024

Corner = tuple[float, float]
Chances = Callable[[Corner, Corner, int, int], Floats]


@dataclass(frozen=True)
class Table:
    """A density that is level within each cell of a grid. Points are (log sd, log beta)."""

    corner: Floats
    cell: Floats
    chances: Floats
    bounds: Floats
    """The hyper-prior's two corners. A small share of the density is spread between them."""

    def draw(self, rng: np.random.Generator) -> tuple[float, float]:
        floor, pick, down, across = rng.random(4).tolist()
        corner, cell, (row, column) = self.corner, self.cell, divmod(bisect(self._cumulative, pick), _FINE)
        if floor < _FLOOR:
            corner, cell, row, column = self.bounds[0], self.bounds[1] - self.bounds[0], 0, 0
        return corner[0] + cell[0] * (row + down), corner[1] + cell[1] * (column + across)

    def log_density(self, log_sd: float, log_beta: float) -> float:
        (low, high), (height, width) = self.bounds.tolist(), self.cell.tolist()
        row, column = int((log_sd - self.corner[0]) // height), int((log_beta - self.corner[1]) // width)
        chance = self.chances[row, column] if 0 <= row < _FINE and 0 <= column < _FINE else 0.0
        floor = _FLOOR / (high[0] - low[0]) / (high[1] - low[1])
        return math.log((1 - _FLOOR) * chance / (height * width) + floor)

    @property
    def is_cut_short(self) -> bool:
        """Whether the posterior goes on beyond a side of the grid."""
        sides = self.chances[0], self.chances[:, 0], self.chances[-1], self.chances[:, -1]
        room = *(self.corner - self.bounds[0]), *(self.bounds[1] - self.corner - _FINE * self.cell)
        return any(gap > 1e-9 and side.sum() > _FLOOR for side, gap in zip(sides, room, strict=True))

    @cached_property
    def _cumulative(self) -> Floats:
        return self.chances.cumsum()[:-1]


@dataclass(frozen=True)
class Evidence:
    """What one group's data say. A window is two corners of a grid, with sds in units of the first noise."""

    histograms: Sequence[Floats]
    log_noises: Sequence[float]
    """Of each histogram's coefficients."""
    prior: HyperPrior
    chances: Chances
    """`log_chances`, perhaps with a cache."""

    @cached_property
    def _unit(self) -> Floats:
        return np.array([next(iter(self.log_noises), 0.0), 0.0])

    @cached_property
    def _bounds(self) -> Floats:
        lowest_beta, highest_beta, lowest_log_sd, highest_log_sd, _ = self.prior
        bounds = np.array([[lowest_log_sd, math.log(lowest_beta)], [highest_log_sd, math.log(highest_beta)]])
        # A parameter that is fixed gets a sliver, so that the cells have an area.
        return bounds + np.outer((-_SLIVER, _SLIVER), np.logical_not(self.prior.free))

    def table(self, window: Floats) -> Table:
        weights = np.exp(self._log_posterior(window, _FINE))
        return Table(window[0] + self._unit, (window[1] - window[0]) / _FINE, weights / weights.sum(), self._bounds)

    def window(self) -> Floats:
        """It closes in on the posterior for as long as that shrinks it much."""
        window = self._rounded(self._bounds - self._unit)
        for _ in range(_MOST_ZOOMS):
            logs, cell = self._log_posterior(window, _COARSE), (window[1] - window[0]) / _COARSE
            # A thin ridge can pass between the cells, so a fair number of them always count.
            kept = np.argwhere(logs > min(-_NEGLIGIBLE, np.sort(logs, axis=None)[-_COARSE]))
            window = self._rounded(window[0] + cell * np.array([kept.min(axis=0) - 0.5, kept.max(axis=0) + 1.5]))
            if np.all(window[1] - window[0] > 0.7 * _COARSE * cell):
                break
        return window

    def _rounded(self, window: Floats) -> Floats:
        """So that data which have changed a little meet the same grids again."""
        low, high = np.clip(window, *(self._bounds - self._unit))
        step = 2 ** np.floor(np.log2((high - low) / 6))
        ends = np.array([np.floor(low / step), np.ceil(high / step)]) * step
        ends[:, 1] = np.clip(ends[:, 1], *self._bounds[:, 1])
        return ends

    def _log_posterior(self, window: Floats, count: int) -> Floats:
        (low, high), (log_sds, log_betas) = window.tolist(), _centres(window + self._unit, count)
        outside = np.abs(log_sds - np.clip(log_sds, *self._bounds[:, 0])) >= (high[0] - low[0]) / count / 2
        logs = np.where(outside, -1e30, 0.0)[:, None] + (self.prior.beta_power + 1) * log_betas
        for counts, log_noise in zip(self.histograms, self.log_noises, strict=True):
            shift = self._unit[0] - log_noise
            bins = (np.flatnonzero(counts)[-1] // _BINS_AT_A_TIME + 1) * _BINS_AT_A_TIME
            logs += self.chances((low[0] + shift, low[1]), (high[0] + shift, high[1]), count, bins) @ counts[:bins]
        return logs - logs.max()


def _centres(window: Floats, count: int) -> Floats:
    low, high = window
    return (low + (high - low) * (np.arange(count)[:, None] + 0.5) / count).T


@inner
def add_to_histogram(sizes: Lanes, count: int, places: Floats, histogram: Floats) -> None:
    """The first `count` sizes, in sds of the noise. Each is shared between the two bins around it."""
    half = minimum(0.5 * sizes, _LARGEST)
    store(places, 0, _BINS_PER_UNIT * log(half + sqrt(half * half + 1)))
    for place in places[:count]:
        histogram[int(place)] += 1 - (place - int(place))
        histogram[int(place) + 1] += place - int(place)


def log_chances(low: Corner, high: Corner, count: int, bins: int) -> Floats:
    """The log density of a coefficient plus noise of sd 1, for each sd and beta of a grid, at each bin."""
    from scipy.special import gammainc, gammaln

    log_sds, log_betas = _centres(np.array([low, high]), count)
    log_alphas, betas = (
        (log_sds[:, None] - log_sds_over_alpha(np.exp(log_betas)))[..., None],
        np.exp(log_betas)[:, None],
    )
    log_peaks = np.log(betas) - log_alphas - gammaln(1 / betas)

    def energies(sizes: Floats) -> Floats:
        return np.exp(np.minimum(betas * (np.log(sizes) - log_alphas), 30))

    # The nodes are even in the logarithm below the noise, and in the size itself above it.
    steps = np.arange(math.log(_SMALLEST), _BEYOND_THE_NOISE + 6, 0.4)
    nodes, edges = np.logaddexp(0, steps), np.logaddexp(0, steps[[0, -1]] + [-0.2, 0.2])
    under, within = np.split(gammainc(1 / betas, energies(edges)), 2, axis=2)
    masses = np.exp(np.maximum(log_peaks - energies(nodes), -600)) / (1 + np.exp(-steps))
    masses *= (within - under) / masses.sum(axis=2, keepdims=True)
    sizes, around = 2 * np.sinh(np.arange(bins) / _BINS_PER_UNIT), np.r_[0, nodes][:, None]
    near, far = sizes[sizes <= _BEYOND_THE_NOISE], sizes[sizes > _BEYOND_THE_NOISE]
    blur = (np.exp(-((near - around) ** 2) / 2) + np.exp(-((near + around) ** 2) / 2)) / math.sqrt(2 * np.pi)
    blurred = np.log(np.concatenate([under, masses], axis=2) @ blur + 1e-300)
    return np.concatenate([blurred, log_peaks - energies(far)], axis=2)
