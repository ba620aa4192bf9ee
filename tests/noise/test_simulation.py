"""Simulated noise has the law that its spec states."""

import numpy as np
import pytest

from frameden.errors import SpecError
from frameden.noise.brightness import Curve
from frameden.noise.grain import Grain, correlation_at
from frameden.noise.lp_ball import lp_norm
from frameden.noise.section import noise_model

SIDE = 200


def noise_on(value, noise, channels=1):
    return noise.simulate(np.full((SIDE, SIDE, channels), float(value)), np.random.default_rng(0)) - value


def assert_mean(samples, expected, dependence=1):
    assert abs(samples.mean() - expected) < 4.5 * samples.std() * np.sqrt(dependence / samples.size)


@pytest.mark.parametrize(
    ("noise", "variance"),
    [
        (noise_model(sigma=3, strength=2), 36),
        (noise_model(delta=6), 12),
        (noise_model(sigma=2, gain=3, offset=40), 4 + 3 * 10),
        (noise_model(sigma=2, gain=3, offset=60), 4),
        (noise_model(sigma=2, curve=[Curve(brightness=(0, 100), factor=(1, 3))]), 16),
    ],
)
def test_mean_and_variance(noise, variance):
    drawn = noise_on(50, noise)
    assert_mean(drawn, 0)
    assert_mean(drawn**2, variance)


def test_photons_come_in_whole_numbers():
    counts = (noise_on(3, noise_model(kind="gaussian", gain=2)) + 3) / 2
    assert np.array_equal(counts, np.round(counts))
    assert_mean(counts == 0, np.exp(-1.5))


def test_each_channel_has_its_own_ball():
    drawn = noise_on(0, noise_model(p=3, delta=(10, 20)), 2)
    assert [lp_norm(drawn[:, :, channel], 3) for channel in (0, 1)] == pytest.approx([10, 20], rel=1e-3)


@pytest.mark.parametrize(("rounding", "stored"), [("nearest", 32), ("down", 16)])
def test_quantisation(rounding, stored):
    assert np.all(noise_on(27, noise_model(step=16, rounding=rounding)) + 27 == stored)


def test_grain_has_the_stated_correlations():
    layers = [Grain(width=(0, 1), share=3, channel_correlation=0.8), Grain()]
    drawn = noise_on(0, noise_model(sigma=1, grain=layers), 2)
    across = 0.75 * np.exp(-1 / 4)
    assert correlation_at(layers, 2, 0, 1) == pytest.approx(across, abs=1e-3)
    assert_mean(drawn**2, 1, 6)
    assert_mean(drawn[:, 1:] * drawn[:, :-1], across, 6)
    assert_mean(drawn[1:] * drawn[:-1], 0, 6)
    assert_mean(drawn[:, :, 0] * drawn[:, :, 1], 0.6, 6)


@pytest.mark.parametrize("noise", [noise_model(sigma=1, gain=1), noise_model(sigma=1, grain=[Grain(width=1)])])
def test_a_missing_sample_does_not_spread(noise):
    clean = np.ones((9, 9, 1))
    clean[4, 4] = np.nan
    assert np.array_equal(np.isnan(noise.simulate(clean, np.random.default_rng(0))), np.isnan(clean))


def test_a_level_is_needed():
    with pytest.raises(SpecError, match=r"set noise\.delta"):
        noise_on(0, noise_model(kind="ball"))
