"""A few parts of an image that stand for all of it, and the moments of the noise on them."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, Window, evenly_spaced
from frameden.pipeline.cutter import THICKEST, Slab, split
from frameden.pipeline.repairing import Work
from frameden.samples.observation import Observation
from frameden.uncertainty.moments import NoiseMoments, level_moments, measure_moments
from frameden.uncertainty.residuals import Residuals

_CANDIDATES_PER_PART = 8
_HARDLY_ROUNDING = 0.4
_BRIGHTNESS_SAMPLES = 1 << 16


@dataclass(frozen=True)
class SampledParts:
    work: Work
    image: Floats
    """The estimate, shaped like the observed planes."""
    places: list[tuple[int, Window]]

    @cached_property
    def moments(self) -> NoiseMoments:
        """Of all the image's channels."""
        observed, law = self.work.observed, self.work.law
        channels = tuple(range(observed.planes.shape[3]))
        if not law.traits.is_random:
            problems = (self.work.problem(Slab((plane,)), window, channels) for plane, window in self.places)
            sds = np.array([one.law.sds(one.observed.observation()) for one in problems])
            return level_moments(np.hypot.reduce(np.nan_to_num(sds), axis=0) / np.sqrt(len(sds)))
        # Spread over the whole image, whose extremes the parts may lack. The step is odd, so as to miss no column.
        picked = np.s_[:: observed.planes[..., 0].size // _BRIGHTNESS_SAMPLES | 1]
        values = self.image.reshape(-1, len(channels))[picked]
        if observed.missing is not None:
            values = np.where(observed.missing.reshape(-1, len(channels))[picked], np.nan, values)
        # An estimated level has the rounding in it already.
        rounded = observed.integer and not self.work.finding.is_inexact
        samples = sum(window.pixels for _, window in self.places)
        return measure_moments(law, Observation(values[None], rounded, observed.limits), observed.whole, samples)

    @property
    def is_only_rounding(self) -> bool:
        """Whether the noise is hardly more than what storing the input as integers added."""
        return self.work.observed.integer and bool(self.moments.rms.max() < _HARDLY_ROUNDING)

    def residuals(self, plane: int, window: Window) -> Residuals:
        """Of the channels that were denoised, in any part of the image."""
        channels = self.work.channels[plane]
        problem = self.work.problem(Slab((plane,)), window)
        image = problem.observed.with_nan(self.image[plane][window.slices][None, :, :, list(channels)])[0]
        return Residuals(problem, 0, image, self.moments.select(channels))


def sample_parts(work: Work, image: Floats, count: int, side: int) -> SampledParts:
    """Whole planes if they have no more than twice the pixels of `count` squares, or else that many squares.

    A square costs twice as much to probe, since its estimate has to be made again.
    """
    planes = [plane for plane, channels in enumerate(work.channels) if channels]
    return SampledParts(work, image, sample_planes(work, image, planes, count, side))


def sample_planes(work: Work, image: Floats, planes: list[int], count: int, side: int) -> list[tuple[int, Window]]:
    whole, affordable = work.observed.whole, 2 * count * side**2
    if whole.pixels <= affordable:
        return [(plane, whole) for plane in evenly_spaced(planes, affordable // whole.pixels)]
    return _squares(work, image, planes, count, side)


def sample_slabs(work: Work, image: Floats, slabs: list[Slab], count: int, side: int) -> list[tuple[Slab, Window]]:
    """Likewise, through all the planes of a slab. Its estimate can be used again only if no other was blended in."""
    whole, affordable = work.observed.whole, 2 * count * side**2
    if whole.pixels <= affordable and all(slab.stands_alone for slab in slabs):
        wanted = affordable * THICKEST // (whole.pixels * max(len(slab.planes) for slab in slabs))
        return [(slab, whole) for slab in evenly_spaced(slabs, max(wanted, 1))]
    by_middle = {slab.planes[len(slab.planes) // 2]: slab for slab in slabs}
    return [(by_middle[plane], window) for plane, window in _squares(work, image, list(by_middle), count, side)]


def _squares(work: Work, image: Floats, planes: list[int], count: int, side: int) -> list[tuple[int, Window]]:
    whole = work.observed.whole
    everywhere = list(itertools.product(evenly_spaced(planes, count), (tile.core for tile in split(whole, side, 0))))
    order = np.random.default_rng(0).permutation(len(everywhere))
    detail: dict[tuple[int, Window], float] = {}
    for plane, window in (everywhere[index] for index in order):
        if len(detail) == _CANDIDATES_PER_PART * count:
            break
        channel = work.channels[plane][0]
        if present := work.observed.present(plane, window, channel).size:
            part = image[plane, :, :, channel][window.slices]
            detail[plane, window] = (
                float(np.abs(np.diff(part.ravel())).sum()) if present == window.pixels else -1 / present
            )
    # Evenly spaced in rank, so that flat and busy regions both count; parts with holes only if need be.
    ranked = sorted(detail, key=detail.__getitem__)
    complete = [place for place in ranked if detail[place] >= 0]
    return evenly_spaced(complete, count) if len(complete) >= count else ranked[-count:]
