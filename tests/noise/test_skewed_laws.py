"""Counts, speckle and Rician noise: drawn, recognised and removed."""

import numpy as np
import pytest
from scipy import ndimage, stats

import frameden
from frameden.errors import SpecError
from frameden.identify.counts import find_counts
from frameden.identify.finding import find_noise
from frameden.identify.speckle import find_speckle
from frameden.noise.section import noise_model
from frameden.patches.pyramid import doubled, halved
from frameden.samples.observation import Observation
from frameden.samples.observed import Observed, observed_from_array

LAWS = {
    "counts": {"kind": "poisson", "gain": 200.0},
    "speckle": {"looks": 1.0},
    "rician": {"kind": "rician", "sigma": 25.0},
}
EACH_LAW = pytest.mark.parametrize("keys", LAWS.values(), ids=LAWS)


def denoised(noisy, keys, **sections):
    return frameden.denoise(noisy, {"noise": keys, **sections}, sampler="none", jobs=1)


def gain_db(image, noisy, clean):
    return 10 * np.log10(np.mean((noisy - clean) ** 2) / np.mean((image - clean) ** 2))


def seen(array):
    return observed_from_array(array).observation()


@pytest.fixture
def scene(grey):
    return grey[::2, ::2] + 10


@pytest.fixture
def head(scene):
    return scene * (np.hypot(*np.ogrid[-64:64, -64:64]) < 48)[:, :, None]


@pytest.mark.parametrize(
    ("keys", "law"),
    [
        ({"kind": "poisson", "gain": 4, "offset": 10}, stats.poisson(5, loc=2.5)),
        ({"looks": 3}, stats.gamma(3, scale=10)),
        ({"kind": "rician", "sigma": 20}, stats.rice(1.5, scale=20)),
    ],
)
def test_draws_have_the_moments_of_their_law(keys, law, rng):
    draws = noise_model(**keys).simulate(np.full((200, 200, 1), 30.0), rng).ravel() / keys.get("gain", 1)
    for order in (1, 2, 3):
        assert abs(np.mean(draws**order) - law.moment(order)) < 4.5 * stats.sem(draws**order)


@EACH_LAW
@pytest.mark.parametrize("pooled", [0, 1, 2])
def test_the_tables_of_the_statistic_agree_with_draws(keys, pooled, rng):
    noise, side = noise_model(**keys), 2**pooled
    (statistic,) = noise.law.filtering(Observation(np.ones((1, 1, 1)))).statistics
    samples = statistic.of(noise.simulate(np.full((400, 400, 1), 60.0), rng)[:, :, 0])
    samples = samples.reshape(400 // side, side, -1, side).mean(axis=(1, 3)).ravel()
    for _ in range(pooled):
        statistic = statistic.binned()
    assert statistic.clean(samples.mean()) == pytest.approx(60, rel=0.025)
    squares = (samples - samples.mean()) ** 2
    assert abs(squares.mean() - statistic.variance(samples.mean())) < 5 * stats.sem(squares)
    means, values, chances = statistic.outcomes()
    assert np.sum(values * chances, axis=1) == pytest.approx(means, rel=1e-3)
    assert np.sum((values - means[:, None]) ** 2 * chances, axis=1) == pytest.approx(
        statistic.variance(means), rel=0.05
    )


@pytest.mark.parametrize(("name", "least"), [("counts", 14), ("speckle", 12)])
def test_with_no_spec_they_are_found_and_removed_and_the_mean_is_kept(name, least, scene, rng):
    noisy = noise_model(**LAWS[name]).simulate(scene, rng)
    result = denoised(noisy, {})
    assert result.spec.noise.kind == noise_model(**LAWS[name]).law.kind
    assert result.spec.noise.model.law.level == pytest.approx(noise_model(**LAWS[name]).law.level, rel=0.2)
    assert gain_db(result.image, noisy, scene) > least - 1.5
    assert result.image.mean() == pytest.approx(noisy.mean(), rel=0.005)
    assert np.array_equal(frameden.denoise(noisy, result.spec).image, result.image)


def test_shadows_keep_their_brightness_over_six_decades(scene, rng):
    clean = 10 ** (ndimage.gaussian_filter(scene, 1) / 42 - 3)
    result = denoised(clean * (1 + 0.15 * rng.standard_normal(clean.shape)), {})
    ratio = result.image / clean
    assert result.spec.noise.kind == "speckle"
    assert ratio[clean < np.quantile(clean, 0.2)].mean() == pytest.approx(1, abs=0.02)
    assert np.sqrt(np.mean((ratio - 1) ** 2)) < 0.12


def test_the_rician_floor_is_removed_only_when_asked_for_or_declared(head, rng):
    noisy = noise_model(**LAWS["rician"]).simulate(head, rng)
    asked, blind = denoised(noisy, {"kind": "rician"}), denoised(noisy, {})
    assert asked.spec.noise.sigma == pytest.approx(25, rel=0.04)
    assert asked.image[head == 0].mean() < 0.15 * 25
    assert asked.image.mean() == pytest.approx(head.mean(), rel=0.03)
    assert blind.image.mean() == pytest.approx(noisy.mean(), rel=0.02)
    assert any("noise.kind: rician" in warning for warning in blind.warnings)
    declared = Observed(noisy[None], None, False, None, magnitude=True)
    assert find_noise(declared, noise_model()).noise.law.kind == "rician"


def test_a_blanked_background_stays_blank_and_does_not_hide_the_level(head, rng):
    noisy = noise_model(kind="rician", sigma=10).simulate(head + 60, rng) * (head > 0)
    result = denoised(noisy, {"kind": "rician"})
    assert not result.image[:10].any()
    assert result.spec.noise.sigma == pytest.approx(10, rel=0.25)


def test_other_noise_is_not_taken_for_counts_or_speckle(scene, rng):
    normal = rng.standard_normal(scene.shape)
    for noisy in (scene, scene + 10 * normal, scene + 50 * normal, scene > 100, scene // 16 * 16):
        for stored in (np.clip(np.round(noisy), 0, 255).astype(np.uint8), noisy.astype(float)):
            assert (find_counts(seen(stored)), find_speckle(seen(stored))) == (None, None)
    with_read_noise = np.round(rng.poisson(scene / 10) + 3 * normal + 20).astype(np.uint16)
    assert (find_counts(seen(with_read_noise)), find_speckle(seen(with_read_noise))) == (None, None)


def test_the_gain_and_offset_of_counts_are_read_from_their_steps(scene, rng):
    found = find_counts(seen((100 + 8 * rng.poisson(scene / 60)).astype(np.uint16)))
    assert (found.gain, found.offset) == (8, 100)


@pytest.mark.parametrize(
    ("drawn", "stated", "said"),
    [
        ({"kind": "poisson", "gain": 6}, {"kind": "poisson"}, "noise.gain is 1"),
        ({"sigma": 30}, {"kind": "poisson"}, "below noise.offset"),
        ({"looks": 2}, {"looks": 20}, "noise.looks is 20"),
        ({"sigma": 30}, {"kind": "speckle"}, "negative samples"),
    ],
)
def test_a_spec_that_the_image_contradicts_is_doubted(drawn, stated, said, scene, rng):
    noisy = noise_model(**drawn).simulate(scene, rng)
    assert said in " ".join(find_noise(observed_from_array(noisy), noise_model(**stated)).warnings)
    assert not find_noise(observed_from_array(noisy), noise_model(**drawn)).warnings


@EACH_LAW
def test_tiles_agree_with_the_whole_image(keys, grey, rng):
    clean = grey[:96, :200] + 10
    noisy = noise_model(**keys).simulate(clean, rng)
    whole, tiled = (denoised(noisy, keys, tiles={"size": size}).image for size in (1024, 104))
    assert np.std(tiled - whole) < 0.2 * np.std(whole - clean)


@EACH_LAW
def test_colour_holes_and_tiny_images(keys, photograph, rng):
    clean = photograph[60:111, 90:147] + 10
    noisy = noise_model(**keys).simulate(clean, rng)
    noisy[10:14, 20:30, 1] = np.nan
    image, known = denoised(noisy, keys).image, ~np.isnan(noisy)
    assert np.array_equal(np.isfinite(image), known)
    assert gain_db(image[known], noisy[known], clean[known]) > 5
    for rows, columns in ((1, 9), (2, 2), (5, 40)):
        assert np.isfinite(denoised(noisy[:rows, :columns], keys).image).all()


@EACH_LAW
def test_the_chains_name_their_stand_in(keys, scene, rng):
    clean = scene[30:70, 40:80]
    noisy = noise_model(**keys).simulate(clean, rng)
    result = frameden.denoise(noisy, {"noise": keys, "sampler": {"max_iterations": 40}}, estimator="mmse", jobs=1)
    assert any("approximate it as Gaussian" in note for note in result.notes)
    assert gain_db(result.image, noisy, clean) > 2


def test_the_chains_of_rician_noise_see_no_floor(rng):
    noise = noise_model(kind="rician", sigma=10)
    likelihood = noise.law.likelihood(Observation(noise.simulate(np.zeros((64, 64, 1)), rng)))
    assert abs(likelihood.values.mean()) < 2


def test_a_level_names_the_first_law_that_has_it():
    kinds = [noise_model(**keys).law.kind for keys in ({"sigma": 1}, {"sigma": 1, "gain": 2}, {"looks": 4})]
    assert kinds == ["gaussian", "gaussian", "speckle"]
    with pytest.raises(SpecError, match="needs its level"):
        noise_model(kind="speckle").simulate(np.ones((4, 4, 1)), np.random.default_rng(0))


@pytest.mark.parametrize("origin", [(0, 0), (1, 0), (3, 5)])
def test_halving_and_doubling_keep_a_ramp_in_place(origin):
    ramp = np.add.outer(np.arange(21.0), 3 * np.arange(18.0))[None]
    back = doubled(halved(ramp, origin), origin, ramp.shape)
    assert back[:, 5:-5, 5:-5] == pytest.approx(ramp[:, 5:-5, 5:-5])
