"""Refinement under noise that depends on brightness or is correlated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.descent import Workplace
from frameden.estimators.refined.grain_removal import GrainRemover
from frameden.estimators.refined.samples import standardised
from frameden.estimators.refined.stack import by_plane
from frameden.estimators.refined.windows import fill_holes
from frameden.noise.grain import WHITE
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.stabiliser import Stabiliser

RefineWhite = Callable[[Observation, NoiseModel], Floats]

_ROUNDS_OF_IMPUTATION = 2


def refine_stabilised(
    observation: Observation, noise: NoiseModel, refine_white: RefineWhite, place: Workplace
) -> dict[str, Floats]:
    """Make the level uniform, denoise, and go back without bias. Every channel has noise. Returns the stages."""
    shot = _Shot(observation, noise, place)
    layers = noise.correlation or WHITE
    remover = GrainRemover(layers, observation.channels, place.jobs, place.origin, place.stack, chroma=place.chroma)
    stabilised = _desaturated(shot, remover)
    if noise.correlation:
        estimates = _remove_grain(shot, stabilised, remover)
    else:
        white = noise.stabilised()
        estimates = {"nonlocal": shot.each(Stabiliser.inverse, refine_white(Observation(stabilised), white))}
    return {name: np.clip(image, *observation.limits or (-np.inf, np.inf)) for name, image in estimates.items()}


@dataclass(frozen=True)
class _Shot:
    """The channels that have noise, and the way to and from the planes that the filters take."""

    observation: Observation
    noise: NoiseModel
    place: Workplace

    def each(self, method: Callable[[Any, Floats], Floats], image: Floats) -> Floats:
        planes = enumerate(np.moveaxis(image, 2, 0))
        return np.stack([method(self.noise.stabiliser(channel), plane) for channel, plane in planes], axis=2)

    @cached_property
    def stabilised(self) -> Floats:
        return self.each(Stabiliser.forward, self.observation.values)

    @cached_property
    def _middle(self) -> Floats:
        return np.nanmedian(self.stabilised, axis=(0, 1))

    @cached_property
    def sds(self) -> Floats:
        """Of the stabilised noise, shaped (rows, columns, 1)."""
        shape = self.observation.values.shape[:2]
        factors = self.noise.field_factors(shape)
        return np.broadcast_to(self.noise.strength * (1.0 if factors is None else factors), shape)[:, :, None]

    def planes(self, stabilised: Floats) -> Floats:
        return by_plane(self.place.stack, fill_holes, standardised(stabilised, self._middle, self.sds))

    def filtered(self, stabilised: Floats, work: Callable[[Floats], Floats]) -> Floats:
        """Only the change goes through float32, and missing samples stay NaN."""
        planes = self.planes(stabilised)
        return stabilised + self.sds * np.moveaxis(work(planes) - planes, 0, 2)


def _desaturated(shot: _Shot, remover: GrainRemover) -> Floats:
    """The stabilised image, with each saturated sample at its expected value beyond the limit."""
    sides, completed = shot.noise.censoring(shot.observation), shot.stabilised.copy()
    cut = sides != 0
    sds = np.broadcast_to(shot.sds, cut.shape)[cut]
    for _ in range(_ROUNDS_OF_IMPUTATION if cut.any() else 0):
        pilot = shot.filtered(completed, remover.pilot)[cut]
        completed[cut] = pilot + sds * sides[cut] * mean_beyond(sides[cut] * (shot.stabilised[cut] - pilot) / sds)
    return completed


def mean_beyond(cuts: Floats) -> Floats:
    """The mean of a standard normal, given that it exceeds each cut."""
    from scipy.special import erfcx

    return np.sqrt(2 / np.pi) / erfcx(cuts / np.sqrt(2))


def _remove_grain(shot: _Shot, stabilised: Floats, remover: GrainRemover) -> dict[str, Floats]:
    """The last pass sees the noise through the stabiliser's tangent at the pilot.

    That is linear in the data, and so unbiased although the law of smeared photon noise is unknown.
    """
    pilot = shot.each(Stabiliser.inverse, shot.filtered(stabilised, remover.pilot))
    guide = shot.each(Stabiliser.forward, pilot)
    guide_planes = shot.planes(guide)
    smooth = guide + shot.sds * np.moveaxis(shot.place.local_mean(guide_planes, 1) - guide_planes, 0, 2)
    slope = shot.each(Stabiliser.spread, shot.each(Stabiliser.backward, smooth))
    linear = guide + (shot.each(Stabiliser.backward, stabilised) - pilot) / slope
    estimate = shot.filtered(linear, lambda planes: remover.estimate(planes, guide_planes))
    return {"pilot": pilot, "nonlocal": pilot + slope * (estimate - guide)}
