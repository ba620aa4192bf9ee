"""Recognising speckle: noise in proportion to the brightness."""

import math
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.findings import Finding
from frameden.identify.dispersion import Dispersion, cells_of, measure_dispersion
from frameden.identify.laws import allows
from frameden.identify.look import Look
from frameden.noise.keys import per_channel
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.speckle import FEWEST_LOOKS, MOST_LOOKS, SpeckleNoise
from frameden.samples.observation import Observation

_MOST_LOOKS_SOUGHT = 2500
_CLOSE, _IN_THE_DARK = 1.12, 1.5
# Over this ratio of brightness, photon noise would differ from speckle by as much.
_TELLING_RANGE = 3.0
_VISIBLY_SKEWED = 10.0
_STRONG, _DECADES, _COARSENESS = 6.0, 300.0, (0.3, 2.0)
_WIDE_RANGE, _ROUGHER = 20.0, 4.0
_FEWEST_STEPS = 12
_WIDEST_PITCH, _SHARED = 4, 1.35
_NEGATIVE = (
    "speckle multiplies a positive intensity, so negative samples were left as they came: convert decibels first"
)


def find_speckle(observation: Observation) -> SpeckleNoise | None:
    found, pitch = [], _pitch(observation)
    for channel in range(observation.channels):
        if (looks := _proved_looks(_every(pitch, observation).select([channel]))) is None:
            return None
        found.append(looks)
    return SpeckleNoise(looks=per_channel(found, 3), enlarged=pitch)


def _every(pitch: int, observation: Observation) -> Observation:
    return replace(observation, values=observation.values[::pitch, ::pitch], plane_rows=None)


def _pitch(observation: Observation) -> int:
    """Neighbours that share their speckle make it seem weaker, up to a distance. A busy scene has no such limit."""
    if np.any(observation.values < 0):
        return 1
    last = math.inf
    for pitch in range(1, _WIDEST_PITCH + 2):
        if not (found := _dispersion(_every(pitch, observation), 0)):
            break
        looks = _looks(found)
        if last < _SHARED * looks:
            return pitch - 1 if last < _STRONG else 1
        last = looks
    return 1


def _proved_looks(observation: Observation) -> float | None:
    plane = observation.values[:, :, 0]
    if np.any(plane < 0) or (dispersion := _dispersion(observation, 0)) is None:
        return None
    looks, brightness = _looks(dispersion), dispersion.brightness
    # Small counts are skewed too, and so is any noise that was clipped at black.
    if observation.integer and (brightness[-1] < _FEWEST_STEPS or _has_too_many_zeros(plane, looks)):
        return None
    if _is_speckle(dispersion):
        return looks
    if brightness[-1] < _WIDE_RANGE * brightness[0] or dispersion.value[0] > _ROUGHER * dispersion.value[-1]:
        return None
    # Too busy a scene for flat cells. Over so wide a range, noise that is even in the logarithm is speckle.
    logs = _logarithm(observation)
    looks = _looks_in_logarithm(float(logs.white_sds[0]))
    return (
        looks
        if allows(logs.reading, GaussianNoise(sigma=float(logs.white_sds[0]))) and looks < _MOST_LOOKS_SOUGHT
        else None
    )


def estimate_looks(look: Look, noise: SpeckleNoise) -> tuple[SpeckleNoise, tuple[Finding, ...]]:
    noise = noise if noise.enlarged > 1 else noise.changed(enlarged=_pitch(look.observation))
    observation = _every(noise.enlarged, look.observation)
    found = [_dispersion(observation, channel) for channel in range(observation.channels)]
    looks = [_looks(one) if one else _rough_looks(observation.select([channel])) for channel, one in enumerate(found)]
    correlated = "the noise is correlated, more widely than kind speckle allows for, so some of it will be left"
    warnings = (Finding("noise-model", correlated),) * any(one and not one.is_white for one in found)
    return noise.changed(looks=per_channel(looks, 3)), warnings + doubts_of_sign(look)


def looks_shown(look: Look, noise: SpeckleNoise) -> Floats:
    """NaN where the image does not tell."""
    observation = _every(noise.enlarged, look.observation)
    found = (_dispersion(observation, channel) for channel in range(observation.channels))
    return np.array([_looks(one) if one and one.is_white else np.nan for one in found])


def doubts_of_sign(look: Look) -> tuple[Finding, ...]:
    return (Finding("noise-model", _NEGATIVE),) * bool(np.any(look.observation.values < 0))


def _dispersion(observation: Observation, channel: int) -> Dispersion | None:
    plane, highest = observation.values[:, :, channel], observation.limits[1] if observation.limits else np.inf
    # Radar scenes lie in a frame of zeros. Among integers, a zero may also be a sample.
    usable = (plane < highest) & ((plane >= 0) if observation.integer else (plane > 0))
    return measure_dispersion(np.where(usable, plane, np.nan), 2)


def _looks(dispersion: Dispersion) -> float:
    """The shares of a block's sum have a Dirichlet law, under which the dispersion is 4 / (4 looks + 1)."""
    return min(max(1 / dispersion.level - 1 / 4, FEWEST_LOOKS), MOST_LOOKS)


def _logarithm(observation: Observation) -> Look:
    return Look(Observation(np.log(np.where(observation.values > 0, observation.values, np.nan))))


def _looks_in_logarithm(sd: float) -> float:
    """The inverse of the trigamma function, nearly."""
    return min(1 / sd**2 + 0.45, MOST_LOOKS) if sd else MOST_LOOKS


def _rough_looks(observation: Observation) -> float:
    return _looks_in_logarithm(float(_logarithm(observation).white_sds[0]))


def _has_too_many_zeros(plane: Floats, looks: float) -> bool:
    from scipy.special import gammainc

    cells = cells_of(plane)
    cells = cells[np.mean(cells > 0, axis=(1, 2)) > 0.25]
    expected = gammainc(looks, 0.5 * looks / np.nanmean(cells, axis=(1, 2)))
    return not len(cells) or bool(np.mean(cells == 0) > 2 * expected.mean() + 0.01)


def _is_speckle(dispersion: Dispersion) -> bool:
    level, looks = dispersion.level, _looks(dispersion)
    excess = dispersion.excess(level, _CLOSE)
    agreeing = dispersion.brightness[excess == 0]
    if looks > _MOST_LOOKS_SOUGHT or np.any(excess < 0) or 2 * len(agreeing) < len(excess):
        return False
    # Gamma noise has a skew of 2 / sqrt(looks), and amplitudes have about half of that.
    skewed = looks < _VISIBLY_SKEWED and dispersion.skew > 0.7 / math.sqrt(looks)
    # Few scenes are that rough from pixel to pixel, or equally rough over decades. So a busy one may hide under it.
    telling = (skewed and looks < _STRONG) or agreeing[-1] > _DECADES * agreeing[0]
    if telling and _COARSENESS[0] < dispersion.coarseness < _COARSENESS[1]:
        return bool(excess[-1] == 0)
    if not dispersion.is_white or dispersion.falls_with_brightness or dispersion.excess(level, _IN_THE_DARK)[0] > 0:
        return False
    return bool(skewed or agreeing[-1] > _TELLING_RANGE * agreeing[0])
