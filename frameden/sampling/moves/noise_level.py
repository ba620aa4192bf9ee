"""Unknowns of the noise: its level, and the noisy values that saturation cut off."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import kernel
from frameden.noise.terms import PowerTerm
from frameden.sampling.state import State

LEVEL_RANGE = 8.0
"""The level has Jeffreys' prior, within this factor of its first estimate."""


@dataclass(frozen=True)
class NoiseLevel:
    noise: PowerTerm

    def __call__(self, state: State, adaptation: float) -> float:
        precision = state.rng.standard_gamma(self.noise.count / self.noise.p) / self.noise.energy(state.residual)
        accepted = abs(math.log(precision)) <= self.noise.p * math.log(LEVEL_RANGE)
        if accepted:
            state.precision = precision
        return float(accepted)


@dataclass(frozen=True)
class CensoredValues:
    """Slice sampling of each noisy value beyond the limit at which it was cut off."""

    noise: PowerTerm
    limits: Floats

    @cached_property
    def _pixels(self) -> tuple[Ints, Floats, Floats]:
        """Their flat indices, their weights signed by the side on which they were cut off, and their limits."""
        noise = self.noise
        assert noise.censored is not None
        cut = np.flatnonzero(noise.censored * noise.observed)
        return cut, (noise.censored * noise.weight).take(cut), self.limits.take(cut)

    def __call__(self, state: State, adaptation: float) -> float:
        noise, (cut, scale, limits) = self.noise, self._pixels
        residual = state.residual.take(cut)
        clean = state.data.take(cut) - residual
        values, floors = scale * residual, scale * (limits - clean)
        allowances = state.rng.standard_exponential(cut.size) / state.precision
        _redraw(values, floors, float(noise.p), noise.slack(state.residual), allowances, state.rng.random(cut.size))
        state.residual.put(cut, values / scale)
        state.data.put(cut, clean + values / scale)
        return 1.0


@kernel
def _redraw(values: Floats, floors: Floats, p: float, slack: float, allowances: Floats, chances: Floats) -> None:
    for index in range(values.size):
        energy = abs(values[index]) ** p + (allowances[index] if slack < 0 else slack)
        reach = energy ** (1 / p)
        low = max(floors[index], -reach)
        values[index] = low + chances[index] * (reach - low)
        if slack >= 0:
            slack = max(energy - abs(values[index]) ** p, 0.0)
