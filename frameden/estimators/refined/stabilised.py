"""Refinement under noise that depends on brightness or is correlated."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.additive import refine_additive
from frameden.estimators.refined.planes import Planes, Stages, middle_of, per_plane, standardised
from frameden.estimators.refined.saturation import desaturated
from frameden.noise.filtering import Additive, Stabilised
from frameden.noise.grain import WHITE
from frameden.noise.stabiliser import Stabiliser
from frameden.patches.grain_removal import GrainRemover
from frameden.patches.windows import local_mean
from frameden.patches.workplace import Workplace
from frameden.samples.observation import saturated_sides


def refine_stabilised(planes: Planes, noise: Stabilised, place: Workplace) -> Stages:
    """Make the level uniform, denoise, and go back without bias."""
    shot, remover = _Shot(planes, noise), GrainRemover(noise.grain or WHITE, len(planes.values), place)
    sides = saturated_sides(planes.values, *map(per_plane, noise.limits.T))
    values = desaturated(shot.stabilised, sides, lambda completed: (shot.filtered(completed, remover.pilot), shot.sds))
    if noise.grain:
        stages = _remove_grain(shot, values, remover)
    else:
        white = Additive(np.full(len(values), noise.strength))
        _, estimate = refine_additive(Planes(values, factors=planes.factors), white, place).popitem()
        stages = {"nonlocal": shot.each(Stabiliser.inverse, estimate)}
    return {name: np.clip(image, *planes.limits) for name, image in stages.items()}


@dataclass(frozen=True)
class _Shot:
    """The way to and from the planes that the filters take."""

    planes: Planes
    noise: Stabilised

    def each(self, method: Callable[[Stabiliser, Floats], Floats], image: Floats) -> Floats:
        return np.stack(list(map(method, self.noise.stabilisers, image)))

    @cached_property
    def stabilised(self) -> Floats:
        return self.each(Stabiliser.forward, self.planes.values)

    @cached_property
    def middle(self) -> Floats:
        return middle_of(self.stabilised)

    @cached_property
    def sds(self) -> Floats | float:
        """Of the stabilised noise."""
        return self.noise.strength * (1.0 if self.planes.factors is None else self.planes.factors)

    def filtered(self, stabilised: Floats, work: Callable[[Floats], Floats]) -> Floats:
        """Only the change goes through float32, and missing samples stay NaN."""
        planes = standardised(stabilised, self.middle, self.sds)
        return stabilised + self.sds * (work(planes) - planes)


def _remove_grain(shot: _Shot, stabilised: Floats, remover: GrainRemover) -> Stages:
    """The last pass sees the noise through the stabiliser's tangent at the pilot.

    That is linear in the data, and so unbiased although the law of smeared photon noise is unknown.
    """
    pilot = shot.each(Stabiliser.inverse, shot.filtered(stabilised, remover.pilot))
    guide = shot.each(Stabiliser.forward, pilot)
    smooth = shot.filtered(guide, lambda planes: local_mean(planes, 1))
    slope = shot.each(Stabiliser.spread, shot.each(Stabiliser.backward, smooth))
    linear = guide + (shot.each(Stabiliser.backward, stabilised) - pilot) / slope
    estimate = shot.filtered(
        linear, lambda planes: remover.estimate(planes, standardised(guide, shot.middle, shot.sds))
    )
    return {"pilot": pilot, "nonlocal": pilot + slope * (estimate - guide)}
