"""What each route of the refinement is given, and what it gives back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from frameden.arrays import Floats, Mask
from frameden.patches.windows import fill_holes

Stages = dict[str, Floats]
"""Named estimates in the order in which they were made, the last being the result. Missing samples stay NaN."""

# Further out, float32 no longer resolves the noise. Such samples are left as they are.
_FURTHEST = 2e6
_BALANCE_RADIUS, _MOST_RATIO = 48, 2.0


@dataclass(frozen=True)
class Planes:
    values: Floats
    """In the file's units, shaped (channels, planes, rows, columns). Every channel has noise, and some sample."""
    limits: tuple[float, float] = (-np.inf, np.inf)
    factors: Floats | None = None
    """On the noise's level, if it is uneven. They broadcast against the values."""


def per_plane(each: ArrayLike) -> Floats:
    """A value for each channel, shaped to broadcast against planes."""
    return np.reshape(each, (-1, 1, 1, 1))


def middle_of(values: Floats) -> Floats:
    return np.nanmedian(values, axis=(1, 2, 3), keepdims=True)


def standardised(values: Floats, middle: Floats, sds: Floats | float) -> Floats:
    """As the denoiser takes them: float32, in units of the noise, with their holes filled."""
    with np.errstate(over="ignore"):
        return fill_holes(np.ascontiguousarray(np.clip((values - middle) / sds, -_FURTHEST, _FURTHEST), np.float32))


def flux_ratio(samples: Floats, means: Floats, counted: Mask) -> Floats:
    """The samples' sum over that of their estimated means, in wide windows."""
    from scipy.ndimage import correlate1d

    # Not running sums, which a single bright sample would spoil for the rest of its line.
    taps = np.bartlett(2 * _BALANCE_RADIUS + 1)
    seen, expected = (
        correlate1d(correlate1d(np.where(counted, one, 0.0), taps, 2), taps, 3) for one in (samples, means)
    )
    return np.minimum(np.divide(seen, expected, out=np.ones_like(seen), where=expected > 0), _MOST_RATIO)
