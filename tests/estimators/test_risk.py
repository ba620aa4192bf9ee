"""The parts of the risk estimate. tests/pipeline/test_error_bars.py judges the whole."""

from dataclasses import replace

import numpy as np
import pytest

from frameden.estimators.interface import Problem
from frameden.noise.section import noise_model
from frameden.samples.observed import observed_from_array
from frameden.uncertainty.constants import fitted
from frameden.uncertainty.level import Evidence, risks
from frameden.uncertainty.moments import level_moments
from frameden.uncertainty.residuals import Residuals


def lengthening(channels, **noise):
    """Of the squared bars, on the half of a ramp from which a texture was removed with the noise."""
    rng = np.random.default_rng(0)
    noisy, ramp = rng.normal(size=(64, 128, channels)), np.arange(128.0)[None, :, None] / 10
    noisy[:, 64:] += 0.7 * rng.normal(size=(64, 64, 1))
    image, law = np.zeros(noisy.shape) + ramp, noise_model(sigma=1, **noise).law
    problem = Problem(observed_from_array(image + noisy), law)
    residuals = Residuals(problem, 0, image, level_moments(np.ones(channels)))
    typical = residuals.typical_errors(fitted()[0])
    return typical[:, :, 72:].mean() / typical[:, :, :56].mean()


@pytest.mark.parametrize("channels", [1, 3])
def test_a_pattern_in_what_was_removed_counts_only_under_white_noise(channels):
    assert lengthening(channels) > 1.3 > lengthening(channels, grain=[{"width": 0.8, "share": 1.0}])


@pytest.mark.parametrize(
    ("counts", "white", "expected"),
    [([1e4], True, 0.1), ([1e4, 0, 0], True, 0.1), ([1e4] * 3, True, 0.08), ([1e4] * 3, False, 0.1)],
)
def test_white_noise_in_colour_has_its_own_ratio_of_error_to_covariance(counts, white, expected):
    count = np.array(counts)
    # So much scatter that Stein's estimate has no say.
    evidence = Evidence(count, 0.1 * count, 0.9 * count, 0.1 * count, 0 * count, 1e9 * count, white * count)
    constants = replace(fitted()[1], over_covariance=1.0, in_colour=0.8)
    assert risks(evidence, constants, estimated=False)[0] == pytest.approx(expected)
