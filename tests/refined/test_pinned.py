"""The PSNR of each route of the refinement, told the noise, on a small fixed input.

The figures are those of release 0.2.0. A gain fails too, so that it is pinned in its turn. The noise is drawn here, by
`RandomState`, whose numbers no version of numpy changes.
"""

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.ndimage import gaussian_filter, zoom

import frameden

TOLERANCE_DB = 0.05
SIDE = 64
PLANES = 6


@cache
def sample(name):
    with Image.open(Path(__file__).parents[2] / "sample_images" / f"{name}.png") as image:
        return np.asarray(image, float)


def grey(rows=SIDE, columns=SIDE):
    return sample("camera")[40 : 40 + rows, 90 : 90 + columns]


def colour():
    return sample("astronaut")[30 : 30 + SIDE, 80 : 80 + SIDE]


def harsh():
    """Much of it lies at black or white."""
    return np.clip(1.6 * grey() - 50, 0, 255)


def doubled():
    return zoom(grey(48, 48), 2, order=0)


def pan():
    return np.stack([grey(48, 48 + PLANES)[:, shift : shift + 48] for shift in range(PLANES)])


def solid():
    """Rounded bodies, whose outlines change from one slice to the next."""
    bumps = gaussian_filter(np.random.RandomState(1).standard_normal((2 * PLANES, 40, 40)), 2.5, mode="wrap")
    return 128 + 70 * np.tanh(2 * bumps / bumps.std())


def white(clean, rng, sd=20):
    return clean + sd * rng.standard_normal(clean.shape)


def as_bytes(image):
    return np.clip(np.round(image), 0, 255).astype(np.uint8)


def saturated(clean, rng):
    return as_bytes(white(clean, rng))


def with_holes(clean, rng):
    noisy = np.where(rng.random_sample(clean.shape) < 0.1, np.nan, white(clean, rng))
    noisy[20:30, 35:47] = np.nan
    return noisy


def uniform(clean, rng):
    return clean + rng.uniform(-30, 30, clean.shape)


def laplacian(clean, rng):
    """Each sample of a large l_1 ball has this law."""
    return clean + rng.laplace(0, 12, clean.shape)


def quantised(clean, rng):
    return 24 * np.round(clean / 24)


def photons(clean, rng):
    return white(clean, rng, np.sqrt(3**2 + 2 * clean))


def curved(clean, rng):
    return white(clean, rng, 15 * np.interp(clean, (0, 100, 255), (0.5, 1.4, 0.7)))


def grainy(clean, rng, width, sd=12):
    grain = gaussian_filter(rng.standard_normal(clean.shape), width, mode="wrap", axes=(0, 1))
    return clean + sd * grain / grain.std()


def grainy_photons(clean, rng):
    return as_bytes(grainy(clean, rng, 0.7, np.sqrt(3**2 + clean)))


def ramp(clean, rng):
    return white(clean, rng, np.geomspace(8, 32, clean.shape[1]))


def enlarged(clean, rng):
    return zoom(white(clean[::2, ::2], rng), 2, order=0)


def counts(clean, rng, gain):
    return gain * rng.poisson(clean / gain).astype(float)


def speckle(clean, rng):
    return clean * rng.gamma(4, 1 / 4, clean.shape)


def rician(clean, rng):
    return np.hypot(white(clean, rng), white(0 * clean, rng))


def jpeg(clean, rng, quality, sd=0):
    file = io.BytesIO()
    Image.fromarray(as_bytes(white(clean, rng, sd))).save(file, "JPEG", quality=quality, subsampling="4:2:0")
    return np.asarray(Image.open(file))


def impulses(clean, rng, values):
    hit = rng.random_sample(clean.shape) < 0.05
    return as_bytes(np.where(hit, rng.choice(values, clean.shape), white(clean, rng, 8)))


def stripes(clean, rng):
    return white(clean, rng, 8) + 10 * rng.standard_normal(clean.shape[1])


@dataclass(frozen=True)
class Route:
    psnr_db: float
    scene: Callable[[], np.ndarray]
    degrade: Callable[[np.ndarray, np.random.RandomState], np.ndarray]
    noise: dict
    sections: dict = field(default_factory=dict)
    """Of the spec, besides `noise`."""


CURVE = [{"brightness": [0, 100, 255], "factor": [0.5, 1.4, 0.7]}]
GRAIN = {"sigma": 12, "grain": [{"width": 0.7}]}
JPEG = {"kind": "jpeg", "grid": [0, 0]}
IMPULSES = {"sigma": 8, "impulses": 0.05}
JOINT = {"stack": {"mode": "joint"}}
ROUTES = {
    "gaussian": Route(28.53, grey, white, {"sigma": 20}),
    "gaussian-colour": Route(34.06, colour, white, {"sigma": 20}),
    "strength": Route(26.26, grey, white, {"sigma": 20, "strength": 1.5}),
    "saturated": Route(27.89, harsh, saturated, {"sigma": 20}),
    "missing": Route(28.35, grey, with_holes, {"sigma": 20}),
    "uniform": Route(30.26, grey, uniform, {"delta": 30}),
    "l1-ball": Route(29.76, grey, laplacian, {"p": 1, "delta": 12 * SIDE**2}),
    "quantised": Route(33.47, grey, quantised, {"step": 24}),
    "gain": Route(30.41, grey, photons, {"sigma": 3, "gain": 2}),
    "curve": Route(29.74, grey, curved, {"sigma": 15, "curve": CURVE}),
    "grain": Route(28.62, grey, partial(grainy, width=0.7), GRAIN),
    "grain-fine": Route(30.26, grey, partial(grainy, width=0.4), {"sigma": 12, "grain": [{"width": 0.4}]}),
    "grain-colour": Route(33.39, colour, partial(grainy, width=0.7), GRAIN),
    "grain-coarse": Route(26.95, grey, partial(grainy, width=2.5), {"sigma": 12, "grain": [{"width": 2.5}]}),
    "grain-margin": Route(31.06, colour, partial(grainy, width=0.7), GRAIN | {"margin": 1.6}),
    "grain-gain-saturated": Route(29.78, harsh, grainy_photons, GRAIN | {"sigma": 3, "gain": 1}),
    "field": Route(29.29, grey, ramp, {"sigma": 16, "field": [[0.5, 2]]}),
    "enlarged": Route(28.39, doubled, enlarged, {"sigma": 20, "enlarged": 2}),
    "poisson": Route(26.56, grey, partial(counts, gain=8), {"kind": "poisson", "gain": 8}),
    "poisson-sparse": Route(18.81, grey, partial(counts, gain=200), {"kind": "poisson", "gain": 200}),
    "speckle": Route(23.14, grey, speckle, {"kind": "speckle", "looks": 4}),
    "rician": Route(28.01, grey, rician, {"kind": "rician", "sigma": 20}),
    "jpeg": Route(28.83, grey, partial(jpeg, quality=20), JPEG | {"quality": 20}),
    "jpeg-colour": Route(32.05, colour, partial(jpeg, quality=20), JPEG | {"quality": 20, "subsampling": "4:2:0"}),
    "jpeg-sigma": Route(31.75, grey, partial(jpeg, quality=75, sd=10), JPEG | {"quality": 75, "sigma": 10}),
    "impulses": Route(27.77, grey, partial(impulses, values=256), IMPULSES),
    "impulses-stuck": Route(33.02, grey, partial(impulses, values=[0, 255]), IMPULSES | {"impulse_values": [0, 255]}),
    "stripes": Route(31.68, grey, stripes, {"sigma": 8, "stripes": "columns", "stripe_sd": 10}),
    "stack-solid": Route(33.13, solid, white, {"sigma": 20}, JOINT),
    "stack-moving": Route(32.42, pan, white, {"sigma": 20}, JOINT),
    "tiled": Route(30.30, partial(grey, 64, 160), white, {"sigma": 20}, {"tiles": {"size": 64}}),
}


def psnr_of(route):
    clean = route.scene()
    noisy = route.degrade(clean, np.random.RandomState(0))
    spec = {"noise": route.noise, **route.sections}
    result = frameden.denoise(noisy, spec, sampler="none", error_bars=False, stack="stack" in spec, jobs=1)
    assert not result.noise_estimated
    return 10 * np.log10(255**2 / np.mean((result.image - clean)[np.isfinite(noisy)] ** 2))


@pytest.mark.parametrize("name", ROUTES)
def test_each_route_gives_its_psnr(name):
    assert psnr_of(ROUTES[name]) == pytest.approx(ROUTES[name].psnr_db, abs=TOLERANCE_DB)
