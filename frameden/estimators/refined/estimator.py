"""From an observation and its noise to the refined estimate."""

import itertools
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.interface import Effort, Estimate, Estimator, Problem
from frameden.estimators.refined.channel_groups import related_channels
from frameden.estimators.refined.descent import Workplace
from frameden.estimators.refined.samples import prepare
from frameden.estimators.refined.schedule import Schedule, schedule_named
from frameden.estimators.refined.stack import Stack
from frameden.estimators.refined.stages import run_stages
from frameden.estimators.refined.volume.schedule import schedule_across
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.stacks.stacked import StackedNoise

HALO = 56
"""The overlap, in pixels, with which tiles agree with the whole image."""

Stages = dict[str, Floats]


class Refinement(NamedTuple):
    image: Floats
    stages: Stages
    """The estimates that led to `image`, in order."""


def refine(
    observation: Observation,
    noise: NoiseModel,
    effort: Effort | None = None,
    *,
    origin: tuple[int, int] = (0, 0),
    schedule: Schedule | None = None,
    stack: Stack | None = None,
) -> Refinement:
    """One plane, or those of a `stack` one below the other. Arrays are (rows, columns, channels).

    Missing samples stay NaN. `schedule` takes the place of the noise's own.
    """
    values, effort, stages = observation.values, effort or Effort(), Stages()

    def keep(name: str, channels: list[int], image: Floats) -> None:
        if name not in stages:
            stages[name] = values.copy()
        stages[name][:, :, channels] = image

    noisy = [channel for channel, count in enumerate(observation.counts) if count and not noise.is_noiseless(channel)]
    if not noisy:
        return Refinement(values.copy(), {})
    some, their_noise = observation.select(noisy), noise.select(noisy)
    workplace = partial(_workplace, effort, origin, stack, noise.chroma_strength**2)
    if compression := their_noise.compression(some):
        from frameden.estimators.refined.jpeg.stages import refine_compressed

        def refine_rest(restored: Observation, rest: NoiseModel, later: Effort) -> Floats:
            return refine(restored, rest, later, origin=origin).image

        for name, image in refine_compressed(some, compression, refine_rest, effort, origin).items():
            keep(name, noisy, image)
    elif their_noise.local_spectrum(values.shape):
        from frameden.estimators.refined.whitened import refine_whitened

        schedule = schedule or _schedule(noise.schedule if stack else "whitened", stack)
        keep("nonlocal", noisy, refine_whitened(some, their_noise, schedule, workplace))
    elif noise.pitch > 1:
        stages["nonlocal"] = _refine_phases(observation, noise, effort, origin, schedule, stack)
    elif their_noise.statistic(0, observation.integer):
        from frameden.estimators.refined.skewed import refine_skewed

        schedule = schedule or _schedule("skewed", stack)
        place = workplace(len(schedule))
        for name, image in refine_skewed(some, their_noise, schedule, place).items():
            keep(name, noisy, image)
    elif their_noise.stabiliser(0):
        from frameden.estimators.refined.stabilised import refine_stabilised

        def refine_white(stabilised: Observation, white: NoiseModel) -> Floats:
            return refine(stabilised, white, effort, origin=origin, schedule=schedule, stack=stack).image

        place = Workplace(effort.jobs, origin, stack=stack, chroma=noise.chroma_strength**2)
        for name, image in refine_stabilised(some, their_noise, refine_white, place).items():
            keep(name, noisy, image)
    else:
        together, schedule = prepare(some, their_noise, stack), schedule or _schedule(noise.schedule, stack)
        groups = related_channels(together.values, noise.chroma_strength != 1)
        place = workplace(len(schedule) * len(groups))
        for group in groups:
            channels = [noisy[member] for member in group]
            samples = together if len(groups) == 1 else prepare(some.select(group), their_noise.select(group), stack)
            for name, planes in run_stages(samples, schedule, place):
                keep(name, channels, samples.restore(planes))
    return Refinement(stages.popitem()[1], stages)


def _refine_phases(
    observation: Observation,
    noise: NoiseModel,
    effort: Effort,
    origin: tuple[int, int],
    schedule: Schedule | None,
    stack: Stack | None,
) -> Floats:
    """In an enlarged image, each set of samples `pitch` apart is an image of its own, with white noise."""
    shape, pitch = observation.values.shape, noise.pitch
    planes = observation.values.reshape(len(stack) if stack else 1, -1, *shape[1:])
    image, phases = np.empty(planes.shape), list(np.ndindex(*np.minimum(pitch, planes.shape[1:3])))
    for done, (down, across) in enumerate(phases):
        index = np.s_[:, down::pitch, across::pitch]
        part = refine(
            replace(observation, values=np.concatenate(planes[index])),
            noise.phase(shape, down, across),
            Effort(effort.jobs),
            origin=(origin[0] // pitch, origin[1] // pitch),
            schedule=schedule,
            stack=stack and stack.reduced(pitch),
        )
        image[index] = part.image.reshape(image[index].shape)
        effort.progress((done + 1) / len(phases))
    return image.reshape(shape)


def _schedule(name: str, stack: Stack | None) -> Schedule:
    return schedule_across(name, stack.character) if stack else schedule_named(name)


def _workplace(effort: Effort, origin: tuple[int, int], stack: Stack | None, chroma: float, passes: int) -> Workplace:
    done = itertools.count(1)
    return Workplace(effort.jobs, origin, lambda: effort.progress(next(done) / passes), stack, chroma)


def _estimate_together(problem: Problem, stack: Stack, effort: Effort) -> Estimate:
    shape = problem.observed.planes.shape
    repairs, values = [], np.empty(shape)
    for plane in range(len(stack)):
        repaired = problem.noise.repair(problem.observed.observation(plane))
        values[plane] = repaired.observation.values
        # A view, so that each plane is held once.
        repairs.append(repaired._replace(observation=replace(repaired.observation, values=values[plane])))
    tall = replace(repaired.observation, values=values.reshape(-1, *shape[2:]), flaws=None, drawn=None)
    image, stages = refine(tall, StackedNoise.of(repaired.law, len(stack)), effort, origin=problem.origin, stack=stack)
    return Estimate(image.reshape(shape), stages={name: one.reshape(shape) for name, one in stages.items()}).after(
        repairs
    )


def _estimate(problem: Problem, effort: Effort) -> Estimate:
    if problem.run:
        return _estimate_together(problem, Stack(problem.run.drift, problem.run.character), effort)
    planes, repairs = [], []
    for plane in range(len(problem.observed.planes)):
        repaired = problem.noise.repair(problem.observed.observation(plane))
        observation = repaired.observation
        if observation.compressed and repaired.law is not problem.noise:
            observation = replace(observation, compressed=replace(observation.compressed, edited=True))
        planes.append(refine(observation, repaired.law, effort, origin=problem.origin))
        repairs.append(repaired)
    stages = {name: np.stack([one.stages.get(name, one.image) for one in planes]) for name in planes[0].stages}
    return Estimate(np.stack([one.image for one in planes]), stages=stages).after(repairs)


ESTIMATOR = Estimator(
    _estimate, "the refined estimate: a non-local model of similar patches, held to the noise law", "optional", HALO
)
