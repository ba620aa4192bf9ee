import numpy as np
import pytest
import pywt
from scipy import optimize, signal
from skimage import data

from frameden.estimators.variational import convex_laws, map_estimate
from frameden.estimators.wiener import wiener_estimate
from frameden.frames.build import build_frame
from frameden.kernels.shrinkage import shrink
from frameden.noise.likelihood import Ball, Box, Gaussian
from frameden.noise.lp_ball import draw_in_ball, lp_norm
from frameden.sampling.driver import sample_posterior
from frameden.spec.frame import FrameSpec
from frameden.spec.sampler import SamplerSpec

CLEAN = data.camera()[120:216:3, 200:296:3].astype(float)
BASIS = FrameSpec(levels=2, bases=[{"wavelet": "db2"}], boundary="periodic")
SHORT = SamplerSpec(max_iterations=60)


def test_wiener_is_scipys_away_from_the_border():
    noisy = CLEAN + np.random.default_rng(0).normal(0, 10, CLEAN.shape)
    expected = signal.wiener(noisy, 5, 100.0)
    np.testing.assert_allclose(wiener_estimate(Gaussian(noisy, 10.0))[2:-2, 2:-2], expected[2:-2, 2:-2])


@pytest.mark.parametrize("p", [1.0, 1.01, 1.5, 2.0, 3.0])
def test_shrink_minimises_its_objective(p):
    values = np.array([-9.0, -0.3, 0.0, 2.0, 40.0])
    for value, found in zip(values, shrink(values, np.full(5, 1.7), np.full(5, p)), strict=True):
        best = optimize.minimize_scalar(lambda z, v=value: 1.7 * abs(z) ** p + (z - v) ** 2 / 2, bounds=(-50, 50))
        assert found == pytest.approx(best.x, abs=1e-3)


def test_a_sparse_law_becomes_the_laplace_law_of_the_same_mean_size():
    alpha, beta = convex_laws(np.full((2, 3, 2), 2.0), np.broadcast_to([0.5, 2.0], (2, 3, 2)))
    np.testing.assert_allclose([alpha, beta], [[12.0, 2.0], [1.0, 2.0]])


def test_map_on_one_basis_under_gaussian_noise_is_thresholding():
    noisy = CLEAN + np.random.default_rng(1).normal(0, 15, CLEAN.shape)
    posterior = sample_posterior(Gaussian(noisy, 15.0), BASIS, SHORT, stop_on="image")
    posterior.draws["beta"][:], posterior.draws["alpha"][:] = 1.0, 12.0
    frame = build_frame(BASIS, CLEAN.shape)
    expected = noisy.mean() + frame.synthesise(pywt.threshold(frame.analyse(noisy - noisy.mean()), 15**2 / 12))
    assert np.std(map_estimate(Gaussian(noisy, 15.0), BASIS, posterior) - expected) < 0.3


@pytest.mark.parametrize(("p", "delta"), [(1, 13000), (2, 550), (3, 190), (np.inf, 30)])
def test_map_is_the_most_probable_image_in_the_ball(p, delta):
    noisy = CLEAN + draw_in_ball(np.random.default_rng(2), CLEAN.shape, p, delta)
    likelihood = Box(noisy - delta, noisy + delta) if np.isinf(p) else Ball(noisy, p, delta)
    posterior, frame = sample_posterior(likelihood, BASIS, SHORT, stop_on="image"), build_frame(BASIS, CLEAN.shape)
    alpha, beta = map(frame.per_coefficient, convex_laws(posterior.draws["alpha"], posterior.draws["beta"]))

    def energy(image):
        return np.sum(np.abs(frame.analyse(image - noisy.mean()) / alpha) ** beta)

    estimate = map_estimate(likelihood, BASIS, posterior)
    assert 0.99 * delta < lp_norm(noisy - estimate, p) <= delta
    # The ball is convex, so each of these lies inside it.
    for other in (CLEAN, noisy, posterior.mean):
        assert energy(estimate) < energy(estimate + 0.02 * (other - estimate))
