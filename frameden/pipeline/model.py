"""Settling what the spec leaves open for one image: the noise, and which channels there is work on."""

import math
from dataclasses import dataclass, replace

import numpy as np

from frameden.errors import SpecError
from frameden.noise.channels import check_channels, is_noiseless, select_channels
from frameden.noise.likelihoods import restrict_noise
from frameden.noise.resolve import NoiseFinding, resolve_noise
from frameden.pipeline.result import Window
from frameden.pipeline.sites import evenly_spaced
from frameden.pipeline.source import Source
from frameden.spec.model import Spec
from frameden.spec.noise import NoiseSpec

# Small planes of a stack are pooled up to this many pixels, since one alone says little about the noise.
_POOLED_PIXELS = 512 * 512


@dataclass(frozen=True)
class Model:
    source: Source
    spec: Spec
    """Resolved. Values given per channel count the source's channels."""
    finding: NoiseFinding
    channels: tuple[tuple[int, ...], ...]
    """For each plane, the channels to denoise."""

    def part(self, plane: int, window: Window, channels: tuple[int, ...]) -> tuple[Source, Spec]:
        """Some channels of a tile, and the spec as it applies to them."""
        noise = select_channels(self.spec.noise, channels)
        if window != self.source.whole:
            noise = restrict_noise(noise, window.pixels / self.source.whole.pixels)
        return self.source.cut(plane, window, channels), self.spec.model_copy(update={"noise": noise})


def runs_chains(spec: Spec) -> bool:
    """Whether `denoise` samples. The Wiener filter has no use for the chains."""
    return spec.sampler.method != "none" and (spec.estimator != "wiener" or spec.tiles.uncertainty == "everywhere")


def check_for_denoising(spec: Spec) -> None:
    """Refuse what cannot work on any image."""
    if spec.sampler.method == "none" and spec.estimator in ("mmse", "map"):
        raise SpecError(
            f"estimator {spec.estimator} needs the chains, which sampler none leaves out: "
            "use sampler gibbs or mh, or estimator refined or wiener"
        )
    if spec.sampler.method == "none" and spec.tiles.uncertainty == "everywhere":
        raise SpecError("an uncertainty map needs the chains, which sampler none leaves out: use sampler gibbs or mh")
    if runs_chains(spec):
        check_for_sampling(spec)


def check_for_sampling(spec: Spec) -> None:
    """Refuse chains that cannot work. With `noise.kind: auto`, part of this has to wait for the noise to be known."""
    if spec.sampler.method == "none":
        raise SpecError("sampler none draws no hyper-parameters: use sampler gibbs or mh")
    from frameden.sampling.samplers import check_combination

    check_combination(spec.frame, spec.sampler)
    if spec.noise.kind == "auto":
        return
    if spec.sampler.noise_level == "sampled" and not _chains_carry_level(spec.noise):
        raise SpecError("sampler.noise_level: sampled needs Gaussian noise or a ball with a finite p: use fixed")


def settle_model(source: Source, spec: Spec) -> Model:
    check_channels(spec.noise, source.planes.shape[3])
    finding = _find_noise(source, spec.noise)
    sampler = spec.sampler
    if sampler.noise_level is None:
        sampled = finding.estimated and _chains_carry_level(spec.noise)
        sampler = sampler.model_copy(update={"noise_level": "sampled" if sampled else "fixed"})
    channels = tuple(
        tuple(channel for channel in source.distinct_channels(plane) if not is_noiseless(finding.noise, channel))
        for plane in range(len(source.planes))
    )
    return Model(source, spec.model_copy(update={"noise": finding.noise, "sampler": sampler}), finding, channels)


def _chains_carry_level(noise: NoiseSpec) -> bool:
    return noise.kind == "gaussian" or (noise.kind == "ball" and math.isfinite(noise.p))


def _find_noise(source: Source, noise: NoiseSpec) -> NoiseFinding:
    """One model for all planes, from the channels that carry information of their own."""
    by_plane = [source.distinct_channels(plane) for plane in range(len(source.planes))]
    channels = max(by_plane, key=len)
    if not channels:
        return NoiseFinding(noise, "none: the image is constant", False, ())
    # A ball's radius depends on how many pixels it spans.
    poolable = noise.kind != "ball" or math.isinf(noise.p)
    count = max(_POOLED_PIXELS // source.whole.pixels, 1) if poolable else 1
    planes = evenly_spaced([plane for plane, listed in enumerate(by_plane) if listed == channels], count)
    observation, *others = (source.cut(plane, source.whole, channels).observation() for plane in planes)
    if others:
        observation = replace(observation, values=np.concatenate([part.values for part in (observation, *others)]))
    finding = resolve_noise(observation, select_channels(noise, channels))
    if not finding.estimated:
        return replace(finding, noise=noise)
    originals = source.originals[planes[0]]
    places = [channels.index(originals.get(channel, channels[0])) for channel in range(source.planes.shape[3])]
    return replace(finding, noise=select_channels(finding.noise, places))
