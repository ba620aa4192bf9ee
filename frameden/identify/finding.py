"""Completing the noise from the image: one model for all planes."""

from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import evenly_spaced
from frameden.identify.laws import nearest_map
from frameden.identify.look import Look
from frameden.identify.modifiers import repaired, stripes_in, within_its_frame
from frameden.identify.outliers import find_impulses
from frameden.identify.reading import LIKELY, Reading
from frameden.identify.stated import doubts, estimated
from frameden.noise.keys import per_channel
from frameden.noise.laws.auto import UnknownNoise
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.model import NoiseModel
from frameden.noise.modifiers.modified import parts_of, with_modifiers
from frameden.noise.modifiers.stripes import Stripes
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
    """From the channels that carry information of their own. `across_planes` lets repeats of a scene tell."""
    noise.check_channels(observed.planes.shape[3])
    if not any(observed.originals):
        return NoiseFinding(noise, "none: the image is constant", False)
    look, channels, places = _look_at(observed, noise, across_planes)
    finding = resolve_noise(look, noise.select(channels))
    return replace(finding, noise=finding.noise.select(places) if finding.estimated else noise)


def resolve_noise(look: Look, noise: NoiseModel) -> NoiseFinding:
    """Estimate what the spec leaves out, and check what it states."""
    (law, impulses, stripes), channels = parts_of(noise), look.observation.channels
    law = law.read_from(look.observation)
    is_open = law.level is None or impulses.is_open or stripes.is_open
    impulses = find_impulses(within_its_frame(look).observation) if impulses.is_open else impulses
    rest = repaired(look, with_modifiers(law, impulses, Stripes()))
    stripes = stripes_in(rest, stripes) if stripes.is_open else stripes
    rest = repaired(look, with_modifiers(law, impulses, stripes)) if stripes else rest
    source = ""
    if law.level is not None:
        warnings = doubts(rest, law)
    else:
        law, warnings = estimated(rest, law)
        if isinstance(law, GaussianNoise) and law.local:
            reading = _everywhere(look, with_modifiers(law, impulses, stripes), rest)
            law = law.changed(sigma=per_channel(reading.sds(LIKELY), 3))
            law = law.with_map(nearest_map(reading, law.levels(channels)))
        if isinstance(law, GaussianNoise) and rest.between:
            source = ", as neighbouring planes differ"
            kept_more = rest.between.sds(LIKELY).sum() < _MUCH_LESS * rest.alone.sds(LIKELY).sum()
            warnings += (_ON_FIXED_PATTERN,) * bool(kept_more)
    noise = with_modifiers(law, impulses, stripes)
    return NoiseFinding(noise, noise.describe(channels) + f"{source} (estimated)" * is_open, is_open, warnings)


def with_level_map(observed: Observed, noise: NoiseModel, *, across_planes: bool = False) -> NoiseModel:
    """A spec or a checkpoint only says that the noise is local. Its map is read again, and comes out the same."""
    law, impulses, stripes = parts_of(noise)
    if not (isinstance(law, GaussianNoise) and law.local and not law.level_map and any(observed.originals)):
        return noise
    look, channels, places = _look_at(observed, noise, across_planes)
    level_map = nearest_map(_everywhere(look, noise.select(channels)), law.select(channels).levels(len(channels)))
    return with_modifiers(law.with_map(level_map.select(places)), impulses, stripes)


def _everywhere(look: Look, noise: NoiseModel, done: Look | None = None) -> Reading:
    """Of one whole plane, which stands for all. `done` may have read that already."""
    _, impulses, stripes = parts_of(noise)
    if done is not look or not look.is_whole:
        # Impulses are located without the law, which the first run did not know.
        look = replace(repaired(look, with_modifiers(UnknownNoise(), impulses, stripes)), everywhere=True)
    return look.between or look.on_one_plane


def _look_at(observed: Observed, noise: NoiseModel, across_planes: bool) -> tuple[Look, tuple[int, ...], list[int]]:
    """With the channels that it holds, and the place among those of each of the image's channels."""
    by_plane = [observed.distinct_channels(plane) for plane in range(len(observed.planes))]
    channels = max(by_plane, key=len)
    alike = [plane for plane, listed in enumerate(by_plane) if listed == channels]
    planes = evenly_spaced(alike, 1 if noise.spans_the_plane else max(_POOLED_PIXELS // observed.whole.pixels, 1))
    observation, *others = (observed.cut(plane, observed.whole, channels).observation() for plane in planes)
    if others:
        observation = replace(observation, values=np.concatenate([part.values for part in (observation, *others)]))
    originals, repeats = observed.originals[planes[0]], None
    if across_planes and len(alike) > 1:
        from frameden.identify.repeats import find_repeats

        repeats = find_repeats(observed, alike, channels)
    places = [channels.index(originals.get(channel, channels[0])) for channel in range(observed.planes.shape[3])]
    return Look(observation, repeats), channels, places
