"""Refinement under noise that depends on brightness or is correlated."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.refining import refine
from frameden.estimators.interface import Effort
from frameden.estimators.refined.estimator import HALO
from frameden.noise.brightness import Curve
from frameden.noise.grain import Grain, autocorrelation
from frameden.noise.section import noise_model
from frameden.noise.spectra import cosine_basis
from frameden.patches.grain_filter import Shrinkage, shrink_groups
from frameden.patches.grain_removal import GrainRemover
from frameden.patches.matching import Search, match_patches
from frameden.patches.workplace import Workplace
from frameden.samples.observation import Observation
from tests.noise.looking import changed

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PHOTONS = noise_model(sigma=2, gain=4)
CURVE = noise_model(sigma=6, curve=[Curve(brightness=(0, 60, 255), factor=(0.5, 2, 0.7))])
GRAIN = noise_model(sigma=12, grain=[Grain(width=0.7, channel_correlation=0.9), Grain(width=2, share=0.3)])
EVERYTHING = changed(CURVE, grain=GRAIN.law.grain)


def error(image, clean):
    return np.sqrt(np.nanmean((image - clean) ** 2))


def haar(count):
    if count == 1:
        return np.ones((1, 1))
    return np.vstack([np.kron(haar(count // 2), [1, 1]), np.kron(np.eye(count // 2), [1, -1])]) / np.sqrt(2)


def test_the_kernel_is_wiener_filtering_with_exact_variances(rng):
    noisy, pilot = rng.standard_normal((2, 24, 24)).astype(np.float32)
    groups, widths = match_patches(pilot[None, None], Search(8, 8, 8, radius=4)), (0.6, 1.1)
    lags = np.subtract.outer(np.arange(24), np.arange(24))
    covariance = np.kron(*(autocorrelation(width, lags) for width in widths))
    transform = np.kron(haar(8), np.kron(cosine_basis(8), cosine_basis(8)))
    changes, weights = np.zeros((2, 24 * 24))
    for corners in groups.corners:
        pixels = sliding_window_view(np.arange(24 * 24).reshape(24, 24), (8, 8))[np.divmod(corners, 24)].ravel()
        variance = np.sum(transform @ covariance[np.ix_(pixels, pixels)] * transform, axis=1)
        power = (transform @ pilot.ravel()[pixels]) ** 2
        gain = np.r_[1, (power / (power + variance))[1:]]
        weight = 1 / np.sum(gain**2 * variance)
        np.add.at(changes, pixels, weight * transform.T @ ((gain - 1) * (transform @ noisy.ravel()[pixels])))
        np.add.at(weights, pixels, weight)
    table = GrainRemover([Grain(width=widths)], 1, Workplace())._covariances[0]
    result = shrink_groups(noisy[None], pilot[None], table, groups, Shrinkage(), 1)
    assert result.ravel() == pytest.approx(noisy.ravel() + changes / weights, abs=2e-3)


@pytest.mark.parametrize(
    ("noise", "value"),
    [(noise_model(sigma=0, gain=4), 2), (PHOTONS, 1), (PHOTONS, 300), (CURVE, 10), (CURVE, 60), (CURVE, 400)],
)
def test_the_inverse_is_unbiased(rng, noise, value):
    (stabiliser,) = noise.law.filtering(Observation(np.zeros((1, 1, 1)))).stabilisers
    noisy = noise.simulate(np.full((400, 400, 1), float(value)), rng)
    stabilised = stabiliser.forward(noisy)
    assert stabiliser.backward(stabilised) == pytest.approx(noisy, abs=1e-8)
    assert stabiliser.inverse(np.array(stabilised.mean())) == pytest.approx(value, abs=5 * noisy.std() / 400)
    if value > 20:
        # The transform is exact to first order only, which shows most at the curve's peak.
        assert stabilised.std() == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("noise", [PHOTONS, CURVE, GRAIN], ids=["photons", "curve", "grain"])
def test_the_model_beats_white_noise_of_the_same_power(photograph, rng, noise):
    clean = photograph[32:160, 64:192]
    observation = Observation(noise.simulate(clean, rng))
    white = noise_model(sigma=error(observation.values, clean))
    assert error(refine(observation, noise).image, clean) < error(refine(observation, white).image, clean)


@pytest.mark.parametrize("noise", [PHOTONS, EVERYTHING], ids=["white", "correlated"])
class TestAnyInput:
    @pytest.mark.parametrize("shape", [(1, 1, 1), (1, 70, 3), (5, 3, 2), (49, 51, 5)])
    def test_any_size(self, rng, noise, shape):
        noisy = noise.simulate(np.full(shape, 80.0), rng)
        image = refine(Observation(noisy), noise).image
        assert image.shape == shape
        assert error(image, 80) <= error(noisy, 80) + 2

    def test_missing_samples_do_not_spread(self, photograph, rng, noise):
        clean = photograph[:64, :64]
        noisy = noise.simulate(clean, rng)
        noisy[10:40, 10:40, 0] = noisy[:, :, 2] = np.nan
        image = refine(Observation(noisy), noise).image
        assert np.array_equal(np.isnan(image), np.isnan(noisy))
        assert error(image, clean) < 0.8 * error(noisy, clean)

    def test_jobs_and_tiles(self, grey, rng, noise):
        noisy = noise.simulate(grey[:160], rng)
        whole = refine(Observation(noisy), noise).image
        assert np.array_equal(refine(Observation(noisy), noise, Effort(jobs=3)).image, whole)
        tile = refine(Observation(noisy[:, 72:]), noise, origin=(0, 72)).image
        assert error(tile[:, HALO:], whole[:, 72 + HALO :]) < 0.02 * error(whole, grey[:160])

    def test_strength(self, grey, rng, noise):
        observation = Observation(noise.simulate(grey[:64, :64], rng))
        weak, strong = (refine(observation, changed(noise, strength=s)).image for s in (0.5, 2))
        assert error(weak, observation.values) < 0.8 * error(strong, observation.values)


def test_saturation_does_not_darken(rng):
    noisy = np.minimum(PHOTONS.simulate(np.full((96, 96, 1), 250.0), rng), 255)
    image = refine(Observation(noisy, limits=(0.0, 255.0)), PHOTONS).image
    assert abs(image.mean() - 250) < 0.3 * (250 - noisy.mean())
