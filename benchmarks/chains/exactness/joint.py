"""The joint-distribution test (Geweke 2004), on independent replicates.

An exact move takes a draw from the joint law to another one, so no statistic changes on average.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.chains.exactness.problems import ON_COEFFICIENTS, blur, draw_joint, quantise, small_model
from frameden.noise.terms import BoxTerm
from frameden.priors import PRIORS
from frameden.sampling.coefficient_noise import CoefficientNoise

Z_LIMIT = 5.0
"""In standard errors. An exact move exceeds it on one statistic in 1.7 million."""
_TUNING_DRAWS = 150
_OBSERVERS = {"one-sided": quantise, "blurred": blur}


class Outcome(NamedTuple):
    worst_z: float
    moved: float
    """The share of replicates in which anything changed: a move that stands still would pass everything else."""
    consistent: bool
    """Every state lay in the ball, and its residual was that of its coefficients."""

    @property
    def passed(self):
        return not self.wrong and self.moved > 0.2

    @property
    def wrong(self):
        return self.worst_z >= Z_LIMIT or not self.consistent


class Case(NamedTuple):
    frame: str
    noise: str
    sparse: bool = False
    """With beta under 0.4, as on photographs."""
    level_is_sampled: bool = False
    uniform_beta: bool = False
    prior: str = PRIORS[0]
    fixed: str = ""
    """`sd` or `beta`."""


def statistics(model, state):
    frame, noise = model.frame, model.noise
    log_sd = state.log_alpha + model.family.log_spreads(state.beta)
    beta = frame.per_coefficient(state.beta)
    energies = model.family.energies(np.abs(state.x / np.exp(frame.per_coefficient(state.log_alpha))), beta)
    by_group = np.array([log_sd, state.beta, frame.group_means(beta * energies), frame.group_means(np.exp(-energies))])
    residual = state.residual[noise.observed] * state.precision ** (1 / noise.p) / noise.sd
    image = np.tanh(state.data - state.residual)[noise.observed]
    reach = np.abs(residual).max() if isinstance(noise, BoxTerm) else state.precision * noise.energy(state.residual)
    overall = [reach, np.mean(residual**2), np.mean(np.abs(residual)), np.mean(residual * image), np.mean(image**2)]
    level = np.log(state.precision)
    spreads = [log_sd.var(), state.beta.var(), np.mean(log_sd * state.beta), np.mean(np.tanh(state.x))]
    # An error can leave every marginal law alone and still loosen the ties of a law to its coefficients or to the data.
    misfit = np.log(by_group[2] + 1e-9) ** 2 * frame.group_sizes
    seen = np.log(frame.group_means(frame.analyse(state.data) ** 2) + 1e-9) / 2
    ties = [np.mean(np.log1p(misfit)), np.mean((log_sd - seen) ** 2)]
    if model.blur:
        misses = model.blur.values - model.blur.operator.forward(state.data[None, None])
        ties.append(np.mean(model.blur.shares * misses**2))
    return np.concatenate([by_group.ravel(), by_group.mean(axis=1), overall, spreads, ties, [level, level**2]])


def _consistent(model, state):
    drift = np.abs(state.data - model.frame.synthesise(state.x) - state.residual).max()
    inside = model.noise.log_likelihood(state.residual * (1 - 1e-4), state.precision) > -np.inf
    return inside and drift < 1e-3 * model.noise.sd


def _at_equilibrium(name, values, rng):
    """A guided walk's direction and threshold are part of the state, and are uniform."""
    if name.endswith("threshold"):
        return rng.uniform(-1, 1, values.shape)
    if name.endswith("heading"):
        return rng.uniform(0, 2 * np.pi, values.shape)
    return rng.integers(2, size=values.shape).astype(float) if name.endswith("downward") else values


def _draws(case, make, count, rng):
    """Models, moves and states. Only the model of a quantiser or of a blur depends on the draw."""
    base = small_model(**case._asdict())
    move, apart = make(base), CoefficientNoise.of(base) if case.noise in ON_COEFFICIENTS else None
    for _ in range(count):
        state = draw_joint(base, rng, apart)
        model = _OBSERVERS[case.noise](base, state) if case.noise in _OBSERVERS else base
        yield model, move if model is base else make(model), state


def joint_test(case, make, replicates, steps, seed):
    """`make` builds the move from a model."""
    rng, tuning = np.random.default_rng(seed), {}
    for draw, (_, move, state) in enumerate(_draws(case, make, _TUNING_DRAWS, rng)):
        state.tuning = tuning
        move(state, 2 / np.sqrt(1 + draw))

    changes, consistent = [], True
    for model, move, state in _draws(case, make, replicates, rng):
        state.tuning = {name: _at_equilibrium(name, values, rng) for name, values in tuning.items()}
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
