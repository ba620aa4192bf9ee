import numpy as np
import pytest
from skimage import data

from frameden.noise.lp_ball import ball_sd
from frameden.noise.section import noise_model

SIDE = 64
NOISES = {
    "uniform": noise_model(delta=30.0),
    "gaussian": noise_model(sigma=20.0),
    "quantized": noise_model(step=24.0),
    "truncated": noise_model(step=24.0, rounding="down"),
    "l1": noise_model(p=1.0, delta=18 / ball_sd(1.0, 1.0, SIDE**2)),
    "l2": noise_model(p=2.0, delta=18.0 * SIDE),
    "l6": noise_model(p=6.0, delta=18 / ball_sd(6.0, 1.0, SIDE**2)),
}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def scene():
    return data.camera()[60:300, 160:400, None].astype(float)


@pytest.fixture
def clean(scene):
    return scene[60 : 60 + SIDE, 60 : 60 + SIDE].copy()


@pytest.fixture(scope="session")
def colour():
    return data.astronaut()[80 : 80 + SIDE, 170 : 170 + SIDE].astype(float)


@pytest.fixture(params=NOISES)
def noise(request):
    return NOISES[request.param]


@pytest.fixture(params=["uniform", "gaussian", "quantized"])
def local_noise(request):
    """The kinds whose level does not depend on the size of the image."""
    return NOISES[request.param]


@pytest.fixture
def noisy(clean, noise, rng):
    return noise.simulate(clean, rng)


@pytest.fixture(scope="session")
def lead():
    """How many dB closer to the truth one image is than another."""
    return lambda image, other, truth: (
        10 * np.log10(np.nanmean((other - truth) ** 2) / np.nanmean((image - truth) ** 2))
    )
