"""What the chains are told."""

import numpy as np
import pytest

from frameden.arrays import Window
from frameden.noise.grain import Grain
from frameden.noise.lp_ball import ball_sd
from frameden.noise.section import noise_model
from frameden.samples.observation import Observation

ROW = Observation(np.array([[[9, 0], [9, 100], [9, np.nan], [9, 255]]]), True, (0.0, 255.0))


def test_a_box_is_open_where_nothing_is_known():
    box = noise_model(delta=(1, 5), strength=2).law.select([1]).likelihood(ROW.select([1]))
    assert box.lower.tolist() == [[-np.inf, 89.5, -np.inf, 244.5]]
    assert box.upper.tolist() == [[10.5, 110.5, np.inf, np.inf]]


@pytest.mark.parametrize("noise", [noise_model(sigma=5), noise_model(p=2, delta=9), noise_model(sigma=5, gain=1)])
def test_saturated_samples_are_censored(noise):
    assert noise.law.select([1]).likelihood(ROW.select([1])).censored.tolist() == [[-1, 0, 0, 1]]
    assert noise.law.select([0]).likelihood(ROW.select([0])).censored is None


def test_no_photons_is_a_true_zero():
    likelihood = noise_model(sigma=0, gain=4).law.select([1]).likelihood(ROW.select([1]))
    assert likelihood.censored.tolist() == [[0, 0, 0, 1]]
    assert np.all(likelihood.sigma > 0)


def test_the_level_follows_the_neighbourhood_and_not_the_pixel():
    values = np.full((9, 9, 1), 400.0)
    values[4, 4] = 0
    sigma = noise_model(sigma=0, gain=1, strength=2).law.select([0]).likelihood(Observation(values).select([0])).sigma
    assert sigma == pytest.approx(np.full((9, 9), 40), rel=0.03)


def test_coarser_grain_counts_for_more():
    sigmas = [
        noise_model(sigma=5, grain=[Grain(width=w)]).law.select([1]).likelihood(ROW.select([1])).sigma
        for w in (0, 0.7, 2)
    ]
    assert sigmas[0] == pytest.approx(5)
    assert sigmas[0] < sigmas[1] < sigmas[2]


def test_approximations_are_owned_up_to():
    assert noise_model(sigma=1).law.traits.stand_ins == noise_model(delta=1).law.traits.stand_ins == ()
    brightness, correlation = noise_model(sigma=1, gain=1, grain=[Grain(width=1)]).law.traits.stand_ins
    assert "brightness" in brightness
    assert "correlated" in correlation


@pytest.mark.parametrize("p", [1, 3, np.inf])
def test_a_tile_has_the_same_noise_per_pixel(p):
    tile = Observation(np.zeros((100, 100, 1)), origin=(0, 100), plane=Window(0, 400, 0, 400))
    assert noise_model(p=p, delta=100).law.sds(tile) == pytest.approx(ball_sd(p, 100, 160_000), rel=1e-3)
