"""Choosing the kind of noise."""

from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.candidate import Candidate
from frameden.noise.estimation.gaussian import estimate_noise
from frameden.noise.estimation.keys import gaussian_keys
from frameden.noise.estimation.lattice import Lattice, find_lattice
from frameden.noise.estimation.patches import MOST_PATCHES, sample_patches
from frameden.noise.estimation.survey import Survey, survey_of
from frameden.noise.estimation.white import WhiteNoise
from frameden.noise.keys import listed, per_channel
from frameden.noise.laws.ball import BallNoise
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.quantized import QuantizedNoise
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.spectra import MOST_JOINT_CHANNELS

# In steps. Rounding alone gives 0.29, and noise of half a step already dithers the terraces away.
_MOST_NOISE_WHEN_QUANTIZED = 0.5
STEP_DIGITS = 7


def choose_noise(observation: Observation) -> tuple[NoiseModel, tuple[str, ...]]:
    """With what else the image could be, where the evidence is ambiguous."""
    survey, found = survey_of(observation), lattices(observation)
    steps = np.array([lattice.step if lattice else 0.0 for lattice in found])
    candidates = _candidates(_on_lattice(survey, steps))
    gaussian = GaussianNoise(**gaussian_keys(candidates, survey.unit))
    sds = gaussian.sds(observation)
    terraced = [lattice is not None and lattice.terraced for lattice in found]
    banded = np.array([lattice is not None and lattice.banded for lattice in found])
    if any(terraced) and np.all(banded | (sds <= _MOST_NOISE_WHEN_QUANTIZED * steps)):
        return QuantizedNoise(step=per_channel(steps * terraced, STEP_DIGITS)), ()
    warnings = _on_rivals(candidates, survey.unit, observation)
    if 0 < sds.max() < observation.rounding_sd:
        return GaussianNoise(sigma=per_channel(observation.rounding_sd * (sds > 0))), warnings
    # Noise of a step or two has few values, and no tails to judge.
    uniform = [candidate.uniform for candidate in candidates for _ in candidate.channels]
    if gaussian.is_white and sds.any() and np.all((np.array(uniform) & (sds > steps)) | (sds == 0)):
        return BallNoise().with_sds(observation, sds), warnings
    return gaussian, warnings


def gaussian_noise(observation: Observation, *, proved: bool = True) -> GaussianNoise:
    """Unless it has to be `proved`, whatever could be noise is taken for it."""
    survey = survey_of(observation)
    candidates = [one if proved else one.rival or one for one in _candidates(survey)]
    return GaussianNoise(**gaussian_keys(candidates, survey.unit))


def white_sds(observation: Observation, most_patches: int = MOST_PATCHES) -> Floats:
    """The most white noise of one level that each channel can hold."""
    survey = survey_of(observation)
    parts = _parts(survey)
    variances = [
        WhiteNoise(part, sample_patches(part, most=most_patches)).constant[0].typical if _has_shades(part) else [0.0]
        for part in parts
    ]
    return survey.unit * np.sqrt(np.concatenate(variances))


def lattices(observation: Observation) -> list[Lattice | None]:
    planes = np.moveaxis(observation.values, 2, 0)
    return [find_lattice(plane, observation.integer, observation.limits) for plane in planes]


def _on_lattice(survey: Survey, steps: Floats) -> Survey:
    return replace(survey, step=max(survey.step, float(steps.min()) / survey.unit))


def _candidates(survey: Survey) -> list[Candidate]:
    return [estimate_noise(part) if _has_shades(part) else Candidate.constant(np.zeros(1)) for part in _parts(survey)]


def _parts(survey: Survey) -> list[Survey]:
    """They cover the channels in order. A few channels are taken together, unless one can hold no noise."""
    single = [replace(survey, values=survey.values[:, :, [channel]]) for channel in range(survey.channels)]
    return [survey] if len(single) <= MOST_JOINT_CHANNELS and all(map(_has_shades, single)) else single


def _has_shades(survey: Survey) -> bool:
    """More than two values: a constant or two-tone channel is not noisy."""
    values = survey.values
    return bool(np.any((values > np.fmin.reduce(values, axis=None)) & (values < np.fmax.reduce(values, axis=None))))


def _on_rivals(candidates: list[Candidate], unit: float, observation: Observation) -> tuple[str, ...]:
    if not any(candidate.rival for candidate in candidates):
        return ()
    rival = GaussianNoise(**gaussian_keys([candidate.rival or candidate for candidate in candidates], unit))
    sd = listed(float(rival.sds(observation).mean()))
    if float(sd) < 4 * observation.rounding_sd:
        return ()
    setting = f"--set noise.sigma={sd}"
    if rival.grain:
        width = np.average(
            [np.mean(layer.widths) for layer in rival.grain], weights=[np.mean(one.share) for one in rival.grain]
        )
        setting += f" --set 'noise.grain=[{{width: {width:.2g}}}]'"
    kind = "correlated noise" if rival.grain else "noise"
    return (f"a fine texture was kept that could also be {kind} with an sd of {sd}: to remove it, add {setting}",)
