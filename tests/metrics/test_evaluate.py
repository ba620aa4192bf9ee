import csv
import json
import math
from pathlib import Path

import numpy as np
import pytest
import tifffile
from click.testing import CliRunner
from PIL import Image

from frameden.cli.main import main

CLEAN = np.random.default_rng(1).integers(20, 230, (16, 20, 3), dtype=np.uint8)


@pytest.fixture(autouse=True)
def images(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(CLEAN).save("clean.png")
    Image.fromarray(CLEAN + np.uint8([0, 0, 3])).save("blue.png")


def evaluate(*arguments):
    return CliRunner().invoke(main, ["evaluate", *arguments], catch_exceptions=False)


def scores(*arguments):
    return json.loads(evaluate(*arguments, "--json").stdout, parse_constant=pytest.fail)


def test_json_has_the_promised_keys_and_counts_every_channel():
    changed, same = scores("clean.png", "blue.png", "clean.png")
    assert list(changed) == ["path", "snr_db", "psnr_db", "ssim", "data_range"]
    assert changed["psnr_db"] == pytest.approx(10 * math.log10(255**2 / 3))
    assert same == {"path": "clean.png", "snr_db": None, "psnr_db": None, "ssim": pytest.approx(1), "data_range": 255}


def test_the_table_states_the_data_range():
    header, row = evaluate("clean.png", "clean.png", "--data-range", "100").stdout.splitlines()
    assert header.endswith("data range")
    assert row.split() == ["clean.png", "inf", "inf", "1.0000", "100"]


def test_the_same_picture_in_other_forms_is_identical():
    Image.fromarray(np.dstack([CLEAN, CLEAN[..., 0]])).save("alpha.png")
    tifffile.imwrite("deep.tif", CLEAN * np.uint16(257))
    tifffile.imwrite("planar.tif", np.moveaxis(CLEAN, 2, 0).astype("f4"), photometric="rgb", planarconfig="separate")
    tifffile.imwrite("turned.tif", np.rot90(CLEAN), extratags=[(274, "H", 1, 6)])
    tifffile.imwrite("wide.tif", CLEAN.astype(np.uint16))
    np.save("fractions.npy", CLEAN / 255)
    results = scores("clean.png", "alpha.png", "deep.tif", "planar.tif", "turned.tif", "wide.tif", "fractions.npy")
    assert [result["psnr_db"] is None or result["psnr_db"] > 200 for result in results] == [True] * 6


def test_floats_and_tiny_images():
    np.save("a.npy", [[0.5]])
    np.save("b.npy", [[0.6]])
    (result,) = scores("a.npy", "b.npy")
    assert (result["data_range"], result["psnr_db"]) == pytest.approx((1, 20))
    assert 0.9 < result["ssim"] < 1


def test_a_bad_candidate_is_named_and_does_not_stop_the_rest():
    Image.fromarray(CLEAN[:8, :, 0]).save("small.png")
    run = evaluate("clean.png", "small.png", "absent.png", "blue.png", "--json")
    assert run.exit_code == 1
    assert [result["path"] for result in json.loads(run.stdout)] == ["blue.png"]
    size, absent = run.stderr.splitlines()
    assert "small.png" in size and "20x16 pixels with 3 channels and 20x8 pixels with 1 channel" in size
    assert "absent.png" in absent


def test_output_files_and_names_that_look_like_formulas():
    Path("blue.png").rename("=1+1,é.png")
    for name in ("scores.csv", "scores.json", "scores.txt"):
        printed = evaluate("clean.png", "=1+1,é.png", "-o", name).stdout
    (row,) = csv.DictReader(Path("scores.csv").read_text("utf-8").splitlines())
    (entry,) = json.loads(Path("scores.json").read_text())
    assert (row["path"], entry["path"]) == ("'=1+1,é.png", "=1+1,é.png")
    assert float(row["psnr_db"]) == entry["psnr_db"]
    assert Path("scores.txt").read_text("utf-8") == printed


@pytest.mark.parametrize("options", [("--data-range", "0"), ("--data-range", "nan"), ("-o", "blue.png")])
def test_wrong_usage(options):
    before = Path("blue.png").read_bytes()
    run = evaluate("clean.png", "blue.png", *options)
    assert (run.exit_code, len(run.stderr.splitlines())) == (2, 1)
    assert Path("blue.png").read_bytes() == before


def test_folders_are_matched_by_name_whatever_the_format():
    files = {"truth/a.png": 0, "truth/deep/a.png": 7, "truth/b.tif": 9}
    files |= {
        "out/a.denoised.tif": 1,
        "out/deep/a.png": 9,
        "out/b.png": 13,
        "out/c.png": 0,
        "out/a.report/after.png": 0,
    }
    for name, offset in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(CLEAN + np.uint8(offset)).save(name)
    Path("out/summary.csv").write_text("input,output,status,schema_version\n")
    run = evaluate("truth", "out", "--json", "-r")
    assert run.exit_code == 1 and run.stderr.count("\n") == 1 and "out/c.png has no reference in truth" in run.stderr
    errors = {row["path"]: 255 / 10 ** (row["psnr_db"] / 20) for row in json.loads(run.stdout)}
    assert errors == pytest.approx({"out/a.denoised.tif": 1, "out/deep/a.png": 2, "out/b.png": 4})
    assert [row["path"] for row in scores("clean.png", "truth")] == ["truth/a.png", "truth/b.tif"]
    assert len(scores("truth", "out/b.png")) == 1
