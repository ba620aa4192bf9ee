"""The mean squared error of one image, in units of the noise's variance.

Let c be the covariance of the noise with the estimate, and r the mean square of what was removed. Stein's unbiased
estimate is r - 1 + 2c, but that is a small difference of large terms, which an error of 1% in the noise's level upsets.
For a posterior mean the error equals c itself, which is steady, and nearly right for the refinement. The two are
weighted by their inverse variances.

Under noise with short tails, a sample's derivative counts in c with Stein's kernel 1 + t (1 - noise^2). The tilt t is
1/2 for uniform noise and 0 for Gaussian.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from frameden.arrays import Floats
from frameden.uncertainty.constants import Calibration

# What other images showed counts as this many samples.
_PRIOR_SAMPLES = 256
_LEAST_SHARE = 0.25
_DOUBT_PER_LOG_STRENGTH = 2.0
_SDS_APART, _VARIANCE_APART = 1.5, 0.06
"""The two estimates may differ by so many sds, or by as much as this error in the noise's variance would cause."""


class Evidence(NamedTuple):
    """Sums over the usable samples of each channel, in units of the noise."""

    count: Floats  # type: ignore[assignment]
    typical: Floats
    """Of the squared errors that the network expects."""
    removed: Floats
    passed: Floats
    """Of the derivatives times the kernel, with what was removed in place of the noise."""
    tilted: Floats
    """Of the derivatives times the tilt. The noise exceeds what was removed by the error itself."""
    scatter: Floats
    """The variance of the sum of the squared noise."""
    white: Floats
    """The count, if the noise is white."""

    @property
    def in_colour(self) -> bool:
        """With white noise, which is all that the constants for colour were fitted to."""
        return bool(np.count_nonzero(self.white) > 1)

    @classmethod
    def total(cls, parts: Sequence[Self]) -> Self:
        return cls(*np.array(parts).sum(axis=0))


class Estimates(NamedTuple):
    """Over all channels."""

    covariance: float
    stein: float
    scatter: float
    """The sd of `stein` if the law is exact and Gaussian."""
    tilt: float
    """How much of `covariance` hangs on the kernel."""


def estimates(evidence: Evidence) -> Estimates:
    count, typical, removed, passed, tilted, scatter, _ = (float(sums.sum()) for sums in evidence)
    covariance = max(passed / (count + tilted), _LEAST_SHARE * typical / count)
    stein = (removed - count + 2 * passed) / (count + 2 * tilted)
    return Estimates(covariance, stein, math.sqrt(scatter) / count, tilted / count / covariance)


def risks(
    evidence: Evidence, constants: Calibration, estimated: bool, strength: float = 1.0, level_is_off: bool = False
) -> Floats:
    """For each channel. `estimated` is said of the noise's level."""
    if not (count := evidence.count.sum()):
        return np.zeros(len(evidence.count))
    steady, doubt, stein, stein_doubt = _with_doubts(evidence, constants, estimated, strength)
    pooled = steady + (stein - steady) * doubt**2 / (doubt**2 + stein_doubt**2)
    # A level that was estimated too high lowers Stein's estimate, though it raises the error.
    pooled = constants.when_estimated * max(pooled, steady) if estimated else max(pooled, steady / 2)
    pooled = steady if level_is_off else pooled
    each = np.maximum(evidence.passed, _LEAST_SHARE * evidence.typical)
    return pooled * (each / each.sum()) * count / np.maximum(evidence.count, 1)


def bears_out_the_level(evidence: Evidence, constants: Calibration) -> bool:
    """At strength 1 the two estimates agree, unless the level is off. A few percent already make a prediction wrong."""
    if not evidence.count.sum():
        return True
    steady, doubt, stein, stein_doubt = _with_doubts(evidence, constants, False, 1.0)
    return abs(stein - steady) <= min(_SDS_APART * doubt, _VARIANCE_APART * abs(1 - steady)) + stein_doubt


def _with_doubts(evidence: Evidence, constants: Calibration, estimated: bool, strength: float) -> tuple[float, ...]:
    """The steady estimate and its sd, and Stein's and its sd."""
    covariance, stein, scatter, tilt = estimates(evidence)
    factor, share = (
        (constants.in_colour, constants.colour_doubt) if evidence.in_colour else (1.0, constants.covariance_doubt)
    )
    steady = factor * constants.over_covariance * covariance
    # A filter that is run too hard or too softly is no posterior mean.
    doubt = steady * math.hypot(share, _DOUBT_PER_LOG_STRENGTH * math.log(strength))
    stein_doubt = math.hypot(
        scatter, constants.level_doubt * estimated, constants.kernel_doubt * tilt * (1 + estimated)
    )
    return steady, doubt, stein, stein_doubt


def unprobed_risks(evidence: Evidence) -> Floats:
    """Where the error is a function of the image: all of it, less what was removed."""
    return np.maximum(1 - evidence.removed / np.maximum(evidence.count, 1), _LEAST_SHARE)


def corrections(evidence: Evidence, risk: Floats, constants: Calibration) -> tuple[Floats, Floats]:
    """A factor on the typical errors of each channel and a constant to add to them, after which their mean is `risk`.

    The constant stands for texture too faint to leave a trace in the estimate, which may be anywhere.
    """
    trust = evidence.count / (evidence.count + _PRIOR_SAMPLES)
    even = np.minimum(constants.even_share * risk, 1.0)
    factor = (1 - even) * risk * evidence.count / np.maximum(evidence.typical, np.finfo(float).tiny)
    return 1 + trust * (factor - 1), trust * even * risk
