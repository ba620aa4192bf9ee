"""Expectation propagation: a filter for Gaussian noise, made to use the true noise law.

A round filters, takes each sample's own share out of the estimate, and weighs what is left against the sample under the
true law. That gives the next estimate, and the Gaussian stand-in for the sample that the next round filters.
"""

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.descent import Place, descend
from frameden.estimators.refined.laws import EXACT, Verdict, weigh
from frameden.estimators.refined.samples import Samples
from frameden.estimators.refined.schedules import Round
from frameden.estimators.refined.windows import local_mean

_GAIN_LIMITS = (0.01, 0.9)


def propagate(
    samples: Samples, values: Floats, pilot: Floats, rounds: tuple[Round, ...], place: Place
) -> tuple[Floats, Floats]:
    """The first round's filtered image, which knows only the noise's variance, and the last round's estimate."""
    variance = np.ones_like(values)
    for index, this in enumerate(rounds):
        filtered, gain = descend(values, variance, pilot, this.steps, place)
        if index == 0:
            first = filtered
        pilot, values, variance = _weigh_left_out(samples, values, variance, filtered, gain, this)
    return first, pilot


def impute(samples: Samples, values: Floats, rounds: tuple[Round, ...], place: Place) -> Floats:
    """Under Gaussian noise, only saturated and missing samples need a stand-in."""
    variance, exact = np.ones_like(values), samples.kinds == EXACT
    for this in () if exact.all() else rounds:
        filtered, gain = descend(values, variance, values, this.steps, place)
        values = np.where(exact, values, _weigh_left_out(samples, values, variance, filtered, gain, this).value)
    return values


def _weigh_left_out(
    samples: Samples, values: Floats, variance: Floats, filtered: Floats, gain: Floats, this: Round
) -> Verdict:
    gain = np.clip(this.gain * local_mean(gain, 1) + this.least_gain, *_GAIN_LIMITS)
    odds = gain / (1 - gain)
    belief = filtered + odds * (filtered - values)
    belief_variance = this.spread * odds * variance + this.least_variance
    return weigh(samples.law, samples.values, samples.kinds, belief, belief_variance)
