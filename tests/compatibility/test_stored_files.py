"""Specs, reports, posteriors and summaries that a release wrote."""

import csv
import json
import shutil
from pathlib import Path

import h5netcdf
import numpy as np
import pytest
import tifffile
import yaml

from frameden.pipeline.coefficients import synthesise
from frameden.spec.loading import load_spec
from tests.compatibility.interface import departures, outline, run
from tests.compatibility.stored import for_each_stored

# The images are so small that other random numbers alone move the score by up to 0.7 dB.
PSNR_TOLERANCE_DB = 1.5


def leaves(value, place=()):
    if not isinstance(value, dict | list):
        return {place: value}
    entries = value.items() if isinstance(value, dict) else enumerate(value)
    return {path: leaf for key, entry in entries for path, leaf in leaves(entry, (*place, key)).items()}


def settings_in(path):
    return leaves(yaml.safe_load(Path(path).read_text("utf-8")))


def report_in(folder):
    return json.loads(Path(folder, "report.json").read_text("utf-8"))


def rows_in(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def layout_of(path):
    with h5netcdf.File(path) as file:
        layout = {"schema_version": file.attrs["schema_version"]}
        for name, group in file.groups.items():
            layout[name, "labels"] = list(group["group"][:])
            layout[name, "library"] = group.attrs["inference_library"]
            layout |= {(name, key): (one.dimensions, one.dtype) for key, one in group.variables.items()}
        return layout


def assert_kept(old, new):
    assert {key: new.get(key, "is gone") for key in old} == old


@for_each_stored("specs")
def test_a_resolved_spec_means_what_it_meant(runs, name):
    stored = runs["specs"][name]
    run(f"denoise {stored['inputs']} -c specs/{name}.yaml -o out.npy --dtype float32 --jobs 1")
    assert_kept(settings_in(f"specs/{name}.yaml"), settings_in("out.report/spec.yaml"))
    report = report_in("out.report")
    assert report["noise"]["estimated"] is False
    assert report["metrics"]["result"]["psnr_db"] > stored["psnr_db"] - PSNR_TOLERANCE_DB


@for_each_stored("reports")
def test_a_new_report_replaces_a_stored_one_and_has_all_that_it_had(release, runs, name):
    folder = name
    Path(folder, "notes.txt").write_text("mine")
    for path in Path(folder).iterdir():
        if path.name not in ("notes.txt", "report.json"):
            path.write_text("stale")
    run(f"{runs['reports'][folder]} --jobs 1")

    old, new = report_in(release / folder), report_in(folder)
    assert departures(new, outline(old)) == []
    assert new["timings"] != old["timings"]
    unchanging = ("schema_version", "command", "input", "spec")
    assert_kept(leaves({key: old[key] for key in unchanging}), leaves(new))
    assert set(old["files"]) <= set(new["files"])
    assert {path.name for path in Path(folder).iterdir()} == {*new["files"], "notes.txt"}
    assert not [name for name in new["files"] if Path(folder, name).read_bytes() == b"stale"]
    assert Path(folder, "notes.txt").read_text() == "mine"

    assert_kept(layout_of(release / folder / "posterior.nc"), layout_of(Path(folder, "posterior.nc")))
    old_rows, new_rows = (rows_in(Path(root, folder, "hyperparameters.csv")) for root in (release, "."))
    assert list(new_rows[0])[: len(old_rows[0])] == list(old_rows[0])
    assert [(row["group"], row["parameter"]) for row in new_rows] == [
        (row["group"], row["parameter"]) for row in old_rows
    ]
    old_std, new_std = (tifffile.imread(Path(root, folder, "std.tif")) for root in (release, "."))
    assert (new_std.shape, new_std.dtype) == (old_std.shape, old_std.dtype)
    assert np.mean(new_std) == pytest.approx(np.mean(old_std), rel=0.3)


@for_each_stored("reports", lambda name: name == "coefficients")
def test_stored_coefficients_give_the_stored_mean(release, name):
    with np.load(f"{name}/coefficients.npz") as arrays:
        mean = synthesise(arrays, load_spec(Path(name, "spec.yaml")).frame)
    assert mean.squeeze() == pytest.approx(tifffile.imread(f"{name}/mean.tif"), abs=0.01)


@for_each_stored("reports", lambda name: name == "coefficients")
def test_new_coefficients_have_the_same_arrays(release, runs, name):
    Path(name, "coefficients.npz").unlink()
    run(f"{runs['reports'][name]} --jobs 1")
    with np.load(release / name / "coefficients.npz") as old, np.load(f"{name}/coefficients.npz") as new:
        assert_kept(*({key: (one.shape, one.dtype) for key, one in arrays.items()} for arrays in (old, new)))
        for key in ("schema_version", "image_shape", "runs", "copy_of", "shape", "place", "window", "core"):
            assert np.array_equal(new[key], old[key]), key


def test_a_report_without_chains_leaves_no_stored_posterior_behind(runs):
    run(f"{runs['reports']['denoise.report']} --sampler none --set sampler.noise_level=fixed --jobs 1")
    left = {path.name for path in Path("denoise.report").iterdir()}
    assert left == set(report_in("denoise.report")["files"])
    assert not left & {"posterior.nc", "hyperparameters.csv"}


def test_skipped_inputs_keep_the_figures_of_a_stored_summary(release, runs):
    for folder in ("batch/noisy", "batch/clean"):
        shutil.copy(f"{folder}/a.png", f"{folder}/c.png")
    run(f"{runs['batch']} --skip-existing --jobs 1")

    old = rows_in(release / "batch/results/summary.csv")
    *skipped, added = rows_in("batch/results/summary.csv")
    for before, after in zip(old, skipped, strict=True):
        assert_kept(before | {"status": "skipped"}, after)
        assert Path(before["output"]).read_bytes() == (release / before["output"]).read_bytes()
    assert list(added)[: len(old[0])] == list(old[0])
    assert (added["status"], added["noisy_psnr_db"]) == ("done", old[0]["noisy_psnr_db"])
    # The stored command has --no-report, under which no chains run.
    lost = {column for column, cell in old[0].items() if cell and not added[column]}
    assert lost <= {"warnings", "converged", "iterations", "psrf"}


def test_evaluate_gives_the_same_scores(runs):
    (old,), (new,) = runs["evaluate"]["scores"], json.loads(run(runs["evaluate"]["line"]).stdout)
    assert {key: new[key] for key in old} == pytest.approx(old)


@for_each_stored("loops")
def test_a_stored_noise_model_and_json_summary_still_serve(runs, name):
    line, old = runs["loops"][name]["line"], runs["loops"][name]["row"]
    new = json.loads(run(f"{line.replace('looped.png', 'other.png')} --json").stdout)
    assert departures(new, outline(old)) == [] and new["noise_sd"] == old["noise_sd"]
    kept, added = json.loads(Path("summary.json").read_text("utf-8"))
    assert_kept(old, kept)
    assert added == new
