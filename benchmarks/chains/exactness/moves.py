"""Every move under test."""

import numpy as np

from benchmarks.chains.exactness.joint import Case
from benchmarks.chains.exactness.problems import EVEN_FRAMES, FRAMES, MORE_NOISES, NOISES, censor
from frameden.sampling.coefficient_noise import CoefficientNoise
from frameden.sampling.moves.any_hyper import HyperWalk, Stretch
from frameden.sampling.moves.atoms import AtomSweep
from frameden.sampling.moves.auxiliary import AuxiliaryImage
from frameden.sampling.moves.general import GeneralSweep
from frameden.sampling.moves.hyper import CollapsedHyper
from frameden.sampling.moves.marginal import MarginalHyper
from frameden.sampling.moves.noise_level import CensoredValues, NoiseLevel
from frameden.sampling.moves.null_space.exchange import Exchange
from frameden.sampling.moves.null_space.hamiltonian import NullHamiltonian
from frameden.sampling.moves.null_space.polyphase import PolyphaseCarry
from frameden.sampling.moves.null_space.redraw import NullRedraw
from frameden.sampling.moves.null_space.transfer import Transfer
from frameden.sampling.moves.published import AlternatingHyper, BallWalk, BasisWalk, SplitWalk
from frameden.sampling.moves.rescale import Rescale
from frameden.sampling.moves.tabled import IndependentSweep, TabledHyper
from frameden.sampling.samplers import build_sampler
from frameden.spec.sampler import SamplerSpec


def _censored_values(model):
    return lambda state, adaptation: CensoredValues(*censor(model, state))(state, adaptation)


def _iteration(method):
    """Every move that `estimate-hyper` would choose for the model, as it would set them up."""

    def build(model):
        # On one basis, uneven noise would be replaced by its stand-in, which the case "grain" draws from.
        apart = CoefficientNoise.of(model)
        alone = not model.frame.redundant and (not apart or apart.is_exact or bool(model.noise.grain))
        turns = build_sampler(model, SamplerSpec(method=method), "hyper", alone).turns
        return lambda state, adaptation: [turn.move(state, adaptation) for turn in turns]

    return build


MOVES = {
    "gibbs sweep": AtomSweep,
    "metropolis sweep": lambda model: AtomSweep(model, metropolis=True),
    "marginal hyper": lambda model: MarginalHyper(model, np.ones(len(model.frame.groups))),
    "tabled hyper": lambda model: TabledHyper.of(IndependentSweep(CoefficientNoise.of(model))),
    "independent gibbs sweep": lambda model: IndependentSweep(CoefficientNoise.of(model)),
    "independent metropolis sweep": lambda model: IndependentSweep(CoefficientNoise.of(model), metropolis=True),
    "rescale": Rescale,
    "published basis walk": lambda model: BasisWalk(model, BallWalk.of(model.noise, test_reverse=True)),
    "published split walk": lambda model: SplitWalk(model, BallWalk.of(model.noise, test_reverse=True)),
    "null hamiltonian": lambda model: NullHamiltonian(model, 8),
    "null redraw": NullRedraw,
    "null redraw, solved roughly": lambda model: NullRedraw(model, solver_error=3.0),
    "polyphase carry": PolyphaseCarry,
    "exchange": Exchange,
    "transfer": Transfer,
    "collapsed hyper": CollapsedHyper,
    "published hyper": AlternatingHyper,
    "noise level": lambda model: NoiseLevel(model.noise),
    "censored values": _censored_values,
    "general gibbs sweep": GeneralSweep,
    "general metropolis sweep": lambda model: GeneralSweep(model, metropolis=True),
    "general hyper walk": HyperWalk,
    "general stretch": Stretch,
    "auxiliary image": lambda model: AuxiliaryImage(model.blur),
    "whole gibbs iteration": _iteration("gibbs"),
    "whole mh iteration": _iteration("mh"),
}
BLIND_TO_NOISE = ("null", "polyphase", "exchange", "transfer", "collapsed hyper", "published hyper")
UNIFORM_BETA_CASES = {
    "marginal hyper": Case("union", "gaussian", uniform_beta=True),
    "rescale": Case("union", "p=3", uniform_beta=True),
    "exchange": Case("union", "p=2", uniform_beta=True),
    "collapsed hyper": Case("union", "p=2", uniform_beta=True),
    "published hyper": Case("union", "p=2", uniform_beta=True),
    "polyphase carry": Case("undecimated even", "p=2", uniform_beta=True),
    "whole mh iteration": Case("undecimated even", "faint p=2", uniform_beta=True),
}
# Under "grain" the table is fixed, and so is wrong for the data that are drawn. That may cost only acceptance.
ON_ONE_BASIS = [
    Case("interval", "grain", uniform_beta=True),
    Case("interval", "grain", sparse=True),
    Case("interval", "white", level_is_sampled=True),
]
UNDER_BLUR = [Case("union", "blurred", sparse=True), Case("interval", "blurred")]
GENERAL = [
    Case("matrix", "gaussian", prior="student", uniform_beta=True),
    Case("matrix", "p=inf", sparse=True),
    Case("matrix", "p=2", fixed="beta"),
    Case("matrix", "p=1", prior="student"),
    Case("open", "p=3"),
    Case("union", "one-sided", prior="student"),
]
BEYOND_THE_PAPER = [
    Case("biorthogonal", "gaussian", sparse=True),
    Case("biorthogonal", "p=inf"),
    Case("cosines and taps", "p=2"),
    Case("cosines and taps", "gaussian", fixed="sd"),
    Case("signal", "p=inf", sparse=True),
    Case("interval", "white", fixed="beta"),
    Case("interval", "white", fixed="sd"),
    GENERAL[0],
]


def applies(move, case):
    box = case.noise.endswith(("inf", "one-sided"))
    if move in ("noise level", "censored values", "rescale") and box:
        return False
    if move == "marginal hyper":
        return box or case.noise.endswith(("p=2", "gaussian"))
    if move.startswith("null"):
        return case.frame != "interval"
    if move in ("exchange", "transfer"):
        return case.frame in ("union", "open")
    return not (case.frame == "undecimated" and move == "published basis walk")


def cases_of(move, every_pair=True):
    """Each frame with each noise, or else each at least once. Every other case is sparse.

    A move that is blind to the noise has nothing to learn from more than an ordinary one and a faint one.
    """
    uniform = [UNIFORM_BETA_CASES[move]] if move in UNIFORM_BETA_CASES else []
    if move.startswith(("tabled", "independent")):
        return ON_ONE_BASIS
    if move.startswith("general"):
        return GENERAL + [Case("matrix", "p=2", fixed="sd")] * move.endswith("walk")
    if move == "auxiliary image":
        return UNDER_BLUR
    if move == "polyphase carry":
        # It leaves sparse groups alone.
        return [Case(frame, "p=2") for frame in EVEN_FRAMES] + uniform
    noises = ("p=2", "faint p=2") if move.startswith(BLIND_TO_NOISE) else NOISES + MORE_NOISES
    frames = [frame for frame in FRAMES if applies(move, Case(frame, "p=2"))]
    noises = [noise for noise in noises if applies(move, Case(frames[0], noise))]
    count = max(len(frames), len(noises))
    pairs = [
        (
            frames[(index + turn) % len(frames)],
            noises[index % len(noises)],
            (index + index // len(frames) + turn // 2) % 2,
        )
        for turn in range(len(frames) if every_pair else 1)
        for index in range(count)
    ]
    cases = dict.fromkeys(Case(frame, noise, bool(odd), move == "noise level") for frame, noise, odd in pairs)
    return [*cases, *uniform, *(ON_ONE_BASIS[1:] + UNDER_BLUR + BEYOND_THE_PAPER) * move.startswith("whole")]
