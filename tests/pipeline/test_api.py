import subprocess
import sys

import numpy as np
import pytest

import frameden


@pytest.mark.parametrize("estimator", ["refined", "mmse", "map", "wiener"])
def test_every_estimator_improves_the_image_and_is_measured(scene, quick, estimator):
    clean, noisy = scene()
    before = noisy.copy()
    result = frameden.denoise(noisy, quick(), estimator=estimator, reference=clean)
    assert isinstance(result, frameden.DenoiseResult) and result.image.shape == noisy.shape
    names = list(result.metrics)
    assert (names[0], names[-1]) == ("noisy", "result")
    assert ("mmse" in names) == (estimator in ("refined", "map"))
    assert result.metrics["result"].psnr_db > result.metrics["noisy"].psnr_db + 1
    assert (result.converged is None) == (estimator == "wiener")
    assert np.array_equal(noisy, before)


def test_the_seed_changes_the_result_and_jobs_do_not(scene, quick):
    noisy = scene(channels=3)[1]
    one, three, reseeded = (
        frameden.denoise(noisy, quick(), **options) for options in ({"jobs": 1}, {"jobs": 3}, {"seed": 1})
    )
    assert np.array_equal(one.image, three.image) and np.array_equal(one.std, three.std)
    assert not np.array_equal(one.std, reseeded.std)


def test_grey_in_three_channels_stays_grey(scene, quick):
    noisy = scene()[1]
    result = frameden.denoise(np.dstack([noisy] * 3), quick())
    grey = frameden.denoise(noisy, quick())
    assert np.array_equal(result.image, np.dstack([grey.image] * 3))
    assert np.array_equal(result.std, np.dstack([grey.std] * 3))
    assert [posterior.label for posterior in result.posteriors] == [""]


def test_a_constant_channel_is_kept_and_levels_count_the_files_channels(scene, quick):
    noisy = scene(channels=3)[1]
    noisy[..., 0] = 7.25
    result = frameden.denoise(noisy, quick(noise={"sigma": [99, 12, 0]}))
    assert np.array_equal(result.image[..., [0, 2]], noisy[..., [0, 2]])
    assert (result.std[..., 0] == 0).all()
    assert np.std(result.image[..., 1] - noisy[..., 1]) == pytest.approx(11, abs=3)


def test_an_estimated_noise_can_be_given_back(scene, quick):
    noisy = scene(48, 48, channels=3)[1]
    noisy[..., 0] = 3
    first = frameden.denoise(noisy, quick() | {"noise": {}})
    again = frameden.denoise(noisy, first.spec)
    assert first.noise_estimated and not again.noise_estimated
    assert np.array_equal(first.image, again.image)


@pytest.mark.parametrize("image", [np.full((9, 7), -3.5), np.array([[4]], np.uint8), np.full((4, 4), np.nan)])
def test_a_constant_image_comes_back_unchanged(image):
    result = frameden.denoise(image)
    assert np.array_equal(result.image, image, equal_nan=True)
    assert result.converged is None and result.coverage.kind == "none"
    with pytest.raises(frameden.InputError, match="constant"):
        frameden.estimate_hyper(image)


@pytest.mark.parametrize("shape", [(1, 2), (1, 40), (40, 1), (3, 5, 3)])
def test_tiny_images_work(quick, shape):
    image = np.random.default_rng(0).normal(100, 12, shape)
    result = frameden.denoise(image, quick())
    assert result.image.shape == shape and np.isfinite(result.image).all()


def test_missing_samples_come_back_and_do_not_spread(scene, quick):
    clean, noisy = scene()
    noisy[3, 4], noisy[10, 10], noisy[20:24, 5:9] = np.nan, -np.inf, -9999
    result = frameden.denoise(np.ma.masked_equal(noisy, -9999), quick(), reference=clean)
    missing = ~(noisy > -1000)
    assert np.array_equal(result.image[missing], noisy[missing], equal_nan=True)
    assert np.abs(result.image - clean)[~missing].max() < 50
    assert result.metrics["result"].psnr_db > result.metrics["noisy"].psnr_db > 20


def test_every_plane_of_a_stack_is_denoised_and_named(scene, quick):
    clean = scene()[0]
    stack = np.stack([scene(seed=1)[1], np.zeros_like(clean), scene(seed=2)[1]])
    result = frameden.denoise(stack, quick(), stack=True)
    assert np.std(result.image[[0, 2]] - clean, axis=(1, 2)).max() < 9
    assert not result.image[1].any()
    assert {row.group.split("/")[0] for row in result.hyperparameters} == {"plane0", "plane2"}


@pytest.mark.parametrize(
    ("noise", "level"),
    [
        ({"kind": "gaussian"}, "sampled"),
        ({"kind": "ball", "p": 2}, "sampled"),
        ({"kind": "ball"}, "fixed"),
        ({"kind": "gaussian", "sigma": 12}, "fixed"),
        ({}, "fixed"),
    ],
)
def test_the_chains_carry_a_level_that_the_spec_leaves_out(scene, quick, noise, level):
    result = frameden.denoise(scene()[1], quick() | {"noise": noise}, estimator="mmse")
    assert result.spec.sampler.noise_level == level
    assert len(result.noise_levels) == (level == "sampled")


def test_estimate_hyper_stops_on_the_hyper_parameters(scene, quick):
    result = frameden.estimate_hyper(scene()[1], quick(sampler={"psrf": 1.0001}))
    assert isinstance(result, frameden.HyperResult) and result.converged is False
    assert result.psrf == max(row.psrf for row in result.hyperparameters)
    assert result.hyper_warnings and set(result.hyper_warnings) < set(result.warnings)


def test_denoise_keeps_warnings_about_groups_apart(scene, quick):
    result = frameden.denoise(scene()[1], quick(sampler={"psrf": 1.0001}), estimator="mmse")
    assert result.psrf == result.image_psrf
    assert result.hyper_warnings and result.warnings and not set(result.hyper_warnings) & set(result.warnings)


@pytest.mark.parametrize("image", [np.zeros(()), np.zeros((0, 4)), np.zeros((4, 4), complex), np.ones((4, 4), bool)])
def test_what_is_not_an_image_is_refused(image):
    with pytest.raises(frameden.InputError):
        frameden.denoise(image)


def test_help_loads_no_numerical_library():
    code = "import sys, frameden.cli.main; print({'numpy', 'pydantic', 'numba', 'yaml'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
