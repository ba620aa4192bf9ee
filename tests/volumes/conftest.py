import numpy as np
import pytest

from frameden.execution.journal import Execution
from frameden.execution.runners import LocalRunner
from frameden.pipeline.request import Request, Wants
from frameden.pipeline.run import run_denoise
from frameden.samples.axes import Axis
from frameden.samples.observed import Observed
from frameden.spec.loading import spec_from_mapping

SIGMA = 20


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def noisy(rng):
    return lambda clean: clean + rng.normal(0, SIGMA, clean.shape)


@pytest.fixture
def denoise():
    """A stack without channels, or with them last. `axes` are such as {"time": 3, "depth": 4}."""

    def run(planes, mode="auto", axes=None, noise=None, jobs=1, bars=False, **keys):
        named = tuple(Axis(*axis) for axis in (axes or {}).items())
        shaped = planes.reshape(*planes.shape[:3], -1)
        missing = np.isnan(shaped) if np.isnan(shaped).any() else None
        noise = {"sigma": SIGMA} if noise is None else noise
        spec = spec_from_mapping({"stack": {"mode": mode}, "noise": noise, "sampler": {"method": "none"}, **keys})
        observed = Observed(shaped, missing, False, None, axes=named)
        request = Request(observed, spec, planes.shape, wants=Wants(error_bars=bars))
        return run_denoise(request, Execution(LocalRunner(jobs)))

    return run


@pytest.fixture
def advantage(denoise):
    """In dB, of the default over planes one by one."""

    def measure(planes, clean, **options):
        alone, joint = (
            np.nanmean((denoise(planes, mode, **options).image - clean) ** 2) for mode in ("planes", "auto")
        )
        return 10 * np.log10(alone / joint)

    return measure
