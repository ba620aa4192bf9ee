"""The two samplers, as lists of moves."""

import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.frames.atoms import Band
from frameden.frames.torus import fits_even_torus
from frameden.noise.terms import PowerTerm
from frameden.sampling.coefficient_noise import STAND_IN, CoefficientNoise
from frameden.sampling.model import Model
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
from frameden.sampling.moves.null_space.transfer import Transfer, bases_have_own_groups
from frameden.sampling.moves.published import AlternatingHyper, BallWalk, BasisWalk, SplitWalk
from frameden.sampling.moves.rescale import Rescale
from frameden.sampling.moves.tabled import IndependentSweep, TabledHyper
from frameden.sampling.posterior import StopOn
from frameden.sampling.state import Move
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import Goal, SamplerSpec

_TUNING = {"image": 32, "hyper": 256, "published": 1024, "tabled": 8, "one basis": 48}
# One basis has no slow drift between atoms to wait for.
_DROPPED_ON_ONE_BASIS = 0.25
_LEAPS = 16
_SWEEP_PERIOD_WITHOUT_NOISE = 64
_NULL_PERIOD_UNDER_NOISE = 16
# Few atoms overlap there, so the solver is slower and would take most of the time.
_REDRAW_PERIOD_IN_UNION = 3
_REDUNDANT = 1.5
_MARGINAL_PERIOD_WITHIN_WALLS = 16
_LARGE_GROUP_SHARE = 0.5
_EFFORTS_IN_HASTE = (0.2, 2.0)
_EFFORTS_ON_ONE_BASIS = (2.0, 2.0, 2.0, 0.5)
"""Marginal steps an iteration, by depth as in `_ROUNDS`."""
_COLLAPSED_PERIOD_BESIDE_MARGINAL = 2
_ROUNDS = {
    ("image", "gaussian"): (0.5, 2.0, 3.0, 8.0),
    ("image", "box"): (1.0, 2.0, 2.0, 8.0),
    ("hyper", "gaussian"): (0.5, 1.5, 2.0, 8.0),
    ("hyper", "box"): (1.0, 3.0, 6.0, 16.0),
    ("hyper", "ball"): (1.0, 1.0, 1.0, 8.0),
}
"""Sweeps an iteration of the finest level, which is most of the cost; the second; coarser ones; the approximation."""
_WIDEST_FULLY_SWEPT = 12
# Of the typical coefficient's size over the noise's.
_LOW_NOISE = 3.0
_NO_NOISE = 100.0


def check_combination(frame: FrameSpec, sampler: SamplerSpec, prior: PriorSpec) -> None:
    if sampler.moves == "published" and (frame.kind == "matrix" or not prior.family.has_fast_moves):
        raise SpecError("the published moves are for the paper's frames and prior; use sampler.moves: local")
    if (
        sampler.method == "gibbs"
        and sampler.moves == "published"
        and (frame.kind == "undecimated" or not frame.is_tight)
    ):
        raise SpecError(
            "the published Gibbs sampler moves one orthonormal basis at a time, and an undecimated frame or a "
            "biorthogonal one has none; "
            "use sampler.moves: local or sampler.method: mh"
        )


class Turn(NamedTuple):
    name: str
    move: Move
    period: int = 1


@dataclass(frozen=True)
class Sampler:
    turns: tuple[Turn, ...]
    """An iteration makes each move whose period divides its number. The first one moves the coefficients alone."""
    tuning_iterations: int
    dropped: float = 0.5
    """The share of a run that is burn-in."""
    stand_in: str = ""
    """Where its model departs from the likelihood, in a sentence for the report."""


def _noise_turns(model: Model) -> list[Turn]:
    if model.blur:
        return [Turn("auxiliary image", AuxiliaryImage(model.blur))]
    noise = cast(PowerTerm, model.noise)
    censored = [Turn("censored values", CensoredValues(noise, model.data))] if noise.censored is not None else []
    return censored + ([Turn("noise level", NoiseLevel(noise))] if model.level_is_sampled else [])


def _published(model: Model, method: str) -> Sampler:
    walk = (BasisWalk if method == "gibbs" else SplitWalk)(model, BallWalk.of(model.noise, test_reverse=True))
    hyper = [Turn("published hyper", AlternatingHyper(model))] if all(model.prior.free) else _any_hyper(model)
    return Sampler((Turn("published walk", walk), *hyper, *_noise_turns(model)), _TUNING["published"])


def _any_hyper(model: Model) -> list[Turn]:
    free = model.prior.free
    return [Turn("hyper walk", HyperWalk(model))] * any(free) + [Turn("stretch", Stretch(model))] * bool(free[0])


def _general(model: Model, method: str, stop_on: StopOn) -> Sampler:
    """For any frame and prior. A parameter that is fixed needs only its moves of the hyper-parameters."""
    metropolis = method == "mh"
    sweep = (
        GeneralSweep(model, metropolis) if model.is_general else AtomSweep(model, metropolis, _rounds(model, stop_on))
    )
    first = Turn("metropolis sweep" if metropolis else "gibbs sweep", sweep)
    return Sampler((first, *_any_hyper(model), *_noise_turns(model)), _TUNING[stop_on])


def _rounds(model: Model, stop_on: StopOn) -> Floats | None:
    """Coarse coefficients are few, and being large they take many steps to pass from one basis to another."""
    frame, box = model.frame, math.isinf(model.noise.p)
    if frame.undecimated and not (box or model.noise.p == 2):
        # Without strips an atom costs its area, and its neighbours can do nearly all that it can.
        return np.array([min(_WIDEST_FULLY_SWEPT / band.rows.taps.size, 1.0) for band in frame.bands])
    if len(frame.basis_bands) == 1 or not (box or model.noise.is_gaussian or stop_on == "hyper"):
        return None
    by_depth = _ROUNDS[stop_on, "box" if box else "gaussian" if model.noise.is_gaussian else "ball"]
    levels = max(band.level for band in frame.bands)
    rounds = np.array([by_depth[_depth(band)] for band in frame.bands])
    return np.clip(rounds, 1.0 if levels == 1 else 0.0, 4.0 ** (levels - 1))


def _depth(band: Band) -> int:
    return 3 if band.orientation == "a" else min(band.level, 3) - 1


def _marginal_turn(model: Model, stop_on: StopOn) -> Turn:
    """A step costs in proportion to the group's size, so when time is short, small groups take more of them.

    Within walls the hyper-parameters cannot settle in the time that the image takes, so there it is only a nudge.
    """
    sizes = model.frame.group_sizes
    effort, period = np.ones(sizes.size), 1
    if stop_on == "image" and model.noise.is_gaussian:
        effort = np.where(sizes > _LARGE_GROUP_SHARE * sizes.max(), *_EFFORTS_IN_HASTE)
    elif stop_on == "image":
        period = _MARGINAL_PERIOD_WITHIN_WALLS
    return Turn("marginal hyper", MarginalHyper(model, effort), period)


def _local(model: Model, method: str, stop_on: StopOn) -> Sampler:
    """A sweep moves coefficients by about the noise level, and null-space moves by about their own size.

    Which of them are worth their cost therefore depends on how far the coefficients stand above the noise.
    """
    frame = model.frame
    typical_sd = math.exp(np.average(np.log(model.data_sd), weights=frame.group_sizes))
    contrast = typical_sd * math.sqrt(len(frame.basis_bands)) / model.noise.sd
    redundant = frame.tight and frame.size > _REDUNDANT * model.data.size
    in_null_space = redundant and stop_on == "hyper" and contrast > _LOW_NOISE
    noiseless = in_null_space and contrast > _NO_NOISE

    sweep = AtomSweep(model, method == "mh", _rounds(model, stop_on))
    turns = [
        Turn(
            "metropolis sweep" if sweep.metropolis else "gibbs sweep",
            sweep,
            _SWEEP_PERIOD_WITHOUT_NOISE if noiseless else 1,
        )
    ]
    if in_null_space or (redundant and method == "mh"):
        turns.append(
            Turn("null hamiltonian", NullHamiltonian(model, _LEAPS), 1 if in_null_space else _NULL_PERIOD_UNDER_NOISE)
        )
    if in_null_space:
        turns.append(Turn("null redraw", NullRedraw(model), 1 if frame.undecimated else _REDRAW_PERIOD_IN_UNION))
    if in_null_space and bases_have_own_groups(frame):
        turns += [Turn("transfer", Transfer(model)), Turn("exchange", Exchange(model))]
    if in_null_space and fits_even_torus(frame):
        turns.append(Turn("polyphase carry", PolyphaseCarry(model)))
    marginal = model.noise.p in (2, math.inf) and not noiseless
    if marginal:
        turns.append(_marginal_turn(model, stop_on))
    elif stop_on == "hyper" and not noiseless:
        turns.append(Turn("rescale", Rescale(model)))
    period = _COLLAPSED_PERIOD_BESIDE_MARGINAL if marginal and not in_null_space else 1
    turns.append(Turn("collapsed hyper", CollapsedHyper(model), period))
    return Sampler((*turns, *_noise_turns(model)), _TUNING[stop_on])


def _on_one_basis(model: Model, method: str) -> Sampler:
    """With no redundancy the coefficients mix at once, and updates of the hyper-parameters redraw most of them too."""
    name = "metropolis sweep" if method == "mh" else "gibbs sweep"
    if apart := CoefficientNoise.of(model):
        redraw = IndependentSweep(apart, method == "mh")
        turns: tuple[Turn, ...] = Turn(name, redraw, 4), Turn("tabled hyper", TabledHyper.of(redraw))
        turns = turns if any(model.prior.free) else (Turn(name, redraw),)
        if apart.is_exact:
            return Sampler((*turns, *_noise_turns(model)), _TUNING["tabled"], _DROPPED_ON_ONE_BASIS)
        return Sampler(turns, _TUNING["tabled"], _DROPPED_ON_ONE_BASIS, STAND_IN)
    if not all(model.prior.free):
        return _general(model, method, "hyper")
    sweep = Turn(name, AtomSweep(model, method == "mh"), 2)
    effort = np.array([_EFFORTS_ON_ONE_BASIS[_depth(model.frame.bands[bands[0]])] for bands in model.frame.group_bands])
    hyper = Turn("marginal hyper", MarginalHyper(model, effort)), Turn("collapsed hyper", CollapsedHyper(model), 2)
    return Sampler((sweep, *hyper, *_noise_turns(model)), _TUNING["one basis"], _DROPPED_ON_ONE_BASIS)


def settles_soon(model: Model) -> bool:
    """Whether the hyper-parameters of this one basis have moves that a denoising run can wait for."""
    is_tabled = model.noise.is_gaussian and model.frame.tight and model.frame.size == model.data.size
    return not model.is_general and (is_tabled or (model.noise.p in (2, math.inf) and all(model.prior.free)))


def build_sampler(model: Model, spec: SamplerSpec, goal: Goal, alone: bool = False) -> Sampler:
    """`alone` says that the model is one basis of `shifts`."""
    if spec.moves == "published":
        return _published(model, spec.method)
    if alone and settles_soon(model):
        return _on_one_basis(model, spec.method)
    build = _local if all(model.prior.free) and not model.is_general else _general
    return build(model, spec.method, "image" if goal == "image" else "hyper")
