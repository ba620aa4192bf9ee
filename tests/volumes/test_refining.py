import numpy as np
import pytest
from scipy import ndimage
from skimage import data, filters

from benchmarks import stacks
from benchmarks.quality.volumes import LAWS
from frameden.noise.section import noise_model

SHAPE = (8, 40, 40)


@pytest.mark.parametrize("law", [*LAWS.values(), {"p": 3, "delta": 250}], ids=[*LAWS, "ball"])
def test_every_law_gains_from_neighbours(rng, advantage, law):
    clean = np.maximum(stacks.solid("coins", SHAPE, rng, size=1.5), 1.0)
    planes = np.stack([noise_model(**law).simulate(plane[:, :, None], rng)[:, :, 0] for plane in clean])
    assert advantage(planes, clean, noise=law) > 0.5


def test_bounded_noise_still_bounds_the_result(rng, denoise):
    clean = stacks.clip("astronaut", SHAPE, rng)
    planes = clean + rng.uniform(-30, 30, SHAPE)
    assert np.abs(denoise(planes, noise={"delta": 30}).image - planes).max() <= 30 + 1e-9


def test_what_cannot_be_joint_says_so(rng, noisy, denoise):
    planes = noisy(stacks.still("astronaut", (3, 32, 32), rng)).clip(0, 255).round()
    for keys, reason in (({"noise": {"kind": "jpeg", "quality": 50}}, "JPEG"), ({"estimator": "wiener"}, "wiener")):
        assert any("one by one" in note and reason in note for note in denoise(planes, "joint", **keys).notes)


def test_channels_and_missing_samples(rng, noisy, denoise, advantage):
    grey = stacks.clip("astronaut", SHAPE, rng)
    clean = np.stack([grey, 0.8 * grey + 20, stacks.solid("coins", SHAPE, rng)], axis=3)
    planes = noisy(clean)
    planes[2, 5:20, :9] = planes[5] = np.nan
    assert np.array_equal(np.isnan(denoise(planes).image), np.isnan(planes))
    assert advantage(planes, clean) > 0.7


@pytest.mark.parametrize("count", [2, 3])
def test_thin_stacks_gain(rng, noisy, advantage, count):
    clean = stacks.time_lapse("astronaut", (count, 48, 48), rng)
    assert advantage(noisy(clean), clean) > 0.7


@pytest.mark.parametrize("thickness", [2, 3, 6])
def test_thick_slices_do_not_lose(rng, noisy, advantage, thickness):
    clean = stacks.solid("coins", (6, 48, 48), rng, thickness=thickness)
    assert advantage(noisy(clean), clean, axes={"depth": 6}) > -0.05


def test_drift_flicker_and_bleaching_cost_little(rng, noisy, advantage):
    shape = (8, 32, 160)
    scene, panned = (stacks.still("gravel", shape, np.random.default_rng(1), pan) for pan in ((0, 0), (0, 9)))
    flickering, fading = (
        scene * gains[:, None, None] for gains in (np.resize([0.8, 1.2, 1.0], 8), np.geomspace(1.4, 0.6, 8))
    )
    steady = advantage(noisy(scene), scene)
    assert steady > 3
    # Unless they are allowed for, each costs about 3 dB or more.
    for clean in (panned, flickering, fading):
        assert advantage(noisy(clean), clean, axes={"time": 8}) > steady - 1.3


@pytest.mark.parametrize("kind", ["time", "depth"])
def test_a_spot_in_one_frame_keeps_its_brightness(rng, noisy, denoise, kind):
    shape, places = (10, 64, 64), (rng.integers(10, size=16), *(8 + 16 * np.indices((4, 4)).reshape(2, -1)))
    points = np.zeros(shape)
    points[places] = 1
    spots = ndimage.gaussian_filter(points, (0, 1.3, 1.3))
    clean = stacks.still("coins", shape, rng) / 2
    planes = noisy(clean + 80 * spots / spots.max())
    alone, joint = (np.mean((denoise(planes, mode, {kind: 10}).image - clean)[places]) for mode in ("planes", "auto"))
    assert joint > 0.9 * alone


@pytest.mark.parametrize("shape", [(2, 1, 1), (5, 3, 40), (6, 9, 2), (3, 17, 19)])
@pytest.mark.parametrize("noise", [{"sigma": 20}, {"looks": 4}, {"sigma": 20, "grain": [{"width": 1}]}, {"step": 9}])
def test_any_shape_will_do(rng, noisy, denoise, shape, noise):
    planes = noisy(np.full(shape, 100.0))
    image = denoise(planes, "joint", {"time": shape[0]}, noise).image
    assert np.isfinite(image).all() and image.std() <= planes.std()


def test_the_error_map_is_that_of_the_joint_result(rng, noisy, denoise):
    clean = np.concatenate([stacks.clip("coffee", (10, 64, 64), rng), stacks.still("brick", (1, 64, 64), rng)])
    result = denoise(noisy(clean), bars=True)
    for part in (np.s_[:10], np.s_[10]):
        actual, claimed = (np.sqrt(np.mean(one[part] ** 2)) for one in (result.image - clean, result.error))
        assert claimed == pytest.approx(actual, rel=0.2)


def test_rician_noise_leaves_no_false_spot_in_the_background_and_a_true_one_stays(rng, denoise):
    clean = 200 * filters.gaussian(data.binary_blobs(80, 0.2, 3, rng=0), 1)[:12]
    spot = np.s_[5, 2:4, 2:4]
    assert clean[3:8, :7, :7].max() < 1
    clean[spot] = 240
    noisy = np.hypot(rng.normal(clean, 40), rng.normal(0, 40, clean.shape))
    image = denoise(noisy, noise={"kind": "rician", "sigma": 40}).image
    assert image[spot].mean() > 120
    image[5, :8, :8] = 0
    assert np.count_nonzero(image[clean < 1] > 80) <= 1
