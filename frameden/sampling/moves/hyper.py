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
        frame = self.model.frame
        seed = state.kernel_seed()
        return _update(frame.spans, frame.group_sizes, self.model.prior, state.x, state.log_alpha, state.beta, seed)


@inner
def _gather_logs(spans: Ints, group: int, x: Floats, log_alpha: float, logs: Floats) -> None:
    filled = 0
    for band in range(len(spans)):
        if spans[band, 2] == group:
            start, stop = spans[band, 0], spans[band, 1]
            for position in range(start, stop, LANES):
                values = single(load_some(x, position, stop - position))
                store(logs, filled + position - start, log(abs(values)) - log_alpha)
            filled += stop - start


@inner
def _log_power_sum(logs: Floats, count: int, beta: float) -> float:
    powers = splat(np.float64(0))
    for position in range(0, count, LANES):
        powers += double(where(first_lanes(count - position), exp(load(logs, position) * beta), 0))
    return math.log(total(powers))


@inner
def _log_marginal(count: int, beta: float, log_sum: float) -> float:
    """The density of log beta: beta (beta / Gamma(1/beta))^n Gamma(n/beta) S^(-n/beta)."""
    shape = count / beta
    return (count + 1) * math.log(beta) - count * math.lgamma(1 / beta) + math.lgamma(shape) - shape * log_sum


@kernel
def _update(
    spans: Ints, sizes: Ints, prior: HyperPrior, x: Floats, log_alpha: Floats, beta: Floats, seed: int
) -> float:
    """Each round proposes beta and draws gamma given it; a pair outside the bounds is rejected. The last keeps beta."""
    np.random.seed(seed)
    logs, accepted = np.zeros(sizes.max() + LANES, np.float32), 0
    for group, count in enumerate(sizes):
        reference = log_alpha[group]
        _gather_logs(spans, group, x, reference, logs)
        log_sum = _log_power_sum(logs, count, beta[group])
        for attempt in range(_ROUNDS + 1):
            shape, new_log_sum = beta[group], log_sum
            if attempt < _ROUNDS:
                shape *= math.exp(min(_STEP_TIMES_ROOT_N / math.sqrt(count), 1.0) * np.random.standard_normal())
                if not prior.lowest_beta <= shape <= prior.highest_beta:
                    continue
                new_log_sum = _log_power_sum(logs, count, shape)
            log_ratio = _log_marginal(count, shape, new_log_sum) - _log_marginal(count, beta[group], log_sum)
            log_scale = reference + (new_log_sum - math.log(np.random.standard_gamma(count / shape))) / shape
            if -np.random.standard_exponential() < log_ratio and allows(prior, log_scale, shape):
                log_alpha[group], beta[group], log_sum = log_scale, shape, new_log_sum
                accepted += attempt < _ROUNDS
    return accepted / (_ROUNDS * sizes.size)
