"""Move the same amount of variance from every group of one basis to every group of another.

White noise looks the same in all orthonormal bases, so for Gaussian coefficients this leaves the law of the image as it
is. The posterior has a long ridge in that direction, which updates of one group at a time cross very slowly. The
coefficients follow as a Gaussian's would: their conditional mean, variance times F C^-1 y, shifts, and their distance
from it is rescaled. C, the image's covariance, is constant on the ridge, so C^-1 y is worked out once, in burn-in.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from frameden.arrays import Floats
from frameden.frames.frame import Frame
from frameden.prior import log_sds_over_alpha
from frameden.sampling.model import Model
from frameden.sampling.moves.null_space.directions import Split, measure_split, null_direction
from frameden.sampling.moves.powers import prior_energy
from frameden.sampling.state import State

_TARGET_ACCEPTANCE = 0.5
_WHITENINGS_PER_ITERATION = 0.1
_SOLVER_ITERATIONS = 12
_DETECTABLE = 4.0


def bases_have_own_groups(frame: Frame) -> bool:
    owned = sum(np.unique(frame.band_groups[bands]).size for bands in frame.basis_bands)
    return frame.tight and len(frame.basis_bands) > 1 and owned == len(frame.groups)


@dataclass(frozen=True)
class Transfer:
    model: Model

    @cached_property
    def splits(self) -> list[tuple[Split, Split]]:
        """Both ways round for every pair of bases."""
        frame = self.model.frame
        pairs = combinations(frame.basis_bands, 2)
        return [(measure_split(frame, one, other), measure_split(frame, other, one)) for one, other in pairs]

    @cached_property
    def detectable(self) -> Floats:
        """Per group, about the least variance that the data can tell from none."""
        return _DETECTABLE * self.model.data_sd**2 / np.sqrt(self.model.frame.group_sizes)

    def __call__(self, state: State, adaptation: float) -> float:
        frame, rng = self.model.frame, state.rng
        old = np.exp(2 * (state.log_alpha + log_sds_over_alpha(state.beta)))
        whitened = state.tuned("transfer.whitened", frame.size)
        if adaptation and rng.random() < _WHITENINGS_PER_ITERATION:
            whitened += (0.25 if whitened.any() else 1.0) * (self._whiten(state.x, old) - whitened)

        # A guided walk: it keeps its direction until a step is rejected.
        log_steps, downward = (state.tuned(f"transfer.{part}", len(self.splits)) for part in ("log_steps", "downward"))
        pair = int(rng.integers(len(self.splits)))
        forward, backward = self.splits[pair]
        amount = (1 - 2 * downward[pair]) * self.detectable.min() * math.exp(log_steps[pair] + rng.uniform(-1, 1))
        amounts = np.zeros_like(old)
        amounts[frame.band_groups[forward.free]], amounts[frame.band_groups[backward.free]] = amount, -amount
        new, log_slopes = self._slide(old, amounts)

        # The basis that changes more in proportion is the one carried along. The reverse move makes the same choice.
        stress = np.log(new / old)[frame.band_groups] ** 2 * frame.band_sizes
        split = forward if stress[forward.free].sum() > stress[backward.free].sum() else backward
        trial, log_alpha, log_ratio = self._carry(state, split, old, new, whitened)
        if accepted := state.accepts(log_ratio + log_slopes):
            state.x, state.log_alpha = trial, log_alpha
        else:
            downward[pair] = 1 - downward[pair]
        log_steps[pair] += adaptation * (math.exp(min(log_ratio + log_slopes, 0.0)) - _TARGET_ACCEPTANCE)
        return float(accepted)

    def _slide(self, old: Floats, amounts: Floats) -> tuple[Floats, float]:
        """Add `amounts` to v - d^2 / v, so that a group too weak to be seen stays so and does not end the ridge.

        Returns the new variances, and the log Jacobian in terms of their logarithms, where the hyper-prior is flat.
        """
        floor = self.detectable
        new = floor * np.exp(np.arcsinh(np.sinh(np.log(old / floor)) + amounts / (2 * floor)))
        return new, float(np.sum(np.log((old + floor**2 / old) / (new + floor**2 / new))))

    def _carry(
        self, state: State, split: Split, old: Floats, new: Floats, whitened: Floats
    ) -> tuple[Floats, Floats, float]:
        """The proposed coefficients and log alpha, and the log ratio of densities with the map's Jacobian."""
        frame, prior = self.model.frame, self.model.prior
        if new.min() < math.exp(2 * prior.lowest_log_sd) or new.max() > math.exp(2 * prior.highest_log_sd):
            return state.x, state.log_alpha, -math.inf
        growth, before, after = np.log(new / old) / 2, old[frame.band_groups], new[frame.band_groups]
        change, log_ratio = np.zeros(frame.size), -float(frame.group_sizes @ growth)
        for band in split.free:
            span = slice(*frame.spans[band, :2])
            stretch = math.sqrt((split.coupling[band] @ (1 / before)) / (split.coupling[band] @ (1 / after)))
            change[span] = (stretch - 1) * state.x[span] + (after[band] - stretch * before[band]) * whitened[span]
            log_ratio += frame.band_sizes[band] * math.log(stretch)
        trial, log_alpha = state.x + null_direction(frame, split.free, split.paying, change), state.log_alpha + growth
        log_ratio += prior_energy(frame.spans, frame.all_bands, state.x, state.log_alpha, state.beta)
        return trial, log_alpha, log_ratio - prior_energy(frame.spans, frame.all_bands, trial, log_alpha, state.beta)

    def _whiten(self, x: Floats, variance: Floats) -> Floats:
        """F C^-1 F* x, roughly. Any fixed vector would leave the move exact."""
        frame = self.model.frame
        return frame.analyse(frame.solve(frame.synthesise(x), frame.per_coefficient(variance), _SOLVER_ITERATIONS))
