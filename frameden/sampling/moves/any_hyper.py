"""Moves of the hyper-parameters for any prior, which leave alone what its bounds fix."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.sampling.model import Model
from frameden.sampling.state import State

_ROUNDS, _TARGET_ACCEPTANCE = 3, 0.3
_STEP_TIMES_ROOT_N = 2.0
_FAR = 30.0
"""Beyond so many sds of the noise, a stretch is only a shift."""


@dataclass(frozen=True)
class _OnAnyPrior:
    model: Model

    def _steps(self, name: str, state: State) -> tuple[Floats, Floats]:
        """Each group's step, and the logarithms of the factors that tune them."""
        tuned = state.tuned(name, state.beta.size)
        return np.minimum(_STEP_TIMES_ROOT_N * np.exp(tuned) / np.sqrt(self.model.frame.group_sizes), 2.0), tuned

    def _allowed(self, log_alpha: Floats, beta: Floats) -> Mask:
        prior = self.model.prior
        log_sd = log_alpha + self.model.family.log_spreads(beta)
        in_sd = prior.free[0] == 0 or (prior.lowest_log_sd <= log_sd) & (log_sd <= prior.highest_log_sd)
        return in_sd & (prior.lowest_beta <= beta) & (beta <= prior.highest_beta)

    def _log_priors(self, x: Floats, log_alpha: Floats, beta: Floats) -> Floats:
        """Of each group's coefficients."""
        frame, family = self.model.frame, self.model.family
        energies = family.energies(np.abs(x) * frame.per_coefficient(np.exp(-log_alpha)), frame.per_coefficient(beta))
        return frame.group_sizes * (family.log_peaks(beta) - log_alpha - frame.group_means(energies))


class HyperWalk(_OnAnyPrior):
    """Random steps in log sd and log beta, given the coefficients. All groups take theirs at once."""

    def __call__(self, state: State, adaptation: float) -> float:
        prior, family, rng, rates = self.model.prior, self.model.family, state.rng, []
        current = self._log_priors(state.x, state.log_alpha, state.beta)
        for _ in range(_ROUNDS):
            steps, tuned = self._steps("hyper walk", state)
            in_sd, in_beta = steps * rng.standard_normal((2, steps.size)) * np.array(prior.free)[:, None]
            beta = state.beta * np.exp(in_beta)
            log_alpha = state.log_alpha + in_sd + family.log_spreads(state.beta) - family.log_spreads(beta)
            with np.errstate(over="ignore"):
                proposed = self._log_priors(state.x, log_alpha, beta)
            log_ratios = proposed - current + (prior.beta_power + 1) * in_beta
            taken = self._allowed(log_alpha, beta) & (log_ratios > -rng.standard_exponential(steps.size))
            state.log_alpha[taken], state.beta[taken], current[taken] = log_alpha[taken], beta[taken], proposed[taken]
            tuned += adaptation * (taken - _TARGET_ACCEPTANCE)
            rates.append(taken.mean())
        return float(np.mean(rates))


class Stretch(_OnAnyPrior):
    """A group's scale, and with it those of its coefficients that lie under the noise.

    They say nothing to the data, yet they pin the scale. So sinh(x / noise) is scaled, which hardly moves the others.
    """

    def stretched(self, x: Floats, knees: Floats, logs: Floats) -> tuple[Floats, Floats]:
        """With the logarithm of each one's derivative."""
        old = np.minimum(np.abs(x) / knees, _FAR)
        new = np.arcsinh(np.exp(logs) * np.sinh(old))
        return x + np.sign(x) * knees * (new - old), logs + np.log(np.cosh(old) / np.cosh(new))

    def __call__(self, state: State, adaptation: float) -> float:
        frame, noise, (steps, tuned) = self.model.frame, self.model.noise, self._steps("stretch", state)
        logs, knees = (
            steps * state.rng.standard_normal(steps.size),
            np.repeat(noise.sd / frame.atom_norms, frame.band_sizes),
        )
        x, log_slopes = self.stretched(state.x, knees, frame.per_coefficient(logs))
        log_ratios = self._log_priors(x, state.log_alpha + logs, state.beta) + frame.group_sizes * frame.group_means(
            log_slopes
        )
        log_ratios -= self._log_priors(state.x, state.log_alpha, state.beta)
        taken, change = self._allowed(state.log_alpha + logs, state.beta), x - state.x
        # Rounding may leave the current state a hair outside the safety margin; it still counts as inside.
        current = noise.log_likelihood(state.residual, state.precision)
        current = current if math.isfinite(current) else 0.0
        for group in np.flatnonzero(taken):
            residual = state.residual - frame.synthesise(change, frame.group_bands[group])
            proposed = noise.log_likelihood(residual, state.precision)
            taken[group] = state.accepts(log_ratios[group] + proposed - current)
            state.residual, current = (residual, proposed) if taken[group] else (state.residual, current)
        state.x, state.log_alpha = np.where(frame.per_coefficient(taken), x, state.x), state.log_alpha + logs * taken
        tuned += adaptation * (taken - _TARGET_ACCEPTANCE)
        return float(taken.mean())
