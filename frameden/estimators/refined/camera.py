"""Refinement under noise that depends on brightness or is correlated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.camera_grain import GrainRemover
from frameden.estimators.refined.holes import fill_holes
from frameden.estimators.refined.windows import local_mean
from frameden.noise.channels import is_noiseless, select_channels
from frameden.noise.grain import WHITE
from frameden.noise.observation import Observation
from frameden.noise.saturation import censoring, mean_beyond
from frameden.noise.stabiliser import Stabiliser
from frameden.spec.noise import NoiseSpec

RefineWhite = Callable[[Observation, NoiseSpec], Floats]
# Further out, float32 no longer resolves the noise.
_FURTHEST = 2e6
_ROUNDS_OF_IMPUTATION = 2


def refine_camera(
    observation: Observation, noise: NoiseSpec, refine_white: RefineWhite, *, jobs: int, origin: tuple[int, int]
) -> tuple[Floats, dict[str, Floats]]:
    """Make the level uniform, denoise, and go back without bias. Returns the image and the earlier stages."""
    values = observation.values
    channels = [
        channel
        for channel in range(values.shape[2])
        if not (is_noiseless(noise, channel) or np.isnan(values[:, :, channel]).all())
    ]
    if not channels:
        return values.copy(), {}
    shot = _Shot(replace(observation, values=values[:, :, channels]), select_channels(noise, channels))
    remover = GrainRemover(shot.noise.grain or WHITE, len(channels), jobs, origin)
    stabilised = _desaturated(shot, remover)
    if noise.grain:
        estimates = _remove_grain(shot, stabilised, remover)
    else:
        white = NoiseSpec(kind="gaussian", sigma=1.0, strength=noise.strength)
        estimates = {"nonlocal": shot.each(Stabiliser.inverse, refine_white(Observation(stabilised), white))}
    stages = {name: values.copy() for name in estimates}
    for name, estimate in estimates.items():
        stages[name][:, :, channels] = np.clip(estimate, *observation.limits or (-np.inf, np.inf))
    return stages.pop("nonlocal"), stages


@dataclass(frozen=True)
class _Shot:
    """The channels that have noise, and the way to and from the planes that the filters take."""

    observation: Observation
    noise: NoiseSpec

    def each(self, method: Callable[[Stabiliser, Floats], Floats], image: Floats) -> Floats:
        planes = enumerate(np.moveaxis(image, 2, 0))
        return np.stack([method(Stabiliser(self.noise, channel), plane) for channel, plane in planes], axis=2)

    @cached_property
    def stabilised(self) -> Floats:
        return self.each(Stabiliser.forward, self.observation.values)

    @cached_property
    def _middle(self) -> Floats:
        return np.nanmedian(self.stabilised, axis=(0, 1))

    def planes(self, stabilised: Floats) -> Floats:
        scaled = np.clip((stabilised - self._middle) / self.noise.strength, -_FURTHEST, _FURTHEST)
        return fill_holes(np.ascontiguousarray(np.moveaxis(scaled, 2, 0), np.float32))

    def filtered(self, stabilised: Floats, work: Callable[[Floats], Floats]) -> Floats:
        """Only the change goes through float32, and missing samples stay NaN."""
        planes = self.planes(stabilised)
        return stabilised + self.noise.strength * np.moveaxis(work(planes) - planes, 0, 2)


def _desaturated(shot: _Shot, remover: GrainRemover) -> Floats:
    """The stabilised image, with each saturated sample at its expected value beyond the limit."""
    sides, completed = censoring(shot.observation, shot.noise), shot.stabilised.copy()
    cut, strength = sides != 0, shot.noise.strength
    for _ in range(_ROUNDS_OF_IMPUTATION if cut.any() else 0):
        pilot = shot.filtered(completed, remover.pilot)[cut]
        completed[cut] = pilot + strength * sides[cut] * mean_beyond(
            sides[cut] * (shot.stabilised[cut] - pilot) / strength
        )
    return completed


def _remove_grain(shot: _Shot, stabilised: Floats, remover: GrainRemover) -> dict[str, Floats]:
    """The last pass sees the noise through the stabiliser's tangent at the pilot.

    That is linear in the data, and so unbiased although the law of smeared photon noise is unknown.
    """
    pilot = shot.each(Stabiliser.inverse, shot.filtered(stabilised, remover.pilot))
    guide = shot.each(Stabiliser.forward, pilot)
    guide_planes = shot.planes(guide)
    smooth = guide + shot.noise.strength * np.moveaxis(local_mean(guide_planes, 1) - guide_planes, 0, 2)
    slope = shot.each(Stabiliser.spread, shot.each(Stabiliser.backward, smooth))
    linear = guide + (shot.each(Stabiliser.backward, stabilised) - pilot) / slope
    estimate = shot.filtered(linear, lambda planes: remover.estimate(planes, guide_planes))
    return {"pilot": pilot, "nonlocal": pilot + slope * (estimate - guide)}
