"""Runs that a release began, and this one finishes.

A run from the start could give the very numbers that a checkpoint holds, and a later release may give better ones. So
these tests put a mark in the stored arrays, which no run could arrive at by itself, and look for it in the output.
"""

import json
import shutil
from pathlib import Path

import h5netcdf
import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
import yaml

from tests.compatibility.interface import run
from tests.compatibility.record import NOISES
from tests.compatibility.stored import for_each_stored

MARKED_BETA = 1.2345678
MARKED_OFFSET = 17.0
MARKED_WORDS = "the noise that was stored"
CHAINS = pytest.mark.parametrize("name", ["denoise", "estimate-hyper"])


@pytest.fixture
def resume(release, runs):
    """Resumes a stored run, after `mark` has changed the arrays of the files that match. Gives the report's folder."""

    def finish(name, pattern=None, mark=None):
        line, folder = runs["checkpoints"][name]["line"], Path(runs["checkpoints"][name]["folder"])
        shutil.copytree(release / folder, folder, dirs_exist_ok=True)
        if mark:
            (path,) = folder.glob(pattern)
            with np.load(path) as stored:
                arrays = dict(stored)
            mark(arrays)
            np.savez(path, **arrays)
        assert "resuming from" in run(f"{line} --resume --jobs 1").stderr
        assert not folder.exists()
        return folder.parent if name == "estimate-hyper" else Path(str(folder).replace(".npy.checkpoint", ".report"))

    return finish


def betas_in(report):
    with h5netcdf.File(report / "posterior.nc") as file:
        return file["posterior"]["beta"][:]


def of_chains(arrays, name):
    return [array for key, array in arrays.items() if key.endswith(f".{name}")]


def stored_tile(release, name):
    with np.load(release / f"stopped/{name}.npy.checkpoint/estimate-0-0.finished.npz") as stored:
        return stored["array0"].squeeze()


def mark_tile(arrays):
    arrays["array0"] += MARKED_OFFSET


@CHAINS
def test_chains_keep_their_stored_draws_and_add_to_them(resume, name):
    def mark(arrays):
        traces.extend(of_chains(arrays, "trace"))
        for trace in traces:
            trace[-1, -1] = MARKED_BETA

    traces = []
    report = resume(name, "*.running.npz", mark)
    marked = np.isclose(betas_in(report)[:, :, -1], MARKED_BETA, rtol=0, atol=1e-7)
    # Each of the two chains holds the draws of all the bases that have a model of their own.
    assert marked.sum(axis=1).tolist() == [len(traces) // 2] * 2
    assert not marked[:, -1].any()
    findings = json.loads((report / "report.json").read_text("utf-8"))
    assert findings["iterations"] == findings["spec"]["sampler"]["max_iterations"]


@CHAINS
def test_chains_keep_their_stored_sums(resume, name):
    def mark(arrays):
        for sums in of_chains(arrays, "sums"):
            sums[:, 1, 0] *= 1e4

    plain = tifffile.imread(resume(name) / "std.tif").ravel()
    marked = tifffile.imread(resume(name, "*.running.npz", mark) / "std.tif").ravel()
    assert marked[0] > 10 * plain[0]
    assert np.array_equal(marked[1:], plain[1:])


@CHAINS
def test_chains_go_on_from_their_stored_coefficients(resume, name):
    def mark(arrays):
        arrays["chain0.x"] *= 0.5

    plain, marked = betas_in(resume(name)), betas_in(resume(name, "*.running.npz", mark))
    assert not np.array_equal(marked[0], plain[0])
    assert np.array_equal(marked[1], plain[1])


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


def test_resumed_chains_lead_to_a_denoised_image(resume):
    resume("denoise")
    clean = iio.imread("clean/grey.png").astype(float)
    assert rms(np.load("stopped/default-frame.npy") - clean) < 0.5 * rms(iio.imread("noisy/ball-inf.png") - clean)


def test_a_finished_tile_is_kept_and_the_others_are_made(resume, release):
    resume("tiles", "estimate-*", mark_tile)
    image, clean = np.load("stopped/tiles.npy"), iio.imread("clean/wide.png").astype(float)
    # The first of three tiles fades into the second around column 64.
    first, others = np.s_[:, :48], np.s_[:, 80:]
    assert image[first] == pytest.approx(stored_tile(release, "tiles")[first] + MARKED_OFFSET)
    assert rms((image - clean)[others]) < 0.5 * rms((iio.imread("noisy/tiled.png") - clean)[others])


def test_finished_chains_are_kept(resume):
    stored = []

    def mark(arrays):
        _, ((_, posterior), _) = json.loads(arrays["outline"].tobytes())
        _, beta = posterior["draws"][1]["beta"]
        arrays[beta][:, -1] = MARKED_BETA
        stored.append(arrays[beta])

    assert np.array_equal(betas_in(resume("tiles", "image-*", mark)), stored[0])


@for_each_stored("checkpoints", lambda name: name in NOISES)
def test_a_run_resumes_under_each_kind_of_noise(resume, release, name):
    resume(name, "estimate-*", mark_tile)
    assert np.load(f"stopped/{name}.npy") == pytest.approx(stored_tile(release, name) + MARKED_OFFSET)


@for_each_stored("checkpoints", lambda name: name == "stack-joint")
def test_planes_that_were_refined_together_are_kept(resume, release, name):
    resume(name, "*.finished.npz", mark_tile)
    (path,) = (release / f"stopped/{name}.npy.checkpoint").iterdir()
    with np.load(path) as stored:
        assert np.load(f"stopped/{name}.npy").squeeze() == pytest.approx(stored["array0"].squeeze() + MARKED_OFFSET)


@for_each_stored("checkpoints", lambda name: name.startswith("blind-"))
def test_a_run_with_no_spec_goes_on_with_the_noise_that_it_found(resume, release, name):
    def mark(arrays):
        outline = json.loads(arrays["outline"].tobytes())
        outline[1]["description"] = MARKED_WORDS
        arrays["outline"] = np.frombuffer(json.dumps(outline).encode(), np.uint8)

    report = resume(name, "noise.*", mark)
    noise = json.loads((report / "report.json").read_text("utf-8"))["noise"]
    assert MARKED_WORDS in noise["description"] and noise["estimated"]
    # The release's own spec of the same run, had it not been stopped.
    finished = release / "specs" / f"{name.removesuffix('-camera')}.yaml"
    old, new = (yaml.safe_load(path.read_text("utf-8"))["noise"] for path in (finished, report / "spec.yaml"))
    assert {key: new.get(key, "is gone") for key in old} == old


@pytest.mark.parametrize("change", ["noise", "seed", "samples"])
def test_a_stored_checkpoint_is_not_taken_for_that_of_another_run(runs, change):
    if change == "samples":
        iio.imwrite("noisy/ball-inf.png", iio.imread("noisy/ball-inf.png")[::-1])
    flags = {"noise": "--set noise.delta=26", "seed": "--seed 1"}.get(change, "")
    printed = run(f"{runs['checkpoints']['denoise']['line']} --resume --jobs 1 {flags}").stderr
    assert "starting afresh" in printed and "resuming from" not in printed
