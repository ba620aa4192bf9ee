"""From an observation and its noise to the refined estimate."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.interface import Effort, Estimate, Estimator, Problem
from frameden.estimators.refined.channel_groups import related_channels
from frameden.estimators.refined.descent import Workplace
from frameden.estimators.refined.samples import prepare
from frameden.estimators.refined.schedule import Schedule, schedule_named
from frameden.estimators.refined.stages import run_stages
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation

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
) -> Refinement:
    """One plane. Arrays are (rows, columns, channels).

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
    if compression := their_noise.compression(some):
        from frameden.estimators.refined.jpeg.stages import refine_compressed

        def refine_rest(restored: Observation, rest: NoiseModel, later: Effort) -> Floats:
            return refine(restored, rest, later, origin=origin).image

        for name, image in refine_compressed(some, compression, refine_rest, effort, origin).items():
            keep(name, noisy, image)
    elif noise.pitch > 1:
        # Each set of samples that far apart is an image of its own, with white noise.
        stages["nonlocal"] = values.copy()
        phases = list(np.ndindex(*np.minimum(noise.pitch, values.shape[:2])))
        for done, (down, across) in enumerate(phases):
            index = np.s_[down :: noise.pitch, across :: noise.pitch]
            part = refine(
                replace(observation, values=values[index]),
                noise.phase(values.shape, down, across),
                Effort(effort.jobs),
                origin=(origin[0] // noise.pitch, origin[1] // noise.pitch),
                schedule=schedule,
            )
            stages["nonlocal"][index] = part.image
            effort.progress((done + 1) / len(phases))
    elif their_noise.statistic(0, observation.integer):
        from frameden.estimators.refined.skewed import refine_skewed

        schedule = schedule or schedule_named("skewed")
        place = _workplace(effort, origin, len(schedule))
        for name, image in refine_skewed(some, their_noise, schedule, place).items():
            keep(name, noisy, image)
    elif their_noise.stabiliser(0):
        from frameden.estimators.refined.stabilised import refine_stabilised

        def refine_white(stabilised: Observation, white: NoiseModel) -> Floats:
            return refine(stabilised, white, effort, origin=origin, schedule=schedule).image

        for name, image in refine_stabilised(some, their_noise, refine_white, effort.jobs, origin).items():
            keep(name, noisy, image)
    else:
        together, schedule = prepare(some, their_noise), schedule or schedule_named(noise.schedule)
        groups = related_channels(together.values)
        place = _workplace(effort, origin, len(schedule) * len(groups))
        for group in groups:
            channels = [noisy[member] for member in group]
            samples = together if len(groups) == 1 else prepare(some.select(group), their_noise.select(group))
            for name, planes in run_stages(samples, schedule, place):
                keep(name, channels, samples.restore(planes))
    return Refinement(stages.popitem()[1], stages)


def _workplace(effort: Effort, origin: tuple[int, int], passes: int) -> Workplace:
    done = itertools.count(1)
    return Workplace(effort.jobs, origin, lambda: effort.progress(next(done) / passes))


def _estimate(problem: Problem, effort: Effort) -> Estimate:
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
