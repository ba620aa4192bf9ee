"""From an observation and its noise to the refined estimate."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined import schedules
from frameden.estimators.refined.descent import Place, descend
from frameden.estimators.refined.laws import AT_LEAST, AT_MOST, MISSING
from frameden.estimators.refined.propagation import impute, propagate
from frameden.estimators.refined.samples import Samples, noise_sds, prepare
from frameden.estimators.refined.schedules import Round
from frameden.estimators.refined.terraces import smooth_terraces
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
    values = observation.values
    channels = np.flatnonzero(noise_sds(observation, noise)).tolist()
    if not channels:
        return Refinement(values.copy(), {})
    some = slice(None) if len(channels) == values.shape[2] else channels
    samples = prepare(replace(observation, values=values[:, :, some]), select_channels(noise, channels))
    mean = None if posterior_mean is None else samples.standardise(posterior_mean[:, :, some])
    rounds = schedules.rounds_for(samples.law)
    place = Place(jobs, origin, _counter(schedules.count_steps(rounds), progress))
    stages = {}
    for name, planes in _stages(samples, mean, rounds, place):
        stages[name] = values.copy()
        stages[name][:, :, some] = samples.restore(planes)
    return Refinement(stages.pop(name), stages)


def _stages(
    samples: Samples, mean: Floats | None, rounds: tuple[Round, ...], place: Place
) -> Iterator[tuple[str, Floats]]:
    values, ones = samples.values, np.ones_like(samples.values)
    if mean is not None:
        values = np.where(samples.kinds == MISSING, mean, values)
    if not rounds:
        values = impute(samples, values, schedules.IMPUTATION, replace(place, after_step=lambda: None))
    pilot = descend(values, ones, values, schedules.OPENING, place)[0]
    if rounds and mean is not None:
        pilot += schedules.POSTERIOR_SHARE * (mean - pilot)
    yield "pilot", pilot
    if not rounds:
        yield "nonlocal", descend(values, ones, pilot, schedules.GAUSSIAN, place)[0]
        return
    filtered, estimate = propagate(samples, values, pilot, rounds, place)
    yield "nonlocal", filtered
    yield "likelihood", estimate
    if samples.law.rounded:
        yield "terraces", _without_terraces(samples, estimate, place.origin)


def _without_terraces(samples: Samples, estimate: Floats, origin: tuple[int, int]) -> Floats:
    step, reach = np.float32(math.sqrt(12) / samples.noise.strength), np.float32(samples.noise.strength / 2)
    result = estimate.copy()
    for channel, kinds in enumerate(samples.kinds):
        centres, start = samples.values[channel] / step, estimate[channel] / step
        lower = np.where((kinds == AT_MOST) | (kinds == MISSING), -np.inf, centres - reach)
        upper = np.where((kinds == AT_LEAST) | (kinds == MISSING), np.inf, centres + reach)
        result[channel] += step * (smooth_terraces(start, centres, lower, upper, origin) - start)
    return result


def _counter(steps: int, progress: Callable[[float], None] | None) -> Callable[[], None]:
    done = itertools.count(1)
    return lambda: progress(next(done) / steps) if progress else None
