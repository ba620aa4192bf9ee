"""The simplest dependence on brightness that explains the levels: none, Poisson-Gaussian, or a free curve."""

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.levels import Levels

# What each richer form must gain in misfit, which is about a chi-square.
_COST_OF_SLOPE = 10.0
_COST_OF_CURVE = 12.0
_STEP_OF_CURVE = 0.25
"""The prior standard deviation of the change in log variance from one bin to the next."""


@dataclass(frozen=True)
class Dependence:
    """One channel's variance: linear between the knots, of which a straight line has two."""

    form: Literal["constant", "linear", "curve"]
    brightness: Floats
    variance: Floats

    def variance_at(self, brightness: Floats) -> Floats:
        return np.interp(brightness, self.brightness, self.variance)

    def flattened(self, kept: float) -> "Dependence":
        """A curve with only this share of its shape."""
        return replace(self, variance=self.variance**kept) if self.form == "curve" else self

    def capped(self, most: float) -> "Dependence":
        """A curve with no peak above this, unless it is at the bright end, where photons would put it."""
        capped = np.minimum(self.variance, max(most, self.variance[-1]))
        return replace(self, variance=capped) if self.form == "curve" else self

    def scaled(self, factor: float) -> "Dependence":
        return replace(self, variance=self.variance * factor)


def fit_constant(levels: Levels) -> tuple[Dependence, float]:
    """The fit and its misfit. Clipping alone lowers the variance near the limits, which is allowed for."""
    kept = _kept_by_clipping(levels.clipped[:, 0]) * _kept_by_clipping(levels.clipped[:, 1])
    _, variance, misfit = _best_multiple(levels, kept[None])
    return Dependence("constant", levels.span, np.full(2, variance)), misfit


def fit_dependence(levels: Levels, curves: bool = True) -> Dependence:
    constant, constant_misfit = fit_constant(levels)
    if len(levels.brightness) < 3 or not levels.brightness[-1] > levels.brightness[0]:
        return constant
    linear, linear_misfit = _fit_line(levels)
    simple, misfit = min((constant, constant_misfit), (linear, linear_misfit + _COST_OF_SLOPE), key=lambda fit: fit[1])
    curve, curve_misfit = _fit_curve(levels, simple)
    cost = _COST_OF_CURVE + (_COST_OF_SLOPE if simple is linear else 0.0)
    return curve if curves and curve_misfit + cost < misfit else simple


def _fit_line(levels: Levels) -> tuple[Dependence, float]:
    first, last = levels.brightness[0], levels.brightness[-1]
    darkest = np.geomspace(1e-4, 1.0, 160)[:, None]

    def shapes(brightness: Floats) -> Floats:
        return darkest + (1 - darkest) * (brightness - first) / (last - first)

    index, scale, misfit = _best_multiple(levels, shapes(levels.brightness) * _kept_by_clipping(levels.clipped[:, 1]))
    # The line must not reach 0: it levels off at a quarter of the darkest bin's variance.
    lowest = darkest[index, 0]
    knee = first - 0.75 * lowest * (last - first) / max(1 - lowest, 1e-9)
    knots = np.array([max(levels.span[0], knee), levels.span[1]])
    return Dependence("linear", knots, scale * shapes(knots)[index]), misfit


def _fit_curve(levels: Levels, base: Dependence) -> tuple[Dependence, float]:
    """The base times a random walk over the bins, by reweighted least squares."""
    departure = np.log(levels.variance / base.variance_at(levels.brightness))
    steps = np.diff(np.eye(len(departure)), axis=0) / _STEP_OF_CURVE
    walk: Floats = np.zeros(len(departure))
    for _ in range(12):
        tolerance = tolerance_of(levels, departure - walk)
        weight = 1 / (tolerance**2 + (departure - walk) ** 2 * (departure > walk) / 2)
        walk = np.linalg.solve(np.diag(weight) + steps.T @ steps, weight * departure)
    knots = np.unique(np.concatenate([base.brightness, levels.brightness]))
    variance = base.variance_at(knots) * np.exp(np.interp(knots, levels.brightness, walk))
    return Dependence("curve", knots, variance), float(
        misfit_of(levels, departure - walk) + np.sum((steps @ walk) ** 2)
    )


def _best_multiple(levels: Levels, shapes: Floats) -> tuple[int, float, float]:
    """Which of the shapes fits best, the factor on it, and the misfit."""
    departures = np.log(levels.variance / shapes)
    tried = np.quantile(departures, np.linspace(0, 0.8, 41), axis=1)
    misfits = misfit_of(levels, departures - tried[:, :, None])
    level, index = np.unravel_index(np.argmin(misfits), misfits.shape)
    return int(index), float(np.exp(tried[level, index])), float(misfits[level, index])


def tolerance_of(levels: Levels, residual: Floats) -> Floats:
    return levels.error + np.where(residual > 0, 1.0, 0.2) * levels.excess


def misfit_of(levels: Levels, residual: Floats) -> Floats:
    """A bin above the model may hold texture, and costs little. Nothing but the noise explains one below it."""
    squared = (residual / tolerance_of(levels, residual)) ** 2
    return np.sum(np.where(residual > 0, 2 * np.log1p(squared / 2), squared), axis=-1)


def _kept_by_clipping(fractions: Floats) -> Floats:
    """The variance that a standard normal keeps when each fraction of it is clipped on one side."""
    normal = NormalDist()
    fractions = np.clip(fractions, 1e-9, 0.99)
    cut = np.array([normal.inv_cdf(fraction) for fraction in fractions])
    density = np.exp(-(cut**2) / 2) / np.sqrt(2 * np.pi)
    return 1 - fractions + cut * density + cut**2 * fractions - (density + cut * fractions) ** 2
