"""The data step under blur. Arrays are (channels, planes, rows, columns).

It lets noise through unevenly, and the filter takes noise as white. So the filter is told the strongest level at any
frequency, which follows from the step's weights. Those follow from the variance that the filter last left.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats, root_mean_square
from frameden.estimators.interface import Problem
from frameden.estimators.refined.planes import flux_ratio, middle_of, per_plane, standardised
from frameden.estimators.refined.propagation import Cavity, Step
from frameden.estimators.refined.schedule import UnderBlur
from frameden.noise.likelihood import Gaussian, as_gaussian
from frameden.noise.spectra import density_at
from frameden.operators.inversion import Samples, invert
from frameden.patches.windows import local_mean

_SHARED = 3**0.5
"""Grain and a JPEG's error are much the same in three channels, so they are this much stronger in their mean."""
_QUIETEST, _LOWEST_HEIGHT = 1e-6, 1e-3


class BlurredSamples:
    """Standardised: their `unit` is the sd with which they would give one pixel, if all the others were known."""

    def __init__(self, problem: Problem) -> None:
        blur, noise = problem.observed.blur, _noise_of(problem)
        assert blur is not None
        self._problem, self.sharpness = problem, float(blur.sharpness.mean())
        self.operator = operator = blur.operator(problem.observed.planes.shape[:3], np.float32)
        values, sds, self.sides = (_table(noise, name) for name in ("values", "own_sigma", "censored"))
        seen, power = ~np.isnan(values), np.abs(operator.transfer) ** 2
        levels = per_plane([root_mean_square(one[own]) if own.any() else 1 for one, own in zip(sds, seen, strict=True)])
        grain = np.array([density_at(planes[0].grain, *operator.frequencies[1:]) for planes in noise])
        # Grain is known only roughly, and the inversion would trust most the frequencies where it seems to vanish.
        density = np.maximum(grain - 1, 0) + blur.misfit_at(operator.frequencies, levels)
        # White noise of this variance would leave the samples as much to say.
        worth = _of_each(np.mean, power) / _of_each(np.mean, power / (1 + density))
        self.weakest = _of_each(np.min, power)
        self.middle = middle_of(np.where(_of_each(np.any, seen), values, 0))
        self.unit = levels * np.sqrt(worth / self.sharpness)
        self._steady = (1 - 1 / worth).astype(np.float32)
        density = (density * self.sharpness / worth).astype(np.float32)
        self.samples = Samples(self.standardised(values), seen, self._white(sds), density)
        self.floors = np.maximum(
            per_plane(problem.law.floors(len(values))), np.where(_of_each(np.any, values < 0), -np.inf, 0)
        )

    def standardised(self, values: Floats) -> Floats:
        return standardised(values, self.middle, self.unit)

    def own_variance(self, white: Floats) -> Floats:
        """Of one pixel, where the noise has this white part. It is 1 on average."""
        return white / self.sharpness + self._steady

    def white_at(self, image: Floats) -> Floats:
        """That part, at the brightness of a standardised image."""
        if not self._problem.law.traits.depends_on_brightness:
            return self.samples.white
        observed = replace(self._problem.observed, planes=np.moveaxis(self.middle + self.unit * image, 0, 3))
        return self._white(_table(_noise_of(replace(self._problem, observed=observed)), "own_sigma"))

    def _white(self, sds: Floats) -> Floats:
        variances = np.nan_to_num(sds / self.unit) ** 2
        return np.maximum(variances, _QUIETEST * self.sharpness).astype(np.float32)


class BlurStep:
    """It keeps the scene beyond the borders, which the filter does not see."""

    def __init__(self, noise: BlurredSamples, rule: UnderBlur) -> None:
        self._noise, self._rule, operator, values = noise, rule, noise.operator, noise.samples.values
        self._lowest = ((noise.floors - noise.middle) / noise.unit).astype(np.float32)
        self._scene = operator.extended(values, "edge")
        self._detail = local_mean((values - local_mean(local_mean(values, 4), 4)) ** 2, 8)
        self._beyond = operator.extended(rule.beyond * self._detail, "edge")
        self._beyond[operator.window] = 0

    def start(self) -> Step:
        rule = self._rule
        return self(Cavity(local_mean(self._noise.samples.values, 1), rule.least + rule.detail * self._detail))

    def __call__(self, cavity: Cavity) -> Step:
        noise, operator, samples, rule = self._noise, self._noise.operator, self._noise.samples, self._rule
        self._scene[operator.window] = mean = np.maximum(cavity.mean, self._lowest)
        white = noise.white_at(predicted := operator.forward(self._scene))
        # A saturated sample says nothing once the scene is bright enough.
        samples = replace(samples, white=white, seen=samples.seen & (noise.sides * (samples.values - predicted) >= 0))
        # What lies near the floor cannot vary by much. That makes the step multiplicative there, as Richardson-Lucy's.
        height = local_mean(self._scene, 1) + rule.haze * operator.extended(predicted, "edge")
        height = np.maximum(height - (1 + rule.haze) * self._lowest, _LOWEST_HEIGHT)
        variance = 1 / (1 / (operator.extended(cavity.variance, "edge") + self._beyond) + (rule.firmness / height) ** 2)
        scene = invert(operator, samples, self._scene, variance)
        own = noise.own_variance(white * (noise.white_at(mean) / white) ** rule.follows)
        detail, doubt = scene - local_mean(scene, 1), rule.calming * operator.extended(own, "edge")
        self._scene = np.maximum(scene - detail * doubt / (doubt + local_mean(detail**2, 1)), self._lowest)
        # With no blur the step goes all the way to the samples. Under a strong one it is stable only as it stands.
        ratio = noise.sharpness * noise.own_variance(white) / variance[operator.window]
        length, loudest = 1 + ratio * noise.sharpness**rule.shortening, np.clip(ratio, noise.weakest, 1)
        passed = ratio * variance[operator.window] * loudest * (length / (loudest + ratio)) ** 2
        return Step(mean, mean + length * (scene[operator.window] - mean), passed, own)

    def finished(self, estimate: Floats) -> Floats:
        """In the file's units. Holding the values above their floor adds light, which is taken out again."""
        noise, operator, samples = self._noise, self._noise.operator, self._noise.samples
        if not np.isfinite(noise.floors).all():
            return np.maximum(noise.middle + noise.unit * estimate, noise.floors)
        self._scene[operator.window] = estimate
        seen, expected = (one - self._lowest for one in (samples.values, operator.forward(self._scene)))
        ratio = flux_ratio(seen, expected, samples.seen & (noise.sides == 0))
        return noise.floors + noise.unit * (estimate - self._lowest) * np.maximum(ratio, 0)


def _noise_of(problem: Problem) -> list[list[Gaussian]]:
    """By channel and plane."""
    planes = [problem.observed.measured(plane) for plane in range(len(problem.observed.planes))]
    law, traits = problem.law, problem.law.traits
    if planes[0].channels > 1 and (traits.has_grain or traits.is_compressed):
        law = law.changed(strength=_SHARED * law.strength)
    laws = [law.select([channel]) for channel in range(planes[0].channels)]
    return [[as_gaussian(own.likelihood(one.select([place]))) for one in planes] for place, own in enumerate(laws)]


def _table(noise: list[list[Gaussian]], name: str) -> Floats:
    shape = noise[0][0].values.shape
    cells = ([getattr(one, name) for one in planes] for planes in noise)
    return np.array([[np.broadcast_to(0 if one is None else one, shape) for one in planes] for planes in cells])


def _of_each(statistic: Callable[..., Floats], values: NDArray[Any]) -> Floats:
    return statistic(values, axis=(1, 2, 3), keepdims=True)
