"""Refinement under noise that is independent from sample to sample: Gaussian, bounded, or anything between."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.estimators.refined.channel_groups import related_channels
from frameden.estimators.refined.many_channels import by_components
from frameden.estimators.refined.planes import Planes, Stages, middle_of, per_plane, standardised
from frameden.estimators.refined.propagation import Step, left_out, propagate
from frameden.estimators.refined.saturation import Belief, desaturated
from frameden.estimators.refined.schedule import Round, Schedule, schedule_for
from frameden.estimators.refined.uneven import evened
from frameden.noise.filtering import Additive
from frameden.noise.lp_ball import lp_norm
from frameden.patches.denoiser import denoise
from frameden.patches.workplace import Workplace
from frameden.samples.components import FEWEST_CHANNELS
from frameden.samples.observation import box_around, saturated_sides

# Between these powers the noise is so nearly Gaussian that the time is better spent on the longer filter.
_NEARLY_GAUSSIAN = (1.2, 2.8)


@dataclass(frozen=True)
class _Group:
    """Related channels, standardised."""

    values: Floats
    variance: Floats
    sides: Ints
    missing: Mask


def refine_additive(planes: Planes, noise: Additive, place: Workplace) -> Stages:
    centres, sds = planes.values + per_plane(noise.shifts), per_plane(noise.sds)
    values, sides = standardised(centres, middle_of(centres), sds), saturated_sides(planes.values, *planes.limits)
    schedule, groups = _schedule(noise, place), related_channels(values, place.chroma != 1)
    place, stages = place.counting(len(schedule) * len(groups)), Stages()
    variance = np.full_like(values, 1.0 if planes.factors is None else planes.factors**2)
    given = values
    if planes.factors is not None and planes.factors.ndim == values.ndim:
        values, variance = evened(values, variance, partial(_opening, schedule, groups, place.quiet()))
    for channels in groups:
        group = _Group(values[channels], variance[channels], sides[channels], np.isnan(centres[channels]))
        if len(channels) >= FEWEST_CHANNELS:
            estimates = _as_bands(group, place)
        else:
            estimates = (_weighed if schedule.rounds else _as_gaussian)(group, noise, schedule, place)
        for name, estimate in estimates.items():
            # Only the change went through float32.
            stages.setdefault(name, centres.copy())[channels] += sds[channels] * (estimate - given[channels])
    for image in stages.values():
        np.clip(image, *planes.limits, out=image)
        constrain(image, centres, sides, noise)
    return stages


def _opening(schedule: Schedule, groups: list[list[int]], place: Workplace, values: Floats, variance: Floats) -> Floats:
    estimate = np.empty_like(values)
    for group in groups:
        for one in np.array_split(group, len(group) if len(group) >= FEWEST_CHANNELS else 1):
            estimate[one] = denoise(values[one], variance[one], values[one], schedule.opening, place)[0]
    return estimate


def _schedule(noise: Additive, place: Workplace) -> Schedule:
    nearly_gaussian = _NEARLY_GAUSSIAN[0] < noise.power < _NEARLY_GAUSSIAN[1]
    name = "gaussian" if nearly_gaussian else "independent" if noise.steps is None else "quantized"
    return schedule_for(name, place.stack.character)


def _as_gaussian(group: _Group, noise: Additive, schedule: Schedule, place: Workplace) -> Stages:
    def believe(values: Floats) -> Belief:
        _, cavity = left_out(Step(values, values, group.variance), Round(schedule.opening), place.quiet())
        return cavity.mean, np.sqrt(cavity.variance + group.variance)

    values = desaturated(group.values, group.sides, believe, missing=group.missing)
    pilot, _ = denoise(values, group.variance, values, schedule.opening, place)
    return {"pilot": pilot, "nonlocal": denoise(values, group.variance, pilot, schedule.passes, place)[0]}


def _as_bands(group: _Group, place: Workplace) -> Stages:
    """A component sums the noise of many channels, and so is Gaussian whatever they are."""
    schedule, place = schedule_for("gaussian", place.stack.character), place.quiet()

    def filtered(noisy: Floats, variance: Floats, _: Floats) -> Floats:
        pilot, _ = denoise(noisy, variance, noisy, schedule.opening, place)
        return denoise(noisy, variance, pilot, schedule.passes, place)[0]

    return {"nonlocal": by_components(group.values, group.variance, group.values, filtered)}


def _weighed(group: _Group, noise: Additive, schedule: Schedule, place: Workplace) -> Stages:
    from frameden.estimators.refined.tilting import power_law_step

    pilot, _ = denoise(group.values, group.variance, group.values, schedule.opening, place)
    weigh = partial(power_law_step, noise.power, noise.steps is not None, group.values, group.sides, group.missing)
    filtered, estimate = propagate(Step(pilot, group.values, group.variance), weigh, schedule.rounds, place)
    stages = {"pilot": pilot, "nonlocal": filtered, "likelihood": estimate}
    return stages | {"terraces": _without_terraces(group, noise, estimate, place)} if schedule.terraces else stages


def _without_terraces(group: _Group, noise: Additive, estimate: Floats, place: Workplace) -> Floats:
    from frameden.estimators.refined.terraces import smooth_terraces

    assert noise.steps is not None and noise.radii is not None
    step, reach = float(noise.steps[0] / noise.sds[0]), float(noise.radii[0] / noise.steps[0])
    start, centres = estimate / step, group.values / step
    lower, upper = box_around(np.where(group.missing, np.nan, centres), reach, group.sides)
    by_plane = zip(*(one.swapaxes(0, 1) for one in (start, centres, lower, upper)), strict=True)
    return estimate + step * (
        np.stack([smooth_terraces(*plane, origin=place.origin) for plane in by_plane], axis=1) - start
    )


def constrain(image: Floats, centres: Floats, sides: Ints, noise: Additive) -> None:
    """Move an estimate, in place, to within what bounded noise allows."""
    if noise.radii is None:
        return
    if math.isinf(noise.power):
        np.clip(image, *box_around(centres, per_plane(noise.radii), sides), out=image)
        return
    for at in np.ndindex(image.shape[:2]):
        change, radius = image[at] - centres[at], noise.radii[at[0]]
        if (distance := lp_norm(np.nan_to_num(change), noise.power)) > radius:
            image[at] = centres[at] + change * (radius / distance * (1 - 1e-9))
