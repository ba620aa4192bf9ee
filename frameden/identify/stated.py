"""A spec that names the law: estimating the level that it leaves out."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from frameden.arrays import Floats
from frameden.findings import Finding, coded
from frameden.identify import magnitude
from frameden.identify.choice import STEP_DIGITS, SURE, Found, choose_law
from frameden.identify.jpeg import doubts_of_coding, with_coding
from frameden.identify.laws import WHITE_KINDS, at_sds, gaussian_law
from frameden.identify.look import Look
from frameden.identify.reading import HIGH, LIKELY
from frameden.identify.speckle import estimate_looks
from frameden.noise.keys import listed, per_channel
from frameden.noise.law import Law
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.jpeg import JpegNoise
from frameden.samples.observation import Observation

_NOISE_OVER_JPEG = 3.0


def estimated(look: Look, law: Law) -> Found:
    """With what the spec left out. A law that has no estimator of its own is taken for white noise."""
    return _ESTIMATORS.get(law.kind, _white_level)(look, law)


def _shown(look: Look) -> Floats:
    """Each channel's sd. The spec says that there is noise, so the estimator is not asked whether."""
    found = gaussian_law(look.reading)
    return look.white_sds if found.is_white else found.sds(look.observation)


def _white_level(look: Look, law: Law) -> Found:
    return at_sds(law, look.observation, _shown(look)), doubts_of_white(look, law)


def doubts_of_white(look: Look, law: Law) -> tuple[Finding, ...]:
    found = gaussian_law(look.reading)
    fault = "is correlated" if found.grain else "is not the same everywhere"
    text = f"the noise {fault}, which kind {law.kind} alone ignores: noise.kind: auto allows for it"
    return () if found.is_white else (Finding("noise-model", text),)


def _sigma(look: Look, law: GaussianNoise) -> Found:
    """At which the stated shape of the noise agrees with what was found."""
    observation = look.observation
    if law.is_white:
        return _white_level(look, law)
    if law.gain is None:
        sds = look.reading.sds(HIGH if look.reading.chance("none") > 0.5 else LIKELY)
        return at_sds(law, observation, sds), ()
    # Read noise shows best where there are few photons.
    dark = Observation(np.nanquantile(observation.values[::3, ::3], 0.1, axis=(0, 1), keepdims=True))
    read_noise = gaussian_law(look.reading).sds(dark) ** 2 - law.sds(dark) ** 2
    return law.changed(sigma=per_channel(np.sqrt(np.maximum(read_noise, 0.0)))), ()


def _step(look: Look, law: Law) -> Found:
    found = look.lattices
    guesses = np.zeros(len(found)) if all(found) else math.sqrt(12) * look.white_sds
    steps = [lattice.step if lattice else guess for lattice, guess in zip(found, guesses, strict=True)]
    guessed = any(guess and not lattice for lattice, guess in zip(found, guesses, strict=True))
    warning = "the values lie on no regular steps, so noise.step is only a guess from the noise level"
    return law.changed(step=per_channel(steps, STEP_DIGITS)), (Finding("noise-model", warning),) if guessed else ()


def _coding(look: Look, law: JpegNoise) -> Found:
    law = with_coding(look.observation, law)
    return law, doubts_of_jpeg(look, law)


def doubts_of_jpeg(look: Look, law: JpegNoise) -> tuple[Finding, ...]:
    if (warnings := doubts_of_coding(look.observation, law)) or law.sigma is not None or law.gain is not None:
        return coded("noise-model", warnings)
    if look.reading.chance(*WHITE_KINDS) < SURE or look.white_sds.mean() < _NOISE_OVER_JPEG:
        return ()
    sigma = listed(float(look.white_sds.mean()))
    text = f"noise.kind jpeg undoes compression alone, but there is noise too: add --set noise.sigma={sigma}"
    return (Finding("noise-model", text),)


_ESTIMATORS: dict[str, Callable[[Look, Any], Found]] = {
    "auto": choose_law,
    "gaussian": _sigma,
    "jpeg": _coding,
    "quantized": _step,
    "rician": magnitude.estimate_sigma,
    "speckle": estimate_looks,
}
