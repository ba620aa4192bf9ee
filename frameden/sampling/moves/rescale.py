"""Rescale a group together with its hyper-parameters, at the residual's expense. It frees weak groups.

It serves the l_p balls for which `marginal` has no form.
"""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import copy_vectors, gather, load, scatter, store
from frameden.kernels.simd.vectors import LANES, double, is_index, single, splat, total, where
from frameden.sampling.lane_layout import LaneLayout, collect, spread, subtract_atoms
from frameden.sampling.model import Model
from frameden.sampling.moves.powers import power
from frameden.sampling.moves.transport import HyperStep, Walk, carry, decide, knots_of, propose, walk_of
from frameden.sampling.state import State

# Coefficients this far above the noise are set by the data, and are left alone.
_CAP_IN_NOISE_SDS = 3.0


@dataclass(frozen=True)
class Rescale:
    model: Model

    def __call__(self, state: State, adaptation: float) -> float | None:
        layout, noise = self.model.layout, self.model.noise
        terms = (float(noise.p), noise.sd, state.precision, noise.slack(state.residual))
        walk = walk_of("rescale", self.model, state, adaptation, noise.sd)
        lanes = spread(layout, state.residual)
        _rescale(layout, walk, (state.x, lanes, state.log_alpha, state.beta), terms, state.kernel_seed())
        collect(layout, lanes, state.residual)
        return walk.acceptance()


@inner
def _carry_group(
    layout: LaneLayout,
    group: int,
    step: HyperStep,
    knots: Floats,
    x: Floats,
    residual: Floats,
    cap: float,
    changes: Floats,
) -> float:
    """Move the residual and note the changes."""
    first, log_ratio = layout.lines[layout.group_lines[group]], splat(np.float64(0))
    for visit in range(first, layout.lines[layout.group_lines[group + 1]]):
        indices = load(layout.coefficients, visit * LANES)
        values, caps = single(gather(x, indices)), splat(np.float32(cap / layout.atom_norms[layout.visits[visit, 0]]))
        change, share = carry(step, knots, values, caps)
        log_ratio += double(where(is_index(indices), share, 0))
        store(changes, (visit - first) * LANES, change)
        subtract_atoms(layout, residual, visit, change)
    return total(log_ratio)


@inner
def _energy_added(layout: LaneLayout, before: Floats, after: Floats, p: float) -> float:
    added = splat(np.float64(0))
    for place in range(0, before.size, LANES):
        weight = load(layout.noise, place)
        added += double(power(weight * load(after, place), p) - power(weight * load(before, place), p))
    return total(added)


@kernel
def _rescale(
    layout: LaneLayout,
    walk: Walk,
    unknowns: tuple[Floats, Floats, Floats, Floats],
    noise: tuple[float, float, float, float],
    seed: int,
) -> None:
    np.random.seed(seed)
    x, residual, log_alpha, beta = unknowns
    p, noise_sd, precision, slack = noise
    before, changes = np.empty(residual.size, np.float32), np.empty(layout.coefficients.size, np.float32)
    for group in range(beta.size):
        coordinate = int(np.random.random() < 0.5)
        step = propose(walk, group, coordinate, log_alpha[group], beta[group])
        log_ratio, added = step.log_ratio, 0.0
        copy_vectors(residual, before)
        if log_ratio > -1e300:
            cap = _CAP_IN_NOISE_SDS * noise_sd
            log_ratio += _carry_group(layout, group, step, knots_of(walk.table, step), x, residual, cap, changes)
            added = _energy_added(layout, before, residual, p)
            log_ratio -= precision * added if slack < 0 else (math.inf if added > slack else 0.0)
        if not decide(walk, group, coordinate, log_ratio):
            copy_vectors(before, residual)
            continue
        log_alpha[group], beta[group] = step.new_log_alpha, step.new_beta
        if slack >= 0:
            slack -= added
        first = layout.lines[layout.group_lines[group]]
        for visit in range(first, layout.lines[layout.group_lines[group + 1]]):
            indices = load(layout.coefficients, visit * LANES)
            scatter(x, indices, gather(x, indices) + double(load(changes, (visit - first) * LANES)))
