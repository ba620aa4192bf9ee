"""Choosing the law, with no spec. What is exact comes first, and the fitted estimator judges the rest."""

import math
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats, root_mean_square
from frameden.findings import Finding
from frameden.identify.bands import find_shared
from frameden.identify.counts import find_counts
from frameden.identify.enlargement import repetition_of
from frameden.identify.laws import WHITE_KINDS, at_sds, gaussian_law
from frameden.identify.look import Look
from frameden.identify.magnitude import estimate_sigma, suggestion_of_rician
from frameden.identify.reading import HIGH, Reading
from frameden.identify.speckle import find_speckle
from frameden.noise.grain import Grain, correlation_at
from frameden.noise.keys import listed, per_channel
from frameden.noise.law import Law
from frameden.noise.laws.ball import BallNoise
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.quantized import QuantizedNoise
from frameden.noise.laws.rician import RicianNoise

Found = tuple[Law, tuple[Finding, ...]]
"""A law, and warnings."""

STEP_DIGITS = 7
# In steps. Rounding alone gives 0.29, and noise of half a step already dithers the terraces away.
_MOST_NOISE_WHEN_QUANTIZED = 0.5
_SHADES_OF_PIXEL_ART = 16
SURE, _COULD_BE_ARTEFACTS = 0.9, 0.1
_COARSE, _NO_SCENE = 0.25, 1.4
_FAR_MORE, _VISIBLE = 2.5, 0.01
"""A doubt is worth a warning if the noise could be this many times stronger, and this share of the image's range."""


def choose_law(look: Look, asked: Law) -> Found:
    law, warnings = _exact_law(look) or _fitted_law(look, asked)
    if not warnings and isinstance(law, GaussianNoise) and not (law.sigma or law.gain):
        warnings = _doubts_of_none(look)
    # Rounding, compression and sparse counts leave flat areas of their own.
    cluttered = not look.jpeg and law.kind not in ("quantized", "poisson")
    keys = {"strength": asked.strength, "chroma_strength": asked.chroma_strength}
    return law.changed(**keys, clutter=cluttered if asked.clutter is None else asked.clutter), warnings


def _exact_law(look: Look) -> Found | None:
    observation = look.observation
    if look.jpeg:
        return None
    if observation.magnitude:
        return estimate_sigma(look, RicianNoise())
    law = find_counts(observation) or find_speckle(observation)
    return (law, ()) if law else None


def _fitted_law(look: Look, asked: Law) -> Found:
    observation = look.observation
    if shared := find_shared(look.picture.values):
        return GaussianNoise(sigma=per_channel(shared.sds, 3)), ()
    reading = look.reading
    if (pitch := repetition_of(look.sample.values)) > 1:
        small = Look(replace(look.sample, values=look.sample.values[pitch // 2 :: pitch, pitch // 2 :: pitch])).reading
        if len(np.unique(look.sample.values)) <= _SHADES_OF_PIXEL_ART:
            return GaussianNoise(sigma=0.0), ()
        if (law := gaussian_law(small)).sigma:
            return law.changed(local=None, grain=None, enlarged=pitch), ()
    law = gaussian_law(reading)
    artefacts = look.jpeg and not reading.is_a_camera_s and reading.chance("none") > _COULD_BE_ARTEFACTS
    if artefacts or (law.grain and not (reading.colour or look.between) and _is_one_texture(look, law)):
        law = GaussianNoise(sigma=0.0)
    warnings = _doubts(look, reading, law)
    if np.all(law.sds(observation) > _FAR_MORE * (most := _spread_within_tones(look))):
        law, warnings = GaussianNoise(sigma=per_channel(most)), ()
    law = _at_least(look, law, asked) or law
    if look.jpeg:
        # The filter for a camera's grain takes the artefacts with it, and in simulations does better alone.
        return law if law.local and reading.is_a_camera_s else look.jpeg.over(law) if law.sigma else look.jpeg, warnings
    sds, steps = law.sds(observation), np.array([lattice.step if lattice else 0.0 for lattice in look.lattices])
    terraced = np.array([bool(lattice and lattice.terraced) for lattice in look.lattices])
    banded = np.array([bool(lattice and lattice.banded) for lattice in look.lattices])
    if terraced.any() and np.all(banded | (sds * asked.strength <= _MOST_NOISE_WHEN_QUANTIZED * steps)):
        return QuantizedNoise(step=per_channel(steps * terraced, STEP_DIGITS)), warnings * (not banded.all())
    if law.is_white and reading.chance("uniform") > 0.8 and np.all(sds > steps):
        return at_sds(BallNoise(), observation, sds), warnings
    return law, warnings + (suggestion_of_rician(observation) if sds.any() and not law.grain else ())


def _is_one_texture(look: Look, law: GaussianNoise) -> bool:
    """In grey, coarse grain with no scene under it cannot be told from cloth."""
    coarse = correlation_at(law.grain or (), look.sample.channels, 1, 1).mean() > _COARSE
    return coarse and bool(np.all(np.nanstd(look.picture.values / look.reading.sds(HIGH), axis=(0, 1)) < _NO_SCENE))


def _spread_within_tones(look: Look) -> Floats:
    """A dither looks like noise, but leaves a gap between its two tones. Noise is at most what spreads each of them."""
    spreads = np.full(look.sample.channels, np.inf)
    for channel, plane in enumerate(np.moveaxis(look.sample.values, 2, 0)):
        ranked = np.sort(plane[~np.isnan(plane)])
        if len(gaps := np.diff(ranked)[len(ranked) // 20 : -len(ranked) // 20]):
            sides = np.split(ranked, [len(ranked) // 20 + gaps.argmax() + 1])
            spread = max(root_mean_square(side - side.mean()) for side in sides)
            spreads[channel] = spread if gaps.max() > 4 * spread else np.inf
    return spreads


def _at_least(look: Look, found: GaussianNoise, asked: Law) -> GaussianNoise | None:
    """A strength above 1 asks for smoothing, whatever was found. So the finest detail then counts as noise."""
    colour = asked.strength * asked.chroma_strength if look.reading.colour else 0.0
    if max(asked.strength, colour) <= 1:
        return None
    finest = np.maximum(look.reading.white[HIGH], _range_of(look) / 255)
    least = finest * (1 - 1 / max(asked.strength, colour))
    if found.sds(look.observation).sum() >= least.sum() / 2:
        return None
    if asked.strength > 1:
        return GaussianNoise(sigma=per_channel(least, 3))
    return GaussianNoise(sigma=per_channel([least.mean()], 3), grain=(Grain(channel_correlation=-0.5),))


def _doubts(look: Look, reading: Reading, law: GaussianNoise) -> tuple[Finding, ...]:
    most, used = float(reading.sds(HIGH).mean()), float(law.sds(look.observation).mean())
    # A JPEG's own artefacts are removed too.
    used += look.jpeg.step(look.observation) / math.sqrt(12) if look.jpeg else 0.0
    if reading.chance(*WHITE_KINDS) > SURE or most < max(_FAR_MORE * used, _VISIBLE * _range_of(look)):
        return ()
    text = (
        f"a fine texture was kept that could also be noise with an sd of {listed(most)}: to remove it, add "
        f"--set noise.sigma={listed(most)} --set noise.local=spectrum"
    )
    return (Finding("texture-or-noise", text),)


def _doubts_of_none(look: Look) -> tuple[Finding, ...]:
    found = "only the JPEG's artefacts were found" if look.jpeg else "no noise was found"
    text = f"{found}, but the image may have faint noise, which was kept: --strength 1.5 smooths it"
    return (Finding("no-noise", text),) if look.reading.chance("none") < SURE else ()


def _range_of(look: Look) -> float:
    return float(np.fmax.reduce(look.sample.values, None) - np.fmin.reduce(look.sample.values, None))
