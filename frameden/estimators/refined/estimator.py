"""From an observation and its noise to the refined estimate."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined import schedules
from frameden.estimators.refined.descent import Place, descend
from frameden.estimators.refined.propagation import impute, propagate
from frameden.estimators.refined.samples import Samples, noise_sds, prepare
from frameden.noise.channels import select_channels
from frameden.noise.observation import Observation
from frameden.spec.noise import NoiseSpec

HALO = 56
"""The overlap, in pixels, with which tiles agree with the whole image."""


@dataclass(frozen=True)
class Refinement:
    image: Floats
    stages: dict[str, Floats]
    """The estimates that led to `image`, in order."""


def refine(
    observation: Observation,
    noise: NoiseSpec,
    *,
    posterior_mean: Floats | None = None,
    posterior_std: Floats | None = None,
    jobs: int = 1,
    origin: tuple[int, int] = (0, 0),
) -> Refinement:
    """Denoise with a non-local model held to the noise law. Arrays are (rows, columns, channels).

    `noise` must be resolved. `origin` is the place of a tile in the whole image. Missing samples stay NaN, and the
    result does not depend on `jobs`.
    """
    if noise.kind == "gaussian" and not noise.is_white:
        from frameden.estimators.refined.camera import refine_camera

        def refine_white(stabilised: Observation, white: NoiseSpec) -> Floats:
            return refine(stabilised, white, jobs=jobs, origin=origin).image

        return Refinement(*refine_camera(observation, noise, refine_white, jobs=jobs, origin=origin))
    values = observation.values
    channels = np.flatnonzero(noise_sds(observation, noise)).tolist()
    if not channels:
        return Refinement(values.copy(), {})
    some = slice(None) if len(channels) == values.shape[2] else channels
    samples = prepare(replace(observation, values=values[:, :, some]), select_channels(noise, channels))
    mean = None if posterior_mean is None else samples.standardise(posterior_mean[:, :, some])
    stages = {}
    for name, planes in _stages(samples, mean, Place(jobs, origin)):
        stages[name] = values.copy()
        stages[name][:, :, some] = samples.restore(planes)
    return Refinement(stages.pop(name), stages)


def _stages(samples: Samples, mean: Floats | None, place: Place) -> Iterator[tuple[str, Floats]]:
    values, ones = samples.values, np.ones_like(samples.values)
    if samples.law.p == 2:
        values = impute(samples, schedules.IMPUTATION, place)
    pilot = descend(values, ones, values, schedules.OPENING, place)[0]
    yield "pilot", pilot
    if samples.law.p == 2:
        yield "nonlocal", descend(values, ones, pilot, schedules.GAUSSIAN, place)[0]
    else:
        *_, image = propagate(samples, pilot, schedules.ROUNDS, place)
        yield "likelihood", image
