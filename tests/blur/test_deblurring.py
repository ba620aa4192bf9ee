import io
import itertools

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data

import frameden
from benchmarks import blurs
from benchmarks.datasets import halve
from benchmarks.quality.blur import psnr, richardson_lucy
from frameden.operators.shapes import draw_psf

QUICK = {"sampler": "none", "error_bars": False}
PHOTO = halve(data.camera()[:, :, None].astype(float))[20:180, 50:210, 0]
SHAKE = blurs.shake(np.random.default_rng(3), 7)


def shot(psf, sd=2.0, scene=PHOTO, periodic=False):
    truth, sharp = blurs.seen_through(scene[None], psf, periodic)
    return truth[0], np.random.default_rng(0).normal(sharp[0], sd)


def gain(truth, noisy, image):
    return psnr(truth, image) - psnr(truth, noisy)


def test_a_shake_is_undone_with_the_noise_not_told_and_no_ringing_at_the_border():
    truth, noisy = shot(SHAKE)
    result = frameden.deblur(noisy, SHAKE[0])
    best = max(psnr(truth, one) for one in itertools.islice(richardson_lucy(noisy.clip(0), SHAKE[0]), 100))
    assert psnr(truth, result.image) > best + 2
    rim = np.pad(np.zeros(np.subtract(truth.shape, 8), bool), 4, constant_values=True)
    assert gain(truth[rim], noisy[rim], result.image[rim]) > 0
    assert result.warnings == () and result.spec.noise.sigma == pytest.approx(2, rel=0.1)
    assert 0.88 < np.mean(np.abs(result.image - truth) < 1.96 * result.error) < 0.99
    assert result.predicted is None and "slow under blur" in result.coverage.description


def test_the_psf_is_convolved_and_not_correlated():
    psf = blurs.unit_sum(
        np.array([[0, 0, 0, 0, 0], [0, 0, 0, 0, 0], [1, 0, 4, 2, 0], [0, 0, 0, 1, 0], [0, 0, 0, 0, 1.0]])
    )
    truth, noisy = shot(psf)
    right, mirrored = (frameden.deblur(noisy, one, **QUICK).image for one in (psf[0], np.flip(psf[0])))
    assert gain(truth, noisy, right) > 6 > 3 > gain(truth, noisy, mirrored)


def test_an_open_border_costs_little_inside():
    truth, noisy = shot(SHAKE, periodic=True)
    images = (
        frameden.deblur(noisy, SHAKE[0], {"blur": {"border": one}}, **QUICK).image for one in ("open", "periodic")
    )
    unbounded, wrapped = (psnr(truth[15:-15, 15:-15], image[15:-15, 15:-15]) for image in images)
    assert unbounded > wrapped - 0.3


def test_a_psf_of_one_pixel_gives_the_denoised_image():
    _, noisy = shot(np.ones((1, 1, 1)), 10, PHOTO[:48, :48])
    result = frameden.deblur(noisy, np.pad([[7]], 5), **QUICK)
    assert np.array_equal(result.image, frameden.denoise(noisy, **QUICK).image)
    assert "only denoised" in result.blur_description


@pytest.mark.parametrize(("kind", "width"), [("gaussian", 1.3), ("disc", 7), ("motion", 9)])
def test_a_psf_that_is_too_wide_is_narrowed_and_does_no_harm(kind, width):
    truth, noisy = shot(blurs.unit_sum(draw_psf(kind, [width], 0, 0, (1, 99, 99))), 0.7)
    blur = {"kind": kind, "width": 1.2 * width}
    checked, trusted = (
        frameden.deblur(noisy, spec={"blur": blur | {"as_given": one}}, **QUICK) for one in (False, True)
    )
    assert "too wide" in checked.warnings[0] and trusted.warnings == ()
    assert gain(truth, noisy, checked.image) > 1 > 0 > gain(truth, noisy, trusted.image)


def test_noise_that_is_stated_too_low_is_not_amplified():
    truth, noisy = shot(blurs.gaussian(1.6, 1.6), 4)
    result = frameden.deblur(noisy, spec={"blur": {"width": 1.6}, "noise": {"sigma": 0.3}}, **QUICK)
    assert gain(truth, noisy, result.image) > 1.5 and any("counted as noise" in one for one in result.warnings)


@pytest.mark.parametrize("scale", [1, 1e-20, 1e20])
def test_an_image_without_noise_is_deblurred_in_any_units(scale):
    truth, blurred = shot(blurs.gaussian(1.2, 1.2), 0, PHOTO[:96, :96])
    assert (
        gain(truth, blurred, frameden.deblur(scale * blurred, spec={"blur": {"width": 1.2}}, **QUICK).image / scale) > 4
    )


def test_a_stack_of_counts_stays_positive_keeps_its_flux_and_beats_richardson_lucy():
    rng, psf = np.random.default_rng(0), blurs.gaussian(1.8, 1.2, 1.2)
    truth, sharp = blurs.seen_through(60 * blurs.specimen("cells", (18, 40, 40), rng), psf, periodic=True)
    counts = rng.poisson(sharp.clip(0))
    result = frameden.deblur(counts, psf, {"blur": {"border": "periodic"}}, stack=True)
    assert "Poisson" in result.noise_description and "two-dimensional" in result.coverage.description
    assert result.image.min() >= 0 and result.image.sum() == pytest.approx(counts.sum(), rel=0.01)
    assert psnr(truth, result.image) > max(
        psnr(truth, one) for one in itertools.islice(richardson_lucy(counts, psf), 99)
    )
    with pytest.raises(frameden.SpecError, match="two-dimensional"):
        frameden.deblur(counts, psf, stack=True, estimator="mmse")


def test_each_channel_may_have_its_own_psf():
    colours, widths = data.astronaut()[60:140, 170:250].astype(float), (0.6, 1.2, 1.8)
    psfs = np.stack([np.pad(one[0], (17 - one.shape[1]) // 2) for one in (blurs.gaussian(w, w) for w in widths)], 2)
    truth, noisy = np.stack([shot(psfs[None, :, :, one], 2, colours[:, :, one]) for one in range(3)], axis=3)
    own, shared = (frameden.deblur(noisy, one, **QUICK).image for one in (psfs, psfs[:, :, 0]))
    assert psnr(truth, own) > psnr(truth, shared) + 1 > psnr(truth, noisy) + 1


def test_tiles_agree_with_the_whole_and_threads_change_nothing():
    truth, noisy = shot(SHAKE)
    whole, tiled = (frameden.deblur(noisy, SHAKE[0], {"tiles": {"size": size}}, **QUICK).image for size in (1024, 80))
    assert psnr(truth, tiled) == pytest.approx(psnr(truth, whole), abs=0.15)
    assert np.array_equal(whole, frameden.deblur(noisy, SHAKE[0], jobs=1, **QUICK).image)


def test_holes_bars_and_saturation_do_not_ring():
    truth, noisy = shot(SHAKE, scene=1.4 * PHOTO)
    noisy = noisy.clip(0, 255)
    noisy[:12], noisy[60:64, 60:64] = 0, np.nan
    image = frameden.deblur(noisy, SHAKE[0], limits=(0, 255), **QUICK).image
    assert not image[:12].any() and np.array_equal(np.isnan(image), np.isnan(noisy))
    kept = ~np.isnan(noisy) & (np.arange(len(noisy)) >= 12)[:, None]
    assert gain(truth[kept].clip(0, 255), noisy[kept], image[kept].clip(0, 255)) > 4


@pytest.mark.parametrize(
    "noise",
    [
        {"delta": 6},
        {"step": 8},
        {"sigma": 2, "gain": 0.3},
        {"sigma": 3, "grain": [{"width": 0.7}]},
        {"kind": "speckle", "looks": 400},
        {"kind": "rician", "sigma": 4},
        {"sigma": 2, "impulses": 0.01},
        {"kind": "jpeg", "quality": 85},
    ],
    ids=str,
)
def test_every_law_gains(noise):
    truth, sharp = shot(SHAKE, 0, PHOTO[20:120, 30:130] + 10)
    noisy = frameden.Spec(noise=noise).noise.model.simulate(sharp[:, :, None], np.random.default_rng(0))[:, :, 0]
    noisy = noisy.round().clip(0, 255).astype(np.uint8)
    assert gain(truth, noisy, frameden.deblur(noisy, SHAKE[0], {"noise": noise}, **QUICK).image) > 2


@pytest.mark.parametrize("quality", [50, 90])
def test_the_artefacts_of_a_colour_jpeg_are_not_amplified(quality):
    clean, file = data.coffee()[100:228, 200:328].astype(float), io.BytesIO()
    noisy = np.random.default_rng(0).normal(ndimage.gaussian_filter(clean, (1.4, 1.4, 0)), 2)
    Image.fromarray(noisy.round().clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=quality)
    noisy = np.array(Image.open(file))
    assert gain(clean, noisy, frameden.deblur(noisy, spec={"blur": {"width": 1.4}}, **QUICK).image) > 1.5


@pytest.mark.parametrize(
    ("psf", "spec", "cause"),
    [
        (np.ones((5, 41)), {}, "PSF, of 5x41 pixels, is larger than the image, of 32x32"),
        (np.ones((3, 3, 3)), {}, "no stack"),
        (np.ones((1, 3, 3, 2)), {}, "2 channels and the image 1"),
        (None, {"blur": {"width": 50}}, "larger than the image"),
        (None, {"blur": {"width": [1, 1, 1]}}, "no stack"),
        (None, {}, "needs a psf"),
        (None, {"blur": {"kind": "disc"}}, "needs blur.width"),
        (None, {"blur": {"kind": "file"}}, "needs the PSF"),
        (None, {"blur": {"width": 1}, "estimator": "wiener"}, "cannot deblur"),
    ],
)
def test_what_cannot_be_done_names_its_cause(psf, spec, cause):
    with pytest.raises(frameden.FramedenError, match=cause):
        frameden.deblur(PHOTO[:32, :32], psf, spec)
