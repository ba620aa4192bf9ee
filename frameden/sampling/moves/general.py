"""The sweep for any frame and any prior: `atoms.py`, one atom at a time, on the columns of a sparse matrix.

A coefficient's slice of the prior depends on no other, so all of them are drawn first. The kernel knows no prior.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner, kernel
from frameden.sampling.model import Model
from frameden.sampling.state import State

_STEP_IN_WIDTHS, _WINDOW_IN_NOISE_SDS, _MOST_SHRINKS = 8 / 9, 6.0, 40


class Columns(NamedTuple):
    starts: Ints
    samples: Ints
    values: Floats
    noise: Floats
    """A box's lower and upper bounds, or twice a power term's weights."""
    p: float
    sd: float


@dataclass(frozen=True)
class GeneralSweep:
    model: Model
    metropolis: bool = False

    @cached_property
    def _columns(self) -> Columns:
        matrix, noise = self.model.frame.matrix, self.model.noise
        fields = np.array([noise.fields[end][0].ravel() for end in (0, -1)])
        return Columns(
            matrix.indptr.astype(np.int64),
            matrix.indices.astype(np.uint32),
            matrix.data,
            fields,
            float(noise.p),
            noise.sd,
        )

    def reaches(self, state: State) -> Floats:
        """The largest size in each coefficient's slice."""
        frame, family, sizes = self.model.frame, self.model.family, np.abs(state.x)
        alpha, beta = frame.per_coefficient(np.exp(state.log_alpha)), frame.per_coefficient(state.beta)
        levels = family.energies(sizes / alpha, beta) + state.rng.standard_exponential(frame.size)
        return np.maximum(alpha * family.sizes_at(levels, beta), sizes)

    def __call__(self, state: State, adaptation: float) -> float:
        size, slack = state.x.size, self.model.noise.slack(state.residual)
        # In a ball, energy travels only from each atom to the next.
        order = state.rng.permutation(size) if slack > 0 else np.arange(size)
        state.residual = np.ascontiguousarray(state.residual)
        arrays = order, self.reaches(state), state.x, state.residual.ravel()
        return _sweep(self._columns, *arrays, state.precision, slack, self.metropolis, state.kernel_seed())


@inner
def _within_the_box(columns: Columns, atom: int, residual: Floats) -> tuple[float, float]:
    low, high = -math.inf, math.inf
    for entry in range(columns.starts[atom], columns.starts[atom + 1]):
        sample, value = columns.samples[entry], columns.values[entry]
        if value != 0:
            one, other = residual[sample] - columns.noise[1, sample], residual[sample] - columns.noise[0, sample]
            low, high = max(low, min(one / value, other / value)), min(high, max(one / value, other / value))
    return min(low, 0.0), max(high, 0.0)


@inner
def _parabola(columns: Columns, atom: int, residual: Floats) -> tuple[float, float]:
    """At p = 2, a change adds change * (curvature * change - 2 * slope) to the energy."""
    slope = curvature = 0.0
    for entry in range(columns.starts[atom], columns.starts[atom + 1]):
        sample = columns.samples[entry]
        weighted = columns.values[entry] * columns.noise[0, sample] ** 2
        slope += weighted * residual[sample]
        curvature += weighted * columns.values[entry]
    return slope, curvature


@inner
def _energy(columns: Columns, atom: int, residual: Floats, change: float) -> float:
    energy = 0.0
    for entry in range(columns.starts[atom], columns.starts[atom + 1]):
        sample = columns.samples[entry]
        energy += abs(columns.noise[0, sample] * (residual[sample] - change * columns.values[entry])) ** columns.p
    return energy


@inner
def _within(low: float, high: float, metropolis: bool) -> float:
    """A change in an interval that holds 0, as `atoms.draw_within` makes it."""
    if metropolis:
        step = (2 * np.random.random() - 1) * _STEP_IN_WIDTHS * (high - low)
        return step if low <= step <= high else 0.0
    middle = (low + high) / 2
    return middle + np.random.random() * ((high if middle > 0 else low) - middle)


@inner
def _by_trial(
    columns: Columns, atom: int, residual: Floats, low: float, high: float, allowed: float, metropolis: bool
) -> tuple[float, float]:
    """For other powers: a change and its cost, from a window about as wide as the noise allows."""
    squares = 1e-300
    for entry in range(columns.starts[atom], columns.starts[atom + 1]):
        squares += columns.values[entry] ** 2
    window = min(_WINDOW_IN_NOISE_SDS * columns.sd / math.sqrt(squares), 2 * (high - low))
    start, before = -window * (0.5 if metropolis else np.random.random()), _energy(columns, atom, residual, 0.0)
    least, most = (start, -start) if metropolis else (max(start, low), min(start + window, high))
    for _ in range(1 if metropolis else _MOST_SHRINKS):
        change = least + (most - least) * np.random.random()
        cost = _energy(columns, atom, residual, change) - before
        if low <= change <= high and cost <= allowed:
            return change, cost
        least, most = (change, most) if change < 0 else (least, change)
    return 0.0, 0.0


@kernel
def _sweep(
    columns: Columns,
    order: Ints,
    reaches: Floats,
    x: Floats,
    residual: Floats,
    precision: float,
    slack: float,
    metropolis: bool,
    seed: int,
) -> float:
    np.random.seed(seed)
    moved = 0
    for atom in order:
        low, high, cost = -reaches[atom] - x[atom], reaches[atom] - x[atom], 0.0
        allowed = slack if slack >= 0 else np.random.standard_exponential() / precision
        if columns.p == math.inf:
            least, most = _within_the_box(columns, atom, residual)
            change = _within(max(low, least), min(high, most), metropolis)
        elif columns.p == 2:
            slope, curvature = _parabola(columns, atom, residual)
            if curvature > 0:
                root = math.sqrt(slope * slope + curvature * allowed)
                low, high = max(low, (slope - root) / curvature), min(high, (slope + root) / curvature)
            change = _within(low, high, metropolis)
            cost = change * (curvature * change - 2 * slope)
        else:
            change, cost = _by_trial(columns, atom, residual, low, high, allowed, metropolis)
        if change != 0:
            x[atom] += change
            moved += 1
            slack = max(slack - cost, 0.0) if slack >= 0 else slack
            for entry in range(columns.starts[atom], columns.starts[atom + 1]):
                residual[columns.samples[entry]] -= change * columns.values[entry]
    return moved / order.size
