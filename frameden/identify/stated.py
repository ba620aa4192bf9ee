"""A spec that names the law: estimating the level that it leaves out, and checking the one that it gives."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from frameden.arrays import Floats
from frameden.identify import magnitude
from frameden.identify.choice import STEP_DIGITS, Found, choose_law
from frameden.identify.counts import doubts_of_gain
from frameden.identify.jpeg import doubts_of_coding, with_coding
from frameden.identify.laws import WHITE_KINDS, at_sds, gaussian_law
from frameden.identify.look import Look
from frameden.identify.reading import HIGH, LIKELY
from frameden.identify.speckle import doubts_of_looks, estimate_looks
from frameden.noise.keys import listed, per_channel
from frameden.noise.law import Law
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.jpeg import JpegNoise
from frameden.samples.observation import Observation

_FEWEST_PIXELS = 1024
_TOO_SMALL, _TOO_LARGE = 3.0, 2.0


def estimated(look: Look, law: Law) -> Found:
    """With what the spec left out. A law that has no estimator of its own is taken for white noise."""
    return _ESTIMATORS.get(law.kind, _white_level)(look, law)


def doubts(look: Look, law: Law) -> tuple[str, ...]:
    """Warnings for a stated level that the image plainly contradicts."""
    return _CHECKS.get(law.kind, _doubts_of_level)(look, law)


def _shown(look: Look) -> Floats:
    """Each channel's sd. The spec says that there is noise, so the estimator is not asked whether."""
    found = gaussian_law(look.reading)
    return look.white_sds if found.is_white else found.sds(look.observation)


def _white_level(look: Look, law: Law) -> Found:
    found = gaussian_law(look.reading)
    fault = "is correlated" if found.grain else "is not the same everywhere"
    warning = f"the noise {fault}, which kind {law.kind} alone ignores: noise.kind: auto allows for it"
    return at_sds(law, look.observation, _shown(look)), () if found.is_white else (warning,)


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
    return law.changed(step=per_channel(steps, STEP_DIGITS)), (warning,) if guessed else ()


def _coding(look: Look, law: JpegNoise) -> Found:
    law = with_coding(look.observation, law)
    return law, _doubts_of_jpeg(look, law)


def _doubts_of_jpeg(look: Look, law: JpegNoise) -> tuple[str, ...]:
    if (warnings := doubts_of_coding(look.observation, law)) or law.sigma is not None or law.gain is not None:
        return warnings
    if look.reading.chance(*WHITE_KINDS) < 0.9 or look.white_sds.mean() < _TOO_SMALL:
        return ()
    sigma = listed(float(look.white_sds.mean()))
    return (f"noise.kind jpeg undoes compression alone, but there is noise too: add --set noise.sigma={sigma}",)


def _doubts_of_level(look: Look, law: Law) -> tuple[str, ...]:
    observation = look.observation
    stated = law.sds(observation)
    if observation.values[:, :, 0].size < _FEWEST_PIXELS or not stated.any():
        return ()
    found = gaussian_law(look.reading).sds(observation)
    could_be = np.maximum(look.reading.sds(HIGH), look.reading.white[HIGH])
    wrong = (found > _TOO_SMALL * np.hypot(stated, observation.rounding_sd)) | (stated > _TOO_LARGE * could_be)
    return (_advice(observation, law, found * (stated > 0)),) if np.any(wrong & (stated > 0)) else ()


def _doubts_of_step(look: Look, law: Law) -> tuple[str, ...]:
    observation = look.observation
    stated = law.sds(observation)
    if observation.values[:, :, 0].size < _FEWEST_PIXELS or not stated.any():
        return ()
    found = np.array([one.step if one and one.terraced else np.nan for one in look.lattices]) / math.sqrt(12)
    if np.any(np.abs(found / np.where(stated > 0, stated, np.nan) - 1) > 0.1):
        return (_advice(observation, law, np.where(np.isnan(found), stated, found)),)
    return _doubts_of_level(look, law) if np.isnan(found).all() else ()


def _advice(observation: Observation, law: Law, sds: Floats) -> str:
    """For a stated level, when the image shows these standard deviations instead."""
    if isinstance(law, GaussianNoise) and law.gain is not None:
        return (
            f"noise.sigma and noise.gain give a noise of about {listed(law.sds(observation))}, but the image suggests "
            f"{listed(sds)}: both are in the file's own units; leave the noise out to have it estimated"
        )
    level = sds / law.changed(**{law.level_key: 1.0}).sds(observation)
    return (
        f"noise.{law.level_key} is {listed(law.level)}, but the image suggests "
        f"{f'about {listed(level)}' if sds.any() else 'no noise at all'}: "
        "levels are in the file's own units; leave it out to have it estimated"
    )


_ESTIMATORS: dict[str, Callable[[Look, Any], Found]] = {
    "auto": choose_law,
    "gaussian": _sigma,
    "jpeg": _coding,
    "quantized": _step,
    "rician": magnitude.estimate_sigma,
    "speckle": estimate_looks,
}
_CHECKS: dict[str, Callable[[Look, Any], tuple[str, ...]]] = {
    "jpeg": _doubts_of_jpeg,
    "poisson": doubts_of_gain,
    "quantized": _doubts_of_step,
    "rician": lambda look, law: magnitude.doubts_of_sign(look) or _doubts_of_level(look, law),
    "speckle": doubts_of_looks,
}
