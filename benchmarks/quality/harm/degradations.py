"""What happens to a scene, drawn without frameden. To add one, write a function and a line of `DEGRADATIONS`.

Levels are in 255ths of the scene's range.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.quality.harm.clutter import CLUTTER
from benchmarks.quality.harm.fields import grey, stretched
from benchmarks.quality.harm.scenes import BYTES, Scene

Rng = np.random.Generator
LEAST_TOLD_SD = 5
_SHOTS_AVERAGED = 32


@dataclass(frozen=True)
class Pair:
    clean: np.ndarray
    """The truth, as floats in the units of `noisy`."""
    noisy: np.ndarray
    peak: float
    told: dict[str, Any] | None = None
    """The spec that states the noise, where a blind run is held to it."""
    jpeg: bytes | None = None
    """The file that `noisy` was decoded from."""


@dataclass(frozen=True)
class Degradation:
    name: str
    group: str
    apply: Callable[[Scene, Rng], Pair]
    suits: Callable[[Scene], bool] = lambda scene: True


def untouched(scene: Scene, rng: Rng) -> Pair:
    return _stored(scene, scene.brightness)


def gaussian(scene: Scene, rng: Rng, sd: float, rounded: bool) -> Pair:
    noisy = _with_white_noise(scene.brightness, rng, sd)
    pair = _stored(scene, noisy)
    if not rounded:
        pair = replace(pair, noisy=scene.encoding.scaled(noisy).astype(np.float32))
    told = {"noise": {"kind": "gaussian", "sigma": sd * pair.peak / 255}}
    return replace(pair, told=told if sd >= LEAST_TOLD_SD else None)


def weak(scene: Scene, rng: Rng, ratio: float) -> Pair:
    """White noise `ratio` times weaker than the scene's own sd, and so weaker than its finest detail."""
    return gaussian(scene, rng, 255 * scene.brightness.std() / ratio, rounded=False)


def jpeg(scene: Scene, rng: Rng, quality: int, sd: float = 0) -> Pair:
    return _compressed(_stored(scene, _with_white_noise(scene.brightness, rng, sd)), quality)


def poisson_gaussian(scene: Scene, rng: Rng) -> Pair:
    photons_at_white = rng.uniform(60, 400)
    return _stored(
        scene, _with_white_noise(rng.poisson(photons_at_white * scene.brightness) / photons_at_white, rng, 3)
    )


def correlated(scene: Scene, rng: Rng) -> Pair:
    grain = _blurred(rng.standard_normal(scene.brightness.shape), rng.uniform(0.6, 1.2))
    return _stored(scene, scene.brightness + grain / grain.std() * rng.uniform(6, 14) / 255)


def camera(scene: Scene, rng: Rng, quality: int | None = None) -> Pair:
    """Photons counted behind a Bayer filter. The truth is developed likewise, from their expected number."""
    photons_at_white = rng.uniform(150, 600)
    expected = photons_at_white * (0.01 + 0.99 * scene.brightness**2.2)

    def developed(photons: np.ndarray) -> np.ndarray:
        shot = np.clip(_demosaiced(photons) / photons_at_white, 0, 1) ** (1 / 2.2)
        luma = grey(shot)[:, :, None]
        return luma + _blurred(shot - luma, 2.0) if quality else shot

    pair = _stored(scene, developed(rng.poisson(expected) + rng.normal(0, 1, expected.shape)), developed(expected))
    return _compressed(pair, quality) if quality else pair


def phone(scene: Scene, rng: Rng) -> Pair:
    """So few photons that clipping and gamma shift the mean. The truth is thus an average of other shots."""
    photons_at_white = rng.uniform(40, 120)
    expected = photons_at_white * (0.01 + 0.99 * np.atleast_3d(scene.brightness) ** 2.2) * np.ones(3)

    def shot() -> np.ndarray:
        light = _demosaiced(rng.poisson(expected) + rng.normal(0, 1, expected.shape)) / photons_at_white
        developed = np.clip(light, 0, 1) ** (1 / 2.2)
        return developed if scene.colour else grey(developed)

    return _stored(scene, shot(), np.mean([shot() for _ in range(_SHOTS_AVERAGED)], axis=0))


def cluttered(scene: Scene, rng: Rng, kind: str, degrade: Callable[[Scene, Rng], Pair]) -> Pair:
    """The clutter is added after the noise, and is part of the truth."""
    pair, clutter = degrade(scene, rng), CLUTTER[kind](rng, scene.brightness.shape[:2])
    white = scene.encoding.black + pair.peak
    return Pair(*clutter.added_to(pair.clean, pair.noisy, white, rng), pair.peak)


def enlarged(scene: Scene, rng: Rng, factor: float, resampling: Image.Resampling) -> Pair:
    def enlarge(plane: np.ndarray) -> np.ndarray:
        size = (round(factor * plane.shape[1]), round(factor * plane.shape[0]))
        return np.asarray(Image.fromarray(plane.astype(np.float32)).resize(size, resampling), float)

    side = round(256 / factor)
    return _resampled(scene, scene.brightness[:side, :side], rng, enlarge)


def rotated(scene: Scene, rng: Rng, degrees: float, corners: str) -> Pair:
    """`corners` is scipy's mode: `constant` leaves them black, and free of noise."""
    turn = partial(ndimage.rotate, angle=degrees * rng.uniform(0.7, 1.3), reshape=False, mode=corners)
    return _resampled(scene, scene.brightness, rng, turn)


def varying(scene: Scene, rng: Rng, radial: bool) -> Pair:
    """A level that rises towards the corners, as corrected vignetting leaves it, or from one side to the other."""
    rows, columns = scene.brightness.shape[:2]
    down, across = np.mgrid[-1 : 1 : rows * 1j, -1 : 1 : columns * 1j]
    sd = stretched(down**2 + across**2 if radial else across + rng.uniform(-1, 1) * down, 4, 22)
    return _stored(scene, _with_white_noise(scene.brightness, rng, sd[:, :, None] if scene.colour else sd))


def hot_pixels(scene: Scene, rng: Rng) -> Pair:
    noisy, lot = _with_white_noise(scene.brightness, rng, 5), rng.random(scene.brightness.shape)
    return _stored(scene, np.select([lot < 0.003, lot < 0.004], [rng.uniform(1, 2, lot.shape), 0], noisy))


def salt_and_pepper(scene: Scene, rng: Rng, sd: float) -> Pair:
    noisy, lot = _with_white_noise(scene.brightness, rng, sd), rng.random(scene.brightness.shape)
    share = rng.uniform(0.02, 0.08)
    return _stored(scene, np.select([lot < share / 2, lot < share], [1, 0], noisy))


def fireflies(scene: Scene, rng: Rng) -> Pair:
    """A path tracer's linear output: noise in proportion to the light, and rare pixels many times too bright."""
    light = 0.01 + scene.brightness**2.2
    flashes = (rng.random(light.shape[:2]) < 0.003) * rng.uniform(3, 30, light.shape[:2])
    noisy = light * rng.gamma(50, 1 / 50, light.shape) + (flashes[:, :, None] if scene.colour else flashes)
    return Pair(light, noisy.astype(np.float32), 1.0)


def counts(scene: Scene, rng: Rng, mean: float) -> Pair:
    expected = 0.01 + scene.brightness
    expected *= mean / expected.mean()
    return Pair(expected, rng.poisson(expected).astype(np.uint16), float(expected.max()))


def speckle(scene: Scene, rng: Rng, looks: int) -> Pair:
    intensity = (0.05 + 0.95 * scene.brightness) ** 2
    return Pair(intensity, (intensity * rng.gamma(looks, 1 / looks, intensity.shape)).astype(np.float32), 1.0)


def stripes(scene: Scene, rng: Rng, axis: int) -> Pair:
    """An offset for each index along `axis`."""
    shape = [side if index == axis else 1 for index, side in enumerate(scene.brightness.shape)]
    return _stored(scene, _with_white_noise(scene.brightness, rng, 4) + rng.normal(0, rng.uniform(4, 9) / 255, shape))


def _with_white_noise(brightness: np.ndarray, rng: Rng, sd: float | np.ndarray) -> np.ndarray:
    return brightness + sd / 255 * rng.standard_normal(brightness.shape)


def _blurred(image: np.ndarray, width: float) -> np.ndarray:
    return ndimage.gaussian_filter(image, width, axes=(0, 1))


def _demosaiced(light: np.ndarray) -> np.ndarray:
    """Keep one colour at each pixel, and fill in the others with the mean of their nearest samples."""
    kept = (np.indices(light.shape[:2]) % 2).sum(axis=0)[:, :, None] == np.arange(3)
    around = np.ones((3, 3, 1))
    return np.where(kept, light, ndimage.convolve(light * kept, around) / ndimage.convolve(1.0 * kept, around))


def _stored(scene: Scene, noisy: np.ndarray, truth: np.ndarray | None = None) -> Pair:
    encoding = scene.encoding
    return Pair(encoding.scaled(scene.brightness if truth is None else truth), encoding.stored(noisy), encoding.peak)


def _compressed(pair: Pair, quality: int) -> Pair:
    file = io.BytesIO()
    Image.fromarray(pair.noisy).save(file, "JPEG", quality=quality)
    return replace(pair, noisy=np.asarray(Image.open(file)), jpeg=file.getvalue())


def _resampled(scene: Scene, truth: np.ndarray, rng: Rng, resample: Callable[[np.ndarray], np.ndarray]) -> Pair:
    """Noise is added and stored, and then both it and the truth are resampled and kept within the type's range."""

    def process(image: np.ndarray) -> np.ndarray:
        planes = [resample(plane) for plane in np.moveaxis(np.atleast_3d(_in_range(scene, image)), 2, 0)]
        return _in_range(scene, np.dstack(planes) if scene.colour else planes[0])

    return _stored(scene, process(_with_white_noise(truth, rng, rng.uniform(8, 18))), process(truth))


def _in_range(scene: Scene, brightness: np.ndarray) -> np.ndarray:
    return np.clip(brightness, 0, 1) if _is_8_bit(scene) else brightness


def _is_8_bit(scene: Scene) -> bool:
    return scene.encoding == BYTES


def _is_deep(scene: Scene) -> bool:
    return scene.encoding != BYTES


def _is_integer(scene: Scene) -> bool:
    return scene.encoding.is_integer


def _is_colour(scene: Scene) -> bool:
    return scene.colour


def _is_rough(scene: Scene) -> bool:
    return scene.family in ("relief", "water")


def _is_rough_8_bit(scene: Scene) -> bool:
    return _is_rough(scene) and _is_8_bit(scene)


def _is_grey(scene: Scene) -> bool:
    return not scene.colour


_SDS = (2, 5, 10, 25, 50)
_GAUSS15 = partial(gaussian, sd=15, rounded=True)
_NEAREST, _BICUBIC = Image.Resampling.NEAREST, Image.Resampling.BICUBIC
DEGRADATIONS = (
    Degradation("clean", "clean", untouched),
    *(Degradation(f"jpeg{quality}", "jpeg", partial(jpeg, quality=quality), _is_8_bit) for quality in (30, 75, 90)),
    Degradation("gauss5-jpeg90", "jpeg", partial(jpeg, sd=5, quality=90), _is_8_bit),
    Degradation("gauss10-jpeg75", "jpeg", partial(jpeg, sd=10, quality=75), _is_8_bit),
    Degradation("gauss1-float", "white", partial(gaussian, sd=1, rounded=False), _is_deep),
    *(Degradation(f"gauss{sd}-float", "white", partial(gaussian, sd=sd, rounded=False)) for sd in _SDS),
    *(Degradation(f"gauss{sd}-rounded", "white", partial(gaussian, sd=sd, rounded=True), _is_integer) for sd in _SDS),
    Degradation("poisson-gaussian", "processed", poisson_gaussian),
    Degradation("correlated", "processed", correlated),
    Degradation("camera", "processed", camera, _is_colour),
    Degradation("camera-jpeg92", "processed", partial(camera, quality=92), _is_colour),
    Degradation("enlarged2-nearest", "processed", partial(enlarged, factor=2, resampling=_NEAREST)),
    Degradation("enlarged2-bicubic", "processed", partial(enlarged, factor=2, resampling=_BICUBIC)),
    Degradation("enlarged1.5-bicubic", "processed", partial(enlarged, factor=1.5, resampling=_BICUBIC)),
    Degradation("rotated-slightly", "processed", partial(rotated, degrees=3, corners="mirror")),
    Degradation("rotated-black-corners", "processed", partial(rotated, degrees=20, corners="constant")),
    Degradation("varying-radial", "processed", partial(varying, radial=True)),
    Degradation("varying-ramp", "processed", partial(varying, radial=False)),
    Degradation("hot-pixels", "instrument", hot_pixels),
    Degradation("salt-pepper", "instrument", partial(salt_and_pepper, sd=0)),
    Degradation("salt-pepper-gauss10", "instrument", partial(salt_and_pepper, sd=10)),
    Degradation("fireflies", "instrument", fireflies),
    Degradation("counts0.5", "instrument", partial(counts, mean=0.5), _is_grey),
    Degradation("counts3", "instrument", partial(counts, mean=3)),
    Degradation("speckle1", "instrument", partial(speckle, looks=1), _is_grey),
    Degradation("speckle4", "instrument", partial(speckle, looks=4), _is_grey),
    Degradation("column-stripes", "instrument", partial(stripes, axis=1)),
    Degradation("row-stripes", "instrument", partial(stripes, axis=0)),
    *(Degradation(f"weak{ratio}", "weak", partial(weak, ratio=ratio), _is_rough) for ratio in (80, 30, 10)),
    Degradation("gauss3-rounded", "weak", partial(gaussian, sd=3, rounded=True), _is_rough_8_bit),
    *(Degradation(f"gauss15-{kind}", "clutter", partial(cluttered, kind=kind, degrade=_GAUSS15)) for kind in CLUTTER),
    *(
        Degradation(f"phone-{kind}", "clutter", partial(cluttered, kind=kind, degrade=phone), _is_8_bit)
        for kind in CLUTTER
    ),
)
