import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
import yaml

from frameden.execution.packing import pack
from frameden.images import read_image
from frameden.images.atomic import sha256_of
from frameden.jobs import slab_job, slabs
from frameden.pipeline.stamps import fingerprint
from frameden.spec.loading import spec_from_mapping

ngff = pytest.importorskip("ngff_zarr")
zarr = pytest.importorskip("zarr")
STEPS = {"t": 5.0, "c": 1.0, "z": 2.0, "y": 0.5, "x": 0.5}


def save(name, array, axes="zyx", version="0.5"):
    units = {axis: "second" if axis == "t" else "micrometer" for axis in axes if axis != "c"}
    image = ngff.to_ngff_image(array, list(axes), {axis: STEPS[axis] for axis in axes}, axes_units=units)
    halved = [{axis: 2 if axis in "yx" else 1 for axis in axes if axis in "zyx"}]
    pyramid = ngff.to_multiscales(image, halved, method=ngff.Methods.DASK_BIN_SHRINK, chunks=16)
    ngff.to_ngff_zarr(name, pyramid, version=version)


def levels(name):
    return ngff.from_ngff_zarr(name, validate=True).images


@pytest.fixture
def in_slabs(monkeypatch):
    monkeypatch.setattr(slab_job, "MOST_SAMPLES_AT_ONCE", 0)
    monkeypatch.setattr(slabs, "SLAB_SAMPLES", 1)


@pytest.mark.parametrize("version", ["0.4", "0.5"])
def test_axes_scales_channels_and_labels_stay_and_the_pyramid_is_rebuilt(scene, denoise, gain, version):
    clean, noisy = scene(4000, "u2", planes=(2, 2, 3))
    save("a.ome.zarr", noisy, "tczyx", version)
    group, channels = (
        zarr.open_group("a.ome.zarr", use_consolidated=False),
        {"channels": [{"label": "DAPI"}, {"label": "GFP"}]},
    )
    group.attrs["remarks"] = channels
    group.create_group("labels").create_array("cells", data=np.arange(6))
    picture = read_image(Path("a.ome.zarr"))
    assert picture.planes.shape == (6, 32, 40, 2) and picture.plane_axes == (("T", 2, 5.0), ("Z", 3, 0.002))
    for _ in range(2):
        denoise("a.ome.zarr", 200)
    before, after, error = map(levels, ("a.ome.zarr", "a.denoised.ome.zarr", "a.denoised.report/error.ome.zarr"))
    for old, *new in zip(before, after, error, strict=True):
        for key in ("dims", "scale", "translation", "axes_units"):
            assert [getattr(one, key) for one in new] == [getattr(old, key)] * 2
    fine, coarse = (np.asarray(level.data) for level in after)
    assert fine.dtype == np.uint16 and gain(clean, noisy, fine) > 5 and after[0].data.chunks == before[0].data.chunks
    assert np.array_equal(coarse, fine.reshape(2, 2, 3, 16, 2, 20, 2).mean(axis=(4, 6)).round())
    result = zarr.open_group("a.denoised.ome.zarr", mode="r")
    assert result.attrs["remarks"] == channels and result["labels/cells"][:].tolist() == list(range(6))
    report = json.loads(Path("a.denoised.report/report.json").read_text())
    assert report["output"]["sha256"] == sha256_of(Path("a.denoised.ome.zarr"))


@pytest.mark.parametrize("axes", ["zyx", "tczyx"])
def test_slab_by_slab_gives_the_same_values_and_scores(scene, cli, denoise, request, axes):
    clean, noisy = scene(4000, "u2", planes=(2, 2, 3) if "t" in axes else (40,), size=(16, 24))
    save("a.zarr", noisy, axes)
    save("clean.zarr", clean.round().astype("u2"), axes)
    denoise("a.zarr -o whole.zarr --estimator wiener --reference clean.zarr", 200)
    request.getfixturevalue("in_slabs")
    denoise("a.zarr -o slabs.zarr --estimator wiener --reference clean.zarr", 200)
    for whole, cut in zip(levels("whole.zarr"), levels("slabs.zarr"), strict=True):
        assert np.array_equal(whole.data, cut.data)
    whole, cut = (json.loads(Path(f"{name}.report/report.json").read_text()) for name in ("whole", "slabs"))
    assert cut["input"] == whole["input"] and any("slabs" in note for note in cut["notes"])
    for stage in ("noisy", "result"):
        assert cut["metrics"][stage] == pytest.approx(whole["metrics"][stage])


def test_slabs_share_one_noise_and_leave_no_seam(scene, cli, gain, request):
    clean, noisy = scene(4000, "u2", planes=(40,), size=(24, 24))
    save("a.zarr", noisy)
    request.getfixturevalue("in_slabs")
    cli("denoise a.zarr -o slabs.zarr --sampler none --jobs 1")
    cli("denoise a.zarr -o whole.npy -c slabs.report/spec.yaml --jobs 1")
    cut, whole = np.asarray(levels("slabs.zarr")[0].data), np.load("whole.npy")
    assert min(gain(*planes) for planes in zip(clean, noisy, cut, strict=True)) > 4
    assert max(abs(gain(*planes)) for planes in zip(clean, whole, cut, strict=True)) < 0.3
    error = np.asarray(levels("slabs.report/error.ome.zarr")[0].data)
    assert np.array_equal(error, tifffile.imread("slabs.report/error.tif"))
    predicted, measured = json.loads(Path("slabs.report/report.json").read_text())["predicted"], np.std(cut - clean)
    assert 0.5 < predicted["rmse"] / measured < 2 and 0.5 < np.sqrt(np.mean(error**2)) / measured < 2


def test_two_dask_workers_give_the_same_bytes(scene, denoise, in_slabs):
    distributed = pytest.importorskip("distributed")
    save("a.zarr", scene(4000, "u2", planes=(40,), size=(16, 24))[1])
    denoise("a.zarr -o here.zarr --no-report --estimator wiener", 200)
    with distributed.LocalCluster(
        2, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        denoise(f"a.zarr -o there.zarr --no-report --estimator wiener --scheduler {cluster.scheduler_address}", 200)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 1
    assert sha256_of(Path("here.zarr")) == sha256_of(Path("there.zarr"))


def test_an_interrupted_volume_is_resumed(scene, denoise, in_slabs, monkeypatch):
    save("a.zarr", scene(4000, "u2", planes=(40,), size=(16, 24))[1])
    line, runs, run = "a.zarr --no-report --estimator wiener --checkpoint-every 0", [], slabs.SlabTask.run

    def failing_once(task, *arguments):
        runs.append(task.name)
        if len(runs) == 2:
            raise MemoryError
        return run(task, *arguments)

    denoise(f"{line} -o straight.zarr", 200)
    monkeypatch.setattr(slabs.SlabTask, "run", failing_once)
    denoise(line, 200, status=1)
    assert not Path("a.denoised.zarr").exists()
    assert "resuming" in denoise(f"{line} --resume", 200).stderr and runs.count(runs[0]) == 1
    assert sha256_of(Path("a.denoised.zarr")) == sha256_of(Path("straight.zarr"))
    assert sorted(path.name for path in Path().iterdir()) == ["a.denoised.zarr", "a.zarr", "straight.zarr"]


def test_a_volume_that_release_0_2_began_is_finished_in_its_slabs(scene, denoise, in_slabs, monkeypatch):
    save("a.zarr", scene(4000, "u2", planes=(20,), size=(16, 24))[1])
    # The stamp as that release spelt it out.
    rest = "slice(0, 16, None), slice(0, 24, None)"
    cuts = [
        f"Slab(core=(slice({a}, {b}, None), {rest}), outer=(slice({c}, {d}, None), {rest}))"
        for a, b, c, d in ((0, 10, 0, 18), (10, 20, 2, 20))
    ]
    wants, digest = (
        "Wants(chains=False, error_bars=False, coefficients=False)",
        slab_job.Volume(Path("a.zarr")).digest(),
    )
    spec = spec_from_mapping({"noise": {"sigma": 200}, "sampler": {"method": "none", "noise_level": "fixed"}})
    stamp = fingerprint(spec, f"('{digest}', dtype('uint16'), {wants}, [{', '.join(cuts)}])")
    Path("a.denoised.zarr.checkpoint").mkdir()
    first = pack((np.full((10, 16, 24, 1), 7, "u2"), None, None, "", ()))
    np.savez("a.denoised.zarr.checkpoint/slab-0.finished.npz", checkpoint_stamp=f"2:{stamp}", **first)
    assert "resuming" in denoise("a.zarr --no-report --resume", 200).stderr
    result = np.asarray(levels("a.denoised.zarr")[0].data)
    assert (result[:10] == 7).all() and (result[10:] > 7).all()


def test_the_noise_is_found_although_the_sampled_planes_are_blank(scene, cli, in_slabs):
    noisy = scene(4000, "u2", planes=(45,), size=(40, 40))[1]
    noisy[np.arange(45) % 9 > 2] = 0
    save("a.zarr", noisy)
    cli("denoise a.zarr -o out.zarr --sampler none --estimator wiener --jobs 1")
    assert yaml.safe_load(Path("out.report/spec.yaml").read_text())["noise"]["sigma"] == pytest.approx(200, rel=0.15)


def test_no_folder_is_replaced_that_holds_more_than_the_image(scene, denoise):
    save("a.zarr", scene(4000, "u2", planes=(2,))[1])
    for name in ("labelled.zarr", "annotated.zarr"):
        shutil.copytree("a.zarr", name)
    zarr.open_group("labelled.zarr", use_consolidated=False).create_group("labels").create_array(
        "cells", data=np.arange(6)
    )
    next(Path("annotated.zarr").rglob("c")).joinpath("notes.txt").write_text("mine")
    Path("plain.zarr").mkdir()
    Path("plain.zarr/thesis.tex").write_text("mine")
    Path("file.zarr").write_text("mine")
    everything = sha256_of(Path())
    for name in ("labelled", "annotated", "plain"):
        assert "more than an earlier result" in denoise(f"a.zarr -o {name}.zarr", 200, status=1).stderr
    assert "a file has that name" in denoise("a.zarr -o file.zarr", 200, status=1).stderr
    assert "overwrite the input" in denoise("a.zarr -o a.zarr", 200, status=2).stderr
    assert "change the input" in denoise("a.zarr -o a.zarr/inner.zarr", 200, status=2).stderr
    assert sha256_of(Path()) == everything


def test_a_batch_takes_stores_beside_files_and_skips_those_that_are_done(scene, denoise):
    noisy = scene(4000, "u2", planes=(2,))[1]
    save("in/a.ome.zarr", noisy)
    np.save("in/b.npy", noisy)
    Path("in/script.js.map").write_text("{}")
    assert "2 done" in denoise("in --no-report", 200).stdout
    assert "0 done, 2 skipped" in denoise("in --no-report --skip-existing", 200).stdout


def test_damage_is_refused_and_an_absent_chunk_is_named(scene, denoise):
    save("a.zarr", scene(4000, "u2", planes=(2,))[1])
    finest = Path("a.zarr", zarr.open_group("a.zarr").attrs["ome"]["multiscales"][0]["datasets"][0]["path"])
    chunk = finest / "c/0/0/0"
    chunk.write_bytes(chunk.read_bytes()[:100])
    assert "truncated or damaged" in denoise("a.zarr", 200, status=1).stderr
    chunk.unlink()
    assert "1 of its 6 chunks are absent" in denoise("a.zarr --no-report", 200).stderr
    described = json.loads((finest / "zarr.json").read_text())
    (finest / "zarr.json").write_text(json.dumps(described | {"shape": [10**6, 10**4, 10**4]}))
    assert "it claims 1000000 x 10000 x 10000 samples" in denoise("a.zarr", 200, status=1).stderr
    zarr.create_array("plain.zarr", data=np.ones((9, 9)))
    assert "without OME" in denoise("plain.zarr", 200, status=1).stderr
