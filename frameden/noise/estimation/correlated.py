"""Correlated noise, which any even texture can imitate. It is believed only where it behaves as a sensor's does."""

from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.candidate import Candidate
from frameden.noise.estimation.dependence import Dependence, fit_dependence
from frameden.noise.estimation.layers import fit_layers
from frameden.noise.estimation.levels import measure_levels
from frameden.noise.estimation.patches import Patches, sample_patches
from frameden.noise.estimation.spectrum import BANDS, Spectrum, band_means, measure_spectrum
from frameden.noise.estimation.survey import Survey
from frameden.noise.estimation.white import is_enough

_FEWEST_INDEPENDENT_PATCHES = 60
_WHITE_WITHIN = 1.4
"""Noise is white while no band's variance exceeds the finest band's by this factor."""
_FLAT_SHARES = ((0.1, np.inf), (0.03, 1.7))
"""Where flat areas are few, a smaller share of the patches is tried, and must be more even."""
_ALLOWED_RISE = ((1.5, 2.4), (1.15, 3.3))
"""By the step between the two finest bands. Over a white floor, what rises from rank to rank is the scene. Without
one the noise was processed, which makes it uneven."""
_STEEPEST = 4.4
"""The lowest band over the second. Grain levels off, and relief keeps rising."""
_SHALLOW, _KNEE = 1.6, 1.25
_MOSTLY_WHITE = 3.0
_FEWEST_FLAT_PATCHES, _FLAT_PATCHES_FOR_A_MARGIN = 32, (80, 180)
"""Independent ones. To remove more than was measured takes more evidence."""
_MOST_RISE_IN_GREY, _MOST_RISE_IF_SMOOTHED = 1.9, 10.0
_CONTRAST = 6.0
"""The busiest patches must stand this far above the nearly flat ones. Otherwise the image is one even texture."""
_QUIETEST = 0.6
"""The least share of the grain's variance that any view of the image may show."""
_MOST_GROWTH = (1.8, 6.0)
"""Of luminance and colour, from the lowest band to the octave below it."""
_HIGHEST_PEAK = 9.0
"""In variance, over the luminance of the flattest patches."""
_MOST_MARGIN = 1.2
_PURITY_BY_RISE = ((1.6, 2.7), (1.0, 0.5))
"""How far the flattest patches are free of the scene."""
_ROOMY_TO_CRAMPED = (3.0, 6.0)
"""The flattest patches' growth at half size. Where it is large, flat areas are small and hold some of the scene."""
_MOST_COLOUR = 4.0
_SOFT_TO_SHARP = (0.012, 0.035)
"""A camera's own pixels are soft. An image with sharp ones was reduced since, and is taken as it is measured."""


def correlated_noise(survey: Survey, patches: Patches) -> tuple[Candidate | None, bool]:
    """The grain of the flattest patches, unless they show none or the image refutes it; and whether it is proved."""
    if len(patches) < _FEWEST_INDEPENDENT_PATCHES * patches.overlap or not is_enough(patches):
        return None, False
    # Brightness is allowed for only afterwards: a level of their own would let edges pass for noise.
    even = Candidate.constant(np.ones(survey.channels)).channels
    for share, most_rise in _FLAT_SHARES:
        plain = measure_spectrum(patches, even, share)
        if _is_even(plain, most_rise):
            break
    else:
        return None, False
    if _is_white(plain) or not _levels_off(plain):
        return None, False
    flat_patches = share * len(patches) / patches.overlap
    scales, smoothed, purity = [patches], 0.0, float(np.interp(plain.rise, *_PURITY_BY_RISE))
    if len(binned := sample_patches(survey, 2)) >= _FEWEST_INDEPENDENT_PATCHES * binned.overlap:
        scales.append(binned)
        smoothed = _smoothing(plain, measure_spectrum(binned, even, share))
        smoothed *= float(np.interp(flat_patches, _FLAT_PATCHES_FOR_A_MARGIN, (0.0, 1.0)))
    levels = (measure_levels(patches.of_channel(channel), white=False) for channel in range(survey.channels))
    # The margin would multiply whatever the scene adds to the curve's peaks.
    channels = tuple(fit_dependence(one).flattened(1 - smoothed**2 * (1 - purity)) for one in levels)
    smoothed *= purity
    spectra = [measure_spectrum(some, channels, share) for some in scales]
    if _is_white(spectra[0]):
        return None, False
    grey = np.full((survey.channels,) * 2, 1 / survey.channels)
    layers = fit_layers(_levelled([one.pooled[0] for one in spectra], 0))[:, None, None] * grey
    if survey.channels > 1:
        # A camera wipes the colour noise out of some patches altogether, and those rank as the flattest.
        colour = [
            one.near[1] + (smoothed and smoothed * _more_colour(some, channels, one))
            for some, one in zip(scales, spectra, strict=True)
        ]
        layers += fit_layers(_levelled(colour, 1))[:, None, None] * (np.eye(survey.channels) - grey)
    total = layers[:, 0, 0].sum()
    # Edges fill the bins between ink and paper, and have a steep spectrum like grain's.
    highest = _HIGHEST_PEAK * float(np.mean(plain.flat[0]))
    candidate = Candidate(tuple(one.scaled(total).capped(highest) for one in channels), layers=layers / total)
    quiet = float(np.median([bound.safe for bound in candidate.window_bounds(survey)]))
    if quiet < _QUIETEST:
        return None, False
    candidate = replace(candidate, margin=round(1 + smoothed * _MOST_MARGIN, 2))
    return candidate, flat_patches >= _FEWEST_FLAT_PATCHES and plain.busy > _CONTRAST * plain.rise


def _is_even(spectrum: Spectrum, most_rise: float) -> bool:
    bands = band_means(spectrum.flat)
    allowed = np.interp(bands[0, 2] / bands[0, 3], *_ALLOWED_RISE)
    if len(bands) == 1:
        allowed = min(allowed, _MOST_RISE_IN_GREY)
    elif spectrum.sharpness < _SOFT_TO_SHARP[0] and _is_grey_and_steep(spectrum):
        allowed = _MOST_RISE_IF_SMOOTHED
    elif bands[1, 3] < bands[0, 3] / 2 and bands[0].max() < _WHITE_WITHIN * bands[0].min():
        # White in luminance and missing from colour, which was subsampled. No scene is that white.
        allowed = _MOST_RISE_IF_SMOOTHED
    return spectrum.rise <= min(most_rise, allowed)


def _is_grey_and_steep(spectrum: Spectrum) -> bool:
    """A camera smooths colour most, so that its fine noise is grey, and that noise falls off steeply."""
    bands = band_means(spectrum.flat)
    return len(bands) > 1 and bands[1, 1] < bands[0, 1] / 2 and bands[0, 3] < bands[0, 2] / 2


def _levels_off(spectrum: Spectrum) -> bool:
    """Grain is a few pixels wide, so its spectrum has a knee. A scene's follows a power law."""
    bands = band_means(spectrum.flat)
    first, *later = bands[0, :-1] / bands[0, 1:]
    # White noise shows best in colour. If it is there and also fills the finest band of luminance, the rest is texture.
    if len(bands) > 1 and bands[1, 1] < _WHITE_WITHIN * bands[1, 3] and bands[0, 3] < _MOSTLY_WHITE * bands[1, 3]:
        return False
    return first < _STEEPEST and (max(later) > _KNEE * first or first < _SHALLOW)


def _is_white(spectrum: Spectrum) -> bool:
    bands = band_means(spectrum.pooled)
    level, margin = bands[:, -1].mean(), _WHITE_WITHIN * np.exp(2 * spectrum.error)
    return not ((bands[:, 1:] > margin[1:] * level).any() or (bands[:, -1] < level / margin[-1]).any())


def _smoothing(spectrum: Spectrum, coarse: Spectrum) -> float:
    """From 0 to 1: how surely a camera smoothed the flat areas, and so left more noise elsewhere than they show."""
    if not _is_grey_and_steep(spectrum):
        return 0.0
    growth = band_means(coarse.flat[0])[0] / band_means(spectrum.flat[0])[0]
    roomy = np.interp(growth, _ROOMY_TO_CRAMPED, (1.0, 0.0))
    return float(roomy * np.interp(np.log(spectrum.sharpness), np.log(_SOFT_TO_SHARP), (1.0, 0.0)))


def _more_colour(patches: Patches, channels: tuple[Dependence, ...], spectrum: Spectrum) -> Floats:
    """What middling patches have over the nearly flat ones, as far as it can be noise."""
    luminance, colour = spectrum.near
    middling = measure_spectrum(patches, channels, 0.2).near[1]
    return np.maximum(np.minimum(middling, np.minimum(_MOST_COLOUR * colour, luminance)) - colour, 0.0)


def _levelled(spectra: list[Floats], component: int) -> dict[int, Floats]:
    """By binning. Few large patches are free of the scene, so they may show no more than grain could reach."""
    if len(spectra) == 1:
        return {1: spectra[0]}
    fine, coarse = spectra
    lowest, second = band_means(fine)[:2]
    most = lowest * np.array([np.clip(lowest / second, 1.0, _MOST_GROWTH[component]), 1.2])
    return {1: fine, 2: coarse * (np.minimum(most / band_means(coarse)[:2], 1.0) @ BANDS[:2])}
