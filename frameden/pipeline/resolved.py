"""Settling what the spec leaves open for one image: the noise, and which channels there is work on."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from frameden.arrays import Window
from frameden.errors import SpecError
from frameden.estimators import estimator_named
from frameden.estimators.interface import Problem
from frameden.identify.finding import NoiseFinding, with_level_map
from frameden.metrics import range_among
from frameden.noise.observed import Observed
from frameden.noise.section import NoiseSpec
from frameden.pipeline.joining import Joining
from frameden.pipeline.slabs import Slab, slabs_of
from frameden.spec.model import Spec

_FLOAT32_REACH = 1e30


@dataclass(frozen=True)
class Resolved:
    observed: Observed
    spec: Spec
    """Values given per channel count all the image's channels."""
    finding: NoiseFinding
    channels: tuple[tuple[int, ...], ...]
    """For each plane, the channels to denoise."""
    joining: Joining = field(default_factory=Joining)

    @cached_property
    def slabs(self) -> list[Slab]:
        """They cover the planes that there is work on."""
        return slabs_of(self.joining.runs, [plane for plane, channels in enumerate(self.channels) if channels])

    @cached_property
    def spread_type(self) -> type[np.floating]:
        """For maps of standard deviations: float32, unless the samples are beyond its range."""
        planes, missing = self.observed.planes, self.observed.missing
        if planes.dtype != np.float64:
            return np.float32
        largest = max(map(abs, range_among(planes, np.ones(planes.shape, bool) if missing is None else ~missing)))
        return np.float32 if 1 / _FLOAT32_REACH < largest < _FLOAT32_REACH else np.float64

    def problem(self, plane: int, window: Window, channels: tuple[int, ...]) -> Problem:
        noise = self.finding.noise.select(channels).restrict(window, self.observed.whole)
        return Problem(self.observed.cut(plane, window, channels), noise, self.spec.frame, (window.top, window.left))

    def slab_problem(self, slab: Slab, window: Window) -> Problem:
        channels = self.channels[slab.planes[0]]
        first, *others = (self.problem(plane, window, channels) for plane in slab.planes)
        if not others:
            return first
        return replace(first, observed=Observed.stacked([one.observed for one in (first, *others)]), run=slab.run)


def resolve(observed: Observed, spec: Spec, finding: NoiseFinding) -> Resolved:
    sampler, noise = spec.sampler, with_level_map(observed, finding.noise, across_planes=spec.stack.mode != "planes")
    if sampler.noise_level is None:
        sampled = finding.estimated and spec.noise.model.level_can_be_sampled
        sampler = sampler.model_copy(update={"noise_level": "sampled" if sampled else "fixed"})
    channels = tuple(
        tuple(channel for channel in observed.distinct_channels(plane) if not noise.is_noiseless(channel))
        for plane in range(len(observed.planes))
    )
    spec = spec.model_copy(update={"noise": NoiseSpec.of(noise), "sampler": sampler})
    return Resolved(noise.surveyed(observed), spec, replace(finding, noise=noise), channels)


def requires_chains(spec: Spec) -> bool:
    return estimator_named(spec.estimator).chains == "required"


def runs_chains(spec: Spec) -> bool:
    """Whether `denoise` samples."""
    wanted = estimator_named(spec.estimator).chains != "unused" or spec.tiles.uncertainty == "everywhere"
    return wanted and spec.sampler.method != "none"


def check_for_denoising(spec: Spec, coefficients: bool = False) -> None:
    """Refuse what cannot work on any image."""
    if spec.sampler.method == "none" and requires_chains(spec):
        raise SpecError(
            f"estimator {spec.estimator} needs the chains, which sampler none leaves out: "
            "use sampler gibbs or mh, or estimator refined or wiener"
        )
    if spec.sampler.method == "none" and spec.tiles.uncertainty == "everywhere":
        raise SpecError("std.tif needs the chains, which sampler none leaves out: use sampler gibbs or mh")
    if spec.sampler.method == "none" and coefficients:
        raise SpecError("the coefficients come from the chains, which sampler none leaves out: use sampler gibbs or mh")
    if runs_chains(spec) or coefficients:
        check_for_sampling(spec)


def check_for_sampling(spec: Spec) -> None:
    """Refuse chains that cannot work. With `noise.kind: auto`, part of this has to wait for the noise to be known."""
    if spec.sampler.method == "none":
        raise SpecError("sampler none draws no hyper-parameters: use sampler gibbs or mh")
    from frameden.sampling.samplers import check_combination

    check_combination(spec.frame, spec.sampler)
    noise = spec.noise.model
    if spec.sampler.noise_level == "sampled" and noise.is_stated and not noise.level_can_be_sampled:
        raise SpecError("sampler.noise_level: sampled needs Gaussian noise or a ball with a finite p: use fixed")
