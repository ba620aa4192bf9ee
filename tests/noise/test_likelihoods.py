"""What the chains are told."""

import numpy as np
import pytest

from frameden.noise.ball import ball_sd
from frameden.noise.likelihoods import approximation_notes, chain_likelihood, restrict_noise
from frameden.noise.observation import Observation
from frameden.spec.noise import Grain, NoiseSpec

ROW = Observation(np.array([[[9, 0], [9, 100], [9, np.nan], [9, 255]]]), True, (0.0, 255.0))


def test_a_box_is_open_where_nothing_is_known():
    box = chain_likelihood(ROW, NoiseSpec(delta=(1, 5), strength=2), 1)
    assert box.lower.tolist() == [[-np.inf, 89.5, -np.inf, 244.5]]
    assert box.upper.tolist() == [[10.5, 110.5, np.inf, np.inf]]


@pytest.mark.parametrize("noise", [NoiseSpec(sigma=5), NoiseSpec(p=2, delta=9), NoiseSpec(sigma=5, gain=1)])
def test_saturated_samples_are_censored(noise):
    assert chain_likelihood(ROW, noise, 1).censored.tolist() == [[-1, 0, 0, 1]]
    assert chain_likelihood(ROW, noise, 0).censored is None


def test_no_photons_is_a_true_zero():
    likelihood = chain_likelihood(ROW, NoiseSpec(sigma=0, gain=4), 1)
    assert likelihood.censored.tolist() == [[0, 0, 0, 1]]
    assert np.all(likelihood.sigma > 0)


def test_the_level_follows_the_neighbourhood_and_not_the_pixel():
    values = np.full((9, 9, 1), 400.0)
    values[4, 4] = 0
    sigma = chain_likelihood(Observation(values), NoiseSpec(sigma=0, gain=1, strength=2), 0).sigma
    assert sigma == pytest.approx(np.full((9, 9), 40), rel=0.03)


def test_coarser_grain_counts_for_more():
    sigmas = [chain_likelihood(ROW, NoiseSpec(sigma=5, grain=[Grain(width=w)]), 1).sigma for w in (0, 0.7, 2)]
    assert sigmas[0] == pytest.approx(5)
    assert sigmas[0] < sigmas[1] < sigmas[2]


def test_approximations_are_owned_up_to():
    assert approximation_notes(NoiseSpec(sigma=1)) == approximation_notes(NoiseSpec(delta=1)) == ()
    brightness, correlation = approximation_notes(NoiseSpec(sigma=1, gain=1, grain=[Grain(width=1)]))
    assert "brightness" in brightness
    assert "correlated" in correlation


@pytest.mark.parametrize("p", [1, 3, np.inf])
def test_a_tile_has_the_same_noise_per_pixel(p):
    part = restrict_noise(NoiseSpec(p=p, delta=100), 1 / 16)
    assert ball_sd(p, part.delta, 10_000) == pytest.approx(ball_sd(p, 100, 160_000), rel=1e-3)
