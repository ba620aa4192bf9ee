"""Checking a PSF against the image, since inverting a wrong one does harm.

An image can show that a PSF is too wide, or that its zeros lie elsewhere. What is still unexplained counts as noise.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from frameden.arrays import Floats
from frameden.identify.periodogram import Periodogram, periodogram_of
from frameden.noise.law import Law
from frameden.operators.blur import Blur
from frameden.operators.preparing import resampled, trimmed
from frameden.samples.axes import Line
from frameden.samples.observed import Observed

_OTHER_WIDTH, _MISFIT = 0.025, 0.015
"""The gains in log likelihood per frequency at which they are believed. A scene that only departs from a power law
seldom gives as much: `python -m benchmarks.fitting.blur SCENES check` prints how seldom."""
_HINTS, _CAUTIOUS_SCALES = (0.0004, 0.002), (0.94, 0.87)
"""Smaller gains only hint that it is too wide, and narrow it so far."""
_NARROWER, _HARMFUL, _AVOIDABLE = 1 / 1.2, 0.5, 1.2
"""They count only if, were the true PSF this much narrower, so much of the input's squared error would remain, and so
many times what would with the true one."""
_NEARLY_A_ZERO = 0.01
"""A PSF that passes more of the power at every frequency amplifies no misfit by much."""
_BY_CHANCE = 10.0
"""The least gain over all the frequencies, which is what counts in a small image."""
_SCALES = np.geomspace(0.64, 1 / 0.64, 19)
_ON_WIDTH = (
    "the PSF seems too {} for this image{}, and was scaled to {:.0%} of its width: check it and its pixel size, "
    "or keep it with --set blur.as_given=true"
)
_ON_MISFIT = (
    "the image has detail{} that neither the PSF nor the noise allows. That was counted as noise, so the result is "
    "softer than a better PSF would make it"
)


def checked(observed: Observed, law: Law, lines: list[Line]) -> tuple[Blur, tuple[str, ...]]:
    """With warnings. `lines` are the planes that one PSF spans. Channels with the same PSF are judged together."""
    blur = observed.blur
    assert blur is not None
    psfs, misfit, warnings = list(blur.psf), np.zeros((len(blur.psf), 3)), []
    for psf in np.unique(blur.psf, axis=0):
        channels = [channel for channel, one in enumerate(blur.psf) if np.array_equal(one, psf)]
        periodogram, sds = periodogram_of(observed, law, lines, channels)
        scale, errors = judged(periodogram, psf) if periodogram else (1.0, np.zeros(3))
        place = f" in channel {channels[0]}" * (len(channels) < len(psfs))
        warnings += [_ON_WIDTH.format("wide" if scale < 1 else "narrow", place, scale)] * bool(scale != 1)
        warnings += [_ON_MISFIT.format(place)] * bool(errors.any())
        for channel, sd in zip(channels, sds, strict=True):
            psfs[channel], misfit[channel] = psf if scale == 1 else resampled(psf, scale), errors * (sd, sd, 1)
    sizes = np.max([one.shape for one in psfs], axis=0)
    alike = np.array([np.pad(one, ((sizes - one.shape) // 2)[:, None]) for one in psfs])
    return replace(blur, psf=trimmed(alike), misfit=misfit if misfit.any() else None), tuple(warnings)


def judged(periodogram: Periodogram, psf: Floats) -> tuple[float, Floats]:
    """The scale, and the misfit that is left at it."""
    from scipy.optimize import brentq, minimize_scalar

    by_chance, scale = _BY_CHANCE / len(periodogram.power), 1.0
    cost = cache(lambda scale: periodogram.fit(resampled(psf, scale)).cost)
    best = min(_SCALES, key=cost)
    gain = cost(1.0) - cost(best)
    if gain > max(_OTHER_WIDTH, by_chance):
        near = minimize_scalar(cost, bounds=(best / 1.05, best * 1.05), options={"xatol": 0.003}).x
        best = min(best, near, key=cost)
        # A narrower PSF can always pass for a softer scene, so it goes no further than it must.
        scale = brentq(lambda one: cost(one) - cost(best) - _HINTS[1], best, 1.0, xtol=0.003)
    elif gain > max(_HINTS[0], by_chance / 4) and best < 1:
        narrower = resampled(psf, _NARROWER)
        wrong, right = (periodogram.error_ratio(narrower, used) for used in (psf, narrower))
        is_risky = wrong > max(_HARMFUL, _AVOIDABLE * right)
        scale = max(best, float(np.interp(gain, _HINTS, _CAUTIOUS_SCALES))) if is_risky else 1.0
    psf = resampled(psf, scale)
    freed, has_zeros = periodogram.fit(psf, with_misfit=True), periodogram.response(psf).min() < _NEARLY_A_ZERO
    return scale, freed.misfit * (has_zeros and cost(scale) > freed.cost + max(_MISFIT, by_chance))
