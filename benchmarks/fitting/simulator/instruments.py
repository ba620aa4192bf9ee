"""Noise that no colour camera made. Each function makes another instrument, and points it at the scene."""

from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.fitting.simulator.tools import (
    Rng,
    Shoot,
    blur,
    coloured,
    grey,
    log_uniform,
    normal,
    pick,
    resized,
    sometimes,
    undulation,
)


class Source(NamedTuple):
    shoot: Shoot
    kind: str = "processed"
    sds: np.ndarray | None = None
    """Of each channel, if the noise is white and even."""


def level(rng: Rng) -> float:
    return pick(rng, {log_uniform(rng, 3, 60): 5, log_uniform(rng, 0.8, 4): 2.5, log_uniform(rng, 0.15, 1): 0.4}) / 255


def noiseless(rng: Rng, scene: np.ndarray) -> Source:
    return Source(lambda: scene, "none")


def white(rng: Rng, scene: np.ndarray) -> Source:
    sds = np.float32(level(rng) * np.exp(sometimes(rng, 0.2, 0.4) * rng.normal(0, 1, scene.shape[2])))
    if rng.random() < 0.1:
        freedom = rng.uniform(4, 10)
        unit = np.sqrt(1 - 2 / freedom)
        return Source(lambda: scene + sds * np.float32(unit * rng.standard_t(freedom, scene.shape)), "white", sds)
    return Source(lambda: scene + sds * normal(rng, scene.shape), "white", sds)


def uniform(rng: Rng, scene: np.ndarray) -> Source:
    sds = np.full(scene.shape[2], log_uniform(rng, 2, 45) / 255, np.float32)
    return Source(lambda: scene + sds * 12**0.5 * (rng.random(scene.shape, np.float32) - 0.5), "uniform", sds)


def photons(rng: Rng, scene: np.ndarray) -> Source:
    gain = log_uniform(rng, 2e-4, 0.15)
    read, rate = np.sqrt(gain) * log_uniform(rng, 0.03, 0.5), scene ** pick(rng, {1: 2, 2.2: 1}) / gain
    return Source(lambda: np.float32(gain * rng.poisson(rate)) + read * normal(rng, scene.shape), "photons")


def uneven(rng: Rng, scene: np.ndarray) -> Source:
    """White, at a level that follows the place or, in any way, the brightness."""
    down, across = np.float32(np.mgrid[-1 : 1 : scene.shape[0] * 1j, -1 : 1 : scene.shape[1] * 1j])[..., None]
    shapes = (undulation(rng, scene.shape, rng.integers(2, 5)), down**2 + across**2, np.cos(rng.uniform(3, 7) * scene))
    shape = shapes[pick(rng, {0: 3, 1: 2, 2: 2})]
    sd = level(rng) * rng.uniform(2, 6) ** ((shape - shape.mean()) / (np.ptp(shape) + 1e-9))
    return Source(lambda: scene + sd * normal(rng, scene.shape), "uneven")


def magnitude(rng: Rng, scene: np.ndarray) -> Source:
    """MRI: the root sum of squares of a few coils, maybe interpolated."""
    coils, width = pick(rng, {1: 3, 2: 1, 4: 1}), sometimes(rng, 0.5, rng.uniform(0.3, 0.8))
    sd = log_uniform(rng, 0.004, 0.1) * np.exp(sometimes(rng, 0.4, 0.25) * undulation(rng, scene.shape, 3))
    scene = grey(scene)

    def shoot() -> np.ndarray:
        parts = sd * blur(normal(rng, (*scene.shape[:2], 2 * coils)), width)
        parts[:, :, :1] += blur(scene, width)
        return np.linalg.norm(parts, axis=2, keepdims=True)

    return Source(shoot, "processed" if width else "uneven")


def grain(rng: Rng, scene: np.ndarray) -> Source:
    """Layers of blurred noise, as films, scanners and earlier filters leave them, and blotches of colour."""
    layers, sd = [], level(rng)
    for index in range(pick(rng, {1: 3, 2: 2})):
        width = rng.uniform(0.45, 1.3) if index == 0 else pick(rng, {0.0: 1, rng.uniform(1, 2.2): 1})
        widths = pick(rng, {(width, width): 8, (0, width): 1.5, (width, 0): 0.5})
        layers.append((widths, pick(rng, {0.0: 2, 1.0: 1, rng.random(): 2}), sd * (rng.random() if index else 1)))
    if scene.shape[2] == 3 and rng.random() < 0.5:
        width, sd = log_uniform(rng, 1.5, 7), log_uniform(rng, 2, 16) / 255
        fine = (0, 0) if rng.random() < 0.5 else layers[0][0]
        layers = [(fine, layers[0][1], sd * log_uniform(rng, 0.15, 1.5)), ((width, width), -rng.uniform(0.7, 1), sd)]
    elif scene.shape[2] == 3 and rng.random() < 0.15:
        layers = [((0, 0), rng.uniform(0.5, 1.2), sd)]
    factor = (0.1 + scene) ** sometimes(rng, 0.3, rng.uniform(-0.3, 0.6))

    def shoot() -> np.ndarray:
        noise = np.zeros_like(scene)
        for widths, greyness, size in layers:
            layer = blur(normal(rng, scene.shape), widths)
            common = layer.mean(axis=2, keepdims=True)
            layer = common * (1 + min(greyness, 0)) + (layer - common) * (1 - np.clip(greyness, 0, 1))
            noise += layer * (size / layer.std())
        return scene + factor * noise

    return Source(shoot)


def tomograph(rng: Rng, scene: np.ndarray) -> Source:
    """Filtered back-projection: noise that rises with frequency up to the kernel's limit, and is strongest inside."""
    scene, limit, rise = grey(scene), rng.uniform(0.12, 0.5), rng.uniform(0.2, 0.6)
    angle, streaks = rng.uniform(0, np.pi), sometimes(rng, 0.5, rng.uniform(0, 0.8))
    sd = log_uniform(rng, 0.004, 0.1) * (rng.uniform(0.2, 1) + blur(scene, 12) * rng.uniform(0, 1.5))

    def amplitude(down: np.ndarray, across: np.ndarray) -> np.ndarray:
        frequency, turn = np.hypot(down, across), np.cos(2 * (np.arctan2(down, across) - angle))
        return frequency**rise * np.exp(-((frequency / limit) ** 2) / 2) * (1 + streaks * turn)

    return Source(lambda: scene + sd * coloured(rng, scene.shape, amplitude))


def scanner(rng: Rng, scene: np.ndarray) -> Source:
    """Few photons of unequal pulse height, and an amplifier that smears along the line."""
    count, smear, pulses = log_uniform(rng, 1, 300), sometimes(rng, 0.75, rng.uniform(0.3, 0.9)), rng.uniform(1, 8)
    rate, read = count * scene ** rng.uniform(1, 2.2) + log_uniform(rng, 0.01, 1), log_uniform(rng, 0.02, 0.5)
    scale, pedestal = rng.uniform(0.3, 1) / (count + 2 * np.sqrt(count)), rng.uniform(0, 0.04)

    def shoot() -> np.ndarray:
        charge = np.float32(rng.gamma(pulses * rng.poisson(rate)) / pulses)
        return pedestal + scale * (blur(charge, (0, smear)) + read * normal(rng, scene.shape))

    return Source(shoot, "processed" if smear else "photons")


def speckle(rng: Rng, scene: np.ndarray) -> Source:
    """Radar, ultrasound and OCT: coherent, oversampled, and shown as intensity, amplitude or decibels."""
    power = (grey(scene) + log_uniform(rng, 0.02, 0.3)) ** rng.uniform(2, 5)
    looks, widths = pick(rng, {1: 3, 2: 1, 4: 1}), tuple(rng.uniform(0.2, 1.0) * rng.uniform(0.7, 1.3, 2))
    show = pick(rng, {np.positive: 1, np.sqrt: 2, lambda x: 1 + np.log10(x + 1e-4) / 4: 3})

    def shoot() -> np.ndarray:
        squares = np.mean(blur(normal(rng, (*scene.shape[:2], 2 * looks)), widths) ** 2, axis=2, keepdims=True)
        return 0.6 * show(power * squares / squares.mean() / power.max())

    return Source(shoot)


def renderer(rng: Rng, scene: np.ndarray) -> Source:
    """A path tracer: skewed noise that the channels mostly share, and that is worst where little light arrives."""
    light = (0.02 + scene) ** 2.2 * np.exp(rng.uniform(0, 0.8) * undulation(rng, scene.shape))
    spread = log_uniform(rng, 0.08, 0.6) * np.exp(0.5 * np.tanh(6 * undulation(rng, scene.shape, 5)))
    spread = np.minimum(spread * (grey(light) / light.mean()) ** -rng.uniform(0, 0.6), 1.5)
    lamps = sometimes(rng, 0.5, 15) * (undulation(rng, scene.shape, 9) > 1.9)
    own, show = rng.uniform(0.05, 0.5), pick(rng, {np.positive: 2, lambda x: np.minimum(x, 1) ** 0.45: 1})
    # Paths either find the lamp or do not, so the skew may be to either side.
    skew = pick(rng, {1: 3, -1: 1})

    def shoot() -> np.ndarray:
        common = np.maximum(1 + skew * (np.float32(rng.gamma(spread**-2)) * spread**2 - 1), 0.05)
        return show(np.where(lamps, lamps, light * common * np.exp(own * spread * normal(rng, scene.shape))))

    return Source(shoot)


def false_colour(rng: Rng, scene: np.ndarray) -> Source:
    """A noisy grey image, shown through a table of colours."""
    shoot, knots = white(rng, grey(scene)).shoot, np.linspace(0, 1, 5)
    table = np.sort(rng.random((3, 5)), axis=1) if rng.random() < 0.6 else rng.random((3, 5))
    return Source(lambda: np.float32(np.dstack([np.interp(shot, knots, row) for shot in [shoot()] for row in table])))


def resampled(rng: Rng, scene: np.ndarray) -> Source:
    """White noise that was enlarged or turned with the picture."""
    sd, zoom, angle = level(rng), pick(rng, {2: 1, rng.uniform(1.15, 4): 2}), rng.uniform(1, 30)
    if rng.random() < 0.25:
        return Source(lambda: _turned(scene + sd * normal(rng, scene.shape), angle))
    small = scene[: round(len(scene) / zoom), : round(scene.shape[1] / zoom)]
    method = pick(rng, {Image.Resampling.BICUBIC: 3, Image.Resampling.LANCZOS: 1, Image.Resampling.BILINEAR: 1})
    return Source(lambda: resized(small + sd * normal(rng, small.shape), scene.shape, method))


def _turned(image: np.ndarray, angle: float) -> np.ndarray:
    order = 1 + 2 * (int(angle) % 2)
    return np.dstack([ndimage.rotate(plane, angle, reshape=False, order=order) for plane in np.moveaxis(image, 2, 0)])


def stripes(rng: Rng, shape: tuple[int, ...]) -> np.ndarray:
    """Of about unit variance, down the columns: independent, alternating, in groups, and uneven in strength."""
    _, columns, channels = shape
    size = (1, columns, pick(rng, {1: 1, channels: 1}))
    offsets = np.float32(rng.standard_t(pick(rng, {3: 1, 50: 2}), size))
    offsets += sometimes(rng, 0.4, rng.uniform(0.5, 3)) * blur(normal(rng, size), (0, rng.uniform(0.6, 4)))
    period = pick(rng, {2: 4, 4: 1, 8: 0.5})
    offsets += (
        sometimes(rng, 0.4, log_uniform(rng, 0.3, 4)) * rng.normal(0, 1, period)[np.arange(columns) % period, None]
    )
    strength = np.exp(sometimes(rng, 0.5, rng.uniform(0, 0.6)) * undulation(rng, shape, rng.integers(2, 6)))
    drift = sometimes(rng, 0.4, rng.uniform(0, 0.5)) * resized(normal(rng, (3, columns, 1)), shape)
    return (offsets / offsets.std() + drift) * strength


INSTRUMENTS = {
    noiseless: 16,
    white: 27,
    uniform: 4,
    photons: 7,
    uneven: 4,
    magnitude: 1.5,
    grain: 8,
    tomograph: 2,
    scanner: 3,
    speckle: 1.5,
    renderer: 2,
    false_colour: 0.5,
    resampled: 3.5,
}
