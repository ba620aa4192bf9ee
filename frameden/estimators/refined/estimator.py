"""From an observation and its noise to the refined estimate."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.descent import Place
from frameden.estimators.refined.kinship import related_channels
from frameden.estimators.refined.samples import Samples, noise_sds, prepare
from frameden.estimators.refined.schedules import count_steps
from frameden.estimators.refined.stages import run_stages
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
    progress: Callable[[float], None] | None = None,
) -> Refinement:
    """Denoise with a non-local model held to the noise law. Arrays are (rows, columns, channels).

    `noise` must be resolved. `origin` is the place of a tile in the whole image. Missing samples stay NaN, and the
    result does not depend on `jobs`. `progress` is called on this thread with the share of the work that is done.
    """
    if noise.kind == "gaussian" and not noise.is_white:
        from frameden.estimators.refined.camera import refine_camera

        def refine_white(stabilised: Observation, white: NoiseSpec) -> Floats:
            return refine(stabilised, white, jobs=jobs, origin=origin, progress=progress).image

        return Refinement(*refine_camera(observation, noise, refine_white, jobs=jobs, origin=origin))
    families = _families(observation, noise)
    steps = sum(count_steps(samples.law) for _, samples in families)
    place = Place(jobs, origin, _counter(steps, progress))
    stages: dict[str, Floats] = {}
    for channels, samples in families:
        mean, std = (None if image is None else image[:, :, channels] for image in (posterior_mean, posterior_std))
        for name, planes in run_stages(samples, mean, std, place):
            if name not in stages:
                stages[name] = observation.values.copy()
            stages[name][:, :, channels] = samples.restore(planes)
    return Refinement(stages.popitem()[1] if stages else observation.values.copy(), stages)


def _families(observation: Observation, noise: NoiseSpec) -> list[tuple[list[int], Samples]]:
    """The channels that have noise, in sets that are denoised together."""

    def samples_of(channels: list[int]) -> Samples:
        values = observation.values
        some = values if len(channels) == values.shape[2] else values[:, :, channels]
        return prepare(replace(observation, values=some), select_channels(noise, channels))

    noisy = np.flatnonzero(noise_sds(observation, noise)).tolist()
    if not noisy:
        return []
    samples = samples_of(noisy)
    sets = [[noisy[member] for member in members] for members in related_channels(samples.values)]
    return [(noisy, samples)] if len(sets) == 1 else [(channels, samples_of(channels)) for channels in sets]


def _counter(steps: int, progress: Callable[[float], None] | None) -> Callable[[], None]:
    done = itertools.count(1)
    return lambda: progress(next(done) / steps) if progress else None
