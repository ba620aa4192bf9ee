"""Beta with gamma integrated out, then gamma: the two are too correlated to be updated in turn."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import exp, log
from frameden.kernels.simd.memory import load, load_some, store
from frameden.kernels.simd.vectors import LANES, double, first_lanes, single, splat, total, where
from frameden.prior import HyperPrior, allows
from frameden.sampling.model import Model
from frameden.sampling.state import State

_ROUNDS = 3
# Given n coefficients, log beta has a standard deviation near 1.8 / sqrt(n).
_STEP_TIMES_ROOT_N = 4.0


@dataclass(frozen=True)
class CollapsedHyper:
    model: Model

    def __call__(self, state: State, adaptation: float) -> float:
        """Each round proposes beta, and draws gamma given it; a pair outside the bounds is rejected."""
        frame, rng, groups = self.model.frame, state.rng, state.beta.size
        steps = rng.normal(0, np.minimum(_STEP_TIMES_ROOT_N / np.sqrt(frame.group_sizes), 1.0), (_ROUNDS, groups))
        logs = np.empty(frame.group_sizes.max() + LANES, np.float32)
        return _update(
            frame.spans, self.model.prior, state.x, state.log_alpha, state.beta, steps, logs, state.kernel_seed()
        )


@inner
def _gather_logs(spans: Ints, group: int, x: Floats, log_alpha: float, logs: Floats) -> int:
    filled = 0
    for band in range(len(spans)):
        if spans[band, 2] == group:
            start, stop = spans[band, 0], spans[band, 1]
            for position in range(start, stop, LANES):
                values = single(load_some(x, position, stop - position))
                store(logs, filled + position - start, log(abs(values)) - log_alpha)
            filled += stop - start
    return filled


@inner
def _log_power_sum(logs: Floats, count: int, beta: float) -> float:
    powers = splat(np.float64(0))
    for position in range(0, count, LANES):
        powers += double(where(first_lanes(count - position), exp(load(logs, position) * beta), 0))
    return math.log(total(powers))


@inner
def _log_marginal(count: int, beta: float, log_sum: float, power: float) -> float:
    """The density of log beta: beta^power (beta / Gamma(1/beta))^n Gamma(n/beta) S^(-n/beta)."""
    shape = count / beta
    return (count + power) * math.log(beta) - count * math.lgamma(1 / beta) + math.lgamma(shape) - shape * log_sum


@kernel
def _update(
    spans: Ints, prior: HyperPrior, x: Floats, log_alpha: Floats, beta: Floats, steps: Floats, logs: Floats, seed: int
) -> float:
    """A first round keeps beta."""
    np.random.seed(seed)
    accepted = 0
    for group in range(beta.size):
        reference, log_marginal = log_alpha[group], -math.inf
        count = _gather_logs(spans, group, x, reference, logs)
        for attempt in range(_ROUNDS + 1):
            shape = beta[group] * math.exp(steps[attempt - 1, group] if attempt else 0.0)
            if attempt and not prior.lowest_beta <= shape <= prior.highest_beta:
                continue
            log_sum = _log_power_sum(logs, count, shape)
            new_log_marginal = _log_marginal(count, shape, log_sum, prior.beta_power)
            log_marginal = log_marginal if attempt else new_log_marginal
            log_scale = reference + (log_sum - math.log(np.random.standard_gamma(count / shape))) / shape
            if math.log(np.random.random()) < new_log_marginal - log_marginal and allows(prior, log_scale, shape):
                log_alpha[group], beta[group], log_marginal = log_scale, shape, new_log_marginal
                accepted += attempt > 0
    return accepted / steps.size
