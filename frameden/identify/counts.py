"""Recognising counts: values on equal steps, whose variance in steps equals their mean."""

import numpy as np

from frameden.arrays import Floats
from frameden.findings import Finding
from frameden.identify.dispersion import Dispersion, measure_dispersion
from frameden.identify.lattice import find_lattice
from frameden.identify.look import Look
from frameden.noise.keys import each_channel, listed, of_channel, per_channel
from frameden.noise.laws.poisson import PoissonNoise
from frameden.samples.observation import Observation

_DIGITS = 7
_CLOSE, _WITH_TEXTURE = 1.1, 1.6
# With counts this low, no other law puts an image on the same few steps.
_FEW = 8.0
_COMMON = 0.002


def find_counts(observation: Observation) -> PoissonNoise | None:
    found = []
    for plane in np.moveaxis(observation.values, 2, 0):
        if (keys := _keys_of(plane, observation)) is None:
            return None
        found.append(keys)
    gains, offsets = (per_channel(values, _DIGITS) for values in zip(*found, strict=True))
    return PoissonNoise(gain=gains, offset=offsets or None)


def doubts_of_offset(look: Look, noise: PoissonNoise) -> tuple[Finding, ...]:
    values, channels = look.observation.values, look.observation.channels
    lowest = each_channel(noise.offset, channels) - 0.5 * each_channel(noise.level, channels)
    below = f"some samples are below noise.offset, {listed(noise.offset)}, which no count can be"
    warning = Finding("noise-model", f"{below}: for read noise, use noise.kind: gaussian with noise.gain")
    return (warning,) if np.any(np.mean(values < lowest, axis=(0, 1)) > 0.001) else ()


def gains_shown(look: Look, noise: PoissonNoise) -> Floats:
    """NaN where the image does not tell."""
    found = (
        _dispersion(np.maximum(plane - of_channel(noise.offset, channel), 0.0), plane, look.observation)
        for channel, plane in enumerate(np.moveaxis(look.observation.values, 2, 0))
    )
    return np.array([one.level if one and one.is_white else np.nan for one in found])


def _keys_of(plane: Floats, observation: Observation) -> tuple[float, float] | None:
    lattice = find_lattice(plane, observation.integer, observation.limits)
    if lattice is None:
        return None
    step, lowest, highest = float(f"{lattice.step:.{_DIGITS}g}"), float(np.nanmin(plane)), float(np.nanmax(plane))
    # A mask has two values, and sparse counts have a third somewhere.
    if highest - lowest < 1.5 * step:
        return None
    # The lowest value stands for no count only if it is common.
    offsets = [0.0] * (lowest >= 0) + [lowest] * bool(lowest and np.mean(plane == lowest) > _COMMON)
    for offset in offsets:
        dispersion = _dispersion((plane - offset) / step, plane, observation)
        if dispersion and _is_unity(dispersion):
            return step, offset
    return None


def _dispersion(counts: Floats, plane: Floats, observation: Observation) -> Dispersion | None:
    return measure_dispersion(
        np.where(plane >= observation.limits[1], np.nan, counts) if observation.limits else counts, 1
    )


def _is_unity(dispersion: Dispersion) -> bool:
    excess = dispersion.excess(1.0, _CLOSE)
    if not dispersion.is_white or np.any(excess < 0):
        return False
    if dispersion.brightness[-1] < _FEW:
        return not dispersion.excess(1.0, _WITH_TEXTURE).any()
    # Read noise would show in the dark.
    return bool(excess[0] == 0 and np.mean(excess) <= 0.25)
