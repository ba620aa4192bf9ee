"""Draw all the coefficients afresh, given the image that they make.

Each coefficient first draws which Gaussian of its law's mixture it came from. Given those, the coefficients are jointly
Gaussian, and one linear solve conditions a fresh draw on the image. A large coefficient of a sparse law so takes a
large step and a tiny one a tiny step, where a Hamiltonian move has to use the tiny step for both.

The move swaps the null-space parts of the coefficients and of the fresh draw. The solver sees only the difference of
their images, which the swap keeps, so it is its own inverse however early the solver stops. An acceptance test then
corrects for the solver's error and the mixture's.
"""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.frames.transform import Filters, analyse_bands, synthesise_bands
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import exp, log, uniform
from frameden.kernels.simd.memory import load_some, store_some
from frameden.kernels.simd.vectors import LANES, Lanes, double, first_lanes, single, splat, total, where
from frameden.prior import log_sds_over_alpha
from frameden.sampling.model import Model
from frameden.sampling.moves.null_space.directions import combine_between
from frameden.sampling.moves.null_space.mixture import mixture_of
from frameden.sampling.moves.powers import prior_energy
from frameden.sampling.state import State

# The variance that the solver's error adds to the log acceptance ratio.
_SOLVER_ERROR = 0.15
_MOST_SOLVER_ITERATIONS = 400
_LEAST_SHARE_OF_TURNS = 0.01


@dataclass(frozen=True)
class NullRedraw:
    model: Model
    solver_error: float = _SOLVER_ERROR

    def __call__(self, state: State, adaptation: float) -> float | None:
        """Very sparse laws, as on photographs, defeat the solver. The move learns that in burn-in, and then rests."""
        failures = state.tuned("redraw.failures", 1)
        if state.rng.random() > max(2 * (1 - failures[0]), _LEAST_SHARE_OF_TURNS):
            return None
        frame, stream = self.model.frame, state.lane_stream()
        sds = np.exp(state.log_alpha + log_sds_over_alpha(state.beta))
        mixtures = [self.mixture(beta) * [[1], [sd], [sd]] for beta, sd in zip(state.beta, sds, strict=True)]
        bands = [(mixtures[group], slice(start, stop)) for start, stop, group in frame.spans]
        centres, widths = np.empty((2, frame.size), np.float32)
        misfit = prior_energy(frame.spans, frame.all_bands, state.x, state.log_alpha, state.beta)
        misfit += sum(_draw_components(law, state.x[band], stream, centres[band], widths[band]) for law, band in bands)

        gap = widths * state.rng.standard_normal(frame.size, dtype=np.float32) + (centres - state.x)
        kept, solved = self._least_norm(frame.synthesise(gap), widths)
        failures += min(adaptation, 0.25) * ((not solved) - failures)
        if not np.isfinite(kept).all():
            return 0.0
        trial = state.x + gap - kept
        misfit -= prior_energy(frame.spans, frame.all_bands, trial, state.log_alpha, state.beta)
        misfit -= sum(_log_density(law, trial[band]) for law, band in bands)
        if accepted := state.accepts(misfit + self.overlap((gap - kept) / widths, kept / widths)):
            state.x = trial
        return float(accepted)

    def _least_norm(self, image: Floats, widths: Floats) -> tuple[Floats, bool]:
        """Coefficients that make the image exactly, and whether the solver got them as small as was asked."""
        frame, rough = self.model.frame, np.empty_like(widths)
        tolerance = self.solver_error * len(frame.basis_bands) ** 2
        residual = image.ravel().astype(np.float32)
        solved = _solve(frame.single_filters, frame.all_bands, widths, residual, tolerance, rough)
        return rough + frame.represent(image - frame.synthesise(rough)), solved

    def overlap(self, swapped: Floats, kept: Floats) -> float:
        """The log ratio of the Gaussians' densities. After an exact solve the two parts are orthogonal."""
        return float(np.einsum("i,i", swapped, kept))

    def mixture(self, beta: float) -> Floats:
        return mixture_of(beta, self.model.frame.size)


@inner
def _component(mixture: Floats, index: int, x: Lanes) -> Lanes:
    distance = (x - mixture[1, index]) * (1 / mixture[2, index])
    return exp(-0.5 * distance * distance) * (mixture[0, index] / mixture[2, index])


@kernel
def _log_density(mixture: Floats, x: Floats) -> float:
    """Of all of `x` under the mixture, up to a constant."""
    logs = splat(np.float64(0))
    for position in range(0, x.size, LANES):
        values, density = single(load_some(x, position, x.size - position)), splat(np.float32(0))
        for index in range(mixture.shape[1]):
            density += _component(mixture, index, values)
        logs += double(where(first_lanes(x.size - position), log(density), 0))
    return total(logs)


@kernel
def _draw_components(mixture: Floats, x: Floats, stream: Ints, centres: Floats, widths: Floats) -> float:
    """Fill in each coefficient's Gaussian, and return what `_log_density` would."""
    logs, running = splat(np.float64(0)), np.empty(mixture.shape[1] * LANES, np.float32)
    for position in range(0, x.size, LANES):
        left = x.size - position
        values, density = single(load_some(x, position, left)), splat(np.float32(0))
        for index in range(mixture.shape[1]):
            store_some(running, index * LANES, LANES, density)
            density += _component(mixture, index, values)
        logs += double(where(first_lanes(left), log(density), 0))
        drawn, centre, width = uniform(stream) * density, splat(np.float32(0)), splat(np.float32(0))
        for index in range(mixture.shape[1]):
            reached = drawn >= load_some(running, index * LANES, LANES)
            centre, width = where(reached, mixture[1, index], centre), where(reached, mixture[2, index], width)
        store_some(centres, position, left, centre)
        store_some(widths, position, left, width)
    return total(logs)


@kernel
def _solve(filters: Filters, bands: Ints, widths: Floats, residual: Floats, tolerance: float, solution: Floats) -> bool:
    """Conjugate gradients for the coefficients of least norm, in units of `widths`, that make the image `residual`."""
    analysed, direction, image = np.empty_like(widths), np.zeros_like(widths), np.empty_like(residual)
    solution[:], last_norm = 0, math.inf
    for _ in range(_MOST_SOLVER_ITERATIONS):
        analyse_bands(filters, bands, residual, analysed)
        norm = _sum_of_squares(residual)
        error, curvature = splat(np.float32(0)), splat(np.float32(0))
        for position in range(0, widths.size, LANES):
            left = widths.size - position
            width = where(first_lanes(left), load_some(widths, position, left), 1)
            slope, inverse = load_some(analysed, position, left), 1 / (width * width)
            onward = slope * width * width + load_some(direction, position, left) * (norm / last_norm)
            store_some(direction, position, left, onward)
            error += slope * slope * inverse
            curvature += onward * onward * inverse
        if not tolerance < total(error) < 1e35:
            return total(error) <= tolerance
        synthesise_bands(filters, bands, direction, image)
        length, last_norm = norm / total(curvature), norm
        combine_between(0, solution.size, solution, solution, length, direction)
        combine_between(0, residual.size, residual, residual, -length, image)
    return False


@inner
def _sum_of_squares(values: Floats) -> float:
    squares = splat(np.float32(0))
    for position in range(0, values.size, LANES):
        some = load_some(values, position, values.size - position)
        squares += some * some
    return total(squares)
