"""The order of work on one set of related channels."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.descent import Workplace, descend
from frameden.estimators.refined.propagation import impute, propagate
from frameden.estimators.refined.samples import Samples
from frameden.estimators.refined.schedule import OPENING, Round, Schedule
from frameden.estimators.refined.terraces import smooth_terraces
from frameden.noise.evidence import AT_LEAST, AT_MOST, MISSING

_IMPUTATION = (Round(OPENING), Round(OPENING))
_POSTERIOR_DISCOUNT = 4.0
"""The posterior mean enters the first pilot as if its variance were this much larger."""
_LEAST_PILOT_VARIANCE = 0.01


def run_stages(
    samples: Samples, schedule: Schedule, mean: Floats | None, std: Floats | None, place: Workplace
) -> Iterator[tuple[str, Floats]]:
    """Named estimates like `samples.values`, the last being the result. The posterior is in the file's units."""
    rounds = schedule.rounds
    values, variance = samples.values, samples.variance
    if mean is not None:
        mean = samples.standardise(mean)
        values = np.where(samples.kinds == MISSING, mean, values)
    if not rounds:
        values = impute(samples, values, _IMPUTATION, replace(place, after_pass=lambda: None))
    pilot, leverage = descend(values, variance, values, OPENING, place)
    # Under Gaussian noise the posterior mean makes the pilot worse, in any share.
    if rounds and mean is not None:
        pilot += _posterior_share(leverage, std, samples.sds) * (mean - pilot)
    yield "pilot", pilot
    if not rounds:
        yield "nonlocal", descend(values, variance, pilot, schedule.passes, place)[0]
        return
    filtered, estimate = propagate(samples, values, pilot, rounds, place)
    yield "nonlocal", filtered
    yield "likelihood", estimate
    if schedule.terraces:
        yield "terraces", _without_terraces(samples, estimate, place.origin)


def _posterior_share(leverage: Floats, std: Floats | None, sds: Floats) -> Floats:
    """By inverse variance. In units of the noise, a Wiener filter's leverage is the variance of its error."""
    own = np.maximum(leverage, _LEAST_PILOT_VARIANCE)
    theirs = own if std is None else np.moveaxis(np.where(np.isnan(std), np.inf, std / sds), -1, 0) ** 2
    return own / (own + _POSTERIOR_DISCOUNT * theirs)


def _without_terraces(samples: Samples, estimate: Floats, origin: tuple[int, int]) -> Floats:
    step, reach = np.float32(math.sqrt(12) / samples.noise.strength), np.float32(samples.noise.strength / 2)
    centres, start, kinds = samples.values / step, estimate / step, samples.kinds
    lower = np.where((kinds == AT_MOST) | (kinds == MISSING), -np.inf, centres - reach)
    upper = np.where((kinds == AT_LEAST) | (kinds == MISSING), np.inf, centres + reach)
    return estimate + step * (smooth_terraces(start, centres, lower, upper, origin) - start)
