"""Completing the noise from the image: one model for all planes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import evenly_spaced, root_mean_square
from frameden.errors import InputError, SpecError
from frameden.findings import Finding
from frameden.identify.checking import TOLERANCE, check
from frameden.identify.laws import nearest_map
from frameden.identify.look import Look
from frameden.identify.modifiers import repaired, stripes_in, within_its_frame
from frameden.identify.outliers import find_impulses
from frameden.identify.reading import LIKELY, Reading
from frameden.identify.stated import estimated
from frameden.noise.field import StatedField
from frameden.noise.keys import each_channel, per_channel
from frameden.noise.laws.auto import UnknownNoise
from frameden.noise.laws.ball import BallNoise
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.jpeg import JpegNoise
from frameden.noise.level_map import LevelMap
from frameden.noise.model import Noise
from frameden.noise.section import NoiseSpec
from frameden.noise.source import Source, are_alike, white_of
from frameden.samples.observation import UnevenLevel
from frameden.samples.observed import Observed

# Small planes of a stack are pooled up to this many pixels, since one alone says little about the noise.
POOLED_PIXELS = 512 * 512
_MUCH_LESS, _NEARLY_EVEN = 0.8, 1.5
_LEAST_NOISE = 1e-3
"""Of the spread of a blurred image."""
_FITS_THE_UNITS = 1.5
_ON_FIXED_PATTERN = Finding(
    "fixed-pattern",
    "a fine pattern that is the same in neighbouring planes was kept as part of the scene: "
    "if it is noise, add --set stack.mode=planes",
)


@dataclass(frozen=True)
class NoiseFinding:
    noise: Noise
    """Resolved: given again, it is used as it stands."""
    description: str
    estimated: bool
    warnings: tuple[Finding, ...] = ()
    level_map: LevelMap | None = None
    """If one was read on the way."""
    sd: float | None = None
    """The root mean square of the law's noise."""
    level_ratio: float | None = None
    """The measured sd over a stated one."""

    @property
    def is_inexact(self) -> bool:
        """The level was estimated, by this run or by an earlier one."""
        return bool(self.noise.source.estimated)

    @property
    def is_in_doubt(self) -> bool:
        return any(warning.code != "converted-level" for warning in self.warnings)

    @property
    def is_contradicted(self) -> bool:
        return any(warning.code == "level-mismatch" for warning in self.warnings)


def find_noise(observed: Observed, noise: Noise, across_planes: bool = False) -> NoiseFinding:
    """From the channels that carry information of their own. `across_planes` lets repeats of a scene tell."""
    noise.check_channels(observed.planes.shape[3])
    if not any(observed.originals):
        return NoiseFinding(noise, "none: the image is constant", False, sd=0.0)
    look, channels, places = look_at(observed, noise, across_planes)

    def resolved(stated: Noise) -> NoiseFinding:
        found = resolve_noise(look, stated.select(channels))
        whole = found.noise.select(places) if found.estimated else stated
        return replace(found, noise=whole, level_map=found.level_map and found.level_map.select(places))

    if noise.law.level is None:
        found = resolved(noise)
        return replace(found, noise=replace(found.noise, source=Source(estimated=True, range=observed.range)))
    return _in_own_units(noise, observed.range, resolved) if noise.source.range else resolved(noise)


def _in_own_units(noise: Noise, own: tuple[float, float], resolved: Callable[[Noise], NoiseFinding]) -> NoiseFinding:
    """A copy at another depth may have kept its values or stretched them. Only the noise in it tells which."""
    assert noise.source.range
    if are_alike(noise.source.range, own):
        return resolved(noise)
    before, now = white_of(*noise.source.range), white_of(*own)
    ranges = "values of {:g} to {:g}".format(*noise.source.range), "{:g} to {:g}".format(*own)
    keys = NoiseSpec.of(replace(noise, source=Source(estimated=noise.source.estimated, range=own)))
    if dict(keys.times(2)) == dict(keys):
        return resolved(keys.model)
    for factor in (1.0, now / before) if before and now else (1.0,):
        found = resolved(keys.times(factor).model)
        if found.level_ratio and (
            not found.is_contradicted or 1 / _FITS_THE_UNITS < found.level_ratio < _FITS_THE_UNITS
        ):
            converted = Finding("converted-level", "the noise was learnt in {}, and is converted to {}".format(*ranges))
            return replace(found, warnings=(converted,) * bool(factor != 1) + found.warnings)
    raise InputError(
        "the noise was learnt in {}, but this image has {}, and its noise confirms no conversion: learn the noise on "
        "files like this one, or use the levels as they stand with --set noise.range=".format(*ranges)
    )


def from_variance(observed: Observed, noise: Noise) -> NoiseFinding:
    """Each sample's sd is given. `sigma` is their root mean square, unless the spec scales them to another."""
    assert observed.sds is not None
    law, levels = noise.law, observed.levels
    if isinstance(law, UnknownNoise):
        # Whoever has a variance map has dealt with hot pixels, and would not have stars taken for them.
        stated = {key: one for key in ("impulses", "stripes") if not (one := getattr(noise, key)).is_open}
        noise = Noise(law := GaussianNoise(strength=law.strength, chroma_strength=law.chroma_strength), **stated)
    if not (isinstance(law, GaussianNoise) and law.is_white):
        raise SpecError("a variance map states the noise in full: leave out noise.kind and its keys")
    law = law.changed(sigma=per_channel(levels)) if law.sigma is None else law
    found = find_noise(observed, replace(noise, law=law))
    low, high = np.nanquantile(observed.sds[:, ::3] / np.where(levels > 0, levels, 1), [0.1, 0.9])
    # The check supposes an even level. An uneven one is contradicted only by a level that few of its samples have.
    if high > _NEARLY_EVEN * low and (
        not found.is_contradicted or low / TOLERANCE < (found.level_ratio or 0) < high * TOLERANCE
    ):
        found = replace(found, warnings=(), level_ratio=None)
    warnings = tuple(warning.about("the variance map may be wrong") for warning in found.warnings)
    return replace(found, description=f"{found.description}, varying as the variance map says", warnings=warnings)


def under_blur(observed: Observed, found: NoiseFinding) -> NoiseFinding:
    """Inverting a blur amplifies errors that denoising can overlook: a JPEG's under grain, and at least rounding."""
    noise, channels = found.noise, observed.planes.shape[3]
    law = noise.law
    if found.estimated and type(law) is GaussianNoise and (jpeg := look_at(observed, noise, False)[0].jpeg):
        noise = replace(noise, law=jpeg.over(law))
        return replace(found, noise=noise, description=f"{noise.describe(channels)} (estimated)")
    if not (any(observed.originals) and all(map(noise.law.is_noiseless, range(channels)))):
        return found
    observation = observed.observation(max(range(len(observed.planes)), key=lambda one: len(observed.originals[one])))
    sigma = max(observation.rounding_sd, _LEAST_NOISE * float(np.nanstd(observation.values)))
    noise = replace(noise, law=GaussianNoise(sigma=per_channel([sigma]), clutter=noise.law.clutter))
    return replace(found, noise=noise, sd=sigma, description=f"none, so {noise.describe(channels)} was assumed")


def resolve_noise(look: Look, noise: Noise) -> NoiseFinding:
    """Estimate what the spec leaves out, and check what it states."""
    if isinstance(noise.law, JpegNoise):
        noise = replace(noise, law=noise.law.read_from(look.observation))
    law, is_open, source, level_map = noise.law, noise.is_open, "", None
    impulses = find_impulses(within_its_frame(look).observation) if noise.impulses.is_open else noise.impulses
    rest = repaired(look, Noise(law, impulses))
    stripes = stripes_in(rest, noise.stripes) if noise.stripes.is_open else noise.stripes
    noise, ratio = Noise(law, impulses, stripes, noise.source), None
    rest = repaired(look, noise) if stripes else rest
    if law.level is not None:
        ratio, warnings = check(rest, law, bool(noise.source.estimated))
    else:
        law, warnings = estimated(rest, law)
        if isinstance(law, GaussianNoise) and law.local:
            reading = _everywhere(look, noise, rest)
            law = law.changed(sigma=per_channel(reading.sds(LIKELY), 3))
            level_map = nearest_map(reading, each_channel(law.sigma, look.observation.channels))
    if (noise.law.level is None or noise.source.estimated) and isinstance(law, GaussianNoise) and rest.between:
        source = ", as neighbouring planes differ"
        kept_more = rest.between.sds(LIKELY).sum() < _MUCH_LESS * rest.alone.sds(LIKELY).sum()
        warnings += (_ON_FIXED_PATTERN,) * bool(kept_more)
    noise = replace(noise, law=law)
    description = noise.describe(look.observation.channels) + f"{source} (estimated)" * is_open
    return NoiseFinding(
        noise, description, is_open, warnings, level_map, root_mean_square(law.sds(rest.observation)), ratio
    )


def uneven_level(observed: Observed, finding: NoiseFinding, across_planes: bool = False) -> UnevenLevel | None:
    """A spec or a checkpoint only says that the noise is local. Its map is read again, and comes out the same."""
    law = finding.noise.law
    if law.traits.field:
        return StatedField(law.traits.field)
    if finding.level_map or not (isinstance(law, GaussianNoise) and law.local and any(observed.originals)):
        return finding.level_map
    look, channels, places = look_at(observed, finding.noise, across_planes)
    sds = each_channel(law.select(channels).sigma, len(channels))
    return nearest_map(_everywhere(look, finding.noise.select(channels)), sds).select(places)


def _everywhere(look: Look, noise: Noise, done: Look | None = None) -> Reading:
    """Of one whole plane, which stands for all. `done` may have read that already."""
    if done is not look or not look.is_whole:
        # Impulses are located without the law, which the first run did not know.
        look = replace(repaired(look, replace(noise, law=UnknownNoise())), everywhere=True)
    return look.between or look.on_one_plane


def look_at(observed: Observed, noise: Noise, across_planes: bool) -> tuple[Look, tuple[int, ...], list[int]]:
    """With the channels that it holds, and the place among those of each of the image's channels."""
    by_plane = [observed.distinct_channels(plane) for plane in range(len(observed.planes))]
    channels = max(by_plane, key=len)
    alike = [plane for plane, listed in enumerate(by_plane) if listed == channels]
    # The radius of a round ball depends on the number of pixels, so planes cannot be pooled to estimate it.
    spans_the_plane = isinstance(noise.law, BallNoise) and math.isfinite(noise.law.p)
    planes = evenly_spaced(alike, 1 if spans_the_plane else max(POOLED_PIXELS // observed.whole.pixels, 1))
    observation, *others = (observed.cut([plane], observed.whole, channels).observation() for plane in planes)
    if others:
        observation = replace(observation, values=np.concatenate([part.values for part in (observation, *others)]))
    originals, repeats = observed.originals[planes[0]], None
    if across_planes and len(alike) > 1:
        from frameden.identify.planes.repeats import find_repeats

        repeats = find_repeats(observed, alike, channels)
    places = [channels.index(originals.get(channel, channels[0])) for channel in range(observed.planes.shape[3])]
    return Look(observation, repeats), channels, places
