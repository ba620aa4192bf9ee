"""Many views of one scene, and speckle that neighbours share."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data

import frameden
from frameden.identify.bands import are_bands
from frameden.pipeline.coefficients import synthesise

PLAIN = {"sampler": "none", "error_bars": False}


def gain(image, noisy, clean):
    return 10 * np.log10(np.mean((noisy - clean) ** 2) / np.mean((image - clean) ** 2))


@pytest.fixture(scope="module")
def cube():
    """Three materials, each with a smooth spectrum over 16 bands, and a level of noise for each band."""
    amounts, bands = data.astronaut()[40:232:3, 130:322:3] / 255, np.linspace(0, 1, 16)
    clean, sds = amounts @ [200 * np.exp(-(((bands - peak) / 0.3) ** 2)) for peak in (0, 0.5, 1)], 8 + 24 * bands
    return clean, np.random.default_rng(0).normal(clean, sds), sds


def test_each_band_s_level_is_found_and_together_they_gain_far_more(cube):
    clean, noisy, sds = cube
    result = frameden.denoise(noisy, **PLAIN)
    # A level from 4,000 pixels has a standard error of under 2%.
    assert result.spec.noise.sigma == pytest.approx(sds, rel=0.1)
    alone = [frameden.denoise(noisy[:, :, band], {"noise": {"sigma": sds[band]}}, **PLAIN).image for band in range(16)]
    assert gain(result.image, noisy, clean) > gain(np.dstack(alone), noisy, clean) + 3


def test_pages_get_what_channels_do_and_the_spec_repeats_it(cube):
    pages = np.moveaxis(cube[1], 2, 0)
    result = frameden.denoise(pages, stack=True, sampler="none", reference=np.moveaxis(cube[0], 2, 0))
    assert np.array_equal(np.moveaxis(result.image, 0, 2), frameden.denoise(cube[1], **PLAIN).image)
    assert result.spec.stack.mode == "bands" and result.error.shape == pages.shape
    assert np.array_equal(frameden.denoise(pages, result.spec, stack=True, **PLAIN).image, result.image)


def test_what_the_chains_give_comes_back_as_pages(cube):
    pages = np.moveaxis(cube[1], 2, 0)[::6, :24, :24]
    spec = {"noise": {"sigma": 20}, "stack": {"mode": "bands"}, "frame": {"kind": "shifts", "bases": [{}]}}
    result = frameden.denoise(pages, spec, stack=True, coefficients=True, draws=2, error_bars=False)
    assert synthesise(result.coefficients, result.spec.frame)[..., 0] == pytest.approx(result.mean, abs=1e-3)
    assert result.draws.mean(axis=(0, 2, 3)) == pytest.approx(pages.mean(axis=(1, 2)), abs=5 * 20 / 24)


@pytest.mark.parametrize("sd", [10, 40])
def test_a_film_a_volume_and_mere_repeats_are_not_bands(sd):
    rng, photograph = np.random.default_rng(0), ndimage.gaussian_filter(data.camera()[60:260, 160:360].astype(float), 1)
    blobs = 200.0 * (ndimage.gaussian_filter(rng.standard_normal((96, 96, 24)), 5) > 0)
    film = np.dstack([ndimage.shift(photograph, (step / 8, step / 4))[20:148, 20:148] for step in range(24)])
    for planes in (film, ndimage.gaussian_filter(blobs, 1), np.dstack([photograph] * 12)):
        assert not are_bands(rng.normal(planes, sd))


@pytest.mark.parametrize("power", [1, 0.5], ids=["intensity", "amplitude"])
def test_oversampled_speckle_is_found_and_the_mean_is_kept(power):
    rng, clean = np.random.default_rng(0), ndimage.gaussian_filter(data.coins()[:256, :256].astype(float), 1) ** 2
    echo = sum(ndimage.gaussian_filter(rng.standard_normal(clean.shape), 0.75) ** 2 for _ in "ri")
    gains, clean = (echo**power) / np.mean(echo**power), clean**power
    result = frameden.denoise(clean * gains, **PLAIN)
    assert (result.spec.noise.kind, result.spec.noise.enlarged) == ("speckle", 2)
    assert result.image.mean() == pytest.approx(np.mean(clean * gains), rel=0.02)
    assert gain(result.image, clean * gains, clean) > 8


def test_lone_zeros_in_speckle_are_filled_and_a_blank_frame_is_not():
    noisy = 100 * np.random.default_rng(0).exponential(size=(64, 64))
    noisy[:, :8] = noisy[20::10, 20::10] = 0
    image = frameden.denoise(noisy, {"noise": {"kind": "speckle", "looks": 1}}, **PLAIN).image
    assert not image[:, :8].any() and image[:, 8:].min() > 50
