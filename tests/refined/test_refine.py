import numpy as np
import pytest
from skimage import data, restoration

from benchmarks.refining import refine
from frameden.estimators.interface import Effort
from frameden.estimators.refined.estimator import HALO
from frameden.noise.lp_ball import lp_norm
from frameden.noise.section import noise_model
from frameden.samples.observation import Observation
from tests.noise.looking import changed


def refined(values, noise, origin=(0, 0), **effort):
    return refine(Observation(values), noise, Effort(**effort), origin=origin).image


def scaled(noise, factor):
    return changed(noise, **{noise.law.level_key: noise.law.level * factor})


def test_beats_total_variation_at_its_best(clean, noisy, noise, lead):
    centred = noisy - np.mean(noisy - clean)
    rivals = [restoration.denoise_tv_chambolle(centred, weight=weight) for weight in (1, 2, 4, 6, 9, 12, 16, 20)]
    image = refined(noisy, noise)
    assert min(lead(image, rival, clean) for rival in rivals) > 0.1


@pytest.mark.parametrize("level", [{"delta": 30.0}, {"step": 24.0}])
def test_the_bound_says_more_than_its_variance(level, scene, rng, lead):
    noise, clean = noise_model(**level), scene[:128, :128]
    noisy = noise.simulate(clean, rng)
    gaussian = noise_model(sigma=float(noise.law.filtering(Observation(noisy)).sds[0]))
    assert lead(refined(noisy, noise), refined(noisy, gaussian), clean) > 0.4


@pytest.mark.parametrize("p", [1.0, 2.0, 3.5, 300.0, np.inf])
def test_stays_in_the_ball_even_when_it_is_too_small(p, rng):
    noisy = rng.uniform(-1, 1, (40, 40, 2))
    radius = 0.9 * lp_norm(noisy[:, :, 0], p)
    change = refined(noisy, noise_model(p=p, delta=radius)) - noisy
    for channel in range(2):
        assert 0.3 * radius < lp_norm(change[:, :, channel], p) <= radius * (1 + 1e-12)


@pytest.mark.parametrize(("rounding", "lowest"), [("nearest", -8), ("down", 0)])
def test_stays_in_every_bin(rounding, lowest, colour, rng):
    noise = noise_model(step=16.0, rounding=rounding)
    noisy = noise.simulate(colour, rng)
    change = refined(noisy, noise) - noisy
    assert lowest <= change.min() < lowest + 2 and lowest + 14 < change.max() <= lowest + 16


@pytest.mark.parametrize(("factor", "shift"), [(1 / 255, 0), (257, 0), (0.01, -9000), (1, 1e10), (1e-30, 0), (1e30, 0)])
def test_scaling_and_shifting_carry_through(factor, shift, clean, local_noise, rng):
    noisy = local_noise.simulate(clean, rng)
    moved = refined(noisy * factor + shift, scaled(local_noise, factor))
    # Not exactly, since rounding may swap two patches that match equally well.
    assert np.abs((moved - shift) / factor - refined(noisy, local_noise)).mean() < 0.03


@pytest.mark.parametrize("value", [0.0, 0.1, -4321.5])
def test_a_constant_comes_back(value, noise):
    middle = value + noise.law.step / 2 if getattr(noise.law, "rounding", "") == "down" else value
    assert (refined(np.full((20, 31, 2), value), noise) == middle).all()


@pytest.mark.parametrize("shape", [(1, 1, 1), (1, 1, 3), (1, 2, 1), (2, 2, 2), (1, 70, 1), (70, 1, 3), (5, 9, 11)])
def test_any_size(shape, local_noise, rng):
    noisy = local_noise.simulate(rng.uniform(100, 130, shape), rng)
    image = refined(noisy, local_noise)
    assert image.shape == shape and np.abs(image - noisy).max() < 100
    assert image.std() <= noisy.std()


def test_missing_samples_do_not_spread(clean, local_noise, rng, lead):
    noisy = local_noise.simulate(clean, rng)
    missing = rng.random(clean.shape) < 0.05
    missing[20:45, :25] = True
    image = refined(np.where(missing, np.nan, noisy), local_noise)
    assert (np.isnan(image) == missing).all() and np.isfinite(image[~missing]).all()
    assert lead(image, np.where(missing, np.nan, refined(noisy, local_noise)), clean) > -0.6


def test_channels_with_nothing_to_remove_pass_through(colour, rng):
    noise = noise_model(sigma=(10.0, 0.0, 10.0))
    noisy = noise.simulate(colour, rng)
    noisy[:, :, 0] = np.nan
    image = refined(noisy, noise)
    np.testing.assert_array_equal(image[:, :, :2], noisy[:, :, :2])
    np.testing.assert_array_equal(image[:, :, 2:], refined(noisy[:, :, 2:], noise_model(sigma=10.0)))
    np.testing.assert_array_equal(refined(noisy, noise_model(sigma=0.0)), noisy)


def test_wild_values_do_no_harm(clean, local_noise, rng, lead):
    noisy = local_noise.simulate(clean, rng)
    wild = noisy.copy()
    wild[5, 5], wild[40:48, 40:48] = 1e300, -3.4e38
    tame = wild == noisy
    image = refined(wild, local_noise)
    assert np.isfinite(image).all()
    assert lead(image[tame], refined(noisy, local_noise)[tame], clean[tame]) > -0.5


@pytest.mark.parametrize("level", [{"delta": 40.0}, {"sigma": 25.0}])
def test_saturated_samples_are_one_sided(level, clean, rng, lead):
    noise, clean = noise_model(**level), np.clip(2.5 * (clean - clean.mean()) + 128, 0, 255)
    stored = np.clip(np.round(noise.simulate(clean, rng)), 0, 255)
    image = refine(Observation(stored, True, (0, 255)), noise).image
    assert image.min() >= 0 and image.max() <= 255
    assert lead(image, np.clip(refined(stored, noise), 0, 255), clean) > 0.3


def test_rounding_to_integers_widens_the_bound_by_half_a_step(rng):
    values = np.round(100 + rng.uniform(-2, 2, (32, 32, 1)))
    values[9, 9] = 104
    change = np.abs(refine(Observation(values, integer=True), noise_model(delta=2.0)).image - values)
    assert 2 < change.max() <= 2.5


def one_by_one(noisy, key, levels):
    return np.dstack([refined(noisy[:, :, [index]], noise_model(**{key: level})) for index, level in enumerate(levels)])


@pytest.mark.parametrize("key", ["delta", "sigma"])
def test_colours_gain_from_each_other_at_their_own_levels(key, colour, rng, lead):
    levels = (15.0, 25.0, 40.0)
    noise = noise_model(**{key: levels})
    noisy = noise.simulate(colour, rng)
    image = refined(noisy, noise)
    assert lead(image, one_by_one(noisy, key, levels), colour) > 1
    assert key == "sigma" or (np.abs(image - noisy) <= np.array(levels) + 1e-9).all()


def test_unrelated_channels_are_kept_apart(rng):
    clean = np.dstack([data.grass()[:96, :96], data.gravel()[:96, :96]]).astype(float)
    noisy = noise_model(sigma=20.0).simulate(clean, rng)
    np.testing.assert_array_equal(refined(noisy, noise_model(sigma=20.0)), one_by_one(noisy, "sigma", (20.0, 20.0)))


def test_strength_scales_the_level(clean, rng):
    for noise in (noise_model(sigma=20.0), noise_model(delta=30.0)):
        noisy = noise.simulate(clean, rng)
        stronger = refined(noisy, changed(noise, strength=1.5))
        np.testing.assert_array_equal(stronger, refined(noisy, scaled(noise, 1.5)))


def test_threads_do_not_change_a_bit(scene, local_noise, rng):
    noisy = local_noise.simulate(scene, rng)
    np.testing.assert_array_equal(refined(noisy, local_noise, jobs=3), refined(noisy, local_noise))


def test_a_tile_agrees_with_the_whole_beyond_the_halo(scene, local_noise, rng):
    noisy = local_noise.simulate(scene[:160, :160], rng)
    whole = refined(noisy, local_noise)[27:, 41:]
    anchored, adrift = (refined(noisy[27:, 41:], local_noise, origin=origin) for origin in ((27, 41), (0, 0)))
    assert np.std((anchored - whole)[HALO:, HALO:]) < 0.1 < np.std((adrift - whole)[HALO:, HALO:])


def test_progress_rises_to_one_and_can_stop_the_work(noisy, noise):
    shares = []
    refined(noisy, noise, progress=shares.append)
    assert shares == sorted(set(shares)) and len(shares) > 5 and shares[-1] == 1

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        refined(noisy, noise, progress=interrupt, jobs=2)


ROWS, COLUMNS = np.mgrid[:150, :170]
SURFACES = {
    "wide ramp": (0.3 * ROWS + COLUMNS) / 45,
    "narrow ramp": (0.37 * ROWS + COLUMNS) / 6,
    "hills": 4 * np.sin(ROWS / 37) * np.cos(COLUMNS / 29),
}


@pytest.mark.parametrize("rounding", ["nearest", "down"])
@pytest.mark.parametrize("name", SURFACES)
def test_terraces_go(name, rounding, rng, lead):
    noise, surface = noise_model(step=5.0, rounding=rounding), 5 * SURFACES[name][:, :, None] - 400
    terraced = noise.simulate(surface, rng)
    centres = terraced + (2.5 if rounding == "down" else 0)
    image = refined(terraced, noise)
    assert np.abs(image - centres).max() <= 2.5
    assert lead(image, centres, surface) > 10
    # A terrace's edge is an error in the slope of a whole step.
    assert max(np.abs(np.diff(image - surface, axis=axis)).max() for axis in (0, 1)) < 0.1 * 5


def test_a_cliff_among_terraces_stays_sharp(rng):
    surface = (SURFACES["wide ramp"] + 9 * (ROWS > 70))[:, :, None]
    image = refined(np.round(surface), noise_model(step=1.0))
    assert np.diff(image, axis=0)[70].min() > 8.3
    assert np.abs(image - surface)[np.r_[10:55, 85:140], 10:-10].max() < 0.2
