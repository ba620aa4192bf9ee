import csv
import json
import shutil
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile

from benchmarks import blurs


@pytest.fixture
def soft(cli):
    """A blurred image, and its PSF as a camera would record it."""
    cli("simulate clean.png -o soft.png --set blur.width=1.2 --set noise.sigma=2")
    point = np.pad(blurs.gaussian(1.2, 1.2)[0], [(3, 8), (7, 4)])
    tifffile.imwrite("psf.tif", np.random.default_rng(0).poisson(100 + 1e5 * point).astype(np.uint16))


def report(folder):
    return json.loads(Path(folder, "report.json").read_text())


def test_it_writes_an_image_and_a_report_whose_spec_repeats_it(cli, soft):
    printed = cli("deblur soft.png --psf psf.tif --reference clean.png").output
    found = report("soft.deblurred.report")
    assert found["command"] == "deblur" and found["spec"]["blur"]["file"] == "../psf.tif"
    assert found["metrics"]["result"]["psnr_db"] > found["metrics"]["noisy"]["psnr_db"] + 1.5
    for text in (printed, found["blur"]["description"], Path("soft.deblurred.report/report.html").read_text()):
        assert "background" in text and "centred" in text
    assert "slow under blur" in printed and "error.tif" in found["files"]
    cli("deblur soft.png -c soft.deblurred.report/spec.yaml -o again.png")
    assert np.array_equal(iio.imread("again.png"), iio.imread("soft.deblurred.png"))
    assert report("again.report")["converged"] is None


def test_a_folder_is_deblurred_without_its_psf_or_earlier_results(cli, soft):
    Path("in").mkdir()
    for source, name in (("soft.png", "a.png"), ("soft.png", "b.png"), ("psf.tif", "psf.tif")):
        shutil.copy(source, f"in/{name}")
    cli("deblur in --psf in/psf.tif --no-report")
    cli("deblur in --psf in/psf.tif --no-report --skip-existing --summary s.csv")
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [(row["output"], row["status"]) for row in rows] == [(f"in/{one}.deblurred.png", "skipped") for one in "ab"]


def test_a_denoised_result_is_not_taken_for_a_deblurred_one(cli, soft):
    cli("denoise soft.png --out-dir out --no-report")
    assert "skipped" not in cli("deblur soft.png --psf psf.tif --out-dir out --no-report --skip-existing").output


@pytest.mark.parametrize("flag", ["--sampler gibbs", "--estimator mmse", "--regions labels.png", "--uncertainty"])
def test_flags_run_the_chains(cli, soft, flag):
    iio.imwrite("labels.png", np.pad(np.ones((16, 16), np.uint8), 8))
    cli(f"deblur soft.png --psf psf.tif --chains 2 --set sampler.max_iterations=16 {flag}")
    assert "std.tif" in report("soft.deblurred.report")["files"]


def test_estimate_hyper_takes_a_blur(cli, soft):
    cli("estimate-hyper soft.png -o hyper -c quick.yaml --set blur.width=1.2")
    assert "auxiliary image" in report("hyper")["acceptance"]


def test_light_beyond_an_integer_type_is_not_lost_in_silence(cli):
    star = np.random.default_rng(0).normal(20 + 6000 * np.pad(blurs.gaussian(2, 2)[0], 12), 1)
    iio.imwrite("star.png", star.round().clip(0, 255).astype(np.uint8))
    assert "above the range of uint8" in cli("deblur star.png --set blur.width=2 --no-report").output


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        ("", 2, "Give the blur"),
        ("--psf gone.tif", 1, "gone.tif"),
        ("--psf psf.tif -o psf.tif", 2, "psf.tif"),
        ("--psf psf.tif --set blur.width=2", 2, "leave out blur.width"),
        ("--psf psf.tif --regions clean.png --sampler none", 2, "regions need the chains"),
    ],
)
def test_mistakes_get_one_line(cli, soft, flags, status, cause):
    assert cause in cli(f"deblur soft.png {flags}", status=status).output
    assert not Path("soft.deblurred.png").exists()
