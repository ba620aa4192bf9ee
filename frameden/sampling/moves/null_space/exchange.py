"""Rescale a group together with its hyper-parameters, at another basis's expense. The image does not change."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.frames.transform import Filters, analyse_bands, synthesise_bands
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import load_some, store_some
from frameden.kernels.simd.vectors import LANES, double, first_lanes, single, splat, total, where
from frameden.prior import log_sd_over_alpha
from frameden.sampling.lane_layout import UNBOUNDED
from frameden.sampling.model import Model
from frameden.sampling.moves.null_space.directions import combine
from frameden.sampling.moves.powers import prior_energy
from frameden.sampling.moves.transport import HyperStep, Walk, carry, decide, knots_of, propose, walk_of
from frameden.sampling.state import State

_LOG_WEAK = math.log(0.8)


@dataclass(frozen=True)
class Exchange:
    model: Model

    @cached_property
    def partners(self) -> Ints:
        """The pairs of a group and a basis that has no part in it."""
        frame = self.model.frame
        pairs = [
            (group, basis)
            for group in range(len(frame.groups))
            for basis, bands in enumerate(frame.basis_bands)
            if group not in frame.band_groups[bands]
        ]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def __call__(self, state: State, adaptation: float) -> float | None:
        frame, walk = self.model.frame, walk_of("exchange", self.model, state, adaptation, self.model.data_sd)
        bases, unknowns = np.array(frame.basis_bands), (state.x, state.log_alpha, state.beta)
        _exchange(frame.filters, frame.spans, bases, self.partners, walk, unknowns, state.kernel_seed())
        return walk.acceptance()


@inner
def _is_weak(walk: Walk, group: int, log_alpha: float, beta: float) -> bool:
    """The move stays among weak groups: a strong one moves faster with its coefficients held."""
    return log_alpha + log_sd_over_alpha(beta) - walk.log_reference[group] < _LOG_WEAK


@inner
def _carry_bands(spans: Ints, bands: Ints, step: HyperStep, knots: Floats, x: Floats, changes: Floats) -> float:
    log_ratio, no_cap = splat(np.float64(0)), splat(np.float32(UNBOUNDED))
    for band in bands:
        for position in range(spans[band, 0], spans[band, 1], LANES):
            left = spans[band, 1] - position
            change, share = carry(step, knots, single(load_some(x, position, left)), no_cap)
            store_some(changes, position, left, double(change))
            log_ratio += double(where(first_lanes(left), share, 0))
    return total(log_ratio)


@kernel
def _exchange(
    filters: Filters,
    spans: Ints,
    bases: Ints,
    partners: Ints,
    walk: Walk,
    unknowns: tuple[Floats, Floats, Floats],
    seed: int,
) -> None:
    np.random.seed(seed)
    x, log_alpha, beta = unknowns
    changes, trial, image = np.empty(x.size), np.empty(x.size), np.empty(filters.height * filters.width)
    energies = np.full(len(bases), -1.0)
    for pair in range(len(partners)):
        group, basis = partners[pair]
        # With several other bases, one of them pays on average.
        if np.random.random() * (len(bases) - 1) >= 1:
            continue
        if not _is_weak(walk, group, log_alpha[group], beta[group]):
            continue
        bands, payer = np.flatnonzero(spans[:, 2] == group), bases[basis]
        coordinate = int(np.random.random() < 0.5)
        step = propose(walk, group, coordinate, log_alpha[group], beta[group])
        log_ratio, energy = step.log_ratio, 0.0
        if not _is_weak(walk, group, step.new_log_alpha, step.new_beta):
            log_ratio = -math.inf
        if log_ratio > -1e300:
            if energies[basis] < 0:
                energies[basis] = prior_energy(spans, payer, x, log_alpha, beta)
            log_ratio += _carry_bands(spans, bands, step, knots_of(walk.table, step), x, changes)
            synthesise_bands(filters, bands, changes, image)
            analyse_bands(filters, payer, image, changes)
            combine(spans, payer, trial, x, -1.0, changes)
            energy = prior_energy(spans, payer, trial, log_alpha, beta)
            log_ratio -= energy - energies[basis]
        if decide(walk, group, coordinate, log_ratio):
            combine(spans, bands, x, x, 1.0, changes)
            combine(spans, payer, x, x, -1.0, changes)
            log_alpha[group], beta[group] = step.new_log_alpha, step.new_beta
            energies.fill(-1.0)
            energies[basis] = energy
