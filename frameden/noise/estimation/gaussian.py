"""Gaussian-like noise in a few channels: candidates from simple to rich, each of which must earn its place."""

from dataclasses import replace
from functools import cache

import numpy as np

from frameden.noise.estimation.candidate import Candidate
from frameden.noise.estimation.correlated import correlated_noise
from frameden.noise.estimation.enlargement import enlargements_of, repetition_of
from frameden.noise.estimation.patches import sample_patches
from frameden.noise.estimation.survey import Survey
from frameden.noise.estimation.white import WhiteNoise

_MOST_DRAWN = 0.75
_LEAST_SCENE = 2.0
"""The image's variance over the noise's. With less there is no scene, only an even texture."""
_PLAINLY_NOISE = 0.8
"""The least credible share of an enlarged image's noise."""
_CLEARLY_MORE = 4.0
"""In variance."""


def estimate_noise(survey: Survey) -> Candidate:
    if (pitch := repetition_of(survey)) > 1:
        small = survey.decimated(pitch)
        if (patches := sample_patches(small)).drawn <= _MOST_DRAWN:
            return replace(_simplest(WhiteNoise(small, patches)), pitch=pitch, uniform=False)
    patches = sample_patches(survey)
    if patches.drawn > _MOST_DRAWN:
        return Candidate.constant(np.zeros(survey.channels))
    white = cache(lambda: WhiteNoise(survey, patches))
    pitches, plainly = enlargements_of(survey)
    if plainly and (enlarged := _enlarged(white(), pitches)):
        return enlarged
    grain, proved = correlated_noise(survey, patches)
    if grain and proved:
        return grain
    if pitches and not plainly and (enlarged := _enlarged(white(), pitches)):
        return enlarged
    chosen = _simplest(white())
    return replace(chosen, rival=grain) if grain and _is_clearly_more(grain, chosen) else chosen


def _enlarged(native: WhiteNoise, pitches: list[int]) -> Candidate | None:
    """Any smooth surface looks rough from far enough, but only noise is then level in all directions."""
    spread = np.nanvar(native.stored.values, axis=(0, 1)).sum()
    for pitch in pitches:
        small = WhiteNoise(native.stored.decimated(pitch))
        most, credible = small.constant
        if credible.min() > _PLAINLY_NOISE and _is_clearly_more(most, native.constant[0]):
            noise = replace(_simplest(small), pitch=pitch, uniform=False)
            return noise if spread > _LEAST_SCENE * most.typical.sum() else None
    return None


def _is_clearly_more(one: Candidate, other: Candidate) -> bool:
    return one.typical.sum() > _CLEARLY_MORE * other.typical.sum()


def _simplest(white: WhiteNoise) -> Candidate:
    most, credible = white.constant
    # The tails are those of the flattest patches, which must hold nothing but the noise.
    uniform = most.typical.sum() > 0.85 * white.flattest.typical.sum() and white.tails == "light"
    if not uniform and (varying := white.varying()):
        return varying
    return replace(most.scaled(credible), uniform=uniform, rival=most if credible.min() < 0.5 else None)
