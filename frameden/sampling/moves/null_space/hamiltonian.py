"""Hamiltonian moves in the null space of F*. They leave the image alone, so they work however small the noise is."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.frames.transform import Filters, analyse_bands, synthesise_bands
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import exp, log
from frameden.kernels.simd.memory import load_some, store_some
from frameden.kernels.simd.vectors import LANES
from frameden.sampling.model import Model
from frameden.sampling.moves.null_space.directions import Split, combine, measure_split, null_direction
from frameden.sampling.moves.powers import prior_energy
from frameden.sampling.state import State

_TARGET_ACCEPTANCE = 0.65
_ROUNDING_IN_STEPS = 0.5


@dataclass(frozen=True)
class NullHamiltonian:
    model: Model
    leaps: int

    @cached_property
    def splits(self) -> list[Split]:
        frame = self.model.frame
        if len(frame.basis_bands) == 1:
            return [measure_split(frame, frame.all_bands, frame.all_bands)]
        return [measure_split(frame, np.setdiff1d(frame.all_bands, bands), bands) for bands in frame.basis_bands]

    def __call__(self, state: State, adaptation: float) -> float:
        frame, rng = self.model.frame, state.rng
        choice = int(rng.integers(len(self.splits)))
        split, log_sizes = self.splits[choice], state.tuned("hamiltonian", len(self.splits))
        log_alpha, beta = state.log_alpha[frame.band_groups], state.beta[frame.band_groups]
        # The energy error of a leap stays bounded if it is alpha n^(-1/4) long, or shorter where beta makes a cusp.
        lengths = np.exp(log_alpha) * (frame.size / 4) ** (-1 / np.minimum(2 * beta + 1, 4))
        steps = np.zeros(len(frame.bands))
        steps[split.free] = (split.coupling[split.free] @ lengths**-2 + 1e-3 * lengths[split.free] ** -2) ** -0.5
        steps *= math.exp(log_sizes[choice] + rng.uniform(-0.3, 0.3))
        rounding = _ROUNDING_IN_STEPS**2 * ((steps**2 * frame.band_sizes) @ split.coupling) / frame.band_sizes

        momentum = np.zeros(frame.size, np.float32)
        for start, stop, _ in frame.spans[split.free]:
            rng.standard_normal(out=momentum[start:stop], dtype=np.float32)
        before = _kinetic(momentum) + prior_energy(frame.spans, frame.all_bands, state.x, state.log_alpha, state.beta)
        laws = np.column_stack([log_alpha, beta, rounding * (beta < 2)])
        travel = _leapfrog(
            frame.single_filters, frame.spans, split, laws, steps, state.x.astype(np.float32), momentum, self.leaps
        )
        log_ratio, accepted = -math.inf, False
        if np.isfinite(travel).all() and np.isfinite(momentum).all():
            # The trajectory is in float32; taking its end to the null space in float64 keeps the image as it was.
            trial = state.x + null_direction(frame, split.free, split.paying, travel.astype(float))
            after = _kinetic(momentum) + prior_energy(frame.spans, frame.all_bands, trial, state.log_alpha, state.beta)
            log_ratio = before - after
            if accepted := state.accepts(log_ratio):
                state.x = trial
        growth = adaptation * (math.exp(min(log_ratio, 0)) - _TARGET_ACCEPTANCE)
        log_sizes[choice] = min(log_sizes[choice] + growth, 2.0)
        return float(accepted)


def _kinetic(momentum: Floats) -> float:
    return float(np.sum(np.square(momentum, dtype=float))) / 2


@inner
def _gradient(spans: Ints, laws: Floats, x: Floats, gradient: Floats) -> None:
    """Of the prior's energy with its cusp rounded off. The acceptance test uses the true energy."""
    for band in range(len(spans)):
        log_alpha, beta, rounding = laws[band, 0], laws[band, 1], laws[band, 2]
        for position in range(spans[band, 0], spans[band, 1], LANES):
            left = spans[band, 1] - position
            values = load_some(x, position, left)
            slope = exp(log(values * values + rounding) * (beta / 2 - 1) - beta * log_alpha)
            store_some(gradient, position, left, beta * slope * values)


@kernel
def _leapfrog(
    filters: Filters, spans: Ints, split: Split, laws: Floats, steps: Floats, x: Floats, momentum: Floats, leaps: int
) -> Floats:
    """Advance `x` and `momentum`, and return how far the free coefficients travelled."""
    travel, zeros = np.zeros(x.size, np.float32), np.zeros(x.size, np.float32)
    vector, echo = np.empty(x.size, np.float32), np.empty(x.size, np.float32)
    image = np.empty(filters.height * filters.width, np.float32)
    free, paying = split.free, split.paying
    for leap in range(leaps + 1):
        _gradient(spans, laws, x, vector)
        synthesise_bands(filters, paying, vector, image)
        analyse_bands(filters, free, image, echo)
        combine(spans, free, vector, vector, -1.0, echo)
        for index, band in enumerate(free):
            kick = steps[band] * (1.0 if 0 < leap < leaps else 0.5)
            combine(spans, free[index : index + 1], momentum, momentum, -kick, vector)
            combine(spans, free[index : index + 1], vector, zeros, steps[band], momentum)
        if leap < leaps:
            synthesise_bands(filters, free, vector, image)
            analyse_bands(filters, paying, image, echo)
            combine(spans, free, travel, travel, 1.0, vector)
            combine(spans, free, x, x, 1.0, vector)
            combine(spans, paying, x, x, -1.0, echo)
    return travel
