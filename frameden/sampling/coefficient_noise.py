"""Gaussian noise as the coefficients of one orthonormal basis see it: each has its own, and it is independent.

That is exact for white noise of one level. For other noise it is a stand-in, with each coefficient's true variance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from frameden.arrays import Floats, Ints, root_mean_square
from frameden.kernels.simd.vectors import LANES
from frameden.noise.spectra import level_along
from frameden.noise.terms import PowerTerm
from frameden.sampling.model import Model
from frameden.sampling.state import State

STAND_IN = (
    "The chains take the noise as independent from one coefficient to the next, with its true variance in each. They "
    "take saturated pixels as they stand, and fill missing ones from their neighbours."
)
UNSEEN = 1e9
"""The noise in a coefficient whose atom lies wholly on missing pixels."""
_LEAST_SEEN = 1e-20
_CLASS_WIDTH = 0.2
"""In logarithms. Levels that are this close are replaced by their root mean square, so that they can share a table."""


class Runs(NamedTuple):
    """Coefficients sorted by group, and within it by the level of their noise."""

    order: Ints
    """With room for one vector after its end."""
    edges: Ints
    groups: Ints
    sds: Floats


@dataclass(frozen=True)
class CoefficientNoise:
    model: Model
    runs: Runs
    is_exact: bool

    @classmethod
    def of(cls, model: Model) -> "CoefficientNoise | None":
        """None unless the model has Gaussian noise and one orthonormal basis."""
        frame, noise = model.frame, cast(PowerTerm, model.noise)
        if not (noise.is_gaussian and frame.tight) or frame.size != model.data.size:
            return None
        is_exact = not noise.grain and np.ptp(noise.weight[noise.observed]) == 0
        if model.level_is_sampled and not is_exact:
            return None
        seen = frame.analyse_variances(noise.observed.astype(float))
        sds = np.full(frame.size, noise.sd)
        if not is_exact:
            variances = np.divide(0.5, noise.weight**2, out=np.zeros(frame.shape), where=noise.observed)
            sds = np.sqrt(frame.analyse_variances(variances)) / np.maximum(seen, _LEAST_SEEN)
        if noise.grain:
            levels = [level_along(noise.grain, band.rows.taps, band.columns.taps) for band in frame.bands]
            sds *= np.repeat(levels, frame.band_sizes) / noise.raised
        groups = np.repeat(frame.band_groups, frame.band_sizes)
        return cls(model, _runs(groups, np.where(seen > _LEAST_SEEN, np.minimum(sds, UNSEEN), UNSEEN)), is_exact)

    @cached_property
    def missing(self) -> Ints:
        """Where the model is exact, the chains draw the values of these pixels, and of saturated ones."""
        return np.flatnonzero(~self.model.noise.observed & self.is_exact)

    @property
    def is_fixed(self) -> bool:
        """Whether the data and the noise's level are the same for every chain, at every iteration."""
        is_drawn = self.missing.size or self.model.noise.censored is not None or self.model.blur
        return not (self.is_exact and is_drawn) and not self.model.level_is_sampled

    def follow(self, state: State) -> None:
        """Bring the rest of the state in line with coefficients that have moved."""
        image = self.model.frame.synthesise(state.x)
        if self.missing.size:
            errors = state.rng.normal(0, self.model.noise.sd / state.precision**0.5, self.missing.size)
            state.data.put(self.missing, image.take(self.missing) + errors)
        state.residual = state.data - image


def _runs(groups: Ints, sds: Floats) -> Runs:
    classes = np.round(np.log(sds / np.median(sds)) / _CLASS_WIDTH).astype(np.int16)
    order = np.lexsort((classes, groups)).astype(np.int32)
    changes = np.flatnonzero(np.diff(classes[order]) | np.diff(groups[order])) + 1
    edges = np.r_[0, changes, order.size]
    levels = np.array([root_mean_square(run) for run in np.split(sds[order], changes)])
    return Runs(np.r_[order, np.zeros(LANES, np.int32)], edges, groups[order[edges[:-1]]], levels)
