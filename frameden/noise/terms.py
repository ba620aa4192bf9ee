"""The likelihood as a function of the residual, data - F*x, in the chains' own units."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.noise.grain import Grain
from frameden.operators.convolution import Convolution

# Sweeps hold the residual in float32. They keep this fraction inside the ball, so that rounding cannot take them out.
SAFETY_MARGIN = 2e-5

# In multiples of the noise.
_FURTHEST_START = 3.0


@dataclass(frozen=True)
class BoxTerm:
    """Constant while each residual lies between its bounds, and zero otherwise."""

    lower: Floats
    upper: Floats
    observed: Mask
    sd: float
    p: ClassVar[float] = math.inf
    censored: ClassVar[None] = None
    is_gaussian: ClassVar[bool] = False

    @property
    def fields(self) -> list[tuple[Floats, float]]:
        """What the sweeps read at each pixel, and what stands for it outside the image."""
        return [(self.lower, -math.inf), (self.upper, math.inf)]

    @property
    def radii(self) -> Floats:
        """How far each residual could go if all the others were zero."""
        return (self.upper - self.lower) / 2

    def slack(self, residual: Floats) -> float:
        return 0.0

    def feasible(self, residual: Floats, rng: np.random.Generator) -> Floats:
        """A start for a chain, near `residual`."""
        return self.pull_inside(residual, 0.98)

    def nearest(self, residual: Floats, step: float) -> Floats:
        """The proximal map of minus the log likelihood."""
        return self.pull_inside(residual, 1.0)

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
    grain: tuple[Grain, ...] | None = None
    raised: float = 1.0

    @property
    def is_gaussian(self) -> bool:
        return self.p == 2 and self.budget is None

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.observed))

    @property
    def fields(self) -> list[tuple[Floats, float]]:
        return [(self.weight, 0.0)]

    @property
    def radii(self) -> Floats:
        with np.errstate(divide="ignore"):
            return (self.budget or math.inf) ** (1 / self.p) / self.weight

    def feasible(self, residual: Floats, rng: np.random.Generator) -> Floats:
        if self.budget is None:
            # Where the noise is negligible sweeps are rare, and would take too long to come back from further out.
            excess = self.norm(residual)
            return residual / excess if excess > _FURTHEST_START else residual
        # Nearly all of a ball lies at its surface. Slack left here would go to the first few atoms of the first sweep.
        shortfall = np.sqrt(max(1 - self.norm(residual) ** 2, 0.0))
        filled = residual + shortfall * self.sd * rng.standard_normal(residual.shape)
        return np.where(self.observed, filled * (1 - 0.5 / self.count) / self.norm(filled), residual)

    def nearest(self, residual: Floats, step: float) -> Floats:
        # Beyond the limit at which it was cut off, a pixel costs nothing.
        free = ~self.observed if self.censored is None else ~self.observed | (self.censored * residual < 0)
        if self.budget is None:
            return np.where(free, residual, residual / (1 + 2 * step * self.weight**2))
        return np.where(free, residual, self._projected(np.where(free, 0.0, residual), self.budget))

    def _projected(self, residual: Floats, budget: float) -> Floats:
        from scipy.optimize import brentq

        from frameden.kernels.shrinkage import shrink

        if self.p == 2 or self.energy(residual) <= budget:
            return self.pull_inside(residual, 1.0)
        weight = self.weight.max()
        scaled, ones = weight * residual.ravel(), np.ones(residual.size)

        def shrunk(log_multiplier: float) -> Floats:
            return shrink(scaled, math.exp(log_multiplier) * ones, self.p * ones).reshape(residual.shape) / weight

        root = brentq(lambda log_multiplier: self.norm(shrunk(log_multiplier)) - 1, -60.0, 30.0, xtol=1e-4)
        return self.pull_inside(shrunk(root), 1.0)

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


@dataclass(frozen=True)
class BlurTerm:
    """Blurred samples under Gaussian noise. The arrays cover the operator's torus."""

    operator: Convolution
    values: Floats
    least_sd: float
    shares: Floats
    """The least variance over each sample's own, and 0 where there is no sample."""


NoiseTerm = BoxTerm | PowerTerm
