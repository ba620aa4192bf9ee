"""What one channel of one plane tells the chains, in the three forms that they have moves for."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from frameden.arrays import Floats, Ints, root_mean_square
from frameden.noise.grain import Grain
from frameden.noise.lp_ball import ball_sd
from frameden.noise.terms import SAFETY_MARGIN, BlurTerm, BoxTerm, PowerTerm
from frameden.operators.blur import Blur
from frameden.operators.convolution import Convolution
from frameden.operators.inversion import Samples, invert


@dataclass(frozen=True)
class Box:
    """Each clean pixel lies between two bounds: the l_inf ball, quantisation, saturation, missing pixels."""

    lower: Floats
    upper: Floats
    level: ClassVar[None] = None
    """The name and value of the level, where the chains can sample it."""

    @cached_property
    def values(self) -> Floats:
        """The noisy image, NaN where it is missing: the box's centre, or a place near its one finite end."""
        lower, upper = (np.where(np.isfinite(bound), bound, np.nan) for bound in (self.lower, self.upper))
        reach = self.sd * math.sqrt(3)
        return np.where(np.isnan(lower), upper - reach, np.where(np.isnan(upper), lower + reach, (lower + upper) / 2))

    @cached_property
    def sd(self) -> float:
        """The root mean square of the noise. With one-sided bounds alone nothing sets a scale, and any will do."""
        widths = self.upper - self.lower
        finite = widths[np.isfinite(widths)]
        return root_mean_square(finite) / math.sqrt(12) if finite.size else 1.0

    def term(self, unit: float = 1.0, level_is_sampled: bool = False) -> BoxTerm:
        """For residuals from `values`, measured in `unit`."""
        centre, scale = np.nan_to_num(self.values), (1 - SAFETY_MARGIN) / unit
        lower, upper = (centre - self.upper) * scale, (centre - self.lower) * scale
        return BoxTerm(lower, upper, np.isfinite(self.values), self.sd / unit)


@dataclass(frozen=True)
class Ball:
    """The noise is uniform on an l_p ball, p finite. NaN in `values` marks a missing pixel."""

    values: Floats
    p: float
    delta: float
    censored: Ints | None = None
    """+1 where the noisy value was at least `values`, -1 where it was at most that, else 0."""

    @property
    def level(self) -> tuple[str, float]:
        return "delta", self.delta

    @property
    def sd(self) -> float:
        return ball_sd(self.p, self.delta, int(np.isfinite(self.values).sum()))

    def term(self, unit: float = 1.0, level_is_sampled: bool = False) -> PowerTerm:
        observed = np.isfinite(self.values)
        budget = float(observed.sum() / self.p)
        weight = observed * unit * budget ** (1 / self.p) / (self.delta * (1 - SAFETY_MARGIN))
        return PowerTerm(self.p, weight, None if level_is_sampled else budget, self.censored, observed, self.sd / unit)


@dataclass(frozen=True)
class Gaussian:
    """Independent Gaussian noise, of one level or one per pixel. The other fields are as in `Ball`."""

    values: Floats
    sigma: float | Floats
    censored: Ints | None = None
    grain: tuple[Grain, ...] | None = None
    raised: float = 1.0
    """The correlated noise that it stands in for, if any, and how far `sigma` lies above that noise's own."""

    @property
    def level(self) -> tuple[str, float]:
        return "sigma", self.sd

    @property
    def own_sigma(self) -> float | Floats:
        """Of the noise itself."""
        return self.sigma / self.raised

    @property
    def sd(self) -> float:
        return root_mean_square(np.broadcast_to(self.sigma, self.values.shape)[np.isfinite(self.values)])

    def term(self, unit: float = 1.0, level_is_sampled: bool = False) -> PowerTerm:
        observed = np.isfinite(self.values)
        weight = unit / (math.sqrt(2) * np.where(observed, self.sigma, np.inf))
        return PowerTerm(2.0, weight, None, self.censored, observed, self.sd / unit, self.grain, self.raised)


@dataclass(frozen=True, kw_only=True)
class Blurred(Gaussian):
    """As `sampling/moves/auxiliary.py` presents it: white noise on the whole scene, with `values` only a start."""

    samples: Floats
    sds: Floats
    operator: Convolution
    level: ClassVar[None] = None  # type: ignore[assignment]

    @classmethod
    def of(cls, noise: Gaussian, blur: Blur) -> "Blurred":
        """The start is a Wiener estimate whose prior has the local mean and variance of the samples."""
        from scipy.ndimage import gaussian_filter

        operator, seen, unit = blur.operator((1, *noise.values.shape)), ~np.isnan(noise.values), noise.sd
        power, density = np.abs(operator.transfer) ** 2, blur.misfit_at(operator.frequencies, np.array(unit))
        white = np.broadcast_to(np.nan_to_num(noise.sigma / unit, nan=1.0) ** 2, seen.shape)
        sds = unit * np.sqrt(white + power.mean() / np.mean(power / (1 + density)) - 1)
        offset = np.nanmean(noise.values)
        values = np.nan_to_num((noise.values - offset) / unit)
        smooth = gaussian_filter(values, 2) / (gaussian_filter(1.0 * seen, 2) + 1e-9)
        variance = gaussian_filter(seen * (values - smooth) ** 2, 2) + 1e-3
        prior = (operator.extended(one[None, None], "edge") for one in (smooth, variance))
        start = offset + unit * invert(operator, Samples(values, seen[None, None], white, density), *prior)[0, 0]
        return cls(start, sds[seen].min() / math.sqrt(power.max()), samples=noise.values, sds=sds, operator=operator)

    def blur_term(self, offset: float, unit: float) -> BlurTerm:
        seen = ~np.isnan(self.samples)
        least = float(self.sds[seen].min())
        arrays = np.nan_to_num((self.samples - offset) / unit), seen * (least / self.sds) ** 2
        values, shares = (self.operator.extended(one[None, None]) for one in arrays)
        return BlurTerm(self.operator, values, least / unit, shares)


Likelihood = Box | Ball | Gaussian


def as_gaussian(likelihood: Likelihood) -> Gaussian:
    """With the same mean and variance."""
    return likelihood if isinstance(likelihood, Gaussian) else Gaussian(likelihood.values, likelihood.sd)
