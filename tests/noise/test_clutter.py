"""What lies around or over a picture stays as it is, and the picture is treated as if it were alone."""

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont

import frameden
from benchmarks.quality.camera_model import Camera, shot_and_average
from frameden.samples.clutter import find_clutter

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SIDE = 128


def denoised(image, spec=None, **options):
    return frameden.denoise(image, spec, sampler="none", jobs=1, **{"error_bars": False} | options)


def psnr(image, clean):
    return -10 * np.log10(np.mean((image - clean) ** 2))


@pytest.fixture(scope="module", params=["white", "camera"])
def shot(request, photograph):
    """The noisy picture, its truth, and the PSNR that it reaches alone."""
    clean, rng = 25 + 0.8 * photograph[:SIDE, 64 : 64 + SIDE], np.random.default_rng(0)
    if request.param == "camera":
        noisy, clean = shot_and_average(Camera(150), clean, rng)
    else:
        noisy = np.clip(np.round(clean + rng.normal(0, 12, clean.shape)), 0, 255)
    noisy = noisy.astype(np.uint8)
    return noisy, clean, psnr(denoised(noisy).image, clean)


@pytest.mark.parametrize(
    ("margins", "value"), [(((0, 4), (0, 0)), 0), (((21, 21), (0, 0)), 16), (((13, 50), (27, 5)), 255)], ids=str
)
def test_borders_bars_and_mats(shot, margins, value):
    noisy, clean, alone = shot
    inside = np.pad(np.ones((SIDE, SIDE), bool), margins)
    result = denoised(np.pad(noisy, (*margins, (0, 0)), constant_values=value))
    assert psnr(result.image[inside].reshape(clean.shape), clean) > alone - 0.5
    assert np.all(result.image[~inside] == value)
    assert any("exactly flat areas" in note for note in result.notes)


def test_a_window_with_text_beside_the_picture(shot):
    noisy, clean, alone = shot
    window = Image.new("RGB", (SIDE + 90, SIDE + 30), (240, 240, 240))
    for top in range(4, SIDE + 20, 15):
        ImageDraw.Draw(window).text((SIDE + 12, top), f"Layer {top} is on", "black", ImageFont.load_default(11))
    screen = np.array(window)
    screen[19 : 19 + SIDE, 5 : 5 + SIDE] = noisy
    image = denoised(screen).image
    assert psnr(image[19 : 19 + SIDE, 5 : 5 + SIDE], clean) > alone - 0.5
    assert np.sqrt(np.mean((image - screen)[:, SIDE + 12 :] ** 2)) < 0.5


def test_bars_with_faint_noise_of_their_own(shot, rng):
    noisy, clean, alone = shot
    screen = np.round(rng.normal(16, 1, (SIDE + 54, SIDE, 3))).astype(np.uint8)
    screen[27 : 27 + SIDE] = noisy
    # The bars' edges cut through cells, and the picture is small.
    assert psnr(denoised(screen).image[27 : 27 + SIDE], clean) > alone - 0.75


def test_a_scale_bar_keeps_its_pixels_and_has_no_error(shot):
    marked = shot[0].copy()
    marked[110:113, 20:50] = marked[104:119, 20] = 255
    result = denoised(marked, error_bars=True)
    assert np.all(result.image[110:113, 20:50] == 255) and np.all(result.image[104:119, 20] == 255)
    assert not result.error[110:113, 20:50].any() and result.error[:90].all()


@pytest.mark.parametrize(("mean", "sd"), [(100, 0.6), (100, 10), (255, 10), (0, 3)])
def test_rounded_or_clipped_noise_is_no_clutter(rng, mean, sd):
    assert find_clutter(np.clip(np.round(rng.normal(mean, sd, (200, 200, 1))), 0, 255)).mean() < 0.002


def test_a_stated_noise_leaves_clutter_alone_only_if_asked(rng):
    noisy = np.pad(rng.normal(10, 10, (48, 48)), 12, constant_values=1)
    kept, filtered = (denoised(noisy, {"noise": {"sigma": 10, "clutter": asked}}).image for asked in (True, None))
    assert np.all(kept[:12] == 1) and np.any(filtered[:12] != 1)


@pytest.mark.parametrize("noise", [{}, {"sigma": 10}, {"kind": "rician", "sigma": 10}, {"kind": "rician"}])
def test_a_masked_region_stays_zero_out_to_its_thinnest_corner(rng, noise):
    y, x = np.indices((96, 96)) - 48
    brain = np.hypot(y, x) < 36 + 4 * np.sin(9 * np.arctan2(y, x))
    brain[48, :40] = brain[60:65, 50:55] = False
    noisy = brain * np.hypot(*rng.normal([[[100]], [[0]]], 10, (2, 96, 96)))
    result = denoised(noisy, {"noise": noise}).image
    assert not result[~brain].any() and result[brain].std() < 5


@pytest.mark.parametrize("level", [{}, {"sigma": 10}])
def test_negative_values_cast_doubt_on_a_stated_rician_law(rng, level):
    warnings = denoised(rng.normal(-300, 10, (48, 48)), {"noise": {"kind": "rician", **level}}).warnings
    assert any("never negative" in warning for warning in warnings)


def test_stripes_and_hot_pixels_end_at_the_border(grey, rng):
    clean = 40 + 0.6 * grey[:SIDE, :SIDE, 0]
    noisy = clean + rng.normal(0, 3, clean.shape) + rng.normal(0, 8, SIDE)
    noisy[rng.random(noisy.shape) < 0.005] = 900
    result = denoised(np.pad(noisy, ((70, 30), (11, 60))))
    assert result.spec.noise.stripes == "columns" and result.spec.noise.impulses
    assert not result.image[:70].any()
    assert np.std(result.image[70:-30, 11:-60] - clean) < 4.5
