"""error.tif and the predicted quality. Tolerances allow for one small image."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage import data

import frameden
from frameden.noise.section import noise_model
from frameden.pipeline import error_bars, tasks

GAUSSIAN = {"kind": "gaussian", "sigma": 20}


@pytest.fixture(scope="module")
def clean():
    return data.camera()[100:228, 180:308].astype(float) * 0.8 + 25


def noisy_copy(clean, noise, seed=0):
    return noise_model(**noise).simulate(np.atleast_3d(clean), np.random.default_rng(seed)).reshape(clean.shape)


def judged(clean, noise, spec=None, noisy=None, **options):
    noisy = noisy_copy(clean, noise) if noisy is None else noisy
    return frameden.denoise(noisy, {"noise": noise, **(spec or {})}, reference=clean, **{"sampler": "none"} | options)


def assert_true_to_size(result, most_covered=0.98):
    assert result.predicted.psnr_db == pytest.approx(result.metrics["result"].psnr_db, abs=1.0)
    assert result.predicted.gain_db == pytest.approx(
        result.predicted.psnr_db - result.metrics["noisy"].psnr_db, abs=0.4
    )
    assert 0.91 < result.error_check.coverage < most_covered


@pytest.mark.parametrize(
    "noise",
    [
        GAUSSIAN,
        {"kind": "ball", "delta": 25},
        {"kind": "ball", "p": 2, "delta": 2000},
        {"kind": "gaussian", "sigma": 3, "gain": 2},
        {"kind": "gaussian", "sigma": 10, "grain": [{"width": 0.7, "share": 1.0}]},
        {"kind": "gaussian", "sigma": 10, "field": [[0.5, 2], [0.5, 2]]},
        {"kind": "poisson", "gain": 4},
        {"kind": "rician", "sigma": 12},
    ],
    ids=str,
)
def test_the_bars_and_the_prediction_fit_the_true_error(clean, noise):
    result = judged(clean, noise)
    assert_true_to_size(result)
    assert result.error.dtype == np.float32 and result.error.shape == clean.shape
    assert result.error_check.actual[-1] > 2.5 * result.error_check.actual[0]


@pytest.mark.parametrize("estimator", ["mmse", "map", "wiener"])
def test_another_estimator_has_its_own_error(clean, quick, estimator):
    result = judged(clean, GAUSSIAN, quick(noise=GAUSSIAN), estimator=estimator, sampler="gibbs")
    assert_true_to_size(result, 0.99)
    assert result.predicted.rmse > 1.1 * judged(clean, GAUSSIAN).predicted.rmse


def test_oversmoothing_shows_in_the_prediction(clean):
    assert_true_to_size(judged(clean, GAUSSIAN, strength=2.0))


def test_a_sample_of_parts_serves_for_a_large_image_in_tiles(monkeypatch):
    monkeypatch.setattr(error_bars, "_PART_SIDE", 56)
    probed, run = [], tasks.ProbeTask.run
    monkeypatch.setattr(tasks.ProbeTask, "run", lambda task, *more: probed.append(task) or run(task, *more))
    clean = data.camera()[::2, ::2][:, :224].astype(float)
    assert_true_to_size(judged(clean, GAUSSIAN, {"tiles": {"size": 128}}))
    assert 0 < sum(task.problem.observed.planes.size for task in probed) < clean.size / 2


def test_planes_and_channels_each_have_their_own_bars(clean):
    noise = {"kind": "gaussian", "sigma": [5, 30, 5, 0]}
    planes = np.stack([np.dstack([part, part.T, part, part]) for part in (clean[:64, :64], clean[64:, 64:])])
    noisy = np.stack([noisy_copy(plane, noise, seed) for seed, plane in enumerate(planes)])
    noisy[..., 2] = noisy[..., 0]
    noisy[1, 10:20, 10:20] = np.nan
    result = judged(planes, noise, noisy=noisy)
    assert np.array_equal(np.isnan(result.error), np.isnan(noisy))
    assert np.array_equal(result.error[..., 0], result.error[..., 2], equal_nan=True)
    bars, errors = (np.sqrt(np.nanmean(one**2, axis=(1, 2))) for one in (result.error, result.image - planes))
    assert bars == pytest.approx(errors, rel=0.3)
    assert result.predicted.psnr_db == pytest.approx(result.metrics["result"].psnr_db, abs=1.0)


def test_replaced_pixels_are_counted_and_have_longer_bars(clean):
    result = judged(clean, {"kind": "gaussian", "sigma": 4, "impulses": 0.03})
    assert result.predicted is None and "impulses" in result.error_doubt
    assert result.replaced.mean() == pytest.approx(0.03, abs=0.01)
    assert result.error[result.replaced].mean() > 1.3 * result.error[~result.replaced].mean()


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_the_units_do_not_matter(clean, scale):
    noisy = noisy_copy(clean[:48, :48], GAUSSIAN)
    usual, far = (frameden.denoise(one, sampler="none") for one in (noisy, scale * noisy))
    assert np.mean(far.error / scale) == pytest.approx(usual.error.mean(), rel=0.1)
    assert far.predicted.gain_db == pytest.approx(usual.predicted.gain_db, abs=0.5)


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_nor_do_they_to_the_chains_and_the_report(cli, clean, scale):
    noisy = noisy_copy(clean[:48, :48], GAUSSIAN)
    tifffile.imwrite("far.tif", scale * noisy)
    cli("denoise far.tif --set sampler.max_iterations=16")
    usual = frameden.denoise(noisy, {"sampler": {"max_iterations": 16}})
    for name, expected in (("error", usual.error), ("mean", usual.mean), ("std", usual.std)):
        stored = tifffile.imread(f"far.denoised.report/{name}.tif")
        assert np.mean(stored / scale) == pytest.approx(expected.mean(), rel=0.1), name


def test_a_noise_model_in_doubt_puts_the_bars_in_doubt(clean):
    result = judged(clean, {"kind": "gaussian", "sigma": 90}, noisy=noisy_copy(clean, GAUSSIAN))
    assert result.predicted is None and "noise model is in doubt" in result.error_doubt
    assert (result.error > 0).all()


def test_an_image_left_as_it_came_has_no_prediction():
    result = frameden.denoise(np.full((9, 7), 3.5))
    assert result.predicted is None and not result.error.any()


def test_the_command_writes_prints_and_tabulates_them(cli):
    printed = cli("denoise noisy.png -c quick.yaml --sampler none --reference clean.png --summary all.csv").stdout
    report = json.loads(Path("noisy.denoised.report/report.json").read_text())
    bars, predicted = tifffile.imread("noisy.denoised.report/error.tif"), report["predicted"]
    assert bars.dtype == np.float32 and np.sqrt(np.mean(bars**2)) == pytest.approx(predicted["rmse"], rel=0.1)
    assert predicted["psnr_db"] == pytest.approx(20 * np.log10(255 / predicted["rmse"]))
    assert f"predicted: gain {predicted['gain_db']:.1f} dB" in printed
    assert len(report["error"]["against_reference"]["actual"]) == 10
    (row,) = csv.DictReader(Path("all.csv").read_text().splitlines())
    assert float(row["predicted_gain_db"]) == pytest.approx(predicted["gain_db"], abs=1e-3)


def test_the_bars_include_the_rounding_of_the_output(cli):
    for name, dtype in (("whole", "uint8"), ("exact", "float32")):
        cli(f"denoise noisy.png -c quick.yaml --sampler none -o {name}.tif --dtype {dtype}")
    whole, exact = (tifffile.imread(f"{name}.report/error.tif") for name in ("whole", "exact"))
    assert whole**2 - exact**2 == pytest.approx(np.full(whole.shape, 1 / 12), abs=1e-3)


def test_nothing_is_probed_without_a_report(cli, monkeypatch):
    monkeypatch.setattr(error_bars, "error_bars", lambda *_: pytest.fail("it was probed"))
    assert "predicted" not in cli("denoise noisy.png -c quick.yaml --no-report").stdout


def test_a_stored_probe_is_not_run_again(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    line = "denoise noisy.png -c quick.yaml --estimator wiener --checkpoint-every 0 -o"
    cli(f"{line} whole.png")
    with monkeypatch.context() as patch:
        patch.setattr(error_bars, "_map", interrupt)
        cli(f"{line} out.png", status=130)
    for task in (tasks.ProbeTask, tasks.EstimateTask):
        monkeypatch.setattr(task, "run", lambda *_: pytest.fail("it was run again"))
    cli(f"{line} out.png --resume")
    assert Path("out.report/error.tif").read_bytes() == Path("whole.report/error.tif").read_bytes()
