"""White noise: of one level, or of a level that depends on brightness or on the place."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.boundedness import tails_of
from frameden.noise.estimation.candidate import Candidate
from frameden.noise.estimation.dependence import fit_constant, fit_dependence
from frameden.noise.estimation.levels import Levels, measure_levels
from frameden.noise.estimation.patches import Patches, sample_patches
from frameden.noise.estimation.quiet import NO_BOUND, Bound, tightest
from frameden.noise.estimation.spectrum import band_means, measure_spectrum, white_level
from frameden.noise.estimation.survey import Survey
from frameden.noise.estimation.variation import Variation, fit_variation

FEWEST_PATCHES = 24
_WORTH_COMPLETING = 0.005
"""The share of saturated samples from which they are drawn anew before anything is measured."""
_ROUNDS_OF_COMPLETION = 3
_ALLOWANCE = 1.06
"""The flattest patches give the more precise level, so it stands unless a bound is clearly below it."""
_REFUTED = 0.5
_PLAIN_WITHIN = 1.25
_STEEPER, _STEEPEST = 1.25, 1.4


class WhiteNoise:
    """The measurements that the white candidates share."""

    def __init__(self, survey: Survey, patches: Patches | None = None) -> None:
        self.stored = survey
        self.completed = _completed(survey) if survey.clipped_share > _WORTH_COMPLETING else survey
        self.patches = patches if patches is not None and self.completed is survey else sample_patches(self.completed)
        self.levels = [measure_levels(one) for one in _channels(self.patches)] if is_enough(self.patches) else []
        self.tails = tails_of(self.patches)

    @cached_property
    def flattest(self) -> Candidate:
        """One level, from the flattest patches."""
        if not self.levels:
            planes = np.moveaxis(self.completed.values, 2, 0)
            return Candidate.constant(np.array([_by_differences(plane) for plane in planes]))
        return _calibrated(Candidate(tuple(fit_constant(one)[0] for one in self.levels)), self.patches)

    @cached_property
    def constant(self) -> tuple[Candidate, Floats]:
        """The most noise of one level that the image can hold, and the share of each channel's that is credible."""
        if not self.flattest.typical.all():
            return self.flattest, np.ones(self.stored.channels)
        if self._is_plain():
            return self.flattest, np.ones(self.stored.channels)
        bounds = self.flattest.window_bounds(self.completed, self.tails == "heavy")
        bounded = self.flattest.scaled(np.array([_factor(bound) for bound in bounds]))
        joint = bounded.direction_bound(self.completed) if bounded.typical.all() else NO_BOUND
        both = [tightest([bound._replace(ratio=bound.ratio / (_factor(bound) or 1.0)), joint]) for bound in bounds]
        return bounded.scaled(_factor(joint)), np.array([bound.credible * bound.plateau for bound in both])

    def _is_plain(self) -> bool:
        """Whether many patches hold nothing but white Gaussian noise. Quieter places were then drawn on afterwards."""
        if not self.levels or self.tails != "normal":
            return False
        spectrum = measure_spectrum(self.patches, self.flattest.channels)
        bands = np.r_[band_means(spectrum.flat[0])[1:], band_means(spectrum.near[0])[2:]]
        return bool(bands.max() < _PLAIN_WITHIN * bands.min())

    def varying(self) -> Candidate | None:
        """The simplest dependence that the levels call for, unless some view of the image is far quieter than that."""
        if not self.levels or (candidate := self._fitted(self.patches, self.levels)) is None:
            return None
        survey = self.completed
        if survey is not self.stored and any(channel.form != "constant" for channel in candidate.channels):
            # The completion assumed one level. A dependence on brightness describes the stored values instead.
            if not is_enough(patches := sample_patches(self.stored)):
                return None
            candidate = self._fitted(patches, [measure_levels(one) for one in _channels(patches)])
            survey = _without_clipped(self.stored)
        return candidate if candidate and all(one.safe > _REFUTED for one in candidate.window_bounds(survey)) else None

    def _fitted(self, patches: Patches, levels: list[Levels]) -> Candidate | None:
        """Brightness and place are often confounded, so each gets its chance to explain the other."""
        each, shape = _channels(patches), self.stored.values.shape
        by_brightness = Candidate(tuple(map(fit_dependence, levels)))

        def variation_under(candidate: Candidate) -> Variation | None:
            pairs = zip(candidate.channels, each, strict=True)
            return fit_variation(each, [one.variance_at(some.brightness[:, 0]) for one, some in pairs], shape)

        variation = variation_under(self.flattest)
        if variation is None and not by_brightness.is_constant:
            variation = variation_under(by_brightness)
        elif variation and not by_brightness.is_constant and not variation_under(by_brightness):
            variation = None
        if variation is None:
            # A line is what photons give, and needs no further proof.
            lines = Candidate(tuple(fit_dependence(one, curves=False) for one in levels))
            curved = any(channel.form == "curve" for channel in by_brightness.channels)
            found = _if_white(by_brightness, patches) if curved else None
            return found or (None if lines.is_constant else _calibrated(lines, patches))
        sds = np.sqrt(variation.at(*patches.places.T))[:, None, None]
        even = replace(patches, coefficients=patches.coefficients / sds)
        candidate = Candidate(tuple(fit_dependence(measure_levels(one)) for one in _channels(even)), variation)
        return _if_white(candidate, even)


def is_enough(patches: Patches) -> bool:
    return min(map(len, _channels(patches))) >= FEWEST_PATCHES


def _channels(patches: Patches) -> list[Patches]:
    return [patches.of_channel(channel) for channel in range(patches.brightness.shape[1])]


def _calibrated(candidate: Candidate, patches: Patches) -> Candidate:
    """Single strata are rough. All the flattest patches together give the level."""
    return candidate.scaled(white_level(patches, candidate.channels))


def _if_white(candidate: Candidate, patches: Patches) -> Candidate | None:
    """Where there is more noise, it hides more of the scene. If the spectrum is steeper there, the excess is scene."""
    claimed = sum(candidate.variance(index)(one, *patches.places.T) for index, one in enumerate(patches.brightness.T))
    high = claimed > np.sqrt(np.prod(np.quantile(claimed, [0.02, 0.98])))
    if min(np.count_nonzero(high), np.count_nonzero(~high)) >= FEWEST_PATCHES:
        spectra = (measure_spectrum(patches.some(part), candidate.channels, 0.2) for part in (high, ~high))
        more, less = (bands[1] / bands[3] for bands in (band_means(one.flat.mean(axis=0)) for one in spectra))
        if more > _STEEPER * np.clip(less, 1.0, _STEEPEST):
            return None
    return _calibrated(candidate, patches)


def _factor(bound: Bound) -> float:
    return bound.ratio if bound.safe * _ALLOWANCE < 1 else 1.0


def _completed(survey: Survey) -> Survey:
    """Under the level that the completed image then shows. The search comes from above, where a hump is plain."""
    spread = np.nan_to_num(np.nanstd(survey.values, axis=(0, 1))) + survey.step + 1e-300

    def shown(sds: Floats) -> Floats:
        ratios = [bound.ratio for bound in Candidate.constant(spread**2).window_bounds(survey.unclipped(sds), False)]
        return spread * np.sqrt(np.clip(ratios, 1e-12, 1.0))

    tried, found = spread, shown(spread)
    sds = found
    for _ in range(_ROUNDS_OF_COMPLETION):
        latest = shown(sds)
        # What is shown is nearly linear in what was assumed, so the secant leads to where they meet.
        slope = np.clip((latest - found) / np.where(sds == tried, np.inf, sds - tried), 0.0, 0.7)
        tried, found, sds = sds, latest, np.maximum(sds + (latest - sds) / (1 - slope), latest / 3)
        if np.allclose(sds, tried, rtol=0.04, atol=survey.step / 4):
            break
    return survey.unclipped(sds)


def _without_clipped(survey: Survey) -> Survey:
    lower, upper = survey.limits or (-np.inf, np.inf)
    return replace(survey, values=np.where((survey.values > lower) & (survey.values < upper), survey.values, np.nan))


def _by_differences(values: Floats) -> float:
    """The variance from the median second difference, where there are too few whole patches."""
    differences = np.diff(values if values.shape[1] >= values.shape[0] else values.T, n=2, axis=1)
    differences = differences[np.isfinite(differences)]
    return float(np.median(np.abs(differences)) / 0.6745) ** 2 / 6 if differences.size >= 12 else 0.0
