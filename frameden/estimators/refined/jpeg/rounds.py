"""The rounds: filter as for Gaussian noise, then take the mean of that belief within each interval."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.jpeg.evidence import Evidence
from frameden.estimators.refined.jpeg.schedule import JpegRound, Weights
from frameden.jpeg import blocks
from frameden.jpeg.blocks import MID_GREY, WHITE
from frameden.patches.filtering import Filter, filter_groups
from frameden.patches.matching import Groups, match_patches
from frameden.patches.workplace import Workplace

_RANGE = (-MID_GREY, WHITE - MID_GREY)
# In units of chroma's error. The filter takes restored luminance to be this good.
_LUMINANCE_VARIANCE = 0.1


@dataclass(frozen=True)
class Rounds:
    rounds: Sequence[JpegRound]
    place: Workplace
    match: Callable[..., Groups] = match_patches

    def luminance(self, evidence: Evidence) -> Floats:
        """Or any plane that was compressed as it stood. The result covers the component's blocks."""
        estimate = filtered = evidence.decoded()[None]
        for this in self.rounds:
            weights = this.weights(evidence.noisiness)
            images = _inputs(estimate / evidence.unit, filtered / evidence.unit, weights)
            variance = evidence.filter_variance(weights)[None]
            filtered = np.clip(evidence.unit * self._filtered(images, variance, this, weights, evidence), *_RANGE)
            estimate = evidence.weighed((filtered + weights.leave_out * (filtered - estimate))[0], weights)[None]
        return estimate[0]

    def chroma(self, pair: Sequence[Evidence], luminance: Floats) -> Floats:
        """Cb and Cr at full size, beside the restored luminance of the same area.

        The filter mixes the pixels of all three, so it learns from similar patches how colour follows luminance.
        """
        estimate = filtered = np.stack([evidence.decoded() for evidence in pair])
        unit = pair[0].unit
        guide = luminance[None] / unit
        for this in self.rounds:
            weights = this.weights(pair[0].noisiness)
            images = [np.concatenate([guide, image]) for image in _inputs(estimate / unit, filtered / unit, weights)]
            variances = [one.filter_variance(weights) * (one.unit / unit) ** 2 for one in pair]
            variance = np.stack([_LUMINANCE_VARIANCE * variances[0], *variances])
            filtered = self._filtered(images, variance, this, weights, pair[0])[1:]
            filtered = within_range(np.concatenate([luminance[None], unit * filtered]))[1:]
            beliefs = filtered + weights.leave_out * (filtered - estimate)
            estimate = np.stack([one.weighed(belief, weights) for one, belief in zip(pair, beliefs, strict=True)])
        return estimate

    def _filtered(
        self, images: Sequence[Floats], variance: Floats, this: JpegRound, weights: Weights, evidence: Evidence
    ) -> Floats:
        noisy, pilot, guide = (image[:, None] for image in images)
        (top, left), (down, across) = self.place.origin, evidence.component.corner
        groups = self.match(guide, this.search, jobs=self.place.jobs, origin=(top + down, left + across))
        ridge = math.exp(weights.ridge)
        rule = Filter(this.mixes, ridge, ridge * weights.removal)
        filtered = filter_groups(noisy, pilot, variance[:, None], groups, rule, self.place.jobs)[0][:, 0]
        self.place.after_pass()
        return filtered


def within_range(planes: Floats) -> Floats:
    """Y, Cb and Cr of the nearest colours that 8 bits can hold."""
    colours = blocks.mixed(blocks.RGB_FROM_YCC, planes)
    return planes + blocks.mixed(blocks.YCC_FROM_RGB, np.clip(colours, *_RANGE) - colours)


def _inputs(estimate: Floats, filtered: Floats, weights: Weights) -> list[Floats]:
    """What to filter, its pilot, and what to match patches on."""
    return [filtered + share * (estimate - filtered) for share in (1 + weights.push, weights.pilot, 0.5)]
