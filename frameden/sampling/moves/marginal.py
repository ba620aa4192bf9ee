"""A step in each group's hyper-parameters, with the group's coefficients integrated out one after another.

Given its coefficients, a group's law is pinned by thousands of tiny ones about which the data say nothing. Here the
coefficients pass from the old law to the new one in turn. Each adds to the log acceptance ratio the change in its
marginal likelihood, given all the others, and is then redrawn under the new law. That is annealed importance sampling
inside a Metropolis step. Its reverse takes the atoms in the opposite order, so the order is chosen at random.

It serves Gaussian noise, the l_2 ball and the box, on any frame: atoms need not be orthogonal, whole or equally noisy.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.kernels.compiling import kernel
from frameden.kernels.simd.memory import copy_vectors, empty_vectors, gather, load, store
from frameden.kernels.simd.vectors import LANES, double, is_index, single, splat, total, where
from frameden.prior import log_normaliser, log_sds_over_alpha
from frameden.sampling.lane_layout import LaneLayout, collect, spread
from frameden.sampling.model import Model
from frameden.sampling.moves.atoms import store_values
from frameden.sampling.moves.heading import HeadedStep
from frameden.sampling.moves.lattice import (
    MOST_NODES,
    NODES_SIZE,
    Lattice,
    place_knots,
    redraw_in_ball,
    redraw_under_gaussian,
)
from frameden.sampling.moves.quantiles import quantile_table
from frameden.sampling.moves.sd_scale import SdScale
from frameden.sampling.moves.truncated import LOGITS, place_quantiles, redraw_in_box
from frameden.sampling.state import State
from frameden.sampling.strips import STRIP_ROWS, add_atoms, box_interval, close_strip, open_strip, parabola

EFFORT = "marginal.effort"


class Passage(NamedTuple):
    """The coefficients' way from one law to another, per group."""

    laws: Floats
    """Log alpha and beta, old and new."""
    forward: Ints
    hurdles: Floats
    """What the log ratio of marginal likelihoods must exceed. Infinite for a group that is left out."""
    noise_sds: Floats
    knots: Floats
    """Room for one group's quantiles or lattice."""
    log_ratios: Floats
    squares: Floats
    """Filled in: the sum of the coefficients' log ratios, and of their squares."""


@dataclass(frozen=True)
class MarginalHyper:
    model: Model
    effort: Floats
    """Per group, the mean number of steps in one call, until burn-in finds a better one."""

    @cached_property
    def noise_sds(self) -> Floats:
        """The noise in one coefficient of each group."""
        frame = self.model.frame
        return self.model.noise.sd / frame.atom_norms[[bands[0] for bands in frame.group_bands]]

    @cached_property
    def scale(self) -> SdScale:
        """Gaussian noise hides a variance. A wall is felt by a share of the coefficients that grows like sd."""
        frame, noise = self.model.frame, self.model.noise
        power, sharpness = (2.0, 0.5) if noise.is_gaussian else (0.5, 1.5)
        log_noise = np.full(len(frame.groups), math.log(noise.sd / math.sqrt(len(frame.basis_bands))))
        return SdScale(log_noise, sharpness * np.sqrt(frame.group_sizes), power)

    def __call__(self, state: State, adaptation: float) -> float | None:
        steps = np.floor(state.tuning.setdefault(EFFORT, self.effort.copy()) + state.rng.random())
        accepted = sum(self._step(state, steps > done, adaptation) for done in range(int(steps.max())))
        return accepted / steps.sum() if steps.any() else None

    def _step(self, state: State, chosen: Mask, adaptation: float) -> int:
        prior, scale = self.model.prior, self.scale
        step = HeadedStep.draw("marginal", state, self.model.frame.group_sizes, chosen, adaptation)
        sd_change, beta_change = step.change
        old_log_sd, beta = state.log_alpha + log_sds_over_alpha(state.beta), state.beta * np.exp(beta_change)
        log_sd = scale.log_sd(scale.coordinate(old_log_sd) + sd_change)
        tried = chosen & (prior.lowest_beta <= beta) & (beta <= prior.highest_beta)
        tried &= (prior.lowest_log_sd <= log_sd) & (log_sd <= prior.highest_log_sd)
        log_sd = np.where(tried, log_sd, old_log_sd)
        log_prior_ratios = (prior.beta_power + 1) * beta_change + scale.log_slope(old_log_sd) - scale.log_slope(log_sd)
        hurdles = np.where(tried, step.log_thresholds - log_prior_ratios, np.inf)
        log_alpha = log_sd - log_sds_over_alpha(beta)
        passage = self.attempt(state, log_alpha, beta, hurdles)
        accepted = passage.log_ratios > hurdles
        state.log_alpha[accepted], state.beta[accepted] = log_alpha[accepted], beta[accepted]
        step.conclude(accepted, passage.log_ratios + log_prior_ratios)
        if adaptation:
            step.tune(tried, passage.log_ratios, np.sqrt(passage.squares), adaptation)
        return int(accepted.sum())

    def attempt(self, state: State, log_alpha: Floats, beta: Floats, hurdles: Floats) -> Passage:
        """Take the coefficients of each group to the new law, if they clear its hurdle."""
        layout, noise = self.model.layout, self.model.noise
        laws = np.column_stack([state.log_alpha, state.beta, log_alpha, beta]).reshape(-1, 2, 2).astype(np.float32)
        forward, results = state.rng.integers(2, size=beta.size), np.zeros((2, beta.size))
        knots = np.empty((4, MOST_NODES + 1), np.float32)
        passage = Passage(laws, forward, hurdles, self.noise_sds, knots, *results)
        lanes, box = spread(layout, state.residual), math.isinf(noise.p)
        table, precision = (quantile_table(*LOGITS) if box else None), (state.precision if noise.is_gaussian else None)
        ball = None if box or noise.is_gaussian else noise.slack(state.residual)
        _pass_groups(layout, passage, state.x, lanes, state.lane_stream(), table, precision, ball)
        collect(layout, lanes, state.residual)
        return passage


@kernel
def _pass_groups(
    layout: LaneLayout,
    passage: Passage,
    x: Floats,
    residual: Floats,
    stream: Ints,
    table: Floats | None,
    precision: float | None,
    ball: float | None,
) -> None:
    """In a box, with this `table` of quantiles; under Gaussian noise of this `precision`; or in a `ball` of this slack.

    Numba leaves out the branches of an argument that is None, so a run compiles only the case that it needs.
    """
    before, drawn = empty_vectors(residual.size // LANES), empty_vectors(len(layout.visits))
    strip, nodes, knots = empty_vectors(STRIP_ROWS * layout.width), empty_vectors(NODES_SIZE // LANES), passage.knots
    slack, count = 0.0 if ball is None else ball, 0
    for group in range(passage.hurdles.size):
        if passage.hurdles[group] > 1e300:
            continue
        laws, forward, slack_before = passage.laws[group], passage.forward[group], slack
        if table is not None:
            place_quantiles(table, laws, knots)
        if precision is not None:
            count = place_knots(laws, passage.noise_sds[group] / math.sqrt(precision), knots)
        if ball is not None:
            count = place_knots(laws, passage.noise_sds[group], knots)
        shift = log_normaliser(np.float64(laws[1, 0]), np.float64(laws[1, 1]))
        shift -= log_normaliser(np.float64(laws[0, 0]), np.float64(laws[0, 1]))
        log_ratio, squares = splat(np.float64(0)), splat(np.float32(0))
        copy_vectors(residual, before)
        first_line, last_line = layout.group_lines[group], layout.group_lines[group + 1]
        for lines_done in range(last_line - first_line):
            line = first_line + lines_done if forward else last_line - 1 - lines_done
            first, last = layout.lines[line], layout.lines[line + 1]
            open_strip(layout, residual, line, table is not None, strip)
            for visit in range(first, last):
                store(drawn, visit * LANES, single(gather(x, load(layout.coefficients, visit * LANES))))
            for done in range(last - first):
                visit = first + done if forward else last - 1 - done
                present, old = is_index(load(layout.coefficients, visit * LANES)), load(drawn, visit * LANES)
                if table is not None:
                    new, share = redraw_in_box(knots, laws, old, box_interval(layout, strip, visit), forward, stream)
                if precision is not None:
                    lattice, bowl = Lattice(laws, knots, count, nodes), parabola(layout, strip, visit)
                    new, share = redraw_under_gaussian(lattice, old, present, bowl, precision, stream)
                if ball is not None:
                    lattice, bowl = Lattice(laws, knots, count, nodes), parabola(layout, strip, visit)
                    new, share, slack = redraw_in_ball(lattice, old, present, bowl, slack, forward, stream)
                new, share = where(present, new, 0), where(present, share + shift, 0)
                log_ratio += double(share)
                squares += share * share
                store(drawn, visit * LANES, new)
                add_atoms(layout, strip, visit, new - old)
            close_strip(layout, residual, line, strip)
        passage.log_ratios[group], passage.squares[group] = total(log_ratio), total(squares)
        if passage.log_ratios[group] > passage.hurdles[group]:
            for visit in range(layout.lines[first_line], layout.lines[last_line]):
                store_values(x, load(layout.coefficients, visit * LANES), load(drawn, visit * LANES))
        else:
            copy_vectors(before, residual)
            slack = slack_before
