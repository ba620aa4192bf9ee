"""Choosing the kind of noise, or only its level when the kind is given."""

import math
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.noise.ball import ball_sd
from frameden.noise.brightness import ROUNDING_VARIANCE, sd_at
from frameden.noise.estimation.gaussian import Estimate, constant_estimate, estimate_noise
from frameden.noise.estimation.keys import gaussian_keys, per_channel
from frameden.noise.estimation.lattice import Lattice, find_lattice
from frameden.noise.estimation.patches import MOST_PATCHES
from frameden.noise.observation import Observation
from frameden.noise.spectra import MOST_JOINT_CHANNELS
from frameden.spec.noise import NoiseSpec

_FEWEST_PATCHES_PER_CHANNEL = 2000
# In steps. Rounding alone gives 0.29, and noise of half a step already dithers the terraces away.
_MOST_NOISE_WHEN_QUANTIZED = 0.5
STEP_DIGITS = 7


def choose_noise(observation: Observation, strength: float) -> NoiseSpec:
    estimates = estimate_channels(observation)
    gaussian = NoiseSpec(kind="gaussian", strength=strength, **gaussian_keys(estimates))
    sds = typical_sds(observation, gaussian)
    found = lattices(observation)
    steps = np.array([lattice.step if lattice else 0.0 for lattice in found])
    terraced = [lattice is not None and lattice.terraced for lattice in found]
    banded = np.array([lattice is not None and lattice.banded for lattice in found])
    if any(terraced) and np.all(banded | (sds <= _MOST_NOISE_WHEN_QUANTIZED * steps)):
        return NoiseSpec(kind="quantized", step=per_channel(steps * terraced, STEP_DIGITS), strength=strength)
    rounding = math.sqrt(ROUNDING_VARIANCE)
    if observation.integer and 0 < sds.max() < rounding:
        return NoiseSpec(kind="gaussian", sigma=per_channel(rounding * (sds > 0)), strength=strength)
    # Noise of a step or two has few values, and no tails to judge.
    uniform = [estimate.uniform for estimate in estimates for _ in estimate.channels]
    if gaussian.is_white and sds.any() and np.all((np.array(uniform) & (sds > steps)) | (sds == 0)):
        return NoiseSpec(kind="ball", delta=per_channel(ball_radii(observation, math.inf, sds)), strength=strength)
    return gaussian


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


def typical_sds(observation: Observation, noise: NoiseSpec) -> Floats:
    """Each channel's root mean square level over this image, for Gaussian-like noise."""
    sds = []
    for channel, plane in enumerate(np.moveaxis(observation.values, 2, 0)):
        sample = plane[:: max(plane.shape[0] // 128, 1), :: max(plane.shape[1] // 128, 1)]
        sample = sample[np.isfinite(sample)]
        sds.append(math.sqrt(np.mean(sd_at(noise, channel, sample if sample.size else np.zeros(1)) ** 2)))
    return np.array(sds)


def ball_radii(observation: Observation, p: float, sds: Floats) -> Floats:
    """The radii of the balls whose noise, once stored, has these standard deviations."""
    if observation.integer:
        sds = np.sqrt(np.maximum(sds**2 - ROUNDING_VARIANCE, sds**2 / 4))
    return sds / unit_ball_sds(observation, p)


def unit_ball_sds(observation: Observation, p: float) -> Floats:
    """Of one sample in each channel, for a ball of radius 1 that spans the samples that are present."""
    counts = (np.count_nonzero(~np.isnan(plane)) for plane in np.moveaxis(observation.values, 2, 0))
    return np.array([ball_sd(p, 1.0, int(count)) for count in counts])
