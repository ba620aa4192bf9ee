"""Gaussian-like noise: its level, its dependence on brightness and its correlation."""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.boundedness import looks_uniform
from frameden.noise.estimation.dependence import Dependence, fit_constant, fit_dependence
from frameden.noise.estimation.layers import WIDTHS, fit_layers
from frameden.noise.estimation.levels import measure_levels
from frameden.noise.estimation.patches import Patches, sample_patches
from frameden.noise.estimation.spectrum import BANDS, Spectrum, band_means, measure_spectrum
from frameden.noise.observation import Observation
from frameden.noise.spectra import cosine_basis

_FEWEST_PATCHES = 24
_MOST_DRAWN = 0.75
_NEGLIGIBLE = 0.3
_FALL_IF_SMOOTHED, _FALL_IF_DEMOSAICED = 0.33, 0.45
_CONTRAST_OF_DETAIL = (3.0, 8.0)
_MORE_LUMINANCE, _MORE_COLOUR, _MORE_WHITE = 1.0, 5.0, 1.2
"""What a camera's smoothing took from flat areas, in multiples of the variance that it left."""
_FEWEST_FOR_CORRELATION = 60
"""Independent patches."""
_WHITE_WITHIN = 1.5
"""Noise is white while no band's variance exceeds the finest bands' by this factor."""


@dataclass(frozen=True)
class Estimate:
    channels: tuple[Dependence, ...]
    """The variance of a pixel in each channel."""
    layers: Floats | None = None
    """The covariance of each of `WIDTHS`, (widths, channels, channels), with diagonals that sum to 1. None if white."""
    uniform: bool = False


def constant_estimate(variances: Floats) -> Estimate:
    return Estimate(tuple(Dependence("constant", np.array([0.0, 1.0]), np.full(2, one)) for one in variances))


def estimate_noise(observation: Observation, most_patches: int, *, plain: bool = False) -> Estimate:
    """Of a few channels together. `plain` takes the finest detail of the flattest patches as white noise."""
    patches = sample_patches(observation, most=most_patches)
    count = observation.values.shape[2]
    if patches.drawn > _MOST_DRAWN:
        return constant_estimate(np.zeros(count))
    by_channel = [patches.of_channel(channel) for channel in range(count)]
    if min(map(len, by_channel)) < _FEWEST_PATCHES:
        return constant_estimate(np.array([_by_differences(observation.values[:, :, one]) for one in range(count)]))
    uniform = looks_uniform(patches)
    levels = [measure_levels(some) for some in by_channel]
    channels = [fit_constant(one)[0] if plain or uniform else fit_dependence(one) for one in levels]
    spectrum = _spectrum(patches, channels)
    if plain or len(patches) < _FEWEST_FOR_CORRELATION * patches.overlap or _is_white(spectrum):
        factor = _white_level(spectrum.flattest if plain else spectrum.noise)
        return Estimate(tuple(channel.scaled(factor) for channel in channels), None, uniform)
    spectra = {1: spectrum}
    binned = sample_patches(observation, 2, most_patches)
    if len(binned) >= _FEWEST_FOR_CORRELATION * binned.overlap:
        spectra[2] = _spectrum(binned, channels)
    grey = np.full((count, count), 1 / count)
    smoothing = _smoothing(spectrum)
    layers = _near_detail(fit_layers(spectra, 0), smoothing, _MORE_LUMINANCE)[:, None, None] * grey
    if count > 1:
        layers += _near_detail(fit_layers(spectra, 1), smoothing, _MORE_COLOUR)[:, None, None] * (np.eye(count) - grey)
    total = layers[:, 0, 0].sum()
    return Estimate(tuple(channel.scaled(total) for channel in channels), layers / total)


def _spectrum(patches: Patches, channels: list[Dependence]) -> Spectrum:
    """Of luminance and, if there is any, of colour, in units of the channels' levels."""
    variances = np.stack([one.variance_at(patches.brightness[:, index]) for index, one in enumerate(channels)], axis=1)
    components = cosine_basis(len(channels)) @ (patches.coefficients / np.sqrt(variances)[:, :, None])
    usable = np.ones(len(patches), bool)
    # Clipping weakens the noise, so such patches would pass for the flattest.
    clear = patches.clipped.sum(axis=2).max(axis=1) < 0.04
    # In the dark, read noise has a spectrum of its own, but little of the error is there.
    relative = np.mean(variances / variances.mean(axis=0), axis=1)
    for wanted in (clear, relative > _NEGLIGIBLE):
        if np.count_nonzero(usable & wanted) >= max(len(patches) / 5, _FEWEST_PATCHES):
            usable &= wanted
    energy = components[usable] ** 2
    if len(channels) > 2:
        energy = np.stack([energy[:, 0], energy[:, 1:].mean(axis=1)], axis=1)
    return measure_spectrum(energy, patches.overlap)


def _smoothing(spectrum: Spectrum) -> float:
    """From 0 to 1: how surely the camera smoothed the flat areas, and so left more noise elsewhere than they show.

    It shows as grey noise in a colour image, with a spectrum that falls faster than demosaicing alone makes it.
    """
    bands = band_means(spectrum.flattest)
    if len(bands) == 1 or bands[1, 2] > bands[0, 2] / 2:
        return 0.0
    purity = np.max(band_means(spectrum.noise)[0] / bands[0])
    steep = np.interp(bands[0, 3] / bands[0, 2], (_FALL_IF_SMOOTHED, _FALL_IF_DEMOSAICED), (1, 0))
    return float(steep * purity**2 * np.interp(spectrum.contrast, _CONTRAST_OF_DETAIL, (0, 1)))


def _near_detail(variances: Floats, smoothing: float, more: float) -> Floats:
    """The layers where the camera did not smooth: stronger, and finer."""
    raised = variances * (1 + smoothing * more)
    raised[WIDTHS.index((0.0, 0.0))] += smoothing * _MORE_WHITE * variances.sum()
    return raised


def _white_level(spectra: Floats) -> float:
    return float(np.mean(spectra[:, BANDS[-2:].any(axis=0)]))


def _is_white(spectrum: Spectrum) -> bool:
    bands, level = band_means(spectrum.noise), _white_level(spectrum.noise)
    margin = np.exp(2 * spectrum.error)
    too_strong = bands[:, 1:] > _WHITE_WITHIN * margin[1:] * level
    too_weak = bands[:, -2:] < level / _WHITE_WITHIN / margin[-2:]
    return not (too_strong.any() or too_weak.any())


def _by_differences(values: Floats) -> float:
    """The variance from the median second difference, where there are too few whole patches."""
    lines = values if values.shape[1] >= values.shape[0] else values.T
    differences = np.diff(lines[:: max(lines.size // 1_000_000, 1), :1_000_000], n=2, axis=1)
    differences = differences[np.isfinite(differences)]
    return float(np.median(np.abs(differences)) / 0.6745) ** 2 / 6 if differences.size >= 12 else 0.0
