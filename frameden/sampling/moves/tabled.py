"""The moves for coefficients with independent Gaussian noise, which give nearly independent draws.

Each group's hyper-parameters then have a posterior in two dimensions, and a table gives it almost exactly. The table
only proposes. The coefficients pass to the new law as in the marginal update, whose test decides, so the table's
errors cost nothing but acceptance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import log, uniform
from frameden.kernels.simd.memory import empty_vectors, gather, load, store
from frameden.kernels.simd.vectors import (
    LANES,
    Lanes,
    double,
    first_lanes,
    is_index,
    maximum,
    minimum,
    single,
    splat,
    total,
    where,
)
from frameden.prior import log_normaliser, log_sds_over_alpha
from frameden.sampling.coefficient_noise import UNSEEN, CoefficientNoise, Runs
from frameden.sampling.hyper_table import BINS, Chances, Evidence, Table, add_to_histogram, log_chances
from frameden.sampling.moves.atoms import Sweep, draw_within, slice_level, slice_reach, store_change, store_values
from frameden.sampling.moves.lattice import MOST_NODES, NODES_SIZE, Lattice, place_knots, redraw_under_gaussian
from frameden.sampling.state import State
from frameden.sampling.strips import affordable_interval

_GRIDS_KEPT = 48


@dataclass(frozen=True)
class IndependentSweep:
    """`AtomSweep`, without its work on pixels."""

    noise: CoefficientNoise
    metropolis: bool = False

    def __call__(self, state: State, adaptation: float) -> float:
        share = self.over(state, self.noise.model.frame.analyse(state.residual), first_group=0)
        self.noise.follow(state)
        return share

    def over(self, state: State, errors: Floats, first_group: int) -> float:
        """Moves the coefficients and their `errors`, and leaves the rest of the state behind."""
        sweep = Sweep(state.x, errors, state.log_alpha, state.beta, state.lane_stream(), self.metropolis, 0.0)
        return _sweep_runs(self.noise.runs, first_group, sweep, state.precision)


@dataclass(frozen=True)
class TabledHyper:
    """It redraws all but the largest coefficients. Coarser groups have many of those, so they are swept as well."""

    sweep: IndependentSweep
    tables: list[Table] | None
    """None if they have to follow the chain's own data or noise level."""

    @classmethod
    def of(cls, sweep: IndependentSweep) -> "TabledHyper":
        if not (noise := sweep.noise).is_fixed:
            return cls(sweep, None)
        evidence = _evidence(noise, noise.model.frame.analyse(noise.model.data), 1.0, log_chances)
        return cls(sweep, [one.table(one.window()) for one in evidence])

    @cached_property
    def _chances(self) -> Chances:
        return lru_cache(_GRIDS_KEPT)(log_chances)

    def _tables_for(self, state: State, data: Floats, adaptation: float) -> Iterator[Table]:
        """On the grids that were found while tuning, if they still fit."""
        windows = state.tuned("tabled.windows", (state.beta.size, 2, 2))
        each = _evidence(self.sweep.noise, data, state.precision, self._chances)
        for evidence, window in zip(each, windows, strict=True):
            table = evidence.table(window) if window.any() else None
            if table is None or table.is_cut_short:
                table = evidence.table(found := evidence.window())
                window[:] = found if adaptation else window
            yield table

    def __call__(self, state: State, adaptation: float) -> float:
        noise, prior = self.sweep.noise, self.sweep.noise.model.prior
        self.sweep.over(state, errors := noise.model.frame.analyse(state.residual), first_group=1)
        tables = self.tables or list(self._tables_for(state, state.x + errors, adaptation))
        old = np.column_stack([state.log_alpha + log_sds_over_alpha(state.beta), np.log(state.beta)])
        new = np.where(prior.free, [table.draw(state.rng) for table in tables], old)
        steps = zip(tables, old.tolist(), new.tolist(), strict=True)
        favoured = [table.log_density(*to) - table.log_density(*at) for table, at, to in steps]
        hurdles = favoured - (prior.beta_power + 1) * (new - old)[:, 1] - state.rng.standard_exponential(len(old))
        hurdles[prior.free[0] & ((new[:, 0] < prior.lowest_log_sd) | (new[:, 0] > prior.highest_log_sd))] = np.inf
        beta = np.exp(new[:, 1]) if prior.free[1] else state.beta
        log_alpha = new[:, 0] - log_sds_over_alpha(beta)
        laws = np.array([[state.log_alpha, state.beta], [log_alpha, beta]], np.float32).transpose(2, 0, 1).copy()
        accepted = _pass_runs(noise.runs, laws, hurdles, state.x, errors, state.precision, state.lane_stream())
        state.log_alpha[accepted], state.beta[accepted] = log_alpha[accepted], beta[accepted]
        noise.follow(state)
        return np.count_nonzero(accepted) / accepted.size


def _evidence(noise: CoefficientNoise, data: Floats, precision: float, chances: Chances) -> Iterator[Evidence]:
    runs, sds = noise.runs, noise.runs.sds / math.sqrt(precision)
    histograms = _histograms(runs, data, sds)
    for group in range(runs.groups[-1] + 1):
        seen = (runs.groups == group) & (runs.sds < UNSEEN / 2)
        yield Evidence(list(histograms[seen]), np.log(sds[seen]).tolist(), noise.model.prior, chances)


@inner
def _indices(runs: Runs, run: int, place: int) -> Lanes:
    """Negative past the run's end."""
    return where(first_lanes(runs.edges[run + 1] - place), load(runs.order, place), -1)


@kernel
def _histograms(runs: Runs, data: Floats, sds: Floats) -> Floats:
    histograms, places = np.zeros((sds.size, BINS)), empty_vectors(1)
    for run, sd in enumerate(sds):
        for place in range(runs.edges[run], runs.edges[run + 1], LANES):
            sizes = abs(single(gather(data, _indices(runs, run, place)))) * (1 / sd)
            add_to_histogram(sizes, runs.edges[run + 1] - place, places, histograms[run])
    return histograms


@kernel
def _sweep_runs(runs: Runs, first_group: int, sweep: Sweep, precision: float) -> float:
    moved = splat(np.float32(0))
    for run, group in enumerate(runs.groups):
        curvature = splat(np.float32(precision / 2 / runs.sds[run] ** 2))
        for place in range(runs.edges[run], runs.edges[run + 1] * (group >= first_group), LANES):
            indices = _indices(runs, run, place)
            x, slope = single(gather(sweep.x, indices)), curvature * single(gather(sweep.residual, indices))
            reach = slice_reach(sweep, group, indices, x, slice_level(sweep, group, x))
            least, most = affordable_interval(slope, curvature, -log(uniform(sweep.stream)))
            change = draw_within(sweep, x, maximum(-reach - x, least), minimum(reach - x, most), uniform(sweep.stream))
            moved += store_change(sweep.x, indices, change)[0]
            store_change(sweep.residual, indices, -change)
    return total(moved) / sweep.x.size


@kernel
def _pass_runs(
    runs: Runs, laws: Floats, hurdles: Floats, x: Floats, errors: Floats, precision: float, stream: Ints
) -> Mask:
    """Take each group's coefficients to its new law, if the log ratio of marginal likelihoods clears its hurdle."""
    drawn, log_ratios = np.empty(runs.order.size, np.float32), np.zeros(len(laws))
    knots, nodes = np.empty((4, MOST_NODES + 1), np.float32), empty_vectors(NODES_SIZE // LANES)
    for run, group in enumerate(runs.groups):
        law, sd = laws[group], runs.sds[run] / math.sqrt(precision)
        lattice, curvature = Lattice(law, knots, place_knots(law, sd, knots), nodes), splat(np.float32(0.5 / sd**2))
        shift = log_normaliser(np.float64(law[1, 0]), np.float64(law[1, 1]))
        shift -= log_normaliser(np.float64(law[0, 0]), np.float64(law[0, 1]))
        log_ratio = splat(np.float64(0))
        for place in range(runs.edges[run], runs.edges[run + 1], LANES):
            indices = _indices(runs, run, place)
            old, bowl = single(gather(x, indices)), (curvature * single(gather(errors, indices)), curvature)
            new, share = redraw_under_gaussian(lattice, old, is_index(indices), bowl, 1.0, stream)
            log_ratio += double(where(is_index(indices), share, 0))
            store(drawn, place, new)
        log_ratios[group] += total(log_ratio) + shift * (runs.edges[run + 1] - runs.edges[run])
    for run, group in enumerate(runs.groups):
        for place in range(runs.edges[run], runs.edges[run + 1] * (log_ratios[group] > hurdles[group]), LANES):
            store_values(x, _indices(runs, run, place), load(drawn, place))
    return log_ratios > hurdles
