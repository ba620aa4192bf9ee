"""Expectation propagation: the denoiser for Gaussian noise, made to use whatever else is known of the samples.

A round denoises, takes each sample's own share out of the estimate, and weighs what is left against the data. That
gives the next estimate, and the Gaussian stand-in for the data that the next round denoises.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.schedule import Round
from frameden.patches.denoiser import denoise
from frameden.patches.windows import local_mean
from frameden.patches.workplace import Workplace

_LEVERAGE_LIMITS = (0.01, 0.9)


class Cavity(NamedTuple):
    """The Gaussian belief about each clean value that all the other samples give."""

    mean: Floats
    variance: Floats


class Step(NamedTuple):
    estimate: Floats
    values: Floats
    variance: Floats
    """With `values`, the samples under Gaussian noise that say as much as the data, to first order."""
    unit: Floats | float = 1.0
    """The variance that the data alone leave each value, in which a round's `least_variance` is measured."""


DataStep = Callable[[Cavity], Step]


def propagate(start: Step, weigh: DataStep, rounds: tuple[Round, ...], place: Workplace) -> tuple[Floats, Floats]:
    """The first round's denoised image, which knows only the noise's variance, and the last round's estimate."""
    first, cavity = left_out(start, rounds[0], place)
    for this in rounds[1:]:
        _, cavity = left_out(weigh(cavity), this, place)
    return first, weigh(cavity).estimate


def left_out(step: Step, this: Round, place: Workplace) -> tuple[Floats, Cavity]:
    """The denoised image, and the same without each sample's own share."""
    filtered, leverage = denoise(step.values, step.variance, step.estimate, this.passes, place)
    leverage = np.clip(this.leverage * local_mean(leverage, 1) + this.least_leverage, *_LEVERAGE_LIMITS)
    odds = leverage / (1 - leverage)
    variance = this.spread * odds * step.variance + this.least_variance * step.unit
    return filtered, Cavity(filtered + odds * (filtered - step.values), variance)
