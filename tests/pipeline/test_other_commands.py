import csv
import json
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_estimate_hyper_prints_the_table_that_it_writes(cli, folder):
    line = "estimate-hyper noisy.png -o hyper -c quick.yaml --set frame.levels=1 --set sampler.psrf=1.0001 --strict"
    result = cli(line, status=3)
    printed = {tuple(words[:2]): words[2] for words in map(str.split, result.stdout.splitlines()) if len(words) > 2}
    rows = rows_of("hyper/hyperparameters.csv")
    assert len(rows) == 12
    for row in rows:
        assert float(printed[row["group"], row["parameter"]]) == pytest.approx(float(row["mean"]), rel=1e-3)
    warnings = json.loads((folder / "hyper/report.json").read_text())["warnings"]
    assert len(warnings) > 1 and all(warning in result.stderr for warning in warnings)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [("-o hyper --set sampler.method=none", 2, "gibbs"), ("-o clean.png", 1, "not a folder"), ("", 2, "-o")],
)
def test_estimate_hyper_refuses_in_one_line(cli, line, status, cause):
    (message,) = cli(f"estimate-hyper noisy.png {line}", status=status).stderr.splitlines()
    assert cause in message


def test_simulate_adds_the_specs_noise(cli):
    def noise(seed):
        cli(f"simulate clean.png -o out.tif --dtype float32 --set noise.kind=ball --set noise.delta=30 --seed {seed}")
        return tifffile.imread("out.tif") - iio.imread("clean.png")

    first = noise(1)
    assert 29 < np.abs(first).max() <= 30.001
    assert np.array_equal(first, noise(1)) and not np.array_equal(first, noise(2))


def test_simulate_draws_from_the_prior_and_writes_the_truth(cli):
    cli("simulate --size 64x48 --alpha 10 --beta 2 -c quick.yaml --set frame.boundary=periodic -o drawn.tif")
    clean, noisy = tifffile.imread("drawn.clean.tif"), tifffile.imread("drawn.tif")
    assert clean.shape == (64, 48)
    relative_error = 1 / np.sqrt(2 * clean.size)
    assert clean.std() == pytest.approx(10 / np.sqrt(2), rel=5 * relative_error)
    assert np.std(noisy - clean) == pytest.approx(12, rel=5 * relative_error)
    truth = {(row["parameter"], float(row["value"])) for row in rows_of("drawn.truth.csv")}
    assert truth == {("alpha", 10), ("beta", 2), ("gamma", 100)}


def test_simulate_draws_hyper_parameters_that_are_left_out(cli, folder):
    cli("simulate --size 32 -o drawn.npy")
    assert len({row["value"] for row in rows_of("drawn.truth.csv") if row["parameter"] == "beta"}) > 1
    assert not (folder / "drawn.clean.npy").exists()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-o out.tif", "--size"),
        ("clean.png -o out.png", "noise.kind"),
        ("clean.png -o out.png --set noise.kind=gaussian", "sigma"),
        ("clean.png -o clean.png -c quick.yaml", "overwrite"),
        ("--size 0x4 -o out.tif", "0x4"),
        ("--size 999999 -o out.tif", "too large"),
        ("--size 32 --beta 1,2 -o out.tif", "beta"),
        ("--size 32 --alpha nan -o out.tif", "nan"),
    ],
)
def test_simulate_refuses_in_one_line(cli, line, cause):
    (message,) = cli(f"simulate {line}", status=2).stderr.splitlines()
    assert cause in message
