"""Removing Gaussian noise a part at a time, after LIChI (Herbreteau and Kervrann).

Each step matches patches on what is left, filters it with the last estimate as the pilot, and puts back a share of what
the filter took out. Arrays are float32, shaped (channels, rows, columns), in units of the noise.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.filtering import Filter, filter_groups
from frameden.estimators.refined.matching import Search, match_patches
from frameden.estimators.refined.windows import local_mean

_LEVEL_RADIUS = 3
_LEAST_DROP = 0.05
_JOINT_PATCH = 4


@dataclass(frozen=True)
class Step:
    search: Search
    filter: Filter
    leaves: float = 0.0
    """The share of the noise's standard deviation that is left for the next step."""
    grain: float = 1.0
    """Patches are matched on the pilot at 0 and on the partly denoised image at 1."""
    trust: float = 1.0
    """Scales what earlier steps took out, when the noise that is left is worked out from it."""
    matches_contrasts: bool = True
    """Whether the differences between channels count in matching."""


@dataclass(frozen=True)
class Place:
    """Where the work is done, and who hears of it."""

    jobs: int = 1
    origin: tuple[int, int] = (0, 0)
    after_step: Callable[[], None] = lambda: None


def descend(
    noisy: Floats, variance: Floats, pilot: Floats, steps: tuple[Step, ...], place: Place
) -> tuple[Floats, Floats]:
    """The estimate, and the gain of the first step's filter at each sample."""
    basis = _cosine_basis(len(noisy))
    noisy, estimate, variance = _mix(basis, noisy), _mix(basis, pilot), _mix(basis**2, variance)
    rest = noisy
    for index, step in enumerate(steps):
        removed = np.sqrt(local_mean((noisy - rest) ** 2 / variance, _LEVEL_RADIUS))
        level = np.maximum(1 - step.trust * removed, step.leaves + _LEAST_DROP)
        search = _search_for(step, len(noisy))
        groups = match_patches(_guide(estimate, rest, step), search, jobs=place.jobs, origin=place.origin)
        estimate, gain = filter_groups(rest, estimate, level**2 * variance, groups, step.filter, place.jobs)
        if index == 0:
            first_gain = gain
        rest = estimate + (rest - estimate) * (step.leaves / level)
        place.after_step()
    return _mix(basis.T, estimate), _mix(basis.T**2, first_gain)


def _search_for(step: Step, channels: int) -> Search:
    """Mixing the pixels of several channels takes a larger covariance, so it gets smaller patches."""
    if channels == 1 or step.filter.mixes == "patches":
        return step.search
    return replace(step.search, patch=_JOINT_PATCH)


def _guide(estimate: Floats, rest: Floats, step: Step) -> Floats:
    """The mean of the channels, with some of its noise, and their contrasts without theirs."""
    guide = estimate.copy() if step.matches_contrasts else estimate[:1].copy()
    guide[0] += step.grain * (rest[0] - estimate[0])
    return guide


def _cosine_basis(channels: int) -> Floats:
    """Orthonormal rows: the mean of the channels, then their contrasts, which are smoother in most images."""
    basis = np.cos(np.pi / channels * np.outer(np.arange(channels), np.arange(channels) + 0.5))
    return (basis / np.linalg.norm(basis, axis=1, keepdims=True)).astype(np.float32)


def _mix(matrix: Floats, planes: Floats) -> Floats:
    # Not BLAS, whose rounding may depend on its number of threads.
    return planes if len(planes) == 1 else np.einsum("ij,jrc->irc", matrix, planes)
