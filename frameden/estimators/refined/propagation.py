"""Expectation propagation: a filter for Gaussian noise, made to use the true noise law.

A round filters, takes each sample's own share out of the estimate, and weighs what is left against the sample under the
true law. That gives the next estimate, and the Gaussian stand-in for the sample that the next round filters.
"""

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.descent import Workplace, descend
from frameden.estimators.refined.samples import Samples
from frameden.estimators.refined.schedule import Round
from frameden.noise.evidence import EXACT, Cavity, TiltedMoments

_LEVERAGE_LIMITS = (0.01, 0.9)


def propagate(
    samples: Samples, values: Floats, pilot: Floats, rounds: tuple[Round, ...], place: Workplace
) -> tuple[Floats, Floats]:
    """The first round's filtered image, which knows only the noise's variance, and the last round's estimate."""
    variance = samples.variance
    for index, this in enumerate(rounds):
        filtered, leverage = descend(values, variance, pilot, this.passes, place)
        if index == 0:
            first = filtered
        pilot, values, variance = _weigh_left_out(
            samples, values, variance, filtered, place.local_mean(leverage, 1), this
        )
    return first, pilot


def impute(samples: Samples, values: Floats, rounds: tuple[Round, ...], place: Workplace) -> Floats:
    """Under Gaussian noise, only saturated and missing samples need a stand-in."""
    variance, exact = samples.variance, samples.kinds == EXACT
    for this in () if exact.all() else rounds:
        filtered, leverage = descend(values, variance, values, this.passes, place)
        values = np.where(
            exact,
            values,
            _weigh_left_out(samples, values, variance, filtered, place.local_mean(leverage, 1), this).value,
        )
    return values


def _weigh_left_out(
    samples: Samples, values: Floats, variance: Floats, filtered: Floats, leverage: Floats, this: Round
) -> TiltedMoments:
    leverage = np.clip(this.leverage * leverage + this.least_leverage, *_LEVERAGE_LIMITS)
    odds = leverage / (1 - leverage)
    cavity = Cavity(filtered + odds * (filtered - values), this.spread * odds * variance + this.least_variance)
    return samples.noise.tilted_moments(samples, cavity)
