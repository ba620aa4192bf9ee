"""`estimate-noise` and `--noise`."""

import json
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
import yaml
from skimage import data

from frameden.noise.section import NoiseSpec, noise_model

FAST = "--estimator wiener --no-report --json --jobs 1"


def save_crops(name, brightness=(1,) * 4, side=96, dtype=np.uint8, **keys):
    Path("in").mkdir(exist_ok=True)
    for index, factor in enumerate(brightness):
        clean = factor * (40 + 0.7 * data.coins()[48 * index :][:side, 40 * index :][:, : side + index, None])
        noisy = noise_model(**keys).simulate(clean, np.random.default_rng([index, len(name)]))[:, :, 0]
        iio.imwrite(f"in/{name}{index}.png", noisy.round().clip(0, np.iinfo(dtype).max).astype(dtype))


def model():
    document = yaml.safe_load(Path("model.yaml").read_text())
    assert list(document) == ["noise"]
    return document["noise"]


def test_files_that_disagree_are_named_and_left_out(cli):
    save_crops("a", sigma=10)
    save_crops("loud", (1,), sigma=25)
    iio.imwrite("in/colour.png", data.astronaut()[:64, :64])
    said = cli("estimate-noise in -o model.yaml").stderr.splitlines()
    assert [line.split()[2] for line in said] == ["in/colour.png", "in/loud0.png"]
    assert all(line.endswith("[disagrees]") for line in said)
    assert model() == {
        "kind": "gaussian",
        "sigma": pytest.approx(10, rel=0.1),
        "clutter": True,
        "estimated": True,
        "range": [0, 255],
    }
    cli("estimate-noise in -o model.yaml --fail-on-doubt", status=4)


def test_dark_and_bright_frames_of_one_camera_agree(cli):
    save_crops("a", (1, 3, 9, 20), dtype=np.uint16, sigma=6, gain=3)
    assert not cli("estimate-noise in -o model.yaml --fail-on-doubt").stderr
    assert model()["gain"] == pytest.approx(3, rel=0.25)


def test_a_damaged_file_costs_only_itself(cli):
    save_crops("a", (1, 1), sigma=10)
    Path("in/b.png").write_text("damaged")
    assert cli("estimate-noise in -o model.yaml --set noise.kind=ball", status=1).stderr.count("error: ") == 1
    assert model()["kind"] == "ball"
    assert "b.png" in cli("estimate-noise in/b.png -o other.yaml", status=1).stderr
    assert "name of an image" in cli("estimate-noise in -o in/a0.png", status=2).stderr


@pytest.mark.parametrize(
    ("dtype", "factor", "converted"),
    [("u2", 257, True), ("u2", 1, False), ("f4", 1 / 255, True), ("f4", 1, False), ("u2", 16, None), ("f4", 40, None)],
)
def test_another_depth_is_converted_or_refused(cli, dtype, factor, converted):
    save_crops("a", sigma=10)
    cli("estimate-noise in -o model.yaml")
    tifffile.imwrite("copy.tif", (iio.imread("in/a0.png") * float(factor)).astype(dtype))
    run = cli(f"denoise copy.tif --noise model.yaml {FAST}", status=int(converted is None))
    row = json.loads(run.stdout)
    if converted is None:
        assert "learnt in values of 0 to 255" in row["error"]
        assert json.loads(cli(f"denoise copy.tif --noise model.yaml --set noise.range= {FAST}").stdout)["doubts"]
    else:
        assert row["noise_sd"] == pytest.approx(model()["sigma"] * factor, rel=1e-4) and not row["doubts"]
        assert ("[converted-level]" in run.stderr) == converted


def test_so_is_a_report_s_spec_and_its_own_rerun_is_not_converted_twice(cli):
    save_crops("a", (1,), sigma=10)
    tifffile.imwrite("copy.tif", iio.imread("in/a0.png").astype("f4") / 255)
    cli("denoise in/a0.png -o first.tif --estimator wiener")
    assert "converted" in cli("denoise copy.tif -o second.tif -c first.report/spec.yaml").stderr
    assert not cli("denoise copy.tif -o third.tif -c second.report/spec.yaml").stderr
    assert Path("second.tif").read_bytes() == Path("third.tif").read_bytes()
    assert np.abs(255 * tifffile.imread("second.tif") - tifffile.imread("first.tif")).mean() < 0.5
    assert "learnt in" in cli("simulate copy.tif -o again.tif -c first.report/spec.yaml", status=1).stderr


@pytest.mark.parametrize(
    "keys",
    [
        {"sigma": [3, 4], "gain": 2, "offset": 5, "grain": [{"width": 0.7}], "field": [[1, 2]]},
        {"sigma": 3, "curve": [{"brightness": [0, 90], "factor": [1, 2]}], "stripes": "rows", "stripe_sd": 4},
        {"delta": 9, "impulses": 0.1, "impulse_values": [0, 255]},
        {"step": 8},
        {"kind": "speckle", "looks": 4},
    ],
)
def test_a_converted_model_draws_the_same_noise_in_the_new_units(keys):
    clean, spec = np.linspace(10, 200, 512).reshape(16, 16, 2), NoiseSpec(**keys)
    drawn = (spec.times(one).model.simulate(clean * one, np.random.default_rng(0)) / one for one in (1, 256))
    np.testing.assert_allclose(*drawn)


def test_noise_takes_only_that_section_and_replaces_all_of_it(cli):
    Path("model.yaml").write_text("Noise: {delta: 20}\nestimator: map\nsampler: {nonsense: 1}")
    cli("denoise noisy.png -c quick.yaml --noise model.yaml --set noise.strength=1.1 --sampler none")
    spec = yaml.safe_load(Path("noisy.denoised.report/spec.yaml").read_text())
    assert (spec["noise"]["kind"], spec["noise"]["strength"], spec["estimator"], spec["frame"]["levels"]) == (
        "ball",
        1.1,
        "refined",
        2,
    )
    Path("model.yaml").write_text("estimator: map")
    assert "no noise section" in cli("denoise noisy.png --noise model.yaml", status=2).stderr
    Path("model.yaml").write_text("\nnoise:\n  level: 3")
    said = cli("denoise noisy.png --noise model.yaml", status=2).stderr
    assert "model.yaml, line 3" in said and "frame." not in said


def test_what_tiles_would_hide_is_still_learnt(cli):
    for seed, sd in enumerate((0.2, 0.21, 0.6)):
        np.savetxt(f"{seed}.csv", np.random.default_rng(seed).normal(np.sin(np.arange(3000 + seed) / 90), sd))
        iio.imwrite(f"{seed}.jpg", data.rocket()[40 * seed :][:256, :256], quality=30)
    assert cli("estimate-noise 0.csv 1.csv 2.csv -o model.yaml").stderr.split()[2] == "2.csv"
    assert model()["sigma"] == pytest.approx(0.2, rel=0.15)
    cli("estimate-noise 0.jpg 1.jpg 2.jpg -o model.yaml --fail-on-doubt")
    assert model()["kind"] == "jpeg"


def test_a_model_of_no_noise_is_doubted_where_there_is_some(cli):
    Path("model.yaml").write_text("noise: {sigma: 0, estimated: true}")
    assert json.loads(cli(f"denoise noisy.png --noise model.yaml {FAST}").stdout)["doubts"] == "level-mismatch"
