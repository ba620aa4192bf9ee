"""The fitted estimator, its simulator and its fit."""

import subprocess
import sys
from importlib import resources

import numpy as np
import pytest
from scipy import ndimage

from benchmarks.fitting import noise as fit_noise
from benchmarks.fitting.simulator.cases import draw_case
from frameden.identify.network import KINDS, QUANTILES, predict
from frameden.identify.reading import HIGH, LIKELY, LOW, read
from frameden.samples.observation import Observation


@pytest.fixture(scope="module")
def photographs(photograph):
    return [np.float32(photograph / 255)]


@pytest.fixture(scope="module")
def cases(photographs):
    """Their seeds and their photograph had no part in the fit."""
    return [draw_case(seed, photographs, 96) for seed in range(10**7, 10**7 + 120)]


def test_the_weights_are_small_and_need_only_numpy():
    assert len(resources.files("frameden.identify").joinpath("weights.npz").read_bytes()) < 1e6
    code = (
        "import sys, numpy; from frameden.identify.reading import read, Observation; "
        "read(Observation(numpy.random.rand(32, 32, 3))); sys.exit('torch' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_seed_repeats_its_case(photographs, cases):
    assert np.array_equal(draw_case(10**7 + 3, photographs, 96).observation.values, cases[3].observation.values)
    assert {case.kind for case in cases} == set(KINDS)


def test_the_simulator_s_truth_is_what_more_shots_show(photographs, cases):
    ratios = []
    for seed in [10**7 + index for index, case in enumerate(cases) if case.kind == "white" and not case.jpeg_step][:8]:
        case = draw_case(seed, photographs, 96, shots=8)
        ratios.append(np.mean((case.observation.values - case.mean) ** 2) / (9 / 8) / case.levels[:, 0].mean())
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


def test_the_quantiles_hold_the_truth_as_often_as_they_say(cases):
    below = []
    for case in cases:
        if case.kind != "none" and not any(case.stripes):
            reading = read(case.observation, case.jpeg_step)
            below.append(np.mean(case.levels[0, 1] < reading.levels[:, 0, 1] * reading.units[0] ** 2, axis=(1, 2)))
    errors = np.std(below, axis=0) / np.sqrt(len(below))
    assert np.all(np.abs(np.mean(below, axis=0) - QUANTILES) < 4 * errors + 0.02)


def test_it_is_surer_of_plain_noise_than_of_a_texture_that_resembles_it(grey, rng):
    texture = ndimage.gaussian_filter(rng.standard_normal((128, 128, 1)), (0.7, 0.7, 0))
    plain, unclear = (read(Observation(one)) for one in (grey + rng.normal(0, 15, grey.shape), texture))
    assert plain.sds(LOW) < plain.sds(LIKELY) < plain.sds(HIGH) < 1.3 * plain.sds(LOW)
    assert unclear.sds(HIGH) > 1.5 * unclear.sds(LOW)


def test_detail_that_many_channels_share_is_no_noise(rng):
    scene = rng.normal(0, 10, (48, 48, 1)) * np.linspace(1, 2, 12)
    assert read(Observation(scene + rng.normal(0, 1, scene.shape))).sds(LIKELY).max() < 1.5


def test_a_short_fit_learns_and_its_weights_run_on_numpy(cases, tmp_path, monkeypatch):
    pytest.importorskip("torch")
    examples = list(filter(None, map(fit_noise.example_of, cases)))
    monkeypatch.setattr(fit_noise, "HELD_OUT", 10)
    fit_noise.fit(examples, [], 12, tmp_path, tmp_path / "weights.npz")
    weights = {name: np.float32(array) for name, array in np.load(tmp_path / "weights.npz").items()}
    cells, whole, present, truth = (
        np.float32([one[key] for one in examples]) for key in ("cells", "whole", "present", "levels")
    )
    found, truth = predict(weights, cells, whole, present).cells[..., LIKELY, 0, 0], truth[..., 0, 0].clip(-5)
    assert np.mean(np.abs(found - truth)) < 0.8 * np.mean(np.abs(truth - np.median(truth)))
