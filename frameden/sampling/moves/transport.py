"""What the rescaling moves share: a step in the hyper-parameters, and a map that carries coefficients along with it.

Given its coefficients, a group's hyper-parameters are pinned to within 1/sqrt(n), however little the data say about
them. These moves change both at once, sending each coefficient to about the same quantile of the new law. The map is
piecewise linear in log |x|, so its inverse and Jacobian are exact, and how well it matches the quantiles affects only
the acceptance rate.
"""

import math
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import exp, log
from frameden.kernels.simd.memory import load
from frameden.kernels.simd.vectors import LANES, Lanes, permute, where
from frameden.prior import HyperPrior, allows, log_normaliser, log_sd_over_alpha
from frameden.sampling.model import Model
from frameden.sampling.moves.powers import prior_energies
from frameden.sampling.moves.quantiles import fill_quantiles, quantile_table, segment_of
from frameden.sampling.state import State

_TARGET_ACCEPTANCE = 0.55
_LARGEST_SHAPE_STEP = 0.5
_LARGEST_LOG_STEP = 5.0
_SCALE = 0
LOGITS = (-5.0, 7.5)


class Walk(NamedTuple):
    """A guided walk for each group: it keeps its direction until a step is rejected."""

    prior: HyperPrior
    table: Floats
    log_reference: Floats
    """Per group, a standard deviation at which the data begin to resist. Below it, steps grow like 1 / sd."""
    sizes: Floats
    log_steps: Floats
    downward: Floats
    """Both per group and coordinate."""
    adaptation: float
    tally: Floats
    """How many steps were accepted, and how many were tried."""

    def acceptance(self) -> float | None:
        return float(self.tally[0] / self.tally[1]) if self.tally[1] else None


def walk_of(name: str, model: Model, state: State, adaptation: float, reference: Floats | float) -> Walk:
    sizes = model.frame.group_sizes.astype(float)
    log_steps, downward = (state.tuned(f"{name}.{part}", (sizes.size, 2)) for part in ("log_steps", "downward"))
    return Walk(
        model.prior,
        quantile_table(*LOGITS),
        np.full(sizes.size, np.log(reference)),
        sizes,
        log_steps,
        downward,
        adaptation,
        np.zeros(2),
    )


class HyperStep(NamedTuple):
    log_alpha: float
    beta: float
    new_log_alpha: float
    new_beta: float
    log_ratio: float
    """Of the hyper-prior, the proposal and the prior's normalisers; minus infinity outside the bounds."""


@kernel
def step_to(
    prior: HyperPrior, count: float, log_alpha: float, beta: float, new_log_sd: float, new_beta: float, log_ratio: float
) -> HyperStep:
    """For a group of `count` coefficients. `log_ratio` is that of the hyper-prior and the proposal."""
    new_log_alpha = new_log_sd - log_sd_over_alpha(new_beta)
    if not allows(prior, new_log_alpha, new_beta):
        return HyperStep(log_alpha, beta, log_alpha, beta, -math.inf)
    log_ratio += count * (log_normaliser(new_log_alpha, new_beta) - log_normaliser(log_alpha, beta))
    return HyperStep(log_alpha, beta, new_log_alpha, new_beta, log_ratio)


@kernel
def propose(walk: Walk, group: int, coordinate: int, log_alpha: float, beta: float) -> HyperStep:
    """Change sd at a fixed beta, or beta at a fixed sd."""
    log_sd = log_alpha + log_sd_over_alpha(beta)
    strength = math.exp(log_sd - walk.log_reference[group])
    size = math.exp(walk.log_steps[group, coordinate] + np.random.uniform(-0.7, 0.7)) / math.sqrt(walk.sizes[group])
    sign = 1 - 2 * walk.downward[group, coordinate]
    new_beta = beta
    if coordinate == _SCALE:
        growth = math.log(max(1 + sign * size / strength, 1e-300))
        log_sd, log_ratio = log_sd + growth, -growth
    else:
        growth = sign * _LARGEST_SHAPE_STEP * math.tanh(size / strength / _LARGEST_SHAPE_STEP)
        new_beta, log_ratio = beta * math.exp(growth), (walk.prior.beta_power + 1) * growth
    return step_to(walk.prior, walk.sizes[group], log_alpha, beta, log_sd, new_beta, log_ratio)


@kernel
def decide(walk: Walk, group: int, coordinate: int, log_ratio: float) -> bool:
    accepted = -np.random.standard_exponential() < log_ratio
    adjustment = walk.adaptation * (math.exp(min(log_ratio, 0.0)) - _TARGET_ACCEPTANCE)
    walk.log_steps[group, coordinate] = min(walk.log_steps[group, coordinate] + adjustment, _LARGEST_LOG_STEP)
    walk.tally[0] += accepted
    walk.tally[1] += 1
    if not accepted:
        walk.downward[group, coordinate] = 1 - walk.downward[group, coordinate]
    return accepted


@kernel
def knots_of(table: Floats, step: HyperStep) -> Floats:
    """Rows: the old knots, the new ones, and the slope after each knot."""
    knots = np.empty((3, LANES), np.float32)
    fill_quantiles(table, step.log_alpha, step.beta, knots[0])
    fill_quantiles(table, step.new_log_alpha, step.new_beta, knots[1])
    for knot in range(LANES):
        left = min(knot, LANES - 2)
        knots[2, knot] = (knots[1, left + 1] - knots[1, left]) / (knots[0, left + 1] - knots[0, left])
    return knots


@inner
def map_quantiles(knots: Floats, size: Lanes, cap: Lanes) -> tuple[Lanes, Lanes]:
    """The new sizes, and the log slope of the map at each.

    Sizes in (0, cap) are stretched over the half-line, mapped, and squeezed back, so they never cross the cap.
    Larger ones stay as they are.
    """
    moves = (size < cap) & (size > 0)
    stretch = where(moves, cap / (cap - size), 1)
    old, old_knots = log(size * stretch), load(knots, 0)
    segment = segment_of(old_knots, old)
    slope = permute(load(knots, 2 * LANES), segment)
    new = permute(load(knots, LANES), segment) + slope * (old - permute(old_knots, segment))
    squeeze = cap / (cap + exp(new))
    log_slope = new - old + log(slope * (stretch * squeeze) * (stretch * squeeze))
    return where(moves, exp(new) * squeeze, size), where(moves, log_slope, 0)


@inner
def change_to_size(x: Lanes, size: Lanes) -> Lanes:
    """What gives x this size, and leaves its sign."""
    return where(x < 0, abs(x) - size, size - abs(x))


@inner
def carry(step: HyperStep, knots: Floats, x: Lanes, cap: Lanes) -> tuple[Lanes, Lanes]:
    """Each coefficient's change, and its share of the log acceptance ratio."""
    size = abs(x)
    new_size, log_slope = map_quantiles(knots, size, cap)
    new_energy = prior_energies(new_size, step.new_log_alpha, step.new_beta)
    added = new_energy - prior_energies(size, step.log_alpha, step.beta)
    return change_to_size(x, new_size), log_slope - added
