"""Giving back the spots that are in one plane only.

Its neighbours outvote such a spot, so it ends up in what was removed. There a matched filter finds it, and it returns
in proportion to the odds that noise alone did not make it.
"""

import numpy as np

from frameden.arrays import Floats
from frameden.samples.drift import common_part
from frameden.samples.stack import Stack

_WIDTHS = (0.7, 1.05, 1.6, 2.4)
_EVEN_ODDS = 4.7
"""In standard deviations of the filter's response."""
_NEGLIGIBLE = 3.0
_APART = 5


def with_transients(estimate: Floats, noisy: Floats, variance: Floats | float, stack: Stack) -> Floats:
    sd = np.sqrt(variance, dtype=np.float32)
    return estimate + sd * np.array(list(map(_spots, (noisy - estimate) / sd, _less_neighbours(estimate, stack) / sd)))


def _less_neighbours(planes: Floats, stack: Stack) -> Floats:
    rest, last = planes.copy(), len(stack) - 1
    for plane in range(len(stack)):
        for other in (abs(plane - 1), last - abs(last - plane - 1)):
            here, there = common_part(stack.drift[plane] - stack.drift[other], planes.shape[2:])
            # Where the neighbour shows nothing, the plane stands in for it.
            seen = planes[:, plane].copy()
            seen[:, *here] = planes[:, other][:, *there]
            rest[:, plane] -= seen / 2
    return rest


def _spots(removed: Floats, standing_out: Floats) -> Floats:
    """In one channel, shaped (planes, rows, columns), in units of the noise."""
    from scipy.ndimage import maximum_filter
    from scipy.special import expit

    responses, kept = (np.stack([_filtered(one, width) for width in _WIDTHS]) for one in (removed, standing_out))
    # What the estimate kept of a spot is evidence too. It counts only so far, since motion also stands out.
    sizes = np.abs(responses)
    sizes += np.clip(kept * np.sign(responses), 0, sizes)
    # Correlated noise gives a larger response than white noise does.
    scores = sizes / np.maximum(responses.std(axis=(1, 2, 3), keepdims=True), 1)
    best = scores.max(axis=0)
    peaks = (best > _NEGLIGIBLE) & (best == maximum_filter(best, (1, _APART, _APART)))
    spots = np.zeros_like(removed)
    for width, response, score in zip(_WIDTHS, responses, scores, strict=True):
        chosen, heights = peaks & (score == best), np.zeros_like(removed)
        heights[chosen] = response[chosen] * expit((score[chosen] ** 2 - _EVEN_ODDS**2) / 2)
        spots += _filtered(heights, width)
    return spots


def _filtered(planes: Floats, width: float) -> Floats:
    """By a Gaussian spot of unit energy."""
    from scipy.ndimage import correlate1d

    reach = round(3 * width)
    taps = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    taps /= np.sqrt(np.sum(taps**2))
    return correlate1d(correlate1d(planes, taps, 1, mode="constant"), taps, 2, mode="constant")
