"""The joint-distribution test (Geweke 2004), on independent replicates.

An exact move takes a draw from the joint law to another one, so no statistic changes on average.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.exactness.problems import draw_joint
from frameden.noise.terms import BoxTerm
from frameden.prior import log_sds_over_alpha

Z_LIMIT = 5.0
"""In standard errors. An exact move exceeds it on one statistic in 1.7 million."""
_TUNING_DRAWS = 150


class Outcome(NamedTuple):
    worst_z: float
    moved: float
    """The share of replicates in which anything changed: a move that stands still would pass everything else."""
    consistent: bool
    """Every state lay in the ball, and its residual was that of its coefficients."""

    @property
    def passed(self):
        return self.worst_z < Z_LIMIT and self.moved > 0.2 and self.consistent


def statistics(model, state):
    frame, noise = model.frame, model.noise
    log_sd = state.log_alpha + log_sds_over_alpha(state.beta)
    beta = frame.per_coefficient(state.beta)
    energies = np.abs(state.x / np.exp(frame.per_coefficient(state.log_alpha))) ** beta
    by_group = np.array([log_sd, state.beta, frame.group_means(beta * energies), frame.group_means(np.exp(-energies))])
    residual = state.residual[noise.observed] * state.precision ** (1 / getattr(noise, "p", 1))
    image = np.tanh(state.data - state.residual)[noise.observed]
    reach = np.abs(residual).max() if isinstance(noise, BoxTerm) else state.precision * noise.energy(state.residual)
    overall = [reach, np.mean(residual**2), np.mean(np.abs(residual)), np.mean(residual * image), np.mean(image**2)]
    level = np.log(state.precision)
    spreads = [log_sd.var(), state.beta.var(), np.mean(log_sd * state.beta), np.mean(np.tanh(state.x))]
    return np.concatenate([by_group.ravel(), by_group.mean(axis=1), overall, spreads, [level, level**2]])


def _consistent(model, state):
    drift = np.abs(state.data - model.frame.synthesise(state.x) - state.residual).max()
    return drift < 1e-3 and model.noise.log_likelihood(state.residual * (1 - 1e-5), state.precision) > -np.inf


def joint_test(model, move, replicates, steps, seed):
    rng, tuning = np.random.default_rng(seed), {}
    for draw in range(_TUNING_DRAWS):
        state = draw_joint(model, rng)
        state.tuning = tuning
        move(state, 2 / np.sqrt(1 + draw))

    changes, consistent = [], True
    for _ in range(replicates):
        state = draw_joint(model, rng)
        # A guided walk's direction is part of the state, and is uniform at equilibrium.
        state.tuning = {
            name: rng.integers(2, size=values.shape).astype(float) if name.endswith("downward") else values
            for name, values in tuning.items()
        }
        before = statistics(model, state)
        for _ in range(steps):
            move(state, 0.0)
        changes.append(statistics(model, state) - before)
        consistent &= _consistent(model, state)
    changes = np.array(changes)
    # Differences at the level of float32 rounding are not evidence of anything.
    errors = changes.std(axis=0, ddof=1) / np.sqrt(replicates) + 1e-6
    moved = np.mean(np.abs(changes).max(axis=1) > 1e-5)
    return Outcome(float(np.max(np.abs(changes.mean(axis=0)) / errors)), float(moved), bool(consistent))
