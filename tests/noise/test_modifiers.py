"""Impulses and stripes, on top of any law."""

import numpy as np
import pytest
from scipy import ndimage

import frameden
from benchmarks.quality.harm import cases
from frameden.errors import SpecError
from frameden.identify.look import Look
from frameden.identify.modifiers import stripes_in
from frameden.identify.outliers import find_impulses
from frameden.noise.modifiers import prediction
from frameden.noise.modifiers.stripes import Stripes
from frameden.noise.repair import repaired
from frameden.noise.section import noise_model
from frameden.pipeline import error_bars
from frameden.samples.observed import observed_from_array
from frameden.spec.loading import dump_spec, load_spec
from frameden.uncertainty.level import risks

SOUGHT = Stripes(stripes="auto")


def denoised(noisy, keys=None, **options):
    return frameden.denoise(noisy, {"noise": keys or {}}, **{"sampler": "none", "jobs": 1, **options})


def rms(errors):
    return np.sqrt(np.mean(np.square(errors, dtype=float)))


def seen(array):
    return observed_from_array(array).observation()


def stored(noisy):
    return np.clip(np.round(noisy), 0, 255).astype(np.uint8)


@pytest.fixture
def scene(grey):
    return 20 + 0.8 * grey[::2, ::2]


@pytest.fixture
def smooth(scene):
    return ndimage.gaussian_filter(scene, 1)


def test_they_are_sought_under_auto_and_under_no_other_kind(scene, rng):
    noisy = stored(noise_model(sigma=5, impulses=0.02, stripes="columns", stripe_sd=8).simulate(scene, rng))

    def found(**keys):
        noise = denoised(noisy, keys, estimator="wiener").spec.noise
        return bool(noise.impulses), noise.stripes or None

    assert found() == (True, "columns")
    assert found(sigma=5) == found(kind="gaussian") == found(impulses=False, stripes=False) == (False, None)
    assert found(sigma=5, impulses="auto") == found(stripes=False) == (True, None)
    assert found(impulses=False) == found(sigma=5, stripes="auto") == (False, "columns")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["noise.impulses=0.9"], "noise.impulses is a share from 0 to 0.7"),
        (["noise.impulses=many"], "noise.impulses must be"),
        (["noise.stripes=colums"], "did you mean columns"),
        (["noise.stripe_sd=3"], "needs a direction"),
        (["noise.impulse_values=[0]"], "needs the share"),
    ],
)
def test_wrong_keys_are_refused(settings, message):
    with pytest.raises(SpecError, match=message):
        load_spec(None, settings)


def test_simulation_draws_the_share_and_the_offsets(rng):
    clean = np.full((300, 400, 1), 100.0)
    hit = noise_model(impulses=0.05).simulate(clean, rng)
    assert set(np.unique(hit)) == {0, 100, 200}
    assert np.mean(hit != clean) == pytest.approx(0.05, abs=4.5 * np.sqrt(0.05 / clean.size))
    offsets = noise_model(stripes="columns", stripe_sd=3).simulate(clean, rng) - clean
    assert not np.ptp(offsets, axis=0).any()
    assert offsets.std() == pytest.approx(3, rel=4.5 / np.sqrt(2 * 400))
    with pytest.raises(SpecError, match="stripe_sd"):
        noise_model(stripes="rows").simulate(clean, rng)


@pytest.mark.parametrize("share", [0.004, 0.05, 0.3])
def test_salt_and_pepper_is_counted_and_beats_a_median(share, scene, rng):
    noisy = stored(noise_model(impulses=share, impulse_values=(0, 255)).simulate(scene, rng))
    result, count = denoised(noisy), np.isin(noisy, (0, 255)).sum()
    assert result.spec.noise.impulses == pytest.approx(count / noisy.size, rel=0.35)
    assert result.spec.noise.impulse_values == (0, 255)
    assert rms(result.image - scene) < 0.7 * rms(ndimage.median_filter(noisy, (3, 3, 1)) - scene)
    (note,) = (note for note in result.notes if note.startswith("Impulses"))
    assert int(note.split()[1]) == pytest.approx(count, rel=0.02)


@pytest.mark.parametrize(
    "law",
    [{"sigma": 8}, {"delta": 15}, {"step": 16}, {"kind": "poisson", "gain": 2}, {"looks": 16}, {"sigma": 3, "gain": 1}],
    ids=str,
)
def test_on_top_of_any_law_they_cost_little(law, smooth, rng):
    plain = noise_model(**law).simulate(smooth, rng)
    spoilt = np.where(rng.random(plain.shape) < 0.005, rng.uniform(1000, 5000, plain.shape), plain)
    errors = [rms(denoised(*case).image - smooth) for case in ((plain, law), (spoilt, {**law, "impulses": "auto"}))]
    assert errors[1] < 1.05 * errors[0]


def test_impulses_of_any_value_are_removed_when_their_share_is_stated(scene, rng):
    noisy = np.where(rng.random(scene.shape) < 0.1, rng.uniform(0, 255, scene.shape), scene)
    assert rms(denoised(noisy, {"sigma": 0, "impulses": 0.1}).image - scene) < 0.45 * rms(noisy - scene)


def test_impulses_of_any_value_are_found_on_top_of_noise(smooth, rng):
    noisy = np.where(rng.random(smooth.shape) < 0.05, rng.uniform(0, 255, smooth.shape), rng.normal(smooth, 5))
    found = denoised(noisy, estimator="wiener").spec.noise
    assert (found.impulses, found.impulse_values) == (pytest.approx(0.05, rel=0.4), None)
    assert found.sigma == pytest.approx(5, rel=0.3)


def test_counts_are_recognised_under_hot_pixels(smooth, rng):
    noisy = np.where(rng.random(smooth.shape) < 0.005, 4095, rng.poisson(smooth / 60)).astype(np.uint16)
    found = denoised(noisy).spec.noise
    assert (found.kind, found.impulse_values) == ("poisson", (4095,))


def test_impulses_that_touch_go_too(smooth, rng):
    hot = rng.random(smooth.shape) < 0.004
    hot[10:40:10, 20:22] = True
    noise = noise_model(sigma=0, impulses=0.004, impulse_values=(999,))
    assert np.array_equal(repaired(observed_from_array(np.where(hot, 999, smooth)), noise).replaced[0], hot)


def test_a_stuck_value_need_not_be_the_extreme(smooth, rng):
    noisy = np.where(rng.random(smooth.shape) < 0.04, 400, rng.normal(smooth, 5))
    noisy[:20, :20] = rng.normal(500, 5, (20, 20, 1))
    assert find_impulses(seen(noisy)).impulse_values == (400,)


def test_stars_stay_while_the_hot_pixels_between_them_go(rng):
    peaks, hot = np.zeros((128, 128)), np.zeros((128, 128), bool)
    peaks[8::16, 8::16], hot[::16, ::16] = rng.uniform(500, 20000, (8, 8)), True
    clean = 300 + ndimage.gaussian_filter(peaks, 0.7)
    noisy = rng.poisson(clean) + hot * rng.uniform(500, 5000, hot.shape)
    (replaced,) = repaired(observed_from_array(noisy), noise_model(kind="poisson", impulses=0.004)).replaced
    assert replaced[hot].all()
    assert not replaced[clean > 330].any()


@pytest.mark.parametrize(("direction", "axes"), [("columns", [0]), ("rows", [1]), ("both", [0, 1])])
def test_stripes_are_found_and_a_real_edge_stays(direction, axes, smooth, rng):
    clean = 0.3 * smooth + 120 * (np.arange(128) >= 70)[:, None]
    noisy = noise_model(sigma=4, stripes=direction, stripe_sd=8).simulate(clean, rng)
    result = denoised(noisy)
    assert result.spec.noise.stripes == direction
    assert result.spec.noise.stripe_sd == pytest.approx(8, rel=0.5)
    for axis in axes:
        assert np.diff((result.image - clean).mean(axis=axis)[:, 0]).std() < 0.2 * 8 * np.sqrt(2)
    assert np.mean(result.image[:, 70] - result.image[:, 69]) == pytest.approx(120, abs=15)
    assert result.image.mean() == pytest.approx(noisy.mean(), rel=1e-3)


@pytest.mark.parametrize("alternating", [0, 60])
def test_uneven_and_clipped_stripes_are_found_and_leave_no_dots(alternating, grey, rng):
    clean, columns = 40 + 0.7 * ndimage.gaussian_filter(grey[:160, :160], (1, 1, 0)), np.arange(160)[:, None]
    offsets = rng.normal(0, 8, (160, 1)) * np.linspace(0.4, 1.8, 160)[:, None] + alternating * (-1) ** columns
    result = denoised(stored(clean + offsets + rng.normal(0, 4, clean.shape)))
    error = (result.image - clean)[:, :, 0]
    assert result.spec.noise.stripes == "columns"
    assert np.diff(error.mean(axis=0)).std() < np.diff(offsets[:, 0]).std() / 3
    assert np.mean(np.abs(error - ndimage.median_filter(error, 3)) > 20) < 0.001


def test_print_stars_fences_and_halftones_raise_no_alarm():
    chosen = [case for case in cases("tune") if not case.scene.large and case.degradation.group in ("clean", "white")]
    observations = {case.name: seen(case.noisy) for case in chosen[::2] + chosen[::5]}
    assert len(observations) > 50
    assert [name for name, one in observations.items() if find_impulses(one) or stripes_in(Look(one), SOUGHT)] == []


def test_bars_and_grids_of_dots_are_the_scene(rng):
    bars = np.broadcast_to(30 + 190 * rng.integers(2, size=(1, 200, 1)), (80, 200, 1))
    assert not stripes_in(Look(seen(bars + rng.normal(0, 3, bars.shape))), SOUGHT)
    dots = 200 + rng.normal(0, 2, (128, 128, 1))
    dots[::8, ::8] = 0
    assert not find_impulses(seen(dots))


def test_each_plane_and_channel_has_flaws_of_its_own_and_the_spec_repeats_the_run(photograph, rng, tmp_path):
    clean = 30 + 0.7 * photograph[20:100, 150:250]
    noise = noise_model(sigma=4, impulses=0.01, impulse_values=(0, 255), stripes="columns", stripe_sd=10)
    noisy = stored([noise.simulate(clean, rng) for _ in range(3)])
    result = denoised(noisy)
    assert (result.spec.noise.stripes, result.spec.noise.impulse_values) == ("columns", (0, 255))
    assert rms(result.image - clean) < 0.45 * rms(noisy - clean)
    (tmp_path / "spec.yaml").write_text(dump_spec(result.spec))
    again = frameden.denoise(noisy, tmp_path / "spec.yaml")
    assert not again.noise_estimated
    assert np.array_equal(again.image, result.image)


def test_strips_are_repaired_as_the_whole_plane_is(photograph, rng, monkeypatch):
    noise = noise_model(sigma=4, impulses=0.03, stripes="both", stripe_sd=(4, 6, 8))
    observed = observed_from_array(noise.simulate(photograph[:96, :64], rng))
    whole = repaired(observed, noise)
    monkeypatch.setattr(prediction, "_STRIP", 40)
    assert repaired(observed, noise, jobs=2).planes == pytest.approx(whole.planes)


def test_the_error_bars_know_of_the_strength_when_impulses_are_on(smooth, rng, monkeypatch):
    told = []
    monkeypatch.setattr(error_bars, "risks", lambda *given: told.append(given[3]) or risks(*given))
    noisy = rng.normal(smooth[:48, :48], 8)
    frameden.denoise(noisy, {"noise": {"sigma": 8, "impulses": 0.001, "strength": 2}}, sampler="none")
    assert told == [2]


@pytest.mark.parametrize("name", ["refined", "wiener"])
def test_an_estimate_says_which_samples_it_replaced(name, smooth, rng):
    noise = noise_model(sigma=3, impulses=0.02, impulse_values=(-50, 400))
    noisy = noise.simulate(smooth, rng)
    noisy[5, 5] = np.nan
    result = frameden.denoise(noisy, {"noise": noise.spec_keys()}, estimator=name, sampler="none")
    assert np.array_equal(result.replaced, np.isin(noisy, (-50, 400)))


@pytest.mark.parametrize("estimator", ["mmse", "map", "wiener"])
@pytest.mark.parametrize("sigma", [0, 4])
def test_every_estimator_sees_them(estimator, sigma, smooth, rng):
    clean, keys = (
        0.2 * smooth[:40, 76:124] + 80,
        {"sigma": sigma, "impulses": 0.03, "stripes": "columns", "stripe_sd": 15},
    )
    noisy = noise_model(**keys).simulate(clean, rng)
    result = frameden.denoise(noisy, {"noise": keys, "sampler": {"max_iterations": 40}}, estimator=estimator, jobs=1)
    assert np.diff(result.image - clean, axis=1).std() < 6
