"""One table for any number of calls."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from frameden.jobs.summary import Summary
from frameden.jobs.tables import COLUMNS

FAST = "-c quick.yaml --estimator wiener --no-report --jobs 1"
RELEASES = Path(__file__).parents[1] / "compatibility/releases"
ADDED = "frame sampler estimator seed noise_kind noise_sd level_ratio mmse_snr_db mmse_predicted_rmse doubts"
WRITER = """
import sys
from pathlib import Path
from frameden.jobs.summary import Summary
for number in range(int(sys.argv[2])):
    name = f"{sys.argv[1]}-{number}"
    Summary(Path(sys.argv[3])).save([{"input": name, "output": name, "status": "done"}])
    print(name, flush=True)
"""


def rows_in(path="all.csv"):
    if Path(path).suffix == ".json":
        return json.loads(Path(path).read_text())
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["all.csv", "all.json"])
def test_calls_add_their_rows_and_a_rerun_replaces_its_own(cli, folder, name):
    Path("bad.png").write_text("no image")
    cli(f"denoise noisy.png -o a.png {FAST} --summary {name}")
    cli(f"denoise noisy.png -o b.png {FAST} --summary {name}")
    assert "bad.png" in cli(f"denoise bad.png {FAST} --summary {name}", status=1).stderr
    cli(f"denoise noisy.png -o {folder}/a.png {FAST} --summary {name} --seed 7")
    rows = rows_in(name)
    assert [(Path(row["output"]).name, row["status"], str(row["seed"] or 0)) for row in rows] == [
        ("a.png", "done", "7"),
        ("b.png", "done", "0"),
        ("bad.denoised.png", "failed", "0"),
    ]
    assert all(tuple(row) == COLUMNS for row in rows) and "bad.png" in rows[2]["error"]
    shutil.copy("noisy.png", "bad.png")
    cli(f"denoise bad.png {FAST} --summary {name}")
    assert [(row["status"], row["error"]) for row in rows_in(name)] == [("done", "")] * 3
    assert not list(folder.glob(".*"))


def test_json_prints_the_rows_and_nothing_else(cli):
    Path("bad.png").write_text("no image")
    line = "denoise noisy.png bad.png -c quick.yaml --reference clean.png --json --jobs 1 --summary all.json"
    done, failed = printed = [json.loads(one) for one in cli(line, status=1).stdout.splitlines()]
    assert printed == rows_in("all.json") and failed["status"] == "failed"
    report = json.loads(Path("noisy.denoised.report/report.json").read_text())
    assert [done[name] for name in ADDED.split()] == [
        *("union: db2; 2 levels", "gibbs", "refined", 0, "gaussian", 12),
        pytest.approx(1, abs=0.15),
        pytest.approx(report["metrics"]["mmse"]["snr_db"], abs=1e-4),
        pytest.approx(report["mmse_predicted_rmse"], rel=1e-5),
        "",
    ]
    skipped = json.loads(cli("denoise noisy.png -c quick.yaml --json --skip-existing --summary all.json").stdout)
    assert skipped == done | {"status": "skipped"}
    assert json.loads(cli("denoise bad.png --json", status=1).stdout) == failed


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
@pytest.mark.parametrize("name", ["all.csv", "all.json"])
def test_an_earlier_release_s_table_is_extended(cli, release, name):
    old = rows_in(shutil.copy(RELEASES / release / "batch/results/summary.csv", "old.csv"))
    os.rename("old.csv", name)
    cli(f"denoise noisy.png {FAST} --summary {name}")
    *kept, new = rows_in(name)
    assert list(new)[: len(old[0])] == list(old[0]) and list(new)[-10:] == ADDED.split()
    assert [(row["input"], float(row["psnr_db"])) for row in kept] == [
        (row["input"], float(row["psnr_db"])) for row in old
    ]
    assert name != "all.csv" or all(before.items() <= after.items() for before, after in zip(old, kept, strict=True))


def test_what_was_added_by_hand_stays(cli):
    cli(f"denoise noisy.png {FAST} --summary all.csv")
    header, row = Path("all.csv").read_bytes().splitlines()
    Path("all.csv").write_bytes(b"%b,rating\r\n%b,=1+1,more\r\ntr\xe8s bien\r\n" % (header, row))
    cli(f"denoise noisy.png clean.png {FAST} --summary all.csv --seed 3")
    lines = Path("all.csv").read_bytes().splitlines()
    assert lines[0] == header + b",rating" and lines[1].endswith(b",=1+1,more") and b",wiener,3," in lines[1]
    assert lines[2].startswith(b"tr\xe8s bien,") and lines[3].startswith(b"clean.png")


@pytest.mark.parametrize("content", ["[1, 2]", '[{"input": "a"}]', "[", '{"a": 1}'])
def test_other_json_is_not_overwritten(cli, content):
    Path("mine.json").write_text(content)
    assert "did not write" in cli(f"denoise noisy.png {FAST} --summary mine.json", status=1).stderr
    assert Path("mine.json").read_text() == content


def test_the_same_names_in_other_folders_are_other_rows(cli, folder, monkeypatch):
    for place in (".", "one", "two", "one", "."):
        if not (folder / place).exists():
            shutil.copytree(folder, folder / place, ignore=lambda *_: ("one", "two", "all.csv"))
        monkeypatch.chdir(folder / place)
        cli(f"denoise noisy.png {FAST} --summary {folder}/all.csv")
    assert [(row["input"], row["folder"]) for row in rows_in()] == [("noisy.png", one) for one in ("", "one", "two")]


def test_a_name_that_looks_like_a_formula_keeps_its_one_row(folder):
    for _ in range(2):
        Summary(Path("all.csv")).save([{"input": "=a", "output": "-\udce9", "status": "done", "psnr_db": -1.5}])
    assert [(row["input"], row["output"], row["psnr_db"]) for row in rows_in()] == [("'=a", "'-\\udce9", "-1.5")]


@pytest.mark.parametrize("name", ["all.csv", "all.json"])
def test_killing_a_process_loses_no_row_that_was_saved(folder, name):
    def writer(label, count):
        return subprocess.Popen(
            [sys.executable, "-c", WRITER, label, str(count), name], stdout=subprocess.PIPE, text=True
        )

    steady, victims, saved = [writer(one, 60) for one in "ab"], [writer(one, 10**6) for one in "cde"], []
    for victim in victims:
        saved += [victim.stdout.readline().strip() for _ in range(5)]
        victim.kill()
    for process in (*steady, *victims):
        with process:
            saved += process.stdout.read().split()
    names = [row["input"] for row in rows_in(name)]
    assert len(saved) >= 135 and set(saved) <= set(names) and len(set(names)) == len(names)


def test_the_row_is_saved_before_the_image_takes_its_name(cli, monkeypatch):
    replace, rows = os.replace, []

    def look_and_replace(source, target):
        rows.extend(rows_in() if Path(target).name == "a.png" else ())
        replace(source, target)

    monkeypatch.setattr(os, "replace", look_and_replace)
    cli(f"denoise noisy.png -o a.png {FAST} --summary all.csv")
    assert rows == rows_in() and len(rows) == 1


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_the_example_makefile_ends_with_one_table(folder, wait_until):
    Path("scans").mkdir()
    for name in ("b.png", "c.PNG", "d.png", "e.Png", "f.png"):
        shutil.copy("noisy.png", f"scans/{name}")
    Path("scans/a.TIF").write_text("damaged")
    variables = [
        "SOURCES=scans",
        f"FRAMEDEN={sys.executable} -m frameden",
        "SPEC=quick.yaml",
        "FLAGS=--estimator wiener",
    ]
    make = ["make", "-j2", "-f", Path(__file__).parents[2] / "examples/Makefile", *variables]
    with subprocess.Popen(make, start_new_session=True) as first:
        wait_until(Path("denoised/b.png").exists)
        os.killpg(first.pid, signal.SIGINT)
    assert subprocess.run(make).returncode == 2
    statuses = {row["input"]: row["status"] for row in rows_in("denoised/summary.csv")}
    assert len(statuses) == len(rows_in("denoised/summary.csv")) == 6
    assert statuses.pop("scans/a.TIF") == "failed" and set(statuses.values()) == {"done"}
    os.remove("scans/a.TIF")
    assert subprocess.run([*make, "--question"]).returncode == 0


@pytest.mark.parametrize("copied", [False, True])
def test_skipping_says_when_the_settings_were_others(cli, copied):
    line = "denoise noisy.png -o a.png -c quick.yaml --estimator wiener --jobs 1"
    cli(f"{line} --strength 1.2")
    if copied:
        Path("a.png").write_bytes(Path(shutil.move("a.png", "b.png")).read_bytes())
    assert not cli(f"{line} --skip-existing --set noise.strength=1.2 --resume").stderr
    said = cli(f"{line} --skip-existing --dtype uint16").stderr
    assert "other settings (noise.strength, dtype)" in said and "[other-settings]" in said


def test_and_without_a_report_where_files_have_attributes(cli):
    try:
        os.setxattr("noisy.png", "user.test", b"")
    except (AttributeError, OSError):
        pytest.skip("this file system has no extended attributes")
    cli(f"denoise noisy.png {FAST}")
    assert "(noise.sigma)" in cli(f"denoise noisy.png {FAST} --skip-existing --set noise.sigma=9").stderr
