"""Codes, doubts, and a stated level that the image contradicts."""

import json
import pickle
import re
from pathlib import Path
from typing import get_args

import imageio.v3 as iio
import numpy as np
import pytest
from skimage import data

import frameden
from frameden.findings import Code, Doubt, Finding, OfChains
from frameden.noise.section import noise_model

CLEAN = data.coins()[20:212, 40:232].astype(float)
LAWS = {
    "gaussian": lambda factor: {"sigma": 12 * factor},
    "ball": lambda factor: {"delta": 20 * factor},
    "photons": lambda factor: {"sigma": 3 * factor, "gain": 2 * factor**2},
    "poisson": lambda factor: {"kind": "poisson", "gain": 2 * factor**2},
    "rician": lambda factor: {"kind": "rician", "sigma": 12 * factor},
    "speckle": lambda factor: {"kind": "speckle", "looks": 20 / factor**2},
}


def noisy_with(**keys):
    return noise_model(**keys).simulate(CLEAN[:, :, None], np.random.default_rng(0))[:, :, 0]


def test_the_manual_lists_every_code_in_its_place():
    manual = (Path(__file__).parents[2] / "docs/reference/warnings.md").read_text("utf-8")
    doubts, others = (set(re.findall(r"^\| `(.*?)` \|", part, re.M)) for part in manual.split("## Other"))
    assert doubts == {*get_args(Doubt), *get_args(OfChains)}
    assert others == set(get_args(Code)) - doubts - {"note"}


def test_a_warning_keeps_its_code_between_processes():
    again = pickle.loads(pickle.dumps(Finding("kept", "some text")))
    assert (again, again.code) == ("some text", "kept")


@pytest.mark.parametrize("law", LAWS)
@pytest.mark.parametrize("factor", [1 / 1.6, 1, 1.6])
def test_a_wrong_level_is_a_doubt_and_a_right_one_is_not(law, factor):
    result = frameden.denoise(
        noisy_with(**LAWS[law](1)), {"noise": LAWS[law](factor)}, estimator="wiener", error_bars=False
    )
    assert result.level_ratio * factor == pytest.approx(1, abs=0.12)
    assert result.doubts == ("level-mismatch",) * (factor != 1)


@pytest.mark.parametrize("factor", [1 / 1.6, 1.8])
def test_the_bars_then_follow_the_measured_level_and_nothing_is_predicted(factor):
    spec = {"noise": LAWS["gaussian"](factor), "sampler": {"chains": 2, "max_iterations": 16}}
    result = frameden.denoise(noisy_with(sigma=12), spec)
    assert result.predicted is None and result.mmse_predicted_rmse is None and "doubt" in result.error_doubt
    assert np.mean(result.error**2) / np.mean((result.image - CLEAN) ** 2) == pytest.approx(1, abs=0.3)


def test_bars_that_cannot_follow_it_are_withheld(cli):
    np.save("counts.npy", noisy_with(**LAWS["poisson"](1)))
    printed = cli("denoise counts.npy --sampler none --set noise.kind=poisson --set noise.gain=0.5").stdout
    assert "no error bars" in printed and not Path("counts.denoised.report/error.tif").exists()


@pytest.mark.parametrize("factor", [1 / 1.15, 1.15])
def test_a_level_that_is_a_little_off_predicts_well_or_not_at_all(factor):
    noisy = noisy_with(sigma=12)
    result = frameden.denoise(noisy, {"noise": LAWS["gaussian"](factor)}, sampler="none")
    gain = 10 * np.log10(np.mean((noisy - CLEAN) ** 2) / np.mean((result.image - CLEAN) ** 2))
    assert not result.doubts
    assert result.predicted.gain_db == pytest.approx(gain, abs=1) if result.predicted else "level" in result.error_doubt


def test_correlated_noise_that_is_stated_as_white_is_a_doubt():
    noisy = noisy_with(sigma=12, grain=[{"width": 0.8}])
    assert (
        "noise-model" in frameden.denoise(noisy, {"noise": {"sigma": 12}}, estimator="wiener", error_bars=False).doubts
    )


@pytest.mark.parametrize("kind", ["auto", "gaussian"])
@pytest.mark.parametrize("keys", [{"sigma": 12}, LAWS["photons"](1), {"sigma": 12, "grain": [{"width": 0.8}]}])
def test_a_rerun_from_the_report_says_what_the_first_run_did(cli, keys, kind):
    iio.imwrite("a.png", noisy_with(**keys).round().clip(0, 255).astype(np.uint8))
    cli(f"denoise a.png -o first.png --sampler none --set noise.kind={kind}")
    cli("denoise a.png -o second.png -c first.report/spec.yaml")
    first, second = (json.loads(Path(f"{name}.report/report.json").read_text()) for name in ("first", "second"))
    for field in ("predicted", "warnings", "spec", "error"):
        assert first[field] == second[field]
    assert first["digests"]["error.tif"] == second["digests"]["error.tif"]


def test_doubts_are_counted_and_give_status_4(cli):
    iio.imwrite("faint.png", noisy_with(sigma=5).round().clip(0, 255).astype(np.uint8))
    line = "denoise noisy.png faint.png -c quick.yaml --estimator wiener --no-report --out-dir out --jobs 1"
    said = cli(line)
    assert "2 done, 0 skipped, 0 failed, 1 in doubt" in said.stdout.splitlines()[-1]
    assert said.stderr.startswith("frameden: warning: faint.png: noise.sigma") and said.stderr.endswith(
        "[level-mismatch]\n"
    )
    Path("out/faint.png").unlink()
    cli(f"{line} --fail-on-doubt", status=4)
    assert Path("out/faint.png").exists() and Path("out/summary.csv").read_text().endswith(",level-mismatch\n")
    cli(f"{line} --fail-on-doubt --skip-existing", status=4)
    cli(f"{line.replace('faint.png', '')} --fail-on-doubt")


@pytest.mark.parametrize(("estimator", "status"), [("refined", 0), ("mmse", 4)])
def test_chains_that_disagree_are_a_doubt_only_for_their_own_image(cli, estimator, status):
    line = f"denoise noisy.png -c quick.yaml --set sampler.psrf=1.00001 --estimator {estimator} --fail-on-doubt"
    assert "[unconverged]" in cli(line, status=status).stderr


def test_a_repeated_spec_is_said_to_be_dropped(cli):
    said = cli("denoise noisy.png -c absent.yaml -c quick.yaml --estimator wiener --no-report").stderr
    assert "-c absent.yaml is dropped" in said and "[spec-dropped]" in said
