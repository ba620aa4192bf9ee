import csv
import os
import shutil
import signal
from pathlib import Path

import psutil
import pytest

from frameden.jobs import single
from frameden.jobs.machines import share_threads

FAST = "-c quick.yaml --estimator wiener --no-report --jobs 1"
ENDLESS = "-c quick.yaml --strict --set sampler.min_iterations=99999999 --set sampler.max_iterations=99999999"


@pytest.fixture
def scans(folder):
    (folder / "scans").mkdir()
    for name in ("a.png", "b.PNG", ".hidden.png", "notes.txt"):
        shutil.copy("noisy.png", f"scans/{name}")
    return folder / "scans"


def summary(path="out/summary.csv"):
    with open(path, newline="") as file:
        return {row["input"]: row for row in csv.DictReader(file)}


def test_one_bad_file_does_not_stop_the_rest(cli, scans):
    (scans / "ab.png").write_bytes((scans / "a.png").read_bytes()[:60])
    result = cli(f"denoise scans --out-dir out {FAST} --reference clean.png", status=1)
    rows = summary()
    assert [row["status"] for row in rows.values()] == ["done", "failed", "done"]
    assert rows["scans/ab.png"]["error"] in result.stderr and "2 done, 0 skipped, 1 failed" in result.stdout
    assert float(rows["scans/a.png"]["psnr_db"]) > float(rows["scans/a.png"]["noisy_psnr_db"])
    assert sorted(os.listdir("out")) == ["a.png", "b.PNG", "summary.csv"]


def test_neither_does_a_bug(cli, scans, monkeypatch):
    read = single.read_image
    monkeypatch.setattr(single, "read_image", lambda path, series: 1 / 0 if path.name == "a.png" else read(path))
    cli(f"denoise scans --out-dir out {FAST}", status=1)
    assert "ZeroDivisionError" in summary()["scans/a.png"]["error"] and summary()["scans/b.PNG"]["status"] == "done"


def test_skip_existing_keeps_the_image_and_its_figures(cli, scans):
    cli(f"denoise scans --out-dir out {FAST}")
    before = summary()["scans/a.png"]
    Path("out/a.png").write_text("kept")
    os.remove("out/b.PNG")
    cli(f"denoise scans --out-dir out {FAST} --skip-existing")
    assert Path("out/a.png").read_text() == "kept" and Path("out/b.PNG").exists()
    assert summary()["scans/a.png"] == before | {"status": "skipped"}


def test_results_beside_their_inputs_are_not_denoised_again(cli, scans):
    for _ in range(2):
        assert "2 done" in cli(f"denoise scans {FAST} --format tif").stdout
    assert sorted(path.name for path in scans.glob("*.tif")) == ["a.denoised.tif", "b.denoised.tif"]


@pytest.mark.parametrize("other", ["a.png", "a.tif"])
def test_inputs_that_would_share_an_image_or_a_report_are_refused(cli, scans, other):
    cli(f"simulate clean.png -c quick.yaml -o {other}")
    assert "both be written" in cli(f"denoise scans {other} --out-dir out", status=2).stderr
    assert not Path("out").exists()


def test_names_stay_text(cli):
    name = '=HYPERLINK("x"),\x1b[2J\n.png'
    shutil.copy("noisy.png", name)
    printed = cli(f"denoise {FAST} --out-dir out noisy.png", name).stdout
    assert list(summary()) == ["noisy.png", "'" + name]
    assert "\\x1b[2J\\n.png" in printed


@pytest.mark.parametrize(("threads", "images", "shares"), [(8, 3, [3, 3, 2]), (2, 9, [1, 1]), (4, 1, [4])])
def test_images_share_the_threads(threads, images, shares):
    assert share_threads(threads, images) == shares


def test_processes_write_the_same_bytes_as_one_thread(cli, scans):
    for count in (1, 3):
        cli(f"denoise scans -c quick.yaml --no-report --format npy --dtype float64 --out-dir out{count} --jobs {count}")
    for name in ("a.npy", "b.npy"):
        assert Path("out1", name).read_bytes() == Path("out3", name).read_bytes()


def test_a_crash_costs_one_file_and_ctrl_c_stops_every_process(start, scans, wait_until):
    shutil.copy("noisy.png", "scans/c.png")
    batch = start(f"denoise scans --out-dir out --jobs 2 {ENDLESS} --checkpoint-every 0", start_new_session=True)
    wait_until(lambda: len(list(Path("out").glob("*.checkpoint"))) == 2)
    psutil.Process(batch.pid).children()[0].kill()
    wait_until(Path("out/c.png.checkpoint").exists)
    children = psutil.Process(batch.pid).children()
    os.killpg(batch.pid, signal.SIGINT)
    errors = batch.communicate()[1]
    assert batch.returncode == 130 and "Traceback" not in errors
    assert len(children) == 2 and not psutil.wait_procs(children, timeout=30)[1]
    (row,) = summary().values()
    assert row["status"] == "failed" and "died" in row["error"]
