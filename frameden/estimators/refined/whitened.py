"""Refinement under noise whose level is known by place, scale and colour.

The image is sharpened until its noise is nearer to white, filtered at three sizes with a variance for each sample of
luminance and of colour, and the change is blurred back.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, padded
from frameden.estimators.refined.planes import Planes, Stages, middle_of, per_plane, standardised
from frameden.estimators.refined.recentring import recentred
from frameden.estimators.refined.schedule import Schedule, schedule_for
from frameden.noise.filtering import Mapped
from frameden.noise.level_map import at_pixels
from frameden.noise.octaves import BANDS
from frameden.noise.spectra import cosine_basis
from frameden.patches.denoiser import denoise, mix
from frameden.patches.pyramid import Merge, doubled, halved
from frameden.patches.workplace import Workplace

_CHORDS = np.array([0.069, 0.138, 0.275, 0.55, 1.1])
"""sin(pi f) at the bands' middles, from the coarsest. Unlike f, it is smooth where the spectrum wraps round."""
_SIZES, _MARGIN, _SMALLEST_TO_HALVE = 3, 32, 32
_QUIETEST = 1e-6
_AS_A_CAMERA_S = 1.5


class Whitening(NamedTuple):
    """Fitted by `python -m benchmarks.fitting.local whitening`."""

    power: float = 0.5
    """At 1 the noise becomes white, and at 0 the image stays as it is."""
    colour_power: float = 0.75
    band: float = 1.7
    """The filter is told the level around this band, and at each halving that of the next."""
    factor: float = 1.0
    colour_factor: float = 1.0
    coarse_factor: float = 1.0
    smooth_doubt: float = 0.03
    sharp_doubt: float = 0.005


FITTED = Whitening()


def refine_whitened(planes: Planes, noise: Mapped, place: Workplace) -> Stages:
    values, sds, level_map = planes.values, per_plane(noise.sds), noise.level_map
    schedule = schedule_for("gaussian" if len(place.stack) > 1 else "whitened", place.stack.character)
    groups = [[0, 1, 2]] if level_map.colour else [[channel] for channel in range(len(values))]
    place, image = place.counting(len(schedule) * len(groups)), values.copy()
    for group in groups:
        gains, cells = _gains_and_variances(level_map.select(group).levels, FITTED)
        variances = list(at_pixels(cells, noise.window)[:, :, None])
        sharp = _scaled(standardised(values[group], middle_of(values[group]), sds[group]), gains)
        # Only the change goes through float32, and missing samples stay NaN.
        image[group] += sds[group] * _scaled(_at_each_size(sharp, variances, schedule, place) - sharp, 1 / gains)
    fine, _, middle, *_ = level_map.levels.mean(axis=(0, 2, 3))
    # A colour camera's noise is correlated. Counts in three stains are not, and their mean is right as it is.
    if level_map.colour and planes.limits == (0, 255) and middle > _AS_A_CAMERA_S * fine:
        sd = sds.mean() * at_pixels(level_map.factors, noise.window)
        for at in np.ndindex(image.shape[:2]):
            image[at] = recentred(values[at], image[at], sd, place.origin)
    return {"nonlocal": np.clip(image, *planes.limits)}


def _gains_and_variances(levels: Floats, rule: Whitening) -> tuple[Floats, Floats]:
    """The gain on each band of each component, and each cell's variance after that, at each size."""
    pairs = ((rule.power, rule.colour_power), (rule.factor, rule.colour_factor))
    powers, factors = (np.array([first, others, others])[: len(levels), None] for first, others in pairs)
    spectra = np.sqrt(levels).mean(axis=(2, 3), dtype=float) ** 2 + _QUIETEST
    gains = (spectra / spectra.max(axis=1, keepdims=True) + 1e-3) ** (-powers / 2)
    weights = np.exp(-0.5 * (np.arange(BANDS) - rule.band - np.arange(_SIZES)[:, None]) ** 2)
    weights *= rule.coarse_factor ** (2 * np.arange(_SIZES)[:, None]) / weights.sum(axis=1, keepdims=True)
    variances = np.einsum("sb,kb,kbrc->skrc", weights, (factors * gains) ** 2, levels)
    # The matcher takes the noise of luminance to be about 1.
    unit = np.sqrt(variances[0, 0]).mean() + _QUIETEST
    return gains / unit, np.maximum(variances / unit**2, _QUIETEST).astype(np.float32)


def _at_each_size(noisy: Floats, variances: list[Floats], schedule: Schedule, place: Workplace) -> Floats:
    """At half size patches and searches reach twice as far, which flat areas and wide blotches need."""
    fine = _filtered(noisy, variances[0], schedule, place)
    if len(variances) == 1 or min(noisy.shape[2:]) < _SMALLEST_TO_HALVE:
        return fine
    # Sums of four samples, halved, keep the variance of white noise.
    small, small_fine, *lower = (halved(one, place.origin) for one in (2 * noisy, 2 * fine, *variances[1:]))
    coarse = _at_each_size(small, lower, schedule, place.reduced(2))
    basis, sds = cosine_basis(len(noisy)).astype(np.float32), np.sqrt(variances[1])
    change = mix(basis, doubled((coarse - small_fine) / 2, place.origin, noisy.shape).astype(np.float32)) / sds
    return fine + mix(basis.T, sds * Merge(FITTED.smooth_doubt, FITTED.sharp_doubt)(0 * change, change))


def _filtered(noisy: Floats, variances: Floats, schedule: Schedule, place: Workplace) -> Floats:
    """`variances` are those of luminance and of the contrasts."""
    place = replace(place, chroma=place.chroma * variances[1:] / variances[:1])
    variance = np.broadcast_to(variances[:1], noisy.shape)
    pilot = denoise(noisy, variance, noisy, schedule.opening, place)[0]
    return denoise(noisy, variance, pilot, schedule.passes, place)[0]


def _scaled(planes: Floats, gains: Floats) -> Floats:
    """Each frequency of each component times its gain."""
    basis = cosine_basis(len(planes)).astype(np.float32)
    return mix(basis.T, np.stack(list(map(_by_band, gains, mix(basis, planes)))))


def _by_band(gains: Floats, planes: Floats) -> Floats:
    rows, columns = planes.shape[1:]
    # To lengths with no large prime factor.
    wide = padded(planes, (_MARGIN, _MARGIN + -rows % 32), (_MARGIN, _MARGIN + -columns % 32), "symmetric")
    down, across = (np.sin(np.pi * one) for one in (np.fft.fftfreq(wide.shape[1]), np.fft.rfftfreq(wide.shape[2])))
    logs = np.interp(np.log(np.hypot(down[:, None], across) + 1e-9), np.log(_CHORDS), np.log(gains[::-1]))
    scaled = np.fft.irfft2(np.fft.rfft2(wide) * np.exp(logs).astype(np.float32), wide.shape[1:])
    return scaled[:, _MARGIN : _MARGIN + rows, _MARGIN : _MARGIN + columns]
