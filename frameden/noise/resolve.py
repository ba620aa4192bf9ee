"""Completing the noise from the image: one model for all planes."""

from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import evenly_spaced
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.observed import Observed

# Small planes of a stack are pooled up to this many pixels, since one alone says little about the noise.
_POOLED_PIXELS = 512 * 512
_MUCH_LESS = 0.8
_ON_FIXED_PATTERN = (
    "a fine pattern that is the same in neighbouring planes was kept as part of the scene: "
    "if it is noise, add --set stack.mode=planes"
)


@dataclass(frozen=True)
class NoiseFinding:
    noise: NoiseModel
    """Resolved: given again, it is used as it stands."""
    description: str
    estimated: bool
    warnings: tuple[str, ...] = ()


def find_noise(observed: Observed, noise: NoiseModel, *, across_planes: bool = False) -> NoiseFinding:
    """From the channels that carry information of their own. `across_planes` lets neighbouring planes correct it."""
    count = observed.planes.shape[3]
    noise.check_channels(count)
    by_plane = [observed.distinct_channels(plane) for plane in range(len(observed.planes))]
    channels = max(by_plane, key=len)
    if not channels:
        return NoiseFinding(noise, "none: the image is constant", False)
    pooled = 1 if noise.spans_the_plane else max(_POOLED_PIXELS // observed.whole.pixels, 1)
    alike = [plane for plane, listed in enumerate(by_plane) if listed == channels]
    planes = evenly_spaced(alike, pooled)
    observation, *others = (observed.cut(plane, observed.whole, channels).observation() for plane in planes)
    if others:
        observation = replace(observation, values=np.concatenate([part.values for part in (observation, *others)]))
    finding = resolve_noise(observation, noise.select(channels))
    if across_planes and finding.estimated and len(alike) > 2:
        from frameden.noise.stacks.differences import noise_between_planes

        if better := noise_between_planes(observed, alike, channels, noise.select(channels), finding.noise):
            finding = _corrected(finding, better, observation)
    originals = observed.originals[planes[0]]
    places = [channels.index(originals.get(channel, channels[0])) for channel in range(count)]
    return replace(finding, noise=finding.noise.select(places) if finding.estimated else noise)


def _corrected(finding: NoiseFinding, better: NoiseModel, observation: Observation) -> NoiseFinding:
    less = better.sds(observation).sum() < _MUCH_LESS * finding.noise.sds(observation).sum()
    description = f"{better.describe(observation.channels)}, as neighbouring planes differ (estimated)"
    return NoiseFinding(better, description, True, (_ON_FIXED_PATTERN,) if less else ())


def resolve_noise(observation: Observation, noise: NoiseModel) -> NoiseFinding:
    """Estimate what the spec leaves out, and check what it states. `strength` has no part in either."""
    noise = noise.read_from(observation)
    if noise.level is not None:
        return NoiseFinding(noise, noise.describe(observation.channels), False, noise.doubts(observation))
    found, warnings = noise.estimated(observation)
    return NoiseFinding(found, f"{found.describe(observation.channels)} (estimated)", True, warnings)
