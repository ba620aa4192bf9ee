"""The denoiser: it removes Gaussian noise a part at a time, after LIChI (Herbreteau and Kervrann).

Each pass matches patches on what is left, filters it with the last estimate as the pilot, and puts back a share of what
the filter took out. Arrays are float32, in units of the noise.
"""

from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats
from frameden.noise.spectra import cosine_basis
from frameden.patches.exposure import exposures
from frameden.patches.filtering import Filter, filter_groups
from frameden.patches.matching import Search, match_patches
from frameden.patches.signals import denoise_signals
from frameden.patches.transients import with_transients
from frameden.patches.windows import local_mean
from frameden.patches.workplace import Workplace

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


def denoise(
    noisy: Floats, variance: Floats, pilot: Floats, passes: tuple[Pass, ...], place: Workplace, spots: bool = True
) -> tuple[Floats, Floats]:
    """The estimate, and the leverage of the first pass: its derivative in each sample's own noisy value.

    In a stack, the `spots` that only one plane holds are given back. Noise with long tails would pass for them.
    """
    if 1 in noisy.shape[2:]:
        for _ in passes:
            place.after_pass()
        return denoise_signals(noisy, variance)
    if len(place.stack) == 1:
        return _in_passes(noisy, variance, pilot, passes, place)
    gain, offset = exposures(noisy, variance, place.stack)
    noisy, variance = (noisy - offset) / gain, variance / gain**2
    estimate, leverage = _in_passes(noisy, variance, (pilot - offset) / gain, passes, place)
    # A single pass only makes a pilot.
    if spots and len(passes) > 1:
        estimate = with_transients(estimate, noisy, variance, place.stack)
    return gain * estimate + offset, leverage


def _in_passes(
    noisy: Floats, variance: Floats, pilot: Floats, passes: tuple[Pass, ...], place: Workplace
) -> tuple[Floats, Floats]:
    # The mean of the channels, then their contrasts, which are smoother in most images.
    basis = cosine_basis(len(noisy)).astype(np.float32)
    noisy, estimate, variance = mix(basis, noisy), mix(basis, pilot), mix(basis**2, variance)
    variance = np.concatenate([variance[:1], variance[1:] * place.chroma])
    rest = noisy
    for index, step in enumerate(passes):
        removed = np.sqrt(local_mean((noisy - rest) ** 2 / variance, _LEVEL_RADIUS))
        level = np.maximum(1 - step.trust * removed, step.leaves + _LEAST_DROP)
        guide, search = _guide(estimate, rest, step), _search_for(step, len(rest))
        groups = match_patches(guide, search, place.stack, jobs=place.jobs, origin=place.origin)
        estimate, leverage = filter_groups(rest, estimate, level**2 * variance, groups, step.filter, place.jobs)
        if index == 0:
            first_leverage = leverage
        rest = estimate + (rest - estimate) * (step.leaves / level)
        place.after_pass()
    return mix(basis.T, estimate), mix(basis.T**2, first_leverage)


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
    return planes if len(planes) == 1 else np.einsum("ij,j...->i...", matrix, planes)
