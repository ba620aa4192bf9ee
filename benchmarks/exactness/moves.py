"""Every move under test, and broken versions of them that the harness has to catch."""

import copy
from dataclasses import replace

from benchmarks.exactness.problems import NOISES, censor
from frameden.sampling.moves.atoms import AtomSweep
from frameden.sampling.moves.exchange import Exchange
from frameden.sampling.moves.hamiltonian import NullHamiltonian
from frameden.sampling.moves.hyper import CollapsedHyper
from frameden.sampling.moves.noise_level import CensoredValues, NoiseLevel
from frameden.sampling.moves.published import AlternatingHyper, BallWalk, BasisWalk, SplitWalk
from frameden.sampling.moves.rescale import Rescale
from frameden.sampling.moves.transfer import Transfer


def _censored_values(model):
    return lambda state, adaptation: CensoredValues(*censor(model, state))(state, adaptation)


MOVES = {
    "gibbs sweep": AtomSweep,
    "metropolis sweep": lambda model: AtomSweep(model, metropolis=True),
    "rescale": Rescale,
    "published basis walk": lambda model: BasisWalk(model, BallWalk.of(model.noise, test_reverse=True)),
    "published split walk": lambda model: SplitWalk(model, BallWalk.of(model.noise, test_reverse=True)),
    "null hamiltonian": lambda model: NullHamiltonian(model, 8),
    "exchange": Exchange,
    "transfer": Transfer,
    "collapsed hyper": CollapsedHyper,
    "published hyper": AlternatingHyper,
    "noise level": lambda model: NoiseLevel(model.noise),
    "censored values": _censored_values,
}
BLIND_TO_NOISE = ("null hamiltonian", "exchange", "transfer", "collapsed hyper", "published hyper")
_UNION_ONLY = ("published basis walk", "exchange", "transfer")


def applies(move, frame, noise):
    if move in ("noise level", "censored values") and noise == "p=inf":
        return False
    return not (frame == "undecimated" and move in _UNION_ONLY)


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


def _sweep_under_a_wider_prior(model):
    sweep = AtomSweep(model)
    return lambda state, adaptation: sweep(replace(state, log_alpha=state.log_alpha + 0.1), adaptation)


def _sweep_in_a_smaller_ball(model):
    return AtomSweep(replace(model, noise=replace(model.noise, budget=0.9 * model.noise.budget)))


def _walk_without_reverse_test(walk):
    return lambda model: walk(model, BallWalk.of(model.noise, test_reverse=False))


CONTROLS = {
    **{
        f"Algorithm 2 without the reverse-move test, {noise}": (_walk_without_reverse_test(SplitWalk), noise)
        for noise in NOISES[:4]
    },
    "Algorithm 1 without the reverse-move test": (_walk_without_reverse_test(BasisWalk), "p=2"),
    "sweep with alpha 10% too large": (_sweep_under_a_wider_prior, "p=inf"),
    "sweep in a ball 5% too small": (_sweep_in_a_smaller_ball, "p=2"),
    "hamiltonian without its acceptance test": (_without_acceptance_test(MOVES["null hamiltonian"]), "p=2"),
    "transfer without its acceptance test": (_without_acceptance_test(Transfer), "p=2"),
    "rescale with a wrong Jacobian": (_with_one_coefficient_too_many(Rescale), "p=inf"),
    "exchange with a wrong Jacobian": (_with_one_coefficient_too_many(Exchange), "p=2"),
    "published hyper with a wrong count": (_with_one_coefficient_too_many(AlternatingHyper), "p=2"),
}
