"""Sums over regions, draws, the debiased image, and variance maps and masks."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import tifffile
from skimage import data

import frameden
from frameden.noise.section import noise_model

CLEAN = data.camera()[60:252:2, 160:352:2].astype(float)
SIGMA = {"noise": {"sigma": 20}}
RAW = {"sampler": "none", "estimator": "wiener", "error_bars": False}


def squares(shape, side=3, pitch=6):
    rows, columns = np.indices(shape)
    return ((rows // pitch) * 100 + columns // pitch + 1) * (rows % pitch < side) * (columns % pitch < side)


def column(result, name):
    return np.array([getattr(row, name) for row in result.regions])


def sums(image, labels):
    return np.bincount(labels.ravel(), image.ravel())[np.unique(labels[labels > 0])]


def assert_calibrated(result, clean, labels, leeway=0.0):
    """The errors' mean square is 1, within five standard errors."""
    scores = (column(result, "sum") - sums(clean, labels)) / column(result, "sum_sd")
    assert abs(np.mean(scores**2) - 1) < leeway + 5 * np.std(scores**2) / np.sqrt(scores.size)


@pytest.fixture(scope="module")
def noisy():
    return np.random.default_rng(0).normal(CLEAN, 20)


@pytest.mark.parametrize("tile", [1024, 64])
def test_intervals_hold_and_beat_the_raw_sum_and_draws_agree(noisy, tile):
    # The squares straddle the tiles' seams, which lie at 48.
    labels, spec = np.roll(squares(CLEAN.shape), (5, 5), (0, 1)), SIGMA | {"tiles": {"size": tile}}
    result = frameden.denoise(noisy, spec, regions=labels, draws=160, error_bars=False)
    sampled, sds = column(result, "basis") == "posterior", column(result, "sum_sd")
    assert sampled.mean() > 0.95 and np.median(column(result, "rhat")[sampled]) < 1.1
    assert_calibrated(result, CLEAN, labels)
    assert sds.mean() < 0.9 * 20 * 3
    assert column(result, "sum")[sampled] == pytest.approx(sums(result.mean, labels)[sampled])
    assert result.draws.shape == (160, *CLEAN.shape) and result.draws.dtype == np.float32
    ratios = np.std([sums(draw, labels) for draw in result.draws], axis=0) / sds
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


def test_asking_changes_nothing_else_and_a_seed_repeats_the_draws(noisy):
    part, labels = noisy[:40, :40], squares((40, 40))
    plain = frameden.denoise(part, SIGMA, error_bars=False)
    one, again, other = (
        frameden.denoise(part, SIGMA, regions=labels, draws=20, seed=seed, jobs=jobs, error_bars=False)
        for seed, jobs in ((0, 1), (0, 2), (1, 1))
    )
    assert np.array_equal(one.mean, plain.mean) and one.hyperparameters == plain.hyperparameters
    assert np.array_equal(one.draws, again.draws) and not np.array_equal(one.draws, other.draws)
    assert len({draw.tobytes() for draw in one.draws}) == 20


@pytest.mark.parametrize(
    "noise",
    [
        {"delta": 30},
        {"kind": "poisson", "gain": 3},
        {"kind": "rician", "sigma": 15},
        {"sigma": 10, "grain": [{"width": 1.0}]},
        {"kind": "speckle", "looks": 20, "enlarged": 2},
    ],
    ids=str,
)
def test_the_samples_own_sums_are_calibrated_under_any_law(noise):
    clean, labels = np.tile(CLEAN, (2, 2)) + 40, squares((192, 192), 5, 8)
    noisy = noise_model(**noise).simulate(clean[:, :, None], np.random.default_rng(0))[:, :, 0]
    result = frameden.denoise(noisy, {"noise": noise}, regions=labels, **RAW)
    assert set(column(result, "basis")) == {"samples"} and any("did not cover" in note for note in result.notes)
    assert_calibrated(result, clean, labels)


def star_field(flux):
    rows, columns = np.indices((128, 128))
    squared = (rows % 16 - 8) ** 2 + (columns % 16 - 8) ** 2
    clean = flux * np.exp(-squared / 4.5) / (4.5 * np.pi)
    return clean, np.random.default_rng(0).normal(clean, 10), (rows // 16 * 8 + columns // 16 + 1) * (squared <= 25)


def test_stars_keep_their_flux_in_the_table_and_in_the_debiased_image():
    clean, noisy, labels = star_field(400)
    result = frameden.denoise(noisy, {"noise": {"sigma": 10}}, regions=labels, estimator="debiased", error_bars=False)
    assert_calibrated(result, clean, labels)
    refined = frameden.denoise(noisy, {"noise": {"sigma": 10}}, sampler="none", error_bars=False)
    debiased_loss, refined_loss = (sums(noisy - one.image, labels) for one in (result, refined))
    assert (
        abs(debiased_loss.mean()) < 0.03 * 400 + 3 * debiased_loss.std() / 8
        and debiased_loss.mean() < refined_loss.mean()
    )
    assert np.std(result.image - clean) < 10 / 2.5


def test_colour_volumes_and_missing_samples_have_their_rows(noisy, quick):
    volume = np.stack([np.dstack([noisy[:24, :24], noisy[24:48, :24]]) + shift for shift in range(3)])
    volume[0, 0, 0, 1] = np.nan
    labels = np.zeros(volume.shape[:3], int)
    labels[:, :2, :2], labels[1, 10:13, 10:13] = 7, -2
    result = frameden.denoise(volume, quick(noise={"sigma": 20}), regions=labels, error_bars=False)
    rows = [(row.label, row.channel, row.pixels) for row in result.regions]
    assert rows == [(-2, 0, 9), (-2, 1, 9), (7, 0, 12), (7, 1, 11)]
    assert result.regions[3].basis == "samples" and result.regions[3].sum_sd == pytest.approx(20 * np.sqrt(11))
    assert result.regions[3].sum == pytest.approx(np.nansum(volume[:, :2, :2, 1]))


def test_a_variance_for_each_sample_beats_one_level_and_calibrates_the_sums():
    rng, clean = np.random.default_rng(0), np.dstack([CLEAN, CLEAN.T])
    sds = rng.choice([4.0, 40.0], clean.shape)
    noisy, labels = rng.normal(clean, sds), squares(CLEAN.shape)
    told = frameden.denoise(noisy, variance=sds**2, sampler="none", regions=labels)
    level = frameden.denoise(noisy, {"noise": {"sigma": 28.4}}, sampler="none", error_bars=False)
    assert np.std(told.image - clean) < 0.8 * np.std(level.image - clean)
    assert column(told, "sum_sd")[1::2] == pytest.approx(np.sqrt(sums(sds[:, :, 1] ** 2, labels)), rel=1e-3)
    assert np.mean(np.abs(told.image - clean) < 1.96 * told.error) > 0.85


def test_masked_samples_come_back_and_have_no_say(noisy):
    mask = np.ones(CLEAN.shape, bool)
    mask[20:30, 40:70] = False
    one, other = (frameden.denoise(np.where(mask, noisy, fill), SIGMA, mask=mask, sampler="none") for fill in (0, 5e4))
    assert np.array_equal(one.image[mask], other.image[mask]) and np.all(other.image[~mask] == 5e4)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"regions": np.ones((5, 6))}, "label image has the shape 5x6"),
        ({"regions": np.full(CLEAN.shape, 0.5)}, "whole numbers"),
        ({"regions": np.zeros(CLEAN.shape)}, "no region"),
        ({"variance": -np.ones(CLEAN.shape)}, "negative"),
        ({"mask": np.zeros(CLEAN.shape)}, "no sample is left"),
        ({"mask": np.full(CLEAN.shape, "a")}, "must hold numbers"),
        ({"variance": np.ones(CLEAN.shape), "spec": {"noise": {"delta": 3}}}, "states the noise in full"),
        ({"draws": 3, "sampler": "none"}, "draws come from the chains"),
    ],
)
def test_what_cannot_be_meant_is_refused(noisy, given, cause):
    with pytest.raises(frameden.FramedenError, match=cause):
        frameden.denoise(noisy, **given)


def test_the_files_of_a_run_and_its_spec_repeating_it_from_elsewhere(cli, monkeypatch):
    rng, shape = np.random.default_rng(0), (32, 32)
    maps = {"labels": squares(shape), "variance": rng.uniform(50, 300, shape), "mask": rng.random(shape) > 0.1}
    for name, values in maps.items():
        tifffile.imwrite(f"{name}.tif", values)
    cli("denoise noisy.png -o out/a.png --regions labels.tif --draws 3 --variance variance.tif --mask mask.tif")
    with open("out/a.report/regions.csv") as file:
        header, *rows = csv.reader(file)
    assert (
        ",".join(header).startswith("label,channel,pixels,sum,sum_sd,sum_low,sum_high,mean,mean_sd") and len(rows) == 36
    )
    assert tifffile.imread("out/a.report/draws.tif").shape == (3, *shape)
    assert 'id="regions"' in Path("out/a.report/report.html").read_text()
    assert {"regions.csv", "draws.tif"} <= set(json.loads(Path("out/a.report/report.json").read_text())["files"])
    assert "would overwrite" in cli("denoise noisy.png -o mask.tif --mask mask.tif", status=2).output
    monkeypatch.chdir("out")
    cli("denoise ../noisy.png -c a.report/spec.yaml -o b.png --no-report")
    first, second = (frameden.images.read_image(Path(name)).planes for name in ("a.png", "b.png"))
    assert np.array_equal(first, second)


def test_a_fits_file_s_extensions_are_named_and_can_be_used(cli, noisy):
    fits, flags = pytest.importorskip("astropy.io.fits"), np.zeros(CLEAN.shape, np.int16)
    flags[5, 7] = 4
    extensions = {"SCI": noisy, "ERR": np.full(CLEAN.shape, 20.0), "DQ": flags}
    fits.HDUList([fits.PrimaryHDU(), *(fits.ImageHDU(one, name=name) for name, one in extensions.items())]).writeto(
        "a.fits"
    )
    said = cli("denoise a.fits --no-report --variance a.fits[err] --mask a.fits[DQ]").output
    assert "--variance 'FILE[ERR]'" in said and "--mask 'FILE[DQ]'" in said and "sigma 20," in said
    assert np.argwhere(fits.getdata("a.denoised.fits") == noisy).tolist() == [[5, 7]]
    assert "only SCI, ERR, DQ" in cli("denoise a.fits --variance a.fits[VAR]", status=1).output
