"""Removing Gaussian noise a part at a time, after LIChI (Herbreteau and Kervrann).

Each pass matches patches on what is left, filters it with the last estimate as the pilot, and puts back a share of what
the filter took out. Arrays are float32, shaped (channels, rows, columns), in units of the noise.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.filtering import Filter, filter_groups
from frameden.estimators.refined.matching import Groups, Search, match_patches
from frameden.estimators.refined.stack import Stack, by_plane
from frameden.estimators.refined.windows import local_mean
from frameden.noise.spectra import cosine_basis

_LEVEL_RADIUS = 3
_LEAST_DROP = 0.05
_JOINT_PATCH = 4


@dataclass(frozen=True)
class Pass:
    search: Search
    filter: Filter
    leaves: float = 0.0
    """The share of the noise's standard deviation that is left for the next pass."""
    guide_noise: float = 1.0
    """Patches are matched on the pilot at 0 and on the partly denoised image at 1."""
    trust: float = 1.0
    """Scales what earlier passes took out, when the noise that is left is worked out from it."""
    contrasts: bool = True
    """Whether the differences between channels count in matching."""


@dataclass(frozen=True)
class Workplace:
    """Where the work is done, and who hears of it."""

    jobs: int = 1
    origin: tuple[int, int] = (0, 0)
    after_pass: Callable[[], None] = lambda: None
    stack: Stack | None = None
    """If the arrays hold the planes of a volume."""
    chroma: Floats | float = 1.0
    """The variance of the noise in the channels' contrasts, over what the channels' own variances imply."""

    def halved(self) -> "Workplace":
        """For the same image at half its size, whose passes are too short to report."""
        origin, stack = (self.origin[0] // 2, self.origin[1] // 2), self.stack and self.stack.reduced(2)
        return Workplace(self.jobs, origin, stack=stack, chroma=self.chroma)

    def local_mean(self, planes: Floats, radius: int) -> Floats:
        return by_plane(self.stack, lambda some: local_mean(some, radius), planes)


def descend(
    noisy: Floats, variance: Floats, pilot: Floats, passes: tuple[Pass, ...], place: Workplace
) -> tuple[Floats, Floats]:
    """The estimate, and the leverage of the first pass's filter at each sample."""
    if place.stack is None:
        return _descend(noisy, variance, pilot, passes, place)
    from frameden.estimators.refined.volume.exposure import exposures
    from frameden.estimators.refined.volume.transients import with_transients

    gain, offset = exposures(noisy, variance, place.stack)
    noisy, variance = (noisy - offset) / gain, variance / gain**2
    estimate, leverage = _descend(noisy, variance, (pilot - offset) / gain, passes, place)
    # A single pass only makes a pilot.
    if len(passes) > 1:
        estimate = with_transients(estimate, noisy, variance, place.stack)
    return gain * estimate + offset, leverage


def _descend(
    noisy: Floats, variance: Floats, pilot: Floats, passes: tuple[Pass, ...], place: Workplace
) -> tuple[Floats, Floats]:
    # The mean of the channels, then their contrasts, which are smoother in most images.
    basis = cosine_basis(len(noisy)).astype(np.float32)
    noisy, estimate, variance = mix(basis, noisy), mix(basis, pilot), mix(basis**2, variance)
    variance = np.concatenate([variance[:1], variance[1:] * place.chroma])
    rest = noisy
    for index, step in enumerate(passes):
        removed = np.sqrt(place.local_mean((noisy - rest) ** 2 / variance, _LEVEL_RADIUS))
        level = np.maximum(1 - step.trust * removed, step.leaves + _LEAST_DROP)
        estimate, leverage = _filtered(rest, estimate, level**2 * variance, step, place)
        if index == 0:
            first_leverage = leverage
        rest = estimate + (rest - estimate) * (step.leaves / level)
        place.after_pass()
    return mix(basis.T, estimate), mix(basis.T**2, first_leverage)


def match_in(stack: Stack | None, guide: Floats, search: Search, jobs: int, origin: tuple[int, int]) -> Groups:
    if stack is None:
        return match_patches(guide, search, jobs=jobs, origin=origin)
    from frameden.estimators.refined.volume.matching import match_across

    return match_across(guide, search, stack, jobs=jobs, origin=origin)


def _filtered(rest: Floats, pilot: Floats, variance: Floats, step: Pass, place: Workplace) -> tuple[Floats, Floats]:
    search, stack = _search_for(step, len(rest)), place.stack
    if stack:
        search = replace(search, depth=min(search.depth, (len(stack) + 1) // 2))
    groups = match_in(stack, _guide(pilot, rest, step), search, place.jobs, place.origin)
    if stack is None:
        return filter_groups(rest, pilot, variance, groups, step.filter, place.jobs)
    from frameden.estimators.refined.volume.filtering import filter_across

    return filter_across(rest, pilot, variance, groups, step.filter, stack, search.depth, place.jobs)


def _search_for(step: Pass, channels: int) -> Search:
    """Mixing the pixels of several channels takes a larger covariance, so it gets smaller patches."""
    if channels == 1 or step.filter.mixes == "patches":
        return step.search
    depth = min(step.search.depth, 2)
    return replace(step.search, patch=_JOINT_PATCH + 1 - depth, depth=depth)


def _guide(estimate: Floats, rest: Floats, step: Pass) -> Floats:
    """The mean of the channels, with some of its noise, and their contrasts without theirs."""
    guide = estimate.copy() if step.contrasts else estimate[:1].copy()
    guide[0] += step.guide_noise * (rest[0] - estimate[0])
    return guide


def mix(matrix: Floats, planes: Floats) -> Floats:
    # Not BLAS, whose rounding may depend on its number of threads.
    return planes if len(planes) == 1 else np.einsum("ij,jrc->irc", matrix, planes)
