"""With no spec: scenes that imitate noise are kept, and noise that hides among them is found."""

import io
import re

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

import frameden
from benchmarks.quality.camera_model import Camera, shot_and_average
from frameden.identify.look import Look
from frameden.noise.field import StatedField
from frameden.noise.grain import layer_covariances
from frameden.noise.section import noise_model
from frameden.samples.observation import Observation
from tests.noise.looking import resolved

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SIDE = 160
# The quiet windows of a dense page are a few hundred independent ones, which gives the level an error of 3%.
LEVEL = 0.14


def page(size=10, paper=230):
    image, rng = Image.new("L", (SIDE, SIDE), paper), np.random.default_rng(1)
    for top in range(0, SIDE, size + 2):
        line = "".join(rng.choice(list("etaoinshrdlucmfwyp   "), 60))
        ImageDraw.Draw(image).text((0, top), line, 25, ImageFont.load_default(size))
    return np.asarray(image, float)


def smooth_field(width, sd):
    field = ndimage.gaussian_filter(np.random.default_rng(2).standard_normal((SIDE, SIDE)), width)
    return 128 + sd * field / field.std()


SCENES = {
    "text": page,
    "relief": lambda: smooth_field(4, 30),
    "dither": lambda: np.asarray(Image.fromarray(data.coins()[:SIDE, :SIDE]).convert("1"), float) * 200 + 25,
    "cloth": lambda: smooth_field(1.2, 20),
}


def found(values, *stored):
    return resolved(Observation(np.atleast_3d(values).astype(float), *stored), noise_model())


def gain(noisy, clean, spec=None):
    image = frameden.denoise(noisy, spec, sampler="none", jobs=1).image
    return 10 * np.log10(np.mean((noisy - clean) ** 2) / np.mean((image - clean) ** 2))


@pytest.mark.parametrize("scene", SCENES)
def test_white_noise_is_told_from_the_scene(scene, rng):
    noise = found(SCENES[scene]() + rng.normal(0, 5, (SIDE, SIDE))).noise.law
    assert noise.is_white
    assert noise.sigma == pytest.approx(5, rel=LEVEL)


@pytest.mark.parametrize("scene", SCENES)
def test_a_clean_scene_is_kept(scene):
    clean = SCENES[scene]()
    assert np.std(frameden.denoise(clean, sampler="none", jobs=1).image - clean) < 1


def test_the_kind_alone_does_not_harm_text(rng):
    assert gain(page() + rng.normal(0, 6, (SIDE, SIDE)), page(), {"noise": {"kind": "gaussian"}}) > 2


@pytest.mark.parametrize("sigma", [5, 20])
def test_noise_on_white_paper_is_half_clipped_and_found_whole(sigma, rng):
    stored = np.clip(np.round(page(14, 255) + rng.normal(0, sigma, (SIDE, SIDE))), 0, 255)
    assert found(stored, True, (0.0, 255.0)).noise.law.sigma == pytest.approx(sigma, rel=LEVEL)


def test_a_caption_drawn_over_the_noise_does_not_hide_it(grey, rng):
    ink = Image.new("1", grey.shape[:2])
    for top in (10, 100, 190):
        ImageDraw.Draw(ink).text((4, top), "12:07 CAM 4", 1, ImageFont.load_default(42), stroke_width=1)
    noisy = np.where(ink, 250, grey[:, :, 0] + rng.normal(0, 12, grey.shape[:2]))
    assert found(noisy).noise.law.sigma == pytest.approx(12, rel=LEVEL)


def test_an_even_grain_is_kept_and_the_advice_removes_it():
    texture = smooth_field(0.8, 10)
    (warning,) = found(texture).warnings
    assert gain(texture, 128, {"noise": dict(re.findall(r"--set noise\.(\w+)=(\S+)", warning))}) > 8


def test_noise_that_is_the_same_in_all_channels(photograph, rng):
    noise = found(photograph + rng.normal(0, 12, (256, 256, 1))).noise.law
    assert noise.sds(Observation(photograph)) == pytest.approx(12, rel=LEVEL)
    assert layer_covariances(noise.grain, 3).sum(axis=0)[0, 1] > 0.9


def test_a_true_field_on_text_is_not_doubted(rng):
    noise = noise_model(sigma=8, field=[[0.3, 3]])
    assert not resolved(Observation(noise.simulate(page()[:, :, None], rng)), noise).warnings


def test_a_true_bound_on_relief_is_not_doubted(rng):
    relief = Observation((smooth_field(5, 14) + rng.uniform(-0.5, 0.5, (SIDE, SIDE)))[:, :, None])
    assert not resolved(relief, noise_model(delta=0.5)).warnings
    assert resolved(relief, noise_model(delta=5)).warnings


def test_a_level_that_varies_is_mapped(grey, rng):
    truth = noise_model(sigma=8, field=[[2.5, 1.4, 2.5], [1.4, 0.6, 1.4], [2.5, 1.4, 2.5]])
    finding = found(truth.simulate(grey, rng))
    read, stated = (Observation(grey, uneven=one).factors for one in (finding.level_map, StatedField(truth.law.field)))
    ratio = np.mean(finding.noise.law.sigma) * read / (8 * stated)
    assert np.sqrt(np.mean(np.log(ratio) ** 2)) < 0.15


@pytest.mark.parametrize(("resampling", "factor"), [("NEAREST", 2), ("NEAREST", 3), ("BICUBIC", 2), ("LANCZOS", 3)])
def test_an_enlarged_image_is_denoised(grey, rng, resampling, factor):
    def enlarged(image):
        return np.asarray(Image.fromarray(np.float32(image)).resize((96 * factor,) * 2, Image.Resampling[resampling]))

    clean = grey[:96, 96:192, 0]
    noisy = enlarged(clean + rng.normal(0, 15, clean.shape))
    assert found(noisy).noise.law.enlarged == (factor if resampling == "NEAREST" else 1)
    assert gain(noisy, enlarged(clean)) > 4


def test_a_camera_shot_with_a_channel_clipped_to_black(rng):
    scene = ndimage.gaussian_filter(data.astronaut()[:320, 96:416] * [1, 1, 0.05], (1, 1, 0))
    shot, average = shot_and_average(Camera(300, 1.5, 0.3, 95), scene, rng)
    shot[:, :, 2], average[:, :, 2] = np.maximum(shot[:, :, 2] - 60, 0), np.maximum(average[:, :, 2] - 60, 0)
    assert np.mean(shot[:, :, 2] == 0) > 0.5
    assert gain(shot.astype(np.uint8), average) > 2


def test_compressed_text_is_not_taken_for_grain():
    file = io.BytesIO()
    Image.fromarray(np.uint8(page())).save(file, "JPEG", quality=85)
    assert gain(np.asarray(Image.open(file)), page()) > -0.1


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_values_whose_squares_overflow(grey, rng, scale):
    clean = grey[:96, :96]
    result = frameden.denoise(scale * (clean + rng.normal(0, 10, clean.shape)), sampler="none", jobs=1)
    assert result.spec.noise.sigma / scale == pytest.approx(10, rel=LEVEL)
    assert np.std(result.image / scale - clean) < 6


def test_a_large_image_is_judged_on_crops_from_all_over_it():
    sample = Look(Observation(np.add.outer(np.arange(3000.0), np.zeros(2000))[:, :, None])).sample.values
    assert sample.size <= 768**2
    assert sample.min() == 0 and sample.max() > 2900
