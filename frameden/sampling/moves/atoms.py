"""A sweep that updates every coefficient along its own atom.

Both the prior and the likelihood are sliced, which leaves an interval of allowed changes. The Gibbs form draws from
that interval, so it has no step size and rejects nothing. The Metropolis form proposes a random step and takes it if
it lies in the interval, which is the usual acceptance rule.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import exp, log, sqrt, uniform
from frameden.kernels.simd.memory import gather, load, scatter, store
from frameden.kernels.simd.vectors import LANES, Lanes, double, is_index, maximum, minimum, single, splat, total, where
from frameden.sampling.lane_layout import (
    LaneLayout,
    box_interval,
    collect,
    piece,
    quadrants_reached,
    spread,
    subtract_atoms,
    to_atom_lanes,
    to_pixel_lanes,
)
from frameden.sampling.model import Model
from frameden.sampling.moves.powers import power
from frameden.sampling.state import State

_SHRINKS = 3
_WINDOW_IN_NOISE_SDS = 5.0
_TINY = 1e-30


class Sweep(NamedTuple):
    x: Floats
    residual: Floats
    log_alpha: Floats
    beta: Floats
    stream: Ints
    metropolis: bool
    noise_sd: float


@dataclass(frozen=True)
class AtomSweep:
    model: Model
    metropolis: bool = False

    def __call__(self, state: State, adaptation: float) -> float:
        layout, noise = self.model.layout, self.model.noise
        lanes = spread(layout, state.residual)
        sweep = Sweep(state.x, lanes, state.log_alpha, state.beta, state.lane_stream(), self.metropolis, noise.sd)
        if math.isinf(noise.p):
            moved = _sweep_box(layout, sweep)
        else:
            # In a ball, energy travels only from each atom to the next one visited. In a fixed order it would take
            # thousands of sweeps to pass from one subband to another.
            slack = noise.slack(state.residual)
            order = (np.arange if slack < 0 else state.rng.permutation)(len(layout.visits))
            if noise.p == 2 and not self.metropolis:
                moved = _sweep_quadratic(layout, sweep, order, state.precision, slack)
            else:
                moved = _sweep_power(layout, sweep, order, float(noise.p), state.precision, slack)
        collect(layout, lanes, state.residual)
        return moved / state.x.size


@inner
def _slice_prior(layout: LaneLayout, sweep: Sweep, visit: int) -> tuple[Lanes, Lanes, Lanes]:
    """The coefficients, and the changes that keep them within m = (|x|^beta + gamma E)^(1/beta); none in idle lanes."""
    group = layout.bands[layout.visits[visit, 0], 3]
    log_alpha, beta = sweep.log_alpha[group], sweep.beta[group]
    indices = load(layout.coefficients, visit * LANES)
    exact = gather(sweep.x, indices)
    x = single(exact)
    level = exp((log(abs(x)) - log_alpha) * beta) - log(uniform(sweep.stream))
    reach = where(is_index(indices), maximum(exp(log(level) * (1 / beta) + log_alpha), abs(x)), 0)
    return exact, -reach - x, reach - x


@inner
def _noise_window(layout: LaneLayout, sweep: Sweep, visit: int) -> float:
    return _WINDOW_IN_NOISE_SDS * sweep.noise_sd / layout.atom_norms[layout.visits[visit, 0]]


@inner
def _random_step(layout: LaneLayout, sweep: Sweep, visit: int, low: Lanes, high: Lanes) -> Lanes:
    """A symmetric step. Its range may follow the prior's slice, whose width no step within it changes."""
    return (2 * uniform(sweep.stream) - 1) * minimum(0.7 * (high - low), 0.6 * _noise_window(layout, sweep, visit))


@inner
def _draw_opposite(low: Lanes, high: Lanes, chance: Lanes) -> Lanes:
    """Uniform on the half of the interval that does not hold zero, the current point.

    That is a symmetric move, so it keeps the uniform law, and successive errors of the mean partly cancel.
    """
    middle = 0.5 * (low + high)
    return middle + chance * (where(middle > 0, high, low) - middle)


@inner
def _apply(layout: LaneLayout, sweep: Sweep, visit: int, x: Lanes, change: Lanes) -> Lanes:
    """Returns one in the lanes that moved."""
    scatter(sweep.x, load(layout.coefficients, visit * LANES), x + double(change))
    subtract_atoms(layout, sweep.residual, visit, change)
    return where(abs(change) > 0, 1, 0)


@kernel
def _sweep_box(layout: LaneLayout, sweep: Sweep) -> float:
    moved = splat(np.float32(0))
    for visit in range(len(layout.visits)):
        x, low, high = _slice_prior(layout, sweep, visit)
        least, most = box_interval(layout, sweep.residual, visit)
        least, most = maximum(low, least), minimum(high, most)
        if sweep.metropolis:
            step = _random_step(layout, sweep, visit, low, high)
            change = where((least <= step) & (step <= most), step, 0)
        else:
            change = _draw_opposite(least, most, uniform(sweep.stream))
        moved += _apply(layout, sweep, visit, x, change)
    return total(moved)


@inner
def _parabola(layout: LaneLayout, residual: Floats, visit: int) -> tuple[Lanes, Lanes]:
    """At p = 2 a change t adds curvature * t^2 - 2 * slope * t to the energy."""
    zero = splat(np.float32(0))
    slope, curvature = zero, zero + _TINY
    for quadrant in range(quadrants_reached(layout, visit)):
        rows, columns, first_place, first_tap, pitch = piece(layout, visit, quadrant)
        product, square = zero, zero
        for row in range(rows):
            for column in range(columns):
                place = first_place + (row * layout.width + column) * LANES
                weight = load(layout.noise, place)
                weighted_tap = weight * layout.taps[np.uint64(first_tap + row * pitch + column)]
                product += weight * load(residual, place) * weighted_tap
                square += weighted_tap * weighted_tap
        slope += to_atom_lanes(layout, quadrant, product)
        curvature += to_atom_lanes(layout, quadrant, square)
    return slope, curvature


@kernel
def _sweep_quadratic(layout: LaneLayout, sweep: Sweep, order: Ints, precision: float, slack: float) -> float:
    moved = splat(np.float32(0))
    scratch = np.empty((5, LANES), np.float32)
    for visit in order:
        x, low, high = _slice_prior(layout, sweep, visit)
        slope, curvature = _parabola(layout, sweep.residual, visit)
        chance = uniform(sweep.stream)
        if slack < 0:
            root = sqrt(slope * slope - curvature * log(uniform(sweep.stream)) * (1 / precision))
            least, most = maximum(low, (slope - root) / curvature), minimum(high, (slope + root) / curvature)
            change = _draw_opposite(minimum(least, 0), maximum(most, 0), chance)
        else:
            for row, values in enumerate((chance, slope, curvature, low, high)):
                store(scratch, row * LANES, values)
            slack = _draw_in_turn(scratch, slack)
            change = load(scratch, 0)
        moved += _apply(layout, sweep, visit, x, change)
    return total(moved)


@inner
def _draw_in_turn(scratch: Floats, slack: float) -> float:
    """In a ball all lanes spend the same slack, so each waits for the last. The changes replace the first row."""
    for lane in range(LANES):
        chance, slope, curvature = scratch[0, lane], float(scratch[1, lane]), float(scratch[2, lane])
        root, inverse = np.sqrt(slope * slope + curvature * slack), 1 / curvature
        low, high = max(scratch[3, lane], (slope - root) * inverse), min(scratch[4, lane], (slope + root) * inverse)
        middle = 0.5 * (low + high)
        change = np.float32(middle + chance * np.copysign(high - middle, middle))
        scratch[0, lane] = change
        slack = max(float(slack - change * (curvature * change - 2 * slope)), 0.0)
    return slack


@inner
def _energy_change(layout: LaneLayout, residual: Floats, visit: int, p: float, change: Lanes) -> Lanes:
    added = splat(np.float32(0))
    for quadrant in range(quadrants_reached(layout, visit)):
        rows, columns, first_place, first_tap, pitch = piece(layout, visit, quadrant)
        amount, part = to_pixel_lanes(layout, quadrant, change), splat(np.float32(0))
        for row in range(rows):
            for column in range(columns):
                place = first_place + (row * layout.width + column) * LANES
                weight, here = load(layout.noise, place), load(residual, place)
                moved = here - amount * layout.taps[np.uint64(first_tap + row * pitch + column)]
                part += power(weight * moved, p) - power(weight * here, p)
        added += to_atom_lanes(layout, quadrant, part)
    return added


@kernel
def _sweep_power(layout: LaneLayout, sweep: Sweep, order: Ints, p: float, precision: float, slack: float) -> float:
    """The interval has no closed form, so a bracket shrinks towards it, a bounded number of times.

    The candidates that follow a rejection do not depend on the slack, so they are all worked out first.
    """
    tries, moved = 1 if sweep.metropolis else _SHRINKS, splat(np.float32(0))
    candidates, costs = np.empty((tries, LANES), np.float32), np.empty((tries, LANES), np.float32)
    allowances, changes = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    for visit in order:
        x, low, high = _slice_prior(layout, sweep, visit)
        if not sweep.metropolis:
            window = _noise_window(layout, sweep, visit)
            start = -window * uniform(sweep.stream)
            low, high = maximum(low, start), minimum(high, start + window)
        for attempt in range(tries):
            if sweep.metropolis:
                step = _random_step(layout, sweep, visit, low, high)
                step = where((low <= step) & (step <= high), step, 0)
            else:
                step = low + (high - low) * uniform(sweep.stream)
                low, high = where(step < 0, step, low), where(step < 0, high, step)
            store(candidates, attempt * LANES, step)
            store(costs, attempt * LANES, _energy_change(layout, sweep.residual, visit, p, step))
        store(allowances, 0, log(uniform(sweep.stream)) * (-1 / precision))
        slack = _take_first_affordable(candidates, costs, allowances, slack, changes)
        moved += _apply(layout, sweep, visit, x, load(changes, 0))
    return total(moved)


@inner
def _take_first_affordable(
    candidates: Floats, costs: Floats, allowances: Floats, slack: float, changes: Floats
) -> float:
    for lane in range(LANES):
        changes[lane] = 0
        for attempt in range(len(candidates)):
            if costs[attempt, lane] <= (allowances[lane] if slack < 0 else slack):
                changes[lane] = candidates[attempt, lane]
                if slack >= 0:
                    slack -= costs[attempt, lane]
                break
    return slack
