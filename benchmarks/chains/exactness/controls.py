"""Broken twins of the moves, each with a case on which the harness has to catch it."""

import copy
from dataclasses import astuple, replace

import numpy as np

from benchmarks.chains.exactness.joint import Case
from benchmarks.chains.exactness.moves import GENERAL, MOVES, UNIFORM_BETA_CASES
from benchmarks.chains.exactness.problems import NOISES
from frameden.priors.student import Student
from frameden.sampling.coefficient_noise import CoefficientNoise
from frameden.sampling.hyper_table import Table
from frameden.sampling.moves.any_hyper import HyperWalk, Stretch
from frameden.sampling.moves.atoms import AtomSweep
from frameden.sampling.moves.auxiliary import AuxiliaryImage
from frameden.sampling.moves.general import GeneralSweep
from frameden.sampling.moves.hyper import CollapsedHyper
from frameden.sampling.moves.marginal import MarginalHyper
from frameden.sampling.moves.null_space.exchange import Exchange
from frameden.sampling.moves.null_space.polyphase import PolyphaseCarry
from frameden.sampling.moves.null_space.redraw import NullRedraw
from frameden.sampling.moves.null_space.transfer import Transfer
from frameden.sampling.moves.published import AlternatingHyper, BallWalk, BasisWalk, SplitWalk
from frameden.sampling.moves.rescale import Rescale
from frameden.sampling.moves.sd_scale import SdScale
from frameden.sampling.moves.tabled import IndependentSweep


def _without_acceptance_test(make):
    def build(model):
        move = make(model)

        def step(state, adaptation):
            if not adaptation:
                state.accepts = lambda log_ratio: log_ratio > -1e300
            move(state, adaptation)

        return step

    return build


def _with_one_coefficient_too_many(make):
    """The same error as a Jacobian that lacks one factor."""

    def build(model):
        frame = copy.copy(model.frame)
        frame.group_sizes = frame.group_sizes + 1
        return make(replace(model, frame=frame))

    return build


def _auxiliary_with(change):
    return lambda model: model.blur and AuxiliaryImage(replace(model.blur, **change(model.blur)))


def _mirrored(term):
    operator = copy.copy(term.operator)
    operator.transfer = operator.transfer.conj()
    return {"operator": operator}


class _SweepWithShortSlices(GeneralSweep):
    def reaches(self, state):
        return np.maximum(0.8 * super().reaches(state), np.abs(state.x))


class _StretchWithoutJacobian(Stretch):
    def stretched(self, x, knees, logs):
        return super().stretched(x, knees, logs)[0], 0 * x


class _StudentWithoutNormaliser(Student):
    def log_peaks(self, beta):
        return 0 * beta


def _general_sweep_under_weaker_noise(model):
    return GeneralSweep(replace(model, noise=replace(model.noise, weight=1.15 * model.noise.weight)))


class _TableWithoutDensity(Table):
    def log_density(self, *point):
        return 0.0


def _tabled_as_if_symmetric(model):
    move = MOVES["tabled hyper"](model)
    return replace(move, tables=[_TableWithoutDensity(*astuple(table)) for table in move.tables])


def _independent_sweep_as_if_white(model):
    return IndependentSweep(CoefficientNoise.of(replace(model, noise=replace(model.noise, grain=None))))


def _sweep_under_a_wider_prior(model):
    sweep = AtomSweep(model)
    return lambda state, adaptation: sweep(replace(state, log_alpha=state.log_alpha + 0.1), adaptation)


def _sweep_with_a_floor_on_beta(model):
    sweep = AtomSweep(model)
    return lambda state, adaptation: sweep(replace(state, beta=np.maximum(state.beta, 0.25)), adaptation)


def _sweep_in_a_smaller_ball(model):
    return AtomSweep(replace(model, noise=replace(model.noise, budget=0.9 * model.noise.budget)))


def _sweep_with_open_bins_closed(model):
    noise = model.noise
    closed = replace(noise, lower=np.maximum(noise.lower, -noise.upper), upper=np.minimum(noise.upper, -noise.lower))
    return AtomSweep(replace(model, noise=closed))


def _sweep_with_the_last_lanes_crossed(model):
    crossed, onward = replace(model), model.layout.to_atoms.copy()
    onward[1:, [14, 15]] = onward[1:, [15, 14]]
    crossed.__dict__["layout"] = model.layout._replace(to_atoms=onward)
    return AtomSweep(crossed)


def _collapsed_on_the_first_basis(model):
    frame = copy.copy(model.frame)
    frame.spans, frame.group_sizes = frame.spans[frame.basis_bands[0]], np.zeros_like(frame.group_sizes)
    frame.group_sizes[frame.spans[:, 2]] = frame.spans[:, 1] - frame.spans[:, 0]
    return CollapsedHyper(replace(model, frame=frame))


def _walk_without_reverse_test(walk):
    return lambda model: walk(model, BallWalk.of(model.noise, test_reverse=False))


class _MarginalKeepingCoefficients(MarginalHyper):
    def attempt(self, state, log_alpha, beta, hurdles):
        return super().attempt(
            replace(state, x=state.x.copy(), residual=state.residual.copy()), log_alpha, beta, hurdles
        )


class _MarginalWithoutWeights(MarginalHyper):
    """Only the hyper-prior decides."""

    def attempt(self, state, log_alpha, beta, hurdles):
        passage = super().attempt(state, log_alpha, beta, np.where(hurdles < 0, -1e30, np.inf))
        return passage._replace(log_ratios=np.zeros(beta.size))


class _FlatScale(SdScale):
    def log_slope(self, log_sd):
        return np.zeros_like(log_sd)


class _MarginalWithoutJacobian(MarginalHyper):
    @property
    def scale(self):
        return _FlatScale(**vars(super().scale))


def _marginal(twin, steps=1.0):
    return lambda model: twin(model, np.full(len(model.frame.groups), steps))


def _marginal_with_a_frozen_threshold(model):
    move = _marginal(MarginalHyper)(model)

    def step(state, adaptation):
        thresholds = state.tuned("marginal.threshold", len(model.frame.groups))
        before = thresholds.copy()
        for _ in range(6):
            move(state, adaptation)
            thresholds[:] = thresholds if adaptation else before

    return step


class _RedrawTrustingItsSolver(NullRedraw):
    def overlap(self, swapped, kept):
        return 0.0


class _RedrawFromALaplaceLaw(NullRedraw):
    def mixture(self, beta):
        return super().mixture(1.0)


def _polyphase_without_gains(model):
    """Each quarter pays its share of its own change, so it falls short of where the Jacobian has it."""
    move = PolyphaseCarry(model)
    move.torus.on_every_other = np.ones_like
    return move


def _under_a_linear_prior(make):
    return lambda model: make(replace(model, prior=model.prior._replace(beta_power=1.0)))


_MARGINAL_NOISES = ("gaussian", "p=2", "p=inf")
_UNION, _EVEN = Case("union", "p=2"), Case("undecimated even", "p=2")
CONTROLS = {
    **{
        f"Algorithm 2 without the reverse-move test, {noise}": (
            _walk_without_reverse_test(SplitWalk),
            Case("union", noise),
        )
        for noise in NOISES[:4]
    },
    "Algorithm 1 without the reverse-move test": (_walk_without_reverse_test(BasisWalk), _UNION),
    "sweep with alpha 10% too large": (_sweep_under_a_wider_prior, Case("union", "p=inf")),
    "sweep in a ball 5% too small": (_sweep_in_a_smaller_ball, _UNION),
    "sweep with its last two lanes crossed": (_sweep_with_the_last_lanes_crossed, Case("shared", "p=inf")),
    "sweep with a floor of 0.25 on beta": (_sweep_with_a_floor_on_beta, Case("union", "gaussian", sparse=True)),
    "sweep that closes one-sided bounds": (_sweep_with_open_bins_closed, Case("union", "one-sided")),
    "collapsed hyper on one basis of a shared group": (_collapsed_on_the_first_basis, Case("shared", "p=2")),
    **{
        f"marginal hyper that keeps the old coefficients, {noise}": (
            _marginal(_MarginalKeepingCoefficients),
            Case("shared", noise),
        )
        for noise in _MARGINAL_NOISES
    },
    **{
        f"marginal hyper without the likelihood's ratio, {noise}": (
            _marginal(_MarginalWithoutWeights),
            Case("shared", noise),
        )
        for noise in _MARGINAL_NOISES
    },
    "marginal hyper without its scale's Jacobian": (
        _marginal(_MarginalWithoutJacobian, 6.0),
        Case("shared", "gaussian", sparse=True),
    ),
    "marginal hyper whose threshold stays put": (_marginal_with_a_frozen_threshold, Case("shared", "gaussian")),
    "auxiliary image with the PSF mirrored": (_auxiliary_with(_mirrored), Case("union", "blurred")),
    "auxiliary image that takes the noise as even": (
        _auxiliary_with(lambda term: {"shares": 1.0 * (term.shares > 0)}),
        Case("union", "blurred"),
    ),
    "general sweep whose slices are too short": (_SweepWithShortSlices, GENERAL[0]),
    "general sweep under noise 15% too weak": (_general_sweep_under_weaker_noise, GENERAL[0]),
    "stretch without its Jacobian": (_StretchWithoutJacobian, GENERAL[0]),
    "hyper walk without Student's normaliser": (
        lambda model: HyperWalk(replace(model, family=_StudentWithoutNormaliser())),
        GENERAL[5],
    ),
    "hyper walk that ignores a uniform law of beta": (_under_a_linear_prior(HyperWalk), GENERAL[0]),
    "tabled hyper without its proposal's density": (_tabled_as_if_symmetric, Case("interval", "grain")),
    "independent sweep that takes grain for white": (_independent_sweep_as_if_white, Case("interval", "grain")),
    "hamiltonian without its acceptance test": (_without_acceptance_test(MOVES["null hamiltonian"]), _UNION),
    "redraw that trusts a rough solve": (lambda model: _RedrawTrustingItsSolver(model, solver_error=30.0), _UNION),
    "redraw from a wrong mixture, without its acceptance test": (
        _without_acceptance_test(_RedrawFromALaplaceLaw),
        _UNION,
    ),
    "polyphase carry with a wrong Jacobian": (_with_one_coefficient_too_many(PolyphaseCarry), _EVEN),
    "polyphase carry whose quarters fall short": (_polyphase_without_gains, _EVEN),
    "collapsed hyper that ignores a uniform law of beta": (
        _under_a_linear_prior(CollapsedHyper),
        UNIFORM_BETA_CASES["collapsed hyper"],
    ),
    "transfer without its acceptance test": (_without_acceptance_test(Transfer), _UNION),
    "low-noise iteration without acceptance tests": (
        _without_acceptance_test(MOVES["whole gibbs iteration"]),
        Case("union", "faint p=2"),
    ),
    "rescale with a wrong Jacobian": (_with_one_coefficient_too_many(Rescale), Case("union", "gaussian")),
    "exchange with a wrong Jacobian": (_with_one_coefficient_too_many(Exchange), _UNION),
    "exchange with a wrong Jacobian, faint noise": (
        _with_one_coefficient_too_many(Exchange),
        Case("union", "faint p=2"),
    ),
    "published hyper with a wrong count": (_with_one_coefficient_too_many(AlternatingHyper), _UNION),
}
