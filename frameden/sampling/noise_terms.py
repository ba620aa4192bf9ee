"""The likelihood as a function of the residual, data - F*x, in the chains' own units."""

import math
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.noise.ball import ball_sd
from frameden.sampling.likelihood import Ball, Box, Gaussian, Likelihood

# Sweeps hold the residual in float32. They keep this fraction inside the ball, so that rounding cannot take them out.
SAFETY_MARGIN = 2e-5


@dataclass(frozen=True)
class BoxTerm:
    """Constant while each residual lies between its bounds, and zero otherwise."""

    lower: Floats
    upper: Floats
    observed: Mask
    sd: float

    def log_likelihood(self, residual: Floats, precision: float) -> float:
        return 0.0 if np.all((self.lower <= residual) & (residual <= self.upper)) else -math.inf

    def pull_inside(self, residual: Floats, fraction: float) -> Floats:
        return np.clip(residual, fraction * self.lower, fraction * self.upper)


@dataclass(frozen=True)
class PowerTerm:
    """Depends on the energy, sum |weight * residual|^p.

    With a `budget` it is constant up to that energy and zero beyond: the l_p ball. Without one it is
    exp(-precision * energy), which is Gaussian noise at p = 2, and the ball with its radius integrated out at any p.
    """

    p: float
    weight: Floats
    """Zero at missing pixels. Scaled so that the noise's energy is about count / p."""
    budget: float | None
    censored: Ints | None
    observed: Mask
    sd: float

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.observed))

    def energy(self, residual: Floats) -> float:
        with np.errstate(over="ignore"):
            return float(np.sum(np.abs(self.weight * residual) ** self.p))

    def slack(self, residual: Floats) -> float:
        """The energy that is left in the budget, or -1 if there is no budget."""
        return -1.0 if self.budget is None else max(self.budget - self.energy(residual), 0.0)

    def log_likelihood(self, residual: Floats, precision: float) -> float:
        if self.budget is None:
            return -precision * self.energy(residual)
        return 0.0 if self.energy(residual) <= self.budget else -math.inf

    def norm(self, residual: Floats) -> float:
        """One on the surface of the ball."""
        largest = float(np.max(np.abs(self.weight * residual)))
        if largest == 0.0:
            return 0.0
        return largest * (self.energy(residual / largest) / (self.budget or self.count / self.p)) ** (1 / self.p)

    def pull_inside(self, residual: Floats, fraction: float) -> Floats:
        return np.where(self.observed, residual * fraction / max(self.norm(residual), fraction), residual)


NoiseTerm = BoxTerm | PowerTerm


def observed_values(likelihood: Likelihood) -> Floats:
    """The noisy image, NaN where it is missing. A box gives its centre, or its one finite end."""
    if not isinstance(likelihood, Box):
        return np.asarray(likelihood.values, dtype=float)
    lower, upper = (np.where(np.isfinite(bound), bound, np.nan) for bound in (likelihood.lower, likelihood.upper))
    reach = noise_sd(likelihood) * math.sqrt(3)
    return np.where(np.isnan(lower), upper - reach, np.where(np.isnan(upper), lower + reach, (lower + upper) / 2))


def noise_sd(likelihood: Likelihood) -> float:
    """The root mean square of the noise."""
    if isinstance(likelihood, Box):
        widths = likelihood.upper - likelihood.lower
        finite = widths[np.isfinite(widths)]
        # With one-sided bounds alone nothing sets a scale, and any will do.
        return math.sqrt(np.mean(finite**2) / 12) if finite.size else 1.0
    observed = np.isfinite(likelihood.values)
    if isinstance(likelihood, Ball):
        return ball_sd(likelihood.p, likelihood.delta, int(observed.sum()))
    return math.sqrt(np.mean(np.broadcast_to(likelihood.sigma, observed.shape)[observed] ** 2))


def noise_term(likelihood: Likelihood, unit: float = 1.0, *, level_is_sampled: bool = False) -> NoiseTerm:
    """The term for residuals from `observed_values`, measured in `unit`."""
    values = observed_values(likelihood)
    observed, sd = np.isfinite(values), noise_sd(likelihood) / unit
    if isinstance(likelihood, Box):
        centre, scale = np.nan_to_num(values), (1 - SAFETY_MARGIN) / unit
        return BoxTerm((centre - likelihood.upper) * scale, (centre - likelihood.lower) * scale, observed, sd)
    censored = likelihood.censored if likelihood.censored is not None and likelihood.censored.any() else None
    if isinstance(likelihood, Gaussian):
        weight = unit / (math.sqrt(2) * np.where(observed, likelihood.sigma, np.inf))
        return PowerTerm(2.0, weight, None, censored, observed, sd)
    p, budget = likelihood.p, observed.sum() / likelihood.p
    weight = observed * unit * budget ** (1 / p) / (likelihood.delta * (1 - SAFETY_MARGIN))
    return PowerTerm(p, weight, None if level_is_sampled else float(budget), censored, observed, sd)
