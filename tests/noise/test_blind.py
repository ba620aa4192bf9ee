"""Finding the noise from the image alone."""

import numpy as np
import pytest
from skimage import data

import frameden
from frameden.noise.brightness import Curve
from frameden.noise.filtering import Additive
from frameden.noise.grain import Grain, correlation_at, layer_covariances
from frameden.noise.section import noise_model
from frameden.samples.observation import Observation
from frameden.spec.loading import dump_spec, load_spec
from tests.noise.looking import resolved

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# A level from the flattest third of 256 x 256 pixels has a standard error of 1.5%, and the scene adds up to 3%.
LEVEL = 0.09
CAMERA = noise_model(
    sigma=8,
    curve=[Curve(brightness=(0, 60, 255), factor=(0.7, 1.3, 0.6))],
    grain=[Grain(width=0.6, share=3, channel_correlation=1), Grain(width=1.5, channel_correlation=-0.5)],
)


def found(values, *stored):
    return resolved(Observation(values, *stored), noise_model()).noise.law


def as_bytes(values):
    return np.clip(np.round(values), 0, 255), True, (0.0, 255.0)


@pytest.mark.parametrize(
    "noise", [noise_model(sigma=8), noise_model(sigma=40), noise_model(delta=15), noise_model(delta=50)]
)
def test_kind_and_level(grey, rng, noise):
    result = found(noise.simulate(grey, rng))
    assert result.kind == noise.law.kind and isinstance(result.filtering(Observation(grey)), Additive)
    assert result.level == pytest.approx(noise.law.level, rel=LEVEL)


def test_each_channel_has_its_own_level(photograph, rng):
    result = found(noise_model(sigma=(8, 14, 24)).simulate(photograph, rng))
    assert result.is_white
    assert result.sigma == pytest.approx((8, 14, 24), rel=LEVEL)


def test_clipping_is_not_taken_for_weaker_noise(grey, rng):
    result = found(*as_bytes(noise_model(sigma=30).simulate(grey, rng)))
    assert (result.kind, result.is_white) == ("gaussian", True)
    assert result.sigma == pytest.approx(30, rel=LEVEL)


@pytest.mark.parametrize("step", [16, 255 / 31, 4])
def test_steps(grey, rng, step):
    result = found(*as_bytes(noise_model(step=step).simulate(grey, rng)))
    assert (result.kind, result.step) == ("quantized", pytest.approx(step, rel=0.01))


def test_noise_on_a_lattice_is_still_noise(grey, rng):
    result = found(257 * np.round(noise_model(sigma=10).simulate(grey, rng)), True)
    assert (result.kind, result.level) == ("gaussian", pytest.approx(2570, rel=LEVEL))


@pytest.mark.parametrize("noise", [noise_model(sigma=3, gain=2), noise_model(sigma=0, gain=40)])
def test_photon_noise(grey, rng, noise):
    result, brightness = found(noise.simulate(grey, rng) + 500), np.array([60.0, 120.0, 200.0])
    assert result.gain
    assert not result.traits.has_grain
    for value in brightness:
        flat = np.full((1, 1, 1), value)
        assert result.sds(Observation(flat + 500)) == pytest.approx(noise.law.sds(Observation(flat)), rel=1.5 * LEVEL)


def test_streaks_go_nearly_as_well_as_if_they_were_stated(grey, rng):
    spec = {"noise": {"sigma": 15, "grain": [{"width": (0, 0.7)}]}}
    noisy = noise_model(**spec["noise"]).simulate(grey, rng)
    told, blind = (np.std(frameden.denoise(noisy, one, sampler="none").image - grey) for one in (spec, None))
    assert blind < 1.1 * told


def test_camera_noise(photograph, rng):
    finding = resolved(Observation(CAMERA.simulate(photograph, rng)), noise_model())
    result = finding.noise.law
    assert correlation_at(result.grain, 3, 0, 1) == pytest.approx(correlation_at(CAMERA.law.grain, 3, 0, 1), abs=0.15)
    assert layer_covariances(result.grain, 3).sum(axis=0)[0, 1] == pytest.approx(0.625, abs=0.25)
    factors, brightness = Observation(photograph, uneven=finding.level_map).factors, photograph.mean(axis=2)
    assert factors[abs(brightness - 60) < 20].mean() > 1.1 * factors[brightness > 190].mean()


@pytest.mark.parametrize("scale", [1e-20, 1 / 255, 1e20])
def test_scale_and_shift(photograph, rng, scale):
    noisy, brightness = CAMERA.simulate(photograph[:160, :160], rng), np.linspace(20, 200, 5)
    plain, moved = found(noisy), found(scale * (noisy - 1e5))
    assert moved.grain == plain.grain
    assert moved.level_function(0).sd(scale * (brightness - 1e5)) / scale == pytest.approx(
        plain.level_function(0).sd(brightness), rel=0.01
    )


def test_holes_borders_and_constant_channels_are_ignored(grey, rng):
    noisy = np.pad(noise_model(sigma=12).simulate(grey, rng), ((90, 90), (90, 90), (0, 1)), constant_values=7.0)
    noisy[rng.random(noisy.shape) < 0.005] = np.nan
    assert found(noisy).sigma == pytest.approx((12, 0), rel=LEVEL)


def test_many_channels(grey, rng):
    sigmas = tuple(np.linspace(10, 30, 7))
    assert found(noise_model(sigma=sigmas).simulate(np.tile(grey, 7), rng)).sigma == pytest.approx(
        sigmas, rel=2 * LEVEL
    )


@pytest.mark.parametrize("shape", [(1, 256, 1), (256, 1, 3), (7, 60, 2), (20, 20, 1), (9, 300, 1)])
def test_small_images(rng, shape):
    # The median of 256 second differences has a standard error of 9%.
    assert np.mean(found(5 * rng.standard_normal(shape)).level) == pytest.approx(5, rel=0.4)


@pytest.mark.parametrize(
    "image",
    [
        np.ones((1, 1)),
        np.full((40, 40), np.nan),
        np.random.default_rng(0).integers(0, 2, (64, 64)),
        np.kron(np.random.default_rng(0).choice([0, 40, 90, 200, 255], (16, 16)), np.ones((4, 4))),
        data.shepp_logan_phantom(),
    ],
    ids=["one pixel", "all missing", "two tones", "pixel art", "phantom"],
)
def test_no_noise(image):
    assert found(np.atleast_3d(image).astype(float)).level == 0


@pytest.mark.parametrize("name", ["grass", "gravel", "brick", "chelsea"])
def test_clean_images_are_left_nearly_alone(name):
    clean = getattr(data, name)()[:256, :256]
    error = frameden.denoise(clean, sampler="none").image - clean
    assert 10 * np.log10(255**2 / max(np.mean(error**2), 1e-9)) >= 38


@pytest.mark.parametrize(
    "noise", [CAMERA, noise_model(sigma=2, gain=2), noise_model(delta=30)], ids=["camera", "photon", "ball"]
)
def test_the_resolved_spec_repeats_the_run(photograph, rng, tmp_path, noise):
    noisy = noise.simulate(photograph[:96, 64:192], rng)
    first = frameden.denoise(noisy, sampler="none", strength=1.3)
    (tmp_path / "spec.yaml").write_text(dump_spec(first.spec))
    second = frameden.denoise(noisy, load_spec(tmp_path / "spec.yaml"))
    assert (first.noise_estimated, second.noise_estimated) == (True, False)
    assert second.spec == first.spec
    assert np.array_equal(second.image, first.image)
    assert not [warning for warning in second.warnings if "suggests" in warning]


def test_three_stains_with_unlike_noise_each_get_their_own_level(grey, rng):
    stains = np.dstack([grey, grey[::-1], grey[:, ::-1]])
    law = found(noise_model(sigma=(4, 40, 10)).simulate(stains, rng))
    assert law.sds(Observation(stains)) == pytest.approx((4, 40, 10), rel=2 * LEVEL)


def test_colours_that_share_their_noise_are_read_together_however_unlike_its_level(grey, rng):
    tint = np.array([1.0, 0.3, 0.06])
    clean = (grey + 40) * tint
    noisy = clean + rng.normal(0, 20, grey.shape) * tint + rng.normal(0, 0.3, clean.shape)
    result = frameden.denoise(noisy, sampler="none", error_bars=False).image
    assert np.std(result - clean) < 0.5 * np.std(noisy - clean)
