"""The two samplers, as lists of moves."""

from dataclasses import dataclass

from frameden.errors import SpecError
from frameden.sampling.model import Model
from frameden.sampling.moves.atoms import AtomSweep
from frameden.sampling.moves.exchange import Exchange
from frameden.sampling.moves.hamiltonian import NullHamiltonian
from frameden.sampling.moves.hyper import CollapsedHyper
from frameden.sampling.moves.noise_level import CensoredValues, NoiseLevel
from frameden.sampling.moves.published import AlternatingHyper, BallWalk, BasisWalk, SplitWalk
from frameden.sampling.moves.rescale import Rescale
from frameden.sampling.noise_terms import PowerTerm
from frameden.sampling.posterior import StopOn
from frameden.sampling.state import Move
from frameden.spec.frame import FrameSpec
from frameden.spec.sampler import SamplerSpec


def check_combination(frame: FrameSpec, sampler: SamplerSpec, p: float | None) -> None:
    if sampler.method == "gibbs" and sampler.moves == "published" and frame.kind != "union":
        raise SpecError(
            "the published Gibbs sampler moves one orthonormal basis at a time, and an undecimated frame has none; "
            "use sampler.moves: local or sampler.method: mh"
        )


@dataclass(frozen=True)
class Sampler:
    moves: tuple[Move, ...]
    """One iteration makes each of these once."""
    tuning_iterations: int


def _noise_moves(model: Model) -> list[Move]:
    noise, moves = model.noise, list[Move]()
    if isinstance(noise, PowerTerm) and noise.censored is not None:
        moves.append(CensoredValues(noise, model.data))
    if isinstance(noise, PowerTerm) and model.level_is_sampled:
        moves.append(NoiseLevel(noise))
    return moves


def _published(model: Model, method: str) -> Sampler:
    walk = (BasisWalk if method == "gibbs" else SplitWalk)(model, BallWalk.of(model.noise, test_reverse=True))
    return Sampler((walk, AlternatingHyper(model), *_noise_moves(model)), 1024)


def _local(model: Model, method: str, stop_on: StopOn) -> Sampler:
    frame = model.frame
    moves: list[Move] = [AtomSweep(model, metropolis=method == "mh")]
    if frame.tight and frame.size > 1.5 * model.data.size and (stop_on == "hyper" or method == "mh"):
        moves.append(NullHamiltonian(model, 16))
    if stop_on == "hyper":
        moves.append(Rescale(model))
        if len(Exchange(model).partners):
            moves.append(Exchange(model))
    return Sampler((*moves, CollapsedHyper(model), *_noise_moves(model)), 256 if stop_on == "hyper" else 32)


def build_sampler(model: Model, spec: SamplerSpec, stop_on: StopOn) -> Sampler:
    return _published(model, spec.method) if spec.moves == "published" else _local(model, spec.method, stop_on)
