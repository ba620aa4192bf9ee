"""Taking impulses and stripes out of whole planes, and marking the clutter, so that only the law's noise is left."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.noise.filtering import Skewed, Stabilised
from frameden.noise.law import Law
from frameden.noise.model import Noise
from frameden.samples.clutter import find_clutter, wide_parts, with_enclosed, zero_regions
from frameden.samples.observation import Observation, saturated_sides
from frameden.samples.observed import Observed

_MUCH = 0.25


def repaired(observed: Observed, noise: Noise, jobs: int = 1) -> Observed:
    """Each impulse gives way to what its neighbours predict."""
    drawn = _clutter(observed, noise)
    if not (noise.impulses or noise.stripes):
        return replace(observed, drawn=drawn)
    planes = np.empty(observed.planes.shape, np.result_type(observed.planes, np.float32))
    replaced = np.zeros(planes.shape, bool)
    for plane in range(len(planes)):
        observation = observed.observation(plane)
        values, replaced[plane] = _without_stripes(observation, noise, None if drawn is None else drawn[plane])
        if replaced[plane].any():
            from frameden.noise.modifiers.prediction import predicted_in_strips

            values = np.clip(predicted_in_strips(values, replaced[plane], jobs), *observation.range)
        planes[plane] = values
    return replace(
        observed,
        planes=planes,
        replaced=replaced if noise.impulses else None,
        drawn=None if drawn is None else drawn & ~replaced.any(axis=3),
        compressed=observed.compressed and replace(observed.compressed, edited=True),
    )


def roughly_repaired(observation: Observation, noise: Noise) -> Observation:
    """For measuring the law: impulses give way to values that are as noisy as their neighbours."""
    from frameden.noise.modifiers.prediction import noisily_filled

    planes = []
    for plane in observation.planes():
        values, impulses = _without_stripes(plane, noise, None)
        for channel in np.flatnonzero(impulses.any(axis=(0, 1))):
            values[:, :, channel] = noisily_filled(values[:, :, channel], impulses[:, :, channel], plane.integer)
        planes.append(values)
    return replace(observation, values=np.concatenate(planes))


def _clutter(observed: Observed, noise: Noise) -> Mask | None:
    law = noise.law
    # Compression also leaves flat blocks, and rounding and sparse counts leave zeros.
    makes_zeros = law.kind in ("quantized", "poisson", "jpeg") or law.traits.has_few_photons
    if observed.compressed or law.clutter is False or (makes_zeros and not law.clutter):
        return None
    drawn = np.zeros(observed.planes.shape[:3], bool)
    if law.clutter and (drawn := np.array([find_clutter(plane) for plane in observed.planes])).any():
        # A saturated stripe is no drawn line. Among few photons, what lies between flat areas is the signal.
        drawn = np.array([wide_parts(one, 3) for one in drawn]) if noise.stripes else drawn
        drawn = drawn if law.traits.has_few_photons else np.array(list(map(with_enclosed, drawn)))
    if not makes_zeros:
        drawn |= np.array([zero_regions(plane) for plane in observed.planes])
    if observed.missing is not None:
        drawn &= ~observed.missing.any(axis=3)
    return drawn if drawn.any() else None


def _without_stripes(observation: Observation, noise: Noise, drawn: Mask | None) -> tuple[Floats, Mask]:
    """One plane, and where its impulses are."""
    values, impulses = observation.values.copy(), np.zeros(observation.values.shape, bool)
    for channel in np.flatnonzero(observation.counts).tolist():
        one = observation.select([channel])
        stored = one.values[:, :, 0]
        if noise.impulses:
            in_sds = _in_sds(one, noise.law.select([channel]))
            impulses[:, :, channel] = noise.impulses.locate(stored, in_sds, float(one.integer))
        if noise.stripes:
            saturated = saturated_sides(stored, *one.range) != 0
            # Where much is saturated, as white paper is, the samples that are not would be a biased few.
            silent = impulses[:, :, channel] | (saturated & (saturated.mean() < _MUCH)) | (drawn is not None and drawn)
            rows, columns = noise.stripes.offsets(np.where(silent, np.nan, stored), channel)
            values[:, :, channel] = _unsaturated(np.clip(stored - rows[:, None] - columns, *one.range), one, saturated)
    return values, impulses


def _unsaturated(bounds: Floats, observation: Observation, saturated: Mask) -> Floats:
    """A sample that its own stripe pushed to a limit is only a bound. Left there, it would stand out as a dot."""
    stored = observation.values[:, :, 0]
    if not (pushed := saturated & (bounds != stored)).any():
        return bounds
    from frameden.noise.modifiers.prediction import roughly_filled

    around = roughly_filled(np.where(pushed, stored, bounds), pushed)
    return np.where(stored >= observation.range[1], np.fmax(around, bounds), np.fmin(around, bounds))


def _in_sds(observation: Observation, law: Law) -> Callable[[Floats], Floats]:
    """For one channel: to a scale on which the law's noise has an sd of 1 and short tails. NaN if there is none."""
    if law.level is None or law.is_noiseless(0):
        return lambda values: np.full(values.shape, np.nan)
    match law.filtering(observation):
        case Skewed(statistics=(statistic,)):
            return lambda values: statistic.forward(statistic.of(values[None])[0])
        case Stabilised(stabilisers=(stabiliser,)):
            return stabiliser.forward
    sd = float(law.sds(observation)[0])
    return lambda values: values / sd
