"""The moves as the paper prints them, with the test of the reverse move that makes them exact."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.noise.lp_ball import draw_in_ball, lp_norm
from frameden.noise.terms import NoiseTerm
from frameden.prior import allows, log_normaliser
from frameden.sampling.model import Model
from frameden.sampling.moves.powers import prior_energy
from frameden.sampling.state import State

_TARGET_ACCEPTANCE = 0.25
_LARGEST_RADIUS = 0.9
_BETA_STEP = 0.05


@dataclass(frozen=True)
class BallWalk:
    """The paper's proposal for the residual: uniform on a small ball, whose centre is pulled in until it fits.

    Pixels that lie in no ball (missing, bounded on one side, or under Gaussian noise) take a plain random walk.
    """

    inside: Ints
    radii: Floats
    p: float
    sd: float
    test_reverse: bool

    @classmethod
    def of(cls, noise: NoiseTerm, test_reverse: bool) -> "BallWalk":
        inside = np.flatnonzero(np.isfinite(noise.radii))
        return cls(inside, noise.radii.ravel()[inside], noise.p, noise.sd, test_reverse)

    def _centre(self, point: Floats, radius: float) -> Floats:
        return point * (1 - radius) / max(lp_norm(point, self.p), 1 - radius)

    def propose(self, rng: np.random.Generator, residual: Floats, radius: float) -> Floats | None:
        """`radius` is eta / delta. None means that the move could not be undone, so its proposal ratio is zero."""
        proposal = residual.copy()
        if self.inside.size < residual.size:
            proposal += radius * self.sd * rng.standard_normal(residual.shape)
        old = residual.ravel()[self.inside] / self.radii
        new = self._centre(old, radius) + draw_in_ball(rng, old.shape, self.p, radius)
        if self.test_reverse and lp_norm(old - self._centre(new, radius), self.p) > radius:
            return None
        proposal.ravel()[self.inside] = new * self.radii
        return proposal


@dataclass(frozen=True)
class _WholeVector:
    model: Model
    walk: BallWalk

    def _radius(self, log_size: float) -> float:
        return min(math.exp(log_size) / self.model.data.size, _LARGEST_RADIUS)

    def _null_sd(self, state: State, log_size: float) -> float:
        return math.exp(log_size + state.log_alpha.min()) / math.sqrt(self.model.frame.size)

    def _try(self, state: State, bands: Ints, change: Floats, residual: Floats) -> bool:
        frame, noise, trial = self.model.frame, self.model.noise, state.x + change
        old, new = (prior_energy(frame.spans, bands, x, state.log_alpha, state.beta) for x in (state.x, trial))
        log_ratio = old - new + noise.log_likelihood(residual, state.precision)
        # Rounding may leave the current state a hair outside the safety margin; it still counts as inside.
        current = noise.log_likelihood(state.residual, state.precision)
        accepted = state.accepts(log_ratio - (current if math.isfinite(current) else 0.0))
        if accepted:
            state.x, state.residual = trial, residual
        return accepted


class BasisWalk(_WholeVector):
    """Algorithm 1, step 2: all the coefficients of each basis in turn.

    The paper proposes x_n in a ball around c_n. As F_n is an isometry, that is the same as proposing the residual and
    applying F_n to its change, a form that serves every norm.
    """

    def __call__(self, state: State, adaptation: float) -> float:
        frame, log_sizes = self.model.frame, state.tuned("basis_walk", len(self.model.frame.basis_bands))
        taken = 0
        for basis, bands in enumerate(frame.basis_bands):
            radius = self._radius(log_sizes[basis])
            residual, accepted = self.walk.propose(state.rng, state.residual, radius), False
            if residual is not None:
                change = frame.analyse(state.residual - residual, bands)
                if frame.band_sizes[bands].sum() > residual.size:
                    change += self._border_step(state, bands, radius)
                accepted = self._try(state, bands, change, residual)
            log_sizes[basis] = min(
                log_sizes[basis] + adaptation * (accepted - _TARGET_ACCEPTANCE), math.log(state.data.size)
            )
            taken += accepted
        return taken / log_sizes.size

    def _border_step(self, state: State, bands: Ints, radius: float) -> Floats:
        """A basis that is cut off at the border has a null space of its own, which must move too."""
        frame = self.model.frame
        step = np.zeros(frame.size)
        for start, stop, _ in frame.spans[bands]:
            step[start:stop] = radius * self.walk.sd * state.rng.standard_normal(stop - start)
        return step - frame.analyse(frame.synthesise(step, bands), bands)


class SplitWalk(_WholeVector):
    """Algorithm 2, step 2: a step in the range of F and a step in the null space of F*, accepted together."""

    def __call__(self, state: State, adaptation: float) -> float:
        frame, log_sizes = self.model.frame, state.tuned("split_walk", 2)
        radius = self._radius(log_sizes[0])
        residual, accepted = self.walk.propose(state.rng, state.residual, radius), False
        if residual is not None:
            step = self._null_sd(state, log_sizes[1]) * state.rng.standard_normal(frame.size)
            change = step + frame.represent(state.residual - residual - frame.synthesise(step))
            accepted = self._try(state, frame.all_bands, change, residual)
        if adaptation:
            self._tune(state, log_sizes, adaptation)
        return float(accepted)

    def _tune(self, state: State, log_sizes: Floats, adaptation: float) -> None:
        """One acceptance rate cannot set two sizes, so burn-in also makes each half of the move alone."""
        frame, half_target = self.model.frame, math.sqrt(_TARGET_ACCEPTANCE)
        residual = self.walk.propose(state.rng, state.residual, self._radius(log_sizes[0]))
        in_range = residual is not None and self._try(
            state, frame.all_bands, frame.represent(state.residual - residual), residual
        )
        step = self._null_sd(state, log_sizes[1]) * state.rng.standard_normal(frame.size)
        in_null = self._try(state, frame.all_bands, step - frame.represent(frame.synthesise(step)), state.residual)
        log_sizes += adaptation * (np.array([in_range, in_null]) - half_target)
        np.minimum(log_sizes, [math.log(state.data.size), 2.0], out=log_sizes)


@dataclass(frozen=True)
class AlternatingHyper:
    """HyperStep 3 of both algorithms: gamma from its inverse gamma law, then beta by a truncated Gaussian walk."""

    model: Model

    def __call__(self, state: State, adaptation: float) -> float:
        frame, prior = self.model.frame, self.model.prior
        log_steps, taken = state.tuned("alternating_hyper", len(frame.groups)), 0
        for group, count in enumerate(frame.group_sizes):
            log_alpha, beta = state.log_alpha[group], state.beta[group]
            energy = self._energy(state, group, log_alpha, beta)
            drawn = state.rng.standard_gamma(count / beta)
            if allows(prior, candidate := log_alpha + math.log(energy / drawn) / beta, beta):
                state.log_alpha[group], energy = candidate, drawn
            step = min(_BETA_STEP * math.exp(log_steps[group]), prior.highest_beta - prior.lowest_beta)
            accepted = self._walk_beta(state, group, energy, step)
            log_steps[group] += adaptation * (accepted - 0.44)
            taken += accepted
        return taken / log_steps.size

    def _energy(self, state: State, group: int, log_alpha: float, beta: float) -> float:
        frame = self.model.frame
        laws = (np.full_like(state.beta, value) for value in (log_alpha, beta))
        return prior_energy(frame.spans, frame.group_bands[group], state.x, *laws)

    def _walk_beta(self, state: State, group: int, energy: float, step: float) -> bool:
        prior, log_alpha, beta = self.model.prior, state.log_alpha[group], state.beta[group]

        def mass_in_bounds(centre: float) -> float:
            ends = (prior.highest_beta - centre, centre - prior.lowest_beta)
            return sum(math.erf(end / step / math.sqrt(2)) for end in ends)

        new_beta = -1.0
        while not prior.lowest_beta <= new_beta <= prior.highest_beta:
            new_beta = beta + step * state.rng.standard_normal()
        # Gamma is held, and it is alpha^beta in the image's own units.
        log_unit = math.log(self.model.unit)
        new_log_alpha = (log_alpha + log_unit) * beta / new_beta - log_unit
        if not allows(prior, new_log_alpha, new_beta):
            return False
        normalisers = log_normaliser(new_log_alpha, new_beta) - log_normaliser(log_alpha, beta)
        log_ratio = self.model.frame.group_sizes[group] * normalisers + energy
        log_ratio += math.log(mass_in_bounds(beta) / mass_in_bounds(new_beta))
        log_ratio += (prior.beta_power - 1) * math.log(new_beta / beta)
        accepted = state.accepts(log_ratio - self._energy(state, group, new_log_alpha, new_beta))
        if accepted:
            state.log_alpha[group], state.beta[group] = new_log_alpha, new_beta
        return accepted
