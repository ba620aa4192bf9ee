import json
from pathlib import Path

import numpy as np
import pytest
import tifffile

import frameden
from benchmarks import stacks
from frameden.cli.console import Console
from frameden.pipeline import cutter, cutting
from frameden.pipeline.tasks import EstimateTask
from frameden.samples.stack import Stack

LONG = "denoise long.tif -c quick.yaml --sampler none --no-report"


@pytest.fixture
def long(folder, monkeypatch):
    """Three slabs."""
    monkeypatch.setattr(cutter, "THICKEST", 8)
    rng = np.random.default_rng(0)
    clean = stacks.solid("coins", (24, 40, 40), rng)
    tifffile.imwrite("long.tif", (clean + rng.normal(0, 12, clean.shape)).astype(np.float32), metadata={"axes": "ZYX"})
    return clean


@pytest.fixture
def stopped(cli, long, monkeypatch):
    """Stops a run when half of its refinement is done. Gives the names of the tasks that run afterwards."""

    def advance(_self, progress):
        if progress.stage == "refined" and progress.fraction > 0.5:
            raise KeyboardInterrupt

    def stop(line):
        with monkeypatch.context() as patch:
            patch.setattr(Console, "advance", advance)
            cli(line, status=130)
        names, run = [], EstimateTask.run
        monkeypatch.setattr(EstimateTask, "run", lambda task, *given: names.append(task.name) or run(task, *given))
        return names

    return stop


@pytest.mark.parametrize("count", [2, 40, 41, 73, 1000])
def test_slabs_are_bounded_and_their_shares_sum_to_one(count):
    total = np.zeros(count)
    for slab in cutter.slabs_of(tuple(range(count)), Stack(np.zeros((count, 2), int), "solid")):
        assert len(slab.planes) <= cutter.THICKEST + 2 * cutter.OVERLAP
        total[list(slab.planes)] += slab.shares
    assert (total == 1).all()


def test_slabs_and_tiles_leave_no_seam(long, monkeypatch):
    def errors(size):
        spec = {"noise": {"sigma": 12}, "tiles": {"size": size}}
        return (frameden.denoise(noisy, spec, sampler="none", stack=True, error_bars=False).image - clean) ** 2

    clean = np.concatenate([long, long[:, :, ::-1], long], axis=2)
    noisy = clean + np.random.default_rng(1).normal(0, 12, clean.shape)
    cut = errors(64)
    monkeypatch.setattr(cutter, "THICKEST", 36)
    whole = errors(1024)
    for axes in ((1, 2), (0, 1)):
        assert (cut.mean(axis=axes) / whole.mean(axis=axes)).max() < 1.15


def test_any_number_of_jobs_and_a_resumed_run_write_the_same_bytes(cli, stopped):
    cli(f"{LONG} -o one.tif --jobs 1")
    names = stopped(f"{LONG} -o out.tif --jobs 2")
    cli(f"{LONG} -o out.tif --jobs 3 --resume")
    assert names == ["estimate-6-17-0", "estimate-14-23-0"]
    assert Path("out.tif").read_bytes() == Path("one.tif").read_bytes()


def test_a_run_that_was_begun_plane_by_plane_is_finished_so(cli, stopped, monkeypatch):
    cli(f"{LONG} -o planes.tif --set stack.mode=planes")
    with monkeypatch.context() as patch:
        patch.setattr(cutting, "joined_slabs", lambda _: ([], ""))
        names = stopped(f"{LONG} -o out.tif")
    cli(f"{LONG} -o out.tif --resume")
    assert len(names) == 12
    assert np.array_equal(tifffile.imread("out.tif"), tifffile.imread("planes.tif"))


def test_the_report_has_the_volume_and_its_spec_repeats_the_run(cli, long):
    cli("denoise long.tif -o out.tif -c quick.yaml --set tiles.budget=8000 --set noise.sigma=null")
    notes = " ".join(json.loads(Path("out.report/report.json").read_text())["notes"])
    assert "All 24 planes were refined with their neighbours" in notes and "two-dimensional" in notes
    errors = np.abs(tifffile.imread("out.tif") - long)
    assert 0.9 < np.mean(errors <= 1.96 * tifffile.imread("out.report/error.tif")) < 0.99
    cli("denoise long.tif -o again.tif -c out.report/spec.yaml --no-report")
    assert np.array_equal(tifffile.imread("again.tif"), tifffile.imread("out.tif"))
