"""The background of a magnitude image, where noise alone has Rayleigh's law."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.findings import Finding
from frameden.identify.dispersion import cells_of
from frameden.identify.look import Look
from frameden.noise.keys import each_channel, listed, per_channel
from frameden.noise.laws.rician import FLOOR, RicianNoise
from frameden.samples.observation import Observation

_FEWEST_CELLS, _LEAST_SHARE = 12, 0.1
# A cell's mean power varies by 1/8 of itself. These are within 2.5 times that.
_ALIKE = 0.32
# Rayleigh's mean over its root mean square, and its fourth moment over the square of its second.
_MEAN, _FOURTH = math.sqrt(math.pi) / 2, 2.0
_FEWEST_STEPS = 2.0
# Faint tissue beside the background spoils the higher moments.
_LEEWAY_IF_STATED = 3.0


def estimate_sigma(look: Look, noise: RicianNoise) -> tuple[RicianNoise, tuple[Finding, ...]]:
    """From the background. Without one, the signal is strong and the noise as good as Gaussian."""
    found = _background_sigmas(look.observation, _LEEWAY_IF_STATED)
    sigmas = found if found.all() else np.where(found > 0, found, look.white_sds)
    return noise.changed(sigma=per_channel(sigmas)), doubts_of_sign(look)


def sigmas_shown(look: Look, noise: RicianNoise) -> Floats:
    """By the background or by the rest, whichever is nearer to the stated one: faint tissue can pass for background."""
    stated = each_channel(noise.sigma, look.observation.channels)
    found, white = _background_sigmas(look.observation, _LEEWAY_IF_STATED), look.white_sds
    return np.where((found > 0) & (np.abs(found - stated) < np.abs(white - stated)), found, white)


def doubts_of_sign(look: Look) -> tuple[Finding, ...]:
    warning = "a magnitude is never negative, but this image is: noise.kind rician makes such values positive"
    return (Finding("noise-model", warning),) if np.any(look.observation.values < 0) else ()


def suggestion_of_rician(observation: Observation) -> tuple[Finding, ...]:
    # The shadows of an 8-bit photograph can have the same law.
    if observation.channels > 1 or observation.limits == (0, 255):
        return ()
    if not (sigmas := _background_sigmas(observation)).all():
        return ()
    text = (
        f"the background looks like that of magnitude MRI, with a sigma of {listed(sigmas)}: if it is, "
        "noise.kind: rician also removes the noise floor, which lowers the mean"
    )
    return (Finding("maybe-rician", text),)


def _background_sigmas(observation: Observation, leeway: float = 1.0) -> Floats:
    """0 in a channel that has no such background."""
    sigmas = np.array([_background_sigma(plane, leeway) for plane in np.moveaxis(observation.values, 2, 0)])
    return sigmas * (sigmas > _FEWEST_STEPS * observation.integer)


def _background_sigma(plane: Floats, leeway: float) -> float:
    cells = cells_of(plane)
    # Without the blanked ones.
    cells = cells[(cells >= 0).all(axis=(1, 2)) & (np.mean(cells == 0, axis=(1, 2)) < 0.25)]
    # Nor those that touch the object: noise alone passes 4 times its mean once in 300,000 samples.
    cells = cells[cells.max(axis=(1, 2)) < 4 * cells.mean(axis=(1, 2))]
    if len(cells) < _FEWEST_CELLS or np.any(plane < 0):
        return 0.0
    unit = cells.mean()
    powers = np.mean((cells / unit) ** 2, axis=(1, 2))
    power = np.quantile(powers, _LEAST_SHARE / 2)
    for _ in range(5):
        alike = np.abs(powers - power) <= _ALIKE * power
        if np.count_nonzero(alike) < _FEWEST_CELLS:
            return 0.0
        power = powers[alike].mean()
    samples = cells[alike] / (unit * math.sqrt(power))
    error = 1 / math.sqrt(samples.size)
    is_rayleigh = (
        abs(samples.mean() - _MEAN) < leeway * (0.006 + 0.5 * error)
        and abs(np.mean(samples**4) - _FOURTH) < leeway * (0.06 + 6 * error)
        and abs(np.mean(samples**3) - 1.5 * _MEAN) < leeway * (0.015 + 2 * error)
        and abs(np.mean(samples[:, 1:, 1:] * samples[:, :-1, :-1]) - _MEAN**2) < 0.06
    )
    return float(unit * math.sqrt(power / FLOOR)) if is_rayleigh and alike.mean() >= _LEAST_SHARE else 0.0
