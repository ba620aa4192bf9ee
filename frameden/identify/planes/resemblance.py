"""How much two planes have in common, once their noise is allowed for."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter

from frameden.arrays import Floats, Ints
from frameden.identify.planes.bands import Bands, bands_of, noise_like, smoothed, telling_window
from frameden.noise.law import Law
from frameden.samples.drift import common_part, find_shift
from frameden.samples.observed import Observed

_LARGEST_DETAIL = 100.0
"""In units of the noise. A few brilliant points must not speak for the whole plane."""
_MODEL_DOUBT, _STANDARD_ERRORS = 0.15, 4.0
"""Detail that is within the error of the noise's own variance is no evidence against a resemblance."""
_MIDDLE_AREA, _COARSE_AREA = 12.0, 160.0
"""The pixels that make one independent value in a band."""
_PLAINLY_ALIKE = 0.85
_LEAST_OWN_NOISE = 0.6
"""The variance of the planes' difference over what independent noise would give. With less, they share their noise."""
_CELL, _FURTHEST_MOVE, _TRACKED_SIDE = 8, 5, 128
_REMEMBERED = 6


class Link(NamedTuple):
    shift: Ints
    likeness: float
    """The correlation of their detail without the noise. It is 1 where there is no detail."""
    shares_noise: bool
    change: float
    """The mean squared difference of their broad brightness, as a share of its variance."""
    worth: float
    """The noise's share in the difference of their detail. It is 1 where one plane repeats the other."""


@dataclass(frozen=True)
class _Look:
    bands: Bands
    """Each in units of its own noise."""
    units: Floats
    """Of the fine band."""
    brightness: Floats


class Comparer:
    """Keeps only a few planes in memory, whatever their number."""

    def __init__(self, observed: Observed, law: Law, channels: Sequence[tuple[int, ...]]) -> None:
        self._observed, self._law, self._channels = observed, law, channels
        self._window = telling_window(observed)
        self._look = lru_cache(_REMEMBERED)(self._look_at)
        self._links: dict[tuple[int, int], Link | None] = {}

    def link(self, earlier: int, later: int) -> Link | None:
        """None unless the same channels of both are to be denoised."""
        if (earlier, later) not in self._links:
            alike = self._channels[earlier] and self._channels[earlier] == self._channels[later]
            self._links[earlier, later] = _link(self._look(earlier), self._look(later)) if alike else None
        return self._links[earlier, later]

    def persistence(self, earlier: int, later: int, shift: Ints) -> float:
        """As `likeness`, when each part may move by itself: things that move keep their looks, and tissue does not."""
        before, after = _aligned(self._look(earlier).bands.middle, self._look(later).bands.middle, shift)
        return _likeness(*_tracked(before, after), _MIDDLE_AREA)

    def _look_at(self, plane: int) -> _Look:
        channels = self._channels[plane]
        observation = self._observed.cut([plane], self._window, channels).observation()
        values = observation.values
        # Squares of these cannot overflow.
        scale = float(np.fmax.reduce(np.abs(values), axis=None, initial=0.0)) or 1.0
        drawn = bands_of(noise_like(observation, self._law.select(channels)) / scale)
        sds = [np.maximum(band.std(axis=(1, 2), keepdims=True), np.finfo(np.float32).eps ** 2) for band in drawn]
        pairs = zip(bands_of(values / scale), sds, strict=True)
        bands = Bands(*(np.clip(band / sd, -_LARGEST_DETAIL, _LARGEST_DETAIL) for band, sd in pairs))
        return _Look(bands, scale * sds[0], smoothed(np.moveaxis(values, 2, 0), 9))


def _aligned(earlier: Floats, later: Floats, shift: Ints) -> tuple[Floats, Floats]:
    after, before = common_part(shift, earlier.shape[1:])
    return earlier[:, *before], later[:, *after]


def _tracked(earlier: Floats, later: Floats) -> tuple[Floats, Floats]:
    """The middle of both, with each cell of the later moved to fit.

    The cells around it choose the move. If it had a say itself, any two planes would come to look alike.
    """
    rows, columns = (min(length, _TRACKED_SIDE) // _CELL * _CELL for length in earlier.shape[1:])
    if min(rows, columns) < 2 * _CELL:
        return earlier, later
    top, left = (earlier.shape[1] - rows) // 2, (earlier.shape[2] - columns) // 2
    earlier = earlier[:, top : top + rows, left : left + columns].astype(np.float32)
    padded = np.pad(later.astype(np.float32), [(0, 0), *[(_FURTHEST_MOVE, _FURTHEST_MOVE)] * 2], "symmetric")
    side = 2 * _FURTHEST_MOVE + 1
    moved = sliding_window_view(padded, (rows, columns), (1, 2))[:, top : top + side, left : left + side]
    squares = np.sum((moved - earlier[:, None, None]) ** 2, axis=0)
    cells = (
        squares.reshape(side**2, -1, _CELL, columns).sum(axis=2).reshape(side**2, rows // _CELL, -1, _CELL).sum(axis=3)
    )
    around = 9 * uniform_filter(cells, (1, 3, 3), mode="constant") - cells
    down, across = np.divmod(around.argmin(axis=0).repeat(_CELL, axis=0).repeat(_CELL, axis=1), side)
    return earlier, moved[:, down, across, *np.indices((rows, columns))]


def _link(earlier: _Look, later: _Look) -> Link:
    shift = find_shift(earlier.bands.middle, later.bands.middle)
    fine, middle, coarse = (_aligned(*pair, shift) for pair in zip(earlier.bands, later.bands, strict=True))
    likeness, broadly = _likeness(*middle, _MIDDLE_AREA), _likeness(*coarse, _COARSE_AREA)
    if likeness < min(broadly, _PLAINLY_ALIKE):
        likeness = max(likeness, _likeness(*_tracked(*middle), _MIDDLE_AREA))
    likeness = min(likeness, broadly)
    # The noise may have been stated too high, but cannot be more than all the fine detail.
    noise = min(1.0, *(float(np.mean(one**2)) for one in fine))
    shares_noise = np.mean((fine[0] - fine[1]) ** 2) / 2 < _LEAST_OWN_NOISE * noise
    before, after = (one / earlier.units for one in _aligned(earlier.brightness, later.brightness, shift))
    worth = 1 / max(float(np.mean((middle[0] - middle[1]) ** 2)) / 2, 1.0)
    return Link(shift, likeness, bool(shares_noise), _change(before, after), worth)


def _likeness(earlier: Floats, later: Floats, pixels_per_value: float) -> float:
    common = max(float(np.mean(earlier * later)), 0.0)
    own = np.sqrt(max(np.mean(earlier**2) - 1, common) * max(np.mean(later**2) - 1, common))
    # Detail on one side alone is a difference too.
    own = max(own, (np.mean(earlier**2) + np.mean(later**2) - 2) / 4)
    doubt = _MODEL_DOUBT + _STANDARD_ERRORS * np.sqrt(pixels_per_value / earlier.size)
    return float((common + doubt) / (own + doubt))


def _change(before: Floats, after: Floats) -> float:
    """In units of the noise, whose own variance keeps a blank scene from seeming to change."""
    known = ~np.isnan(before + after)
    return float(np.mean((after - before)[known] ** 2) / (before[known].var() + 1)) if known.any() else 0.0
