"""Choosing the kind of noise, or only its level when the kind is given."""

from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.gaussian import Estimate, constant_estimate, estimate_noise
from frameden.noise.estimation.keys import gaussian_keys
from frameden.noise.estimation.lattice import Lattice, find_lattice
from frameden.noise.estimation.patches import MOST_PATCHES
from frameden.noise.keys import per_channel
from frameden.noise.laws.ball import BallNoise
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.quantized import QuantizedNoise
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.spectra import MOST_JOINT_CHANNELS

_FEWEST_PATCHES_PER_CHANNEL = 2000
# In steps. Rounding alone gives 0.29, and noise of half a step already dithers the terraces away.
_MOST_NOISE_WHEN_QUANTIZED = 0.5
STEP_DIGITS = 7


def choose_noise(observation: Observation) -> tuple[NoiseModel, tuple[str, ...]]:
    """With what else the image could be, where the evidence is ambiguous."""
    return _choose(observation), ()


def _choose(observation: Observation) -> NoiseModel:
    estimates = estimate_channels(observation)
    gaussian = GaussianNoise(**gaussian_keys(estimates))
    sds = gaussian.sds(observation)
    found = lattices(observation)
    steps = np.array([lattice.step if lattice else 0.0 for lattice in found])
    terraced = [lattice is not None and lattice.terraced for lattice in found]
    banded = np.array([lattice is not None and lattice.banded for lattice in found])
    if any(terraced) and np.all(banded | (sds <= _MOST_NOISE_WHEN_QUANTIZED * steps)):
        return QuantizedNoise(step=per_channel(steps * terraced, STEP_DIGITS))
    if 0 < sds.max() < observation.rounding_sd:
        return GaussianNoise(sigma=per_channel(observation.rounding_sd * (sds > 0)))
    # Noise of a step or two has few values, and no tails to judge.
    uniform = [estimate.uniform for estimate in estimates for _ in estimate.channels]
    if gaussian.is_white and sds.any() and np.all((np.array(uniform) & (sds > steps)) | (sds == 0)):
        return BallNoise().with_sds(observation, sds)
    return gaussian


def gaussian_noise(observation: Observation) -> GaussianNoise:
    return GaussianNoise(**gaussian_keys(estimate_channels(observation)))


def estimate_channels(
    observation: Observation, most_patches: int = MOST_PATCHES, *, plain: bool = False
) -> list[Estimate]:
    """Estimates that cover the channels in order. A few channels are taken together, unless one can hold no noise."""
    planes = np.moveaxis(observation.values, 2, 0)
    varies = [_has_shades(plane) for plane in planes]
    if len(planes) <= MOST_JOINT_CHANNELS and all(varies):
        return [estimate_noise(observation, most_patches, plain=plain)]
    most = min(max(MOST_JOINT_CHANNELS * most_patches // len(planes), _FEWEST_PATCHES_PER_CHANNEL), most_patches)
    return [
        estimate_noise(replace(observation, values=plane[:, :, None]), most, plain=plain)
        if varied
        else constant_estimate(np.zeros(1))
        for plane, varied in zip(planes, varies, strict=True)
    ]


def _has_shades(plane: Floats) -> bool:
    """More than two values: a constant or two-tone channel is not noisy."""
    return bool(np.any((plane > np.fmin.reduce(plane, axis=None)) & (plane < np.fmax.reduce(plane, axis=None))))


def white_sds(observation: Observation, most_patches: int = MOST_PATCHES) -> Floats:
    """The most white noise of one level that each channel can hold."""
    estimates = estimate_channels(observation, most_patches, plain=True)
    return np.sqrt([channel.variance[0] for estimate in estimates for channel in estimate.channels])


def lattices(observation: Observation) -> list[Lattice | None]:
    planes = np.moveaxis(observation.values, 2, 0)
    return [find_lattice(plane, observation.integer, observation.limits) for plane in planes]
