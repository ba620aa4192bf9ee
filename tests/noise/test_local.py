"""Noise that is read place by place, and the two strengths."""

import io

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data

import frameden
from benchmarks.quality.camera_model import Camera, shot_and_average
from frameden.errors import SpecError
from frameden.noise.grain import Grain, draw_grain
from frameden.noise.level_map import WIDTHS, LevelMap, layer_levels
from frameden.noise.octaves import levels_of
from frameden.spec.loading import dump_spec

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def denoised(image, spec=None, **options):
    return frameden.denoise(image, spec, **{"sampler": "none", "jobs": 1, "error_bars": False} | options)


def rms(errors):
    return np.sqrt(np.nanmean(np.square(errors)))


def colour_of(image):
    return image - image.mean(axis=-1, keepdims=True)


@pytest.fixture(scope="module")
def phone(photograph):
    scene = ndimage.zoom(photograph[20:84, 80:144], (2.5, 2.5, 1), order=1)
    noisy, clean = shot_and_average(Camera(80), scene, np.random.default_rng(0))
    return noisy.astype(np.uint8), clean


@pytest.mark.parametrize("layer", [0, 1, 2])
def test_the_bands_measure_what_the_formula_gives(layer, rng):
    noise = draw_grain([Grain(width=WIDTHS[layer])], (512, 512, 1), rng)
    levels = levels_of(np.float32(np.moveaxis(noise, 2, 0)), np.ones((512, 512), bool))
    # The fourth band has about 1,500 independent values, and so a standard error of 3.7%.
    assert levels.mean(axis=(2, 3))[0, :4] == pytest.approx(layer_levels()[layer, :4], rel=0.16)
    assert LevelMap(levels, False).variances.mean() == pytest.approx(1, rel=0.1)


def test_a_phone_s_noise_goes_better_than_by_any_blur(phone):
    noisy, clean = phone
    result = denoised(noisy)
    blurs = (ndimage.gaussian_filter(noisy.astype(float), (width, width, 0)) for width in np.arange(0.6, 4, 0.2))
    assert result.spec.noise.local == "spectrum"
    assert rms(result.image - clean) < 0.9 * min(rms(blurred - clean) for blurred in blurs)


def test_each_part_of_a_patchwork_gets_its_own_level(photograph, rng):
    sds = np.where(np.arange(256) < 100, 4.0, 20.0)[:, None]
    result = denoised(photograph + sds * rng.standard_normal(photograph.shape))
    found = result.spec.noise.sigma * result.level_factors
    assert np.median(found[:, :11]) == pytest.approx(4, rel=0.25)
    assert np.median(found[:, 14:]) == pytest.approx(20, rel=0.15)


def test_blotches_of_colour_go(photograph, rng):
    blotches = colour_of(ndimage.gaussian_filter(rng.standard_normal(photograph.shape), (3, 3, 0)))
    noisy = photograph + 6 * blotches / blotches.std() + rng.normal(0, 3, (256, 256, 1))
    assert rms(colour_of(denoised(noisy).image - photograph)) < 0.65 * 6


@pytest.mark.parametrize("form", ["plain", "striped", "stack", "equal channels", "five channels", "large"])
def test_the_spec_repeats_the_run(phone, rng, form, tmp_path):
    noisy = {
        "plain": lambda: phone[0],
        "striped": lambda: phone[0] + rng.normal(0, 25, (160, 1)),
        "stack": lambda: np.array([Camera(80)(phone[1][:64, :64], rng) for _ in range(4)]),
        "equal channels": lambda: phone[0][:, :, [1, 1, 1]],
        "five channels": lambda: rng.normal(100, np.linspace(2, 20, 64)[:, None], (64, 64, 5)),
        "large": lambda: rng.normal(100, np.geomspace(2, 40, 48)[:, None], (48, 7200)),
    }[form]()
    first = denoised(noisy, strength=1.1, chroma_strength=1.2)
    (tmp_path / "spec.yaml").write_text(dump_spec(first.spec))
    second = denoised(noisy, tmp_path / "spec.yaml")
    assert first.spec.noise.local and not second.noise_estimated
    assert np.array_equal(second.image, first.image)
    assert not [warning for warning in second.warnings if "suggests" in warning]


def test_tiles_and_threads_agree_with_the_whole(phone):
    noisy, clean = phone
    whole = denoised(noisy).image
    assert np.array_equal(denoised(noisy, jobs=3).image, whole)
    assert rms(denoised(noisy, {"tiles": {"size": 96}}).image - whole) < 0.1 * rms(whole - clean)


def test_a_stated_sigma_scales_the_map(phone):
    weak, strong = (denoised(phone[0], {"noise": {"sigma": sigma, "local": "spectrum"}}).image for sigma in (5, 20))
    assert rms(weak - phone[0]) < 0.8 * rms(strong - phone[0])


@pytest.mark.parametrize("local", ["level", "spectrum"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 70, 3), (9, 9, 2), (33, 47, 3)])
def test_any_size_and_missing_samples(rng, shape, local):
    noisy = rng.normal(50, 5, shape)
    noisy[2:5, 3:6] = np.nan
    image = denoised(noisy, {"noise": {"sigma": 5, "local": local}}).image
    assert np.array_equal(np.isnan(image), np.isnan(noisy))
    assert rms(image - 50) <= rms(noisy - 50) + 1e-9


def test_the_chains_and_the_error_bars_follow_the_level(grey, rng):
    noisy = grey[:64, :128, 0] + np.where(np.arange(128) < 64, 3, 25) * rng.standard_normal((64, 128))
    result = denoised(
        noisy, {"sampler": {"max_iterations": 40, "min_iterations": 40}}, sampler="gibbs", error_bars=True
    )
    for spread in (result.std, result.error):
        assert spread[:, 80:].mean() > 2 * spread[:, :48].mean()


def test_local_takes_the_place_of_the_other_ways_to_vary():
    with pytest.raises(SpecError, match=r"noise\.local"):
        denoised(np.zeros((8, 8)), {"noise": {"sigma": 1, "gain": 2, "local": "level"}})


def compressed(image):
    file = io.BytesIO()
    Image.fromarray(image).save(file, "JPEG", quality=90)
    return np.asarray(Image.open(file))


CLEAN = {
    "photograph": lambda: data.chelsea()[100:196, 100:196],
    "texture": lambda: data.brick()[:96, :96],
    "floats": lambda: ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 1e-3, (96, 96)), 2.5),
    "jpeg": lambda: compressed(data.chelsea()[100:196, 100:196]),
}


@pytest.mark.parametrize("name", CLEAN)
def test_strength_acts_where_little_noise_is_found(name):
    image = CLEAN[name]()
    changes = [rms(denoised(image, strength=strength).image - image) for strength in (1, 2, 4)]
    assert changes[1] > 1.2 * changes[0] and changes[2] > 1.2 * changes[1]
    assert changes[2] > 0.002 * np.ptp(image)


@pytest.mark.parametrize(
    "noise",
    [None, {"sigma": 4}, {"sigma": 4, "grain": [{"width": 0.7}]}, {"sigma": 1, "gain": 0.2}, {"looks": 900}],
    ids=str,
)
def test_chroma_strength_smooths_colour_and_spares_luminance(noise):
    image = CLEAN["photograph"]().astype(float)
    plain, more = (denoised(image, {"noise": noise or {}}, chroma_strength=factor).image for factor in (1, 5))
    assert rms(colour_of(more - image)) > 1.15 * rms(colour_of(plain - image))
    assert rms((more - plain).mean(axis=2)) < rms(colour_of(more - plain))
