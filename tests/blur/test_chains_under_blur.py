"""Under a fixed Gaussian prior the posterior has a closed form. Tolerances are five standard errors, over seeds."""

import numpy as np
import pytest
from scipy import signal

import frameden
from frameden.pipeline.coefficients import synthesise

PSF = np.array([[0, 0.05, 0], [0.1, 0.55, 0.2], [0, 0, 0.1]])
SHAPE, PRIOR_SD, RUNS = (8, 8), 4.0, 10


def spec_for(border, sampler="gibbs", iterations=400):
    return {
        "blur": {"kind": "file", "border": border, "as_given": True},
        "frame": {"kind": "shifts", "levels": 1, "bases": [{"wavelet": "haar"}]},
        "prior": {"beta": [1.9999, 2.0001], "sd": [PRIOR_SD - 1e-3, PRIOR_SD + 1e-3]},
        "sampler": {"method": sampler, "chains": 2, "min_iterations": iterations, "max_iterations": iterations},
        "estimator": "mmse",
    }


def closed_form(samples, variances, border, psf):
    """The mean, and the covariance of the pixels."""
    side = SHAPE[0] + 2 * (border == "open")
    points = np.eye(side**2).reshape(-1, side, side)
    ends = {"mode": "valid"} if border == "open" else {"mode": "same", "boundary": "wrap"}
    seen = ~np.isnan(samples).ravel()
    matrix = np.array([signal.convolve2d(point, psf, **ends).ravel() for point in points]).T[seen]
    weighted = matrix.T / variances.ravel()[seen]
    covariance = np.linalg.inv(weighted @ matrix + np.eye(side**2) / PRIOR_SD**2)
    offset, inside = np.nanmean(samples), np.pad(np.ones(SHAPE, bool), (side - SHAPE[0]) // 2).ravel()
    mean = offset + covariance @ weighted @ (samples.ravel()[seen] - offset)
    return mean[inside].reshape(SHAPE), covariance[np.ix_(inside, inside)]


def worst_z(figures, expected):
    figures = np.array(figures)
    return np.max(np.abs(figures.mean(axis=0) - expected) / (figures.std(axis=0, ddof=1) / np.sqrt(len(figures))))


@pytest.mark.parametrize(("border", "sampler"), [("open", "gibbs"), ("periodic", "mh")])
def test_the_chains_match_the_closed_form(border, sampler):
    rng = np.random.default_rng(1)
    samples, variances = rng.normal(50, 4, SHAPE), np.linspace(3, 6, 64).reshape(SHAPE)
    samples[2, 5] = np.nan
    labels = np.pad(np.ones((3, 3), int), (4, 1))
    options = {"variance": variances, "regions": labels, "error_bars": False, "jobs": 1}
    runs = [frameden.deblur(samples, PSF, spec_for(border, sampler), seed=seed, **options) for seed in range(RUNS)]
    (mean, covariance), seen = closed_form(samples, variances, border, PSF), ~np.isnan(samples)
    errors = np.array([(run.mean - mean)[seen] for run in runs])
    # Each pixel's squared z has a mean of 9/7 with ten runs, and an sd of 2.3.
    assert np.mean(errors.mean(axis=0) ** 2 / errors.var(axis=0, ddof=1) * RUNS) < 9 / 7 + 5 * 2.3 / np.sqrt(seen.sum())
    assert worst_z([np.mean(run.std[seen] ** 2) for run in runs], covariance.diagonal()[seen.ravel()].mean()) < 5
    assert worst_z([run.regions[0].sum for run in runs], mean[labels == 1].sum()) < 5
    assert worst_z([run.regions[0].sum_sd ** 2 for run in runs], labels.ravel() @ covariance @ labels.ravel()) < 5
    mirrored = closed_form(samples, variances, border, np.flip(PSF))[0]
    assert worst_z([run.mean[seen] for run in runs], mirrored[seen]) > 10


def test_draws_and_coefficients_are_of_the_image_and_not_of_the_larger_scene():
    samples = np.random.default_rng(0).normal(50, 4, (12, 9))
    spec = spec_for("open", iterations=40) | {"noise": {"sigma": 2}}
    result = frameden.deblur(samples, PSF, spec, draws=3, coefficients=True)
    assert result.draws.shape == (3, 12, 9)
    assert synthesise(result.coefficients, result.spec.frame)[0, :, :, 0] == pytest.approx(result.mean, abs=1e-2)
    assert np.array_equal(result.image, result.mean) and np.isfinite(result.error).all()
