"""Change a group's law on an undecimated frame, and carry its coefficients along. The image does not change.

Atoms there overlap so much that their neighbours can undo a change for a fraction of its size. The coefficients go to
the same quantiles of the new law a quarter at a time, every other row and column, and all the rest pay for each quarter
in proportion to their variance. What a quarter becomes then depends on itself alone, so the Jacobian is that of the
quantile map. The quarters come in random order, which makes the reverse order as likely.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats
from frameden.frames.torus import Spectra, Torus
from frameden.kernels.compiling import kernel
from frameden.kernels.simd.memory import load_some, store_some
from frameden.kernels.simd.vectors import LANES, double, first_lanes, single, splat, total, where
from frameden.prior import log_sd_over_alpha, log_sds_over_alpha
from frameden.sampling.lane_layout import UNBOUNDED
from frameden.sampling.model import Model
from frameden.sampling.moves.heading import HeadedStep
from frameden.sampling.moves.powers import prior_energy
from frameden.sampling.moves.quantiles import quantile_table
from frameden.sampling.moves.transport import LOGITS, HyperStep, change_to_size, knots_of, map_quantiles, step_to
from frameden.sampling.state import State

# Under this the prior's cusp makes payments so dear that beta moves faster with its coefficients held.
_LOWEST_BETA = 0.5


@dataclass(frozen=True)
class PolyphaseCarry:
    model: Model

    @cached_property
    def torus(self) -> Torus:
        return Torus(self.model.frame)

    def __call__(self, state: State, adaptation: float) -> float | None:
        frame, chosen = self.model.frame, state.beta >= _LOWEST_BETA
        if not chosen.any():
            return None
        walk = HeadedStep.draw("polyphase", state, frame.group_sizes, chosen, adaptation)
        changes, thresholds, log_ratios = walk.change.T, walk.log_thresholds, np.full(chosen.size, -np.inf)
        energy = prior_energy(frame.spans, frame.all_bands, state.x, state.log_alpha, state.beta)
        for group in np.flatnonzero(chosen).tolist():
            step = self._propose(state, group, *changes[group])
            if step is None:
                continue
            log_alpha, beta = state.log_alpha.copy(), state.beta.copy()
            log_alpha[group], beta[group] = step.new_log_alpha, step.new_beta
            # The geometric mean of the old and the new variance is the same for the reverse move.
            variances = np.exp(state.log_alpha + log_alpha + log_sds_over_alpha(np.array([state.beta, beta])).sum(0))
            trial, log_jacobian = self.carry(state, group, step, variances[frame.band_groups])
            new_energy = prior_energy(frame.spans, frame.all_bands, trial, log_alpha, beta)
            log_ratios[group] = step.log_ratio + log_jacobian + energy - new_energy
            if log_ratios[group] > thresholds[group]:
                state.x, state.log_alpha, state.beta, energy = trial, log_alpha, beta, new_energy
        accepted, tried = log_ratios > thresholds, np.isfinite(log_ratios)
        walk.conclude(accepted, log_ratios)
        if adaptation:
            walk.tune(tried, log_ratios, np.abs(np.where(tried, log_ratios, 1.0)), adaptation)
        return float(accepted.sum() / chosen.sum())

    def _propose(self, state: State, group: int, sd_change: float, beta_change: float) -> HyperStep | None:
        """Steps are even in 2 / beta, since a flat law allows larger ones. None if the step leaves the bounds."""
        prior, count = self.model.prior, self.model.frame.group_sizes[group]
        log_alpha, beta = state.log_alpha[group], state.beta[group]
        if not 0 < 2 / beta - beta_change <= 2 / _LOWEST_BETA:
            return None
        new_beta = 2 / (2 / beta - beta_change)
        log_sd = log_alpha + log_sd_over_alpha(beta) + sd_change / math.sqrt(count)
        log_ratio = (prior.beta_power + 2) * math.log(new_beta / beta)
        step = step_to(prior, float(count), log_alpha, beta, log_sd, new_beta, log_ratio)
        return step if math.isfinite(step.log_ratio) else None

    def carry(self, state: State, group: int, step: HyperStep, variances: Floats) -> tuple[Floats, float]:
        """The proposed coefficients, and the log Jacobian. `variances` has an entry per band."""
        from scipy.fft import irfft2, rfft2

        frame, torus, knots = self.model.frame, self.torus, knots_of(quantile_table(*LOGITS), step)
        total_power, bands = np.einsum("b,bij->ij", variances, torus.powers), frame.group_bands[group]
        shares = torus.responses * variances[:, None, None]
        # A push on a quarter is partly paid for by that quarter, so it has to be this much larger than the change.
        gains = 1 / torus.on_every_other(1 - variances[bands, None, None] * torus.powers[bands] / total_power)
        pushes: Spectra = np.zeros_like(shares)
        debt, log_jacobian = np.zeros_like(shares[0]), 0.0
        for done, turn in enumerate(state.rng.permutation(4 * bands.size)):
            index, column, row = turn // 4, turn // 2 % 2, turn % 2
            band = bands[index]
            plane = torus.plane_of(state.x, band)
            quarter = np.s_[column : plane.shape[0] : 2, row : plane.shape[1] : 2]
            values = plane[quarter].copy()
            if done:
                values -= irfft2(shares[band] * debt, torus.shape)[quarter]
            log_jacobian += _replace_by_changes(knots, values.ravel())
            change = np.zeros(torus.shape)
            change[quarter] = values
            push = rfft2(change) * gains[index]
            pushes[band] += push
            debt += push * torus.responses[band].conj() / total_power
        trial = state.x.copy()
        for band, change in enumerate(irfft2(pushes - shares * debt, torus.shape)):
            plane = torus.plane_of(trial, band)
            plane += change[: plane.shape[0], : plane.shape[1]]
        return trial, log_jacobian


@kernel
def _replace_by_changes(knots: Floats, values: Floats) -> float:
    """Returns the log Jacobian."""
    log_jacobian, no_cap = splat(np.float64(0)), splat(np.float32(UNBOUNDED))
    for position in range(0, values.size, LANES):
        left = values.size - position
        old = single(load_some(values, position, left))
        new_size, log_slope = map_quantiles(knots, abs(old), no_cap)
        store_some(values, position, left, double(change_to_size(old, new_size)))
        log_jacobian += double(where(first_lanes(left), log_slope, 0))
    return total(log_jacobian)
