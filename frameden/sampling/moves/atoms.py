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
from frameden.kernels.simd.maths import exp, log, uniform
from frameden.kernels.simd.memory import empty_vectors, gather, load, scatter, store
from frameden.kernels.simd.vectors import LANES, Lanes, double, is_index, maximum, minimum, single, splat, total, where
from frameden.sampling.lane_layout import (
    LaneLayout,
    collect,
    piece,
    quadrants_reached,
    reordered,
    spread,
    subtract_atoms,
)
from frameden.sampling.model import Model
from frameden.sampling.moves.powers import power, prior_energies
from frameden.sampling.state import State
from frameden.sampling.strips import (
    STRIP_ROWS,
    add_atoms,
    affordable_interval,
    box_interval,
    close_strip,
    open_strip,
    parabola,
)

_SHRINKS = 3
_WINDOW_IN_NOISE_SDS = 5.0
# Of the interval. The mean squared jump over a uniform law is then greatest.
_STEP_IN_WIDTHS = 8 / 9
MIRRORED = 0.85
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
    rounds: Floats | None = None
    """How often each band is swept, if not once. A fraction of a round is a random share of the band."""

    def _order(self, bands: Ints, rng: np.random.Generator, shuffled: bool) -> Ints:
        """The positions in `bands`, each as often as its band is swept."""
        rounds = np.ones(bands.size) if self.rounds is None else np.floor(self.rounds[bands] + rng.random(bands.size))
        order = np.concatenate([np.flatnonzero(rounds > done) for done in range(max(int(rounds.max()), 1))])
        return rng.permutation(order) if shuffled else order

    def __call__(self, state: State, adaptation: float) -> float:
        layout, noise = self.model.layout, self.model.noise
        lanes = spread(layout, state.residual)
        sweep = Sweep(state.x, lanes, state.log_alpha, state.beta, state.lane_stream(), self.metropolis, noise.sd)
        slack, box = noise.slack(state.residual), math.isinf(noise.p)
        # In a ball, energy travels only from each atom to the next one visited. In a fixed order it would take
        # thousands of sweeps to pass from one subband to another.
        shuffled = not box and slack >= 0
        # Strips can be shuffled only row by row, which is enough if the subbands overlap.
        if box or (noise.p == 2 and (self.model.frame.redundant or not shuffled)):
            order = self._order(layout.visits[layout.lines[:-1], 0], state.rng, shuffled)
            precision, ball = (state.precision if noise.is_gaussian else None), (slack if shuffled else None)
            steps = (self.metropolis and shuffled) or None
            share = _sweep_strips(layout, sweep, order, steps, box or None, precision, ball)
        else:
            order = self._order(layout.visits[:, 0], state.rng, shuffled)
            share = _sweep_power(layout, sweep, order, float(noise.p), state.precision, slack)
        collect(layout, lanes, state.residual)
        return share


@inner
def slice_level(sweep: Sweep, group: int, x: Lanes) -> Lanes:
    """|x / alpha|^beta + E, with E exponential: how high the prior's slice reaches."""
    return prior_energies(x, sweep.log_alpha[group], sweep.beta[group]) - log(uniform(sweep.stream))


@inner
def slice_reach(sweep: Sweep, group: int, indices: Lanes, x: Lanes, level: Lanes) -> Lanes:
    """The largest size in that slice; zero in idle lanes."""
    reach = maximum(exp(log(level) * (1 / sweep.beta[group]) + sweep.log_alpha[group]), abs(x))
    return where(is_index(indices), reach, 0)


@inner
def _noise_window(layout: LaneLayout, sweep: Sweep, visit: int) -> float:
    return _WINDOW_IN_NOISE_SDS * sweep.noise_sd / layout.atom_norms[layout.visits[visit, 0]]


@inner
def _step_within(low: Lanes, high: Lanes, draw: Lanes, reach: Lanes) -> Lanes:
    """A symmetric step, or none if it leaves the interval. Its `reach` may follow that interval, which stays put."""
    step = (2 * draw - 1) * reach
    return where((low <= step) & (step <= high), step, 0)


@inner
def _random_step(layout: LaneLayout, sweep: Sweep, visit: int, low: Lanes, high: Lanes) -> Lanes:
    """Within the prior's slice, for a ball, whose own interval is not known in advance."""
    reach = minimum(0.7 * (high - low), 0.6 * _noise_window(layout, sweep, visit))
    return _step_within(low, high, uniform(sweep.stream), reach)


@inner
def draw_within(sweep: Sweep, x: Lanes, low: Lanes, high: Lanes, draw: Lanes) -> Lanes:
    """A Metropolis step scaled to the interval of changes, or else uniform on the half that does not hold zero.

    The latter is a symmetric move, so it keeps the uniform law, and successive errors of the mean partly cancel. A
    coefficient that cannot reach zero is mostly just mirrored, which moves such coefficients between bases faster.
    """
    if sweep.metropolis:
        return _step_within(low, high, draw, _STEP_IN_WIDTHS * (high - low))
    middle = 0.5 * (low + high)
    large = (x + low) * (x + high) > 0
    share = where(large, (draw - MIRRORED) * (1 / (1 - MIRRORED)), draw)
    return middle + where(share < 0, middle, share * (where(middle > 0, high, low) - middle))


@inner
def store_change(x: Floats, indices: Lanes, change: Lanes) -> tuple[Lanes, Lanes]:
    """Returns one in the lanes that moved, and one in those that hold a coefficient."""
    scatter(x, indices, gather(x, indices) + double(change))
    return where(abs(change) > 0, 1, 0), where(is_index(indices), 1, 0)


@inner
def store_values(x: Floats, indices: Lanes, new: Lanes) -> None:
    """A coefficient that stayed put keeps its float64 digits."""
    exact = gather(x, indices)
    scatter(x, indices, where(abs(new - single(exact)) > 0, double(new), exact))


@inner
def _slice_line(layout: LaneLayout, sweep: Sweep, line: int, values: Floats, reaches: Floats) -> None:
    """In loops of their own, successive visits overlap and do not wait on each other's logarithms."""
    first, count = layout.lines[line], layout.lines[line + 1] - layout.lines[line]
    group = layout.bands[layout.visits[first, 0], 3]
    for done in range(count):
        store(values, done * LANES, single(gather(sweep.x, load(layout.coefficients, (first + done) * LANES))))
    for done in range(count):
        store(reaches, done * LANES, slice_level(sweep, group, load(values, done * LANES)))
    for done in range(count):
        x, level = load(values, done * LANES), load(reaches, done * LANES)
        indices = load(layout.coefficients, (first + done) * LANES)
        store(reaches, done * LANES, slice_reach(sweep, group, indices, x, level))


@kernel
def _sweep_strips(
    layout: LaneLayout,
    sweep: Sweep,
    order: Ints,
    steps: bool | None,
    box: bool | None,
    precision: float | None,
    ball: float | None,
) -> float:
    """In a `box`, under Gaussian noise of this `precision`, or in a `ball` with this slack and maybe random `steps`.

    Numba leaves out the branches of an argument that is None, so a run compiles only the case that it needs.
    """
    values, reaches = empty_vectors(layout.width), empty_vectors(layout.width)
    strip, scratch = empty_vectors(STRIP_ROWS * layout.width), empty_vectors(5)
    slack = 0.0 if ball is None else ball
    moved, tried = splat(np.float32(0)), splat(np.float32(_TINY))
    for line in order:
        first, count = layout.lines[line], layout.lines[line + 1] - layout.lines[line]
        _slice_line(layout, sweep, line, values, reaches)
        open_strip(layout, sweep.residual, line, box is not None, strip)
        for done in range(count):
            visit, x, reach = first + done, load(values, done * LANES), load(reaches, done * LANES)
            low, high = -reach - x, reach - x
            draw = uniform(sweep.stream) if steps is None else _random_step(layout, sweep, visit, low, high)
            if box is not None:
                least, most = box_interval(layout, strip, visit)
                change = draw_within(sweep, x, maximum(low, least), minimum(high, most), draw)
            if precision is not None:
                slope, curvature = parabola(layout, strip, visit)
                least, most = affordable_interval(slope, curvature, log(uniform(sweep.stream)) * (-1 / precision))
                change = draw_within(sweep, x, maximum(low, least), minimum(high, most), draw)
            if ball is not None:
                for row, vector in enumerate((draw, *parabola(layout, strip, visit), low, high)):
                    store(scratch, row * LANES, vector)
                slack = _draw_in_turn(scratch, slack, sweep.metropolis)
                change = load(scratch, 0)
            add_atoms(layout, strip, visit, change)
            store(values, done * LANES, change)
        close_strip(layout, sweep.residual, line, strip)
        for done in range(count):
            indices = load(layout.coefficients, (first + done) * LANES)
            changed, present = store_change(sweep.x, indices, load(values, done * LANES))
            moved, tried = moved + changed, tried + present
    return total(moved) / total(tried)


@inner
def _draw_in_turn(scratch: Floats, slack: float, metropolis: bool) -> float:
    """In a ball all lanes spend the same slack, so each waits for the last. The changes replace the first row."""
    for lane in range(LANES):
        change, slope, curvature = scratch[lane], float(scratch[LANES + lane]), float(scratch[2 * LANES + lane])
        if not metropolis:
            root, inverse = np.sqrt(slope * slope + curvature * slack), 1 / curvature
            low = max(scratch[3 * LANES + lane], (slope - root) * inverse)
            high = min(scratch[4 * LANES + lane], (slope + root) * inverse)
            middle = 0.5 * (low + high)
            change = np.float32(middle + change * np.copysign(high - middle, middle))
        elif change * (curvature * change - 2 * slope) > slack:
            change = np.float32(0)
        scratch[lane] = change
        slack = max(float(slack - change * (curvature * change - 2 * slope)), 0.0)
    return slack


@inner
def _energy_change(layout: LaneLayout, residual: Floats, visit: int, p: float, change: Lanes) -> Lanes:
    added = splat(np.float32(0))
    for quadrant in range(quadrants_reached(layout, visit)):
        rows, columns, first_place, first_tap, pitch = piece(layout, visit, quadrant)
        amount, part = reordered(layout.to_pixels, quadrant, change), splat(np.float32(0))
        for row in range(rows):
            for column in range(columns):
                place = first_place + (row * layout.width + column) * LANES
                weight, here = load(layout.noise, place), load(residual, place)
                moved = here - amount * layout.taps[np.uint64(first_tap + row * pitch + column)]
                part += power(weight * moved, p) - power(weight * here, p)
        added += reordered(layout.to_atoms, quadrant, part)
    return added


@kernel
def _sweep_power(layout: LaneLayout, sweep: Sweep, order: Ints, p: float, precision: float, slack: float) -> float:
    """The interval has no closed form, so a bracket shrinks towards it, a bounded number of times.

    The candidates that follow a rejection do not depend on the slack, so they are all worked out first.
    """
    tries = 1 if sweep.metropolis else _SHRINKS
    moved, tried = splat(np.float32(0)), splat(np.float32(_TINY))
    candidates, costs = np.empty((tries, LANES), np.float32), np.empty((tries, LANES), np.float32)
    allowances, changes = np.empty(LANES, np.float32), np.empty(LANES, np.float32)
    for visit in order:
        group, indices = layout.bands[layout.visits[visit, 0], 3], load(layout.coefficients, visit * LANES)
        x = single(gather(sweep.x, indices))
        reach = slice_reach(sweep, group, indices, x, slice_level(sweep, group, x))
        low, high = -reach - x, reach - x
        if not sweep.metropolis:
            window = _noise_window(layout, sweep, visit)
            start = -window * uniform(sweep.stream)
            low, high = maximum(low, start), minimum(high, start + window)
        for attempt in range(tries):
            if sweep.metropolis:
                step = _random_step(layout, sweep, visit, low, high)
            else:
                step = low + (high - low) * uniform(sweep.stream)
                low, high = where(step < 0, step, low), where(step < 0, high, step)
            store(candidates, attempt * LANES, step)
            store(costs, attempt * LANES, _energy_change(layout, sweep.residual, visit, p, step))
        store(allowances, 0, log(uniform(sweep.stream)) * (-1 / precision))
        slack = _take_first_affordable(candidates, costs, allowances, slack, changes)
        changed, present = store_change(sweep.x, indices, load(changes, 0))
        moved, tried = moved + changed, tried + present
        subtract_atoms(layout, sweep.residual, visit, load(changes, 0))
    return total(moved) / total(tried)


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
