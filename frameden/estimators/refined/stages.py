"""The order of work on one set of related channels."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.descent import Workplace, descend
from frameden.estimators.refined.propagation import impute, propagate
from frameden.estimators.refined.samples import Samples
from frameden.estimators.refined.schedule import Round, Schedule
from frameden.estimators.refined.terraces import smooth_terraces
from frameden.noise.evidence import AT_LEAST, AT_MOST, MISSING

_ROUNDS_OF_IMPUTATION = 2


def run_stages(samples: Samples, schedule: Schedule, place: Workplace) -> Iterator[tuple[str, Floats]]:
    """Named estimates like `samples.values`, the last being the result."""
    rounds = schedule.rounds
    values, variance = samples.values, samples.variance
    if not rounds:
        imputation = (Round(schedule.opening),) * _ROUNDS_OF_IMPUTATION
        values = impute(samples, values, imputation, replace(place, after_pass=lambda: None))
    pilot, _ = descend(values, variance, values, schedule.opening, place)
    yield "pilot", pilot
    if not rounds:
        yield "nonlocal", descend(values, variance, pilot, schedule.passes, place)[0]
        return
    filtered, estimate = propagate(samples, values, pilot, rounds, place)
    yield "nonlocal", filtered
    yield "likelihood", estimate
    if schedule.terraces:
        yield "terraces", _without_terraces(samples, estimate, place)


def _without_terraces(samples: Samples, estimate: Floats, place: Workplace) -> Floats:
    step, reach = np.float32(math.sqrt(12) / samples.noise.strength), np.float32(samples.noise.strength / 2)
    centres, start, kinds = samples.values / step, estimate / step, samples.kinds
    lower = np.where((kinds == AT_MOST) | (kinds == MISSING), -np.inf, centres - reach)
    upper = np.where((kinds == AT_LEAST) | (kinds == MISSING), np.inf, centres + reach)
    rows = start.shape[1] // (len(place.stack) if place.stack else 1)
    planes = [slice(top, top + rows) for top in range(0, start.shape[1], rows)]
    smooth = [smooth_terraces(start[:, at], centres[:, at], lower[:, at], upper[:, at], place.origin) for at in planes]
    return estimate + step * (np.concatenate(smooth, axis=1) - start)
