"""Only the result that was asked for, and files that frameden wrote, are ever replaced."""

import hashlib
import json
import os
import random
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from frameden.cli.main import main
from frameden.jobs import single

FAST = "-c quick.yaml --estimator wiener --jobs 1"
RELEASE = Path(__file__).parents[1] / "compatibility/releases/0.1.0"


def files(folder):
    paths = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
    return {path: os.readlink(path) if path.is_symlink() else path.read_bytes() for path in paths}


def put(name, content="mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(content)


def belongs(image, report):
    output = json.loads(Path(report, "report.json").read_text())["output"]
    return (output["path"], output["sha256"]) == (image, hashlib.sha256(Path(image).read_bytes()).hexdigest())


@pytest.mark.parametrize(
    ("line", "mine", "status"),
    [
        (f"denoise noisy.png {FAST} -o absent/../noisy.png", None, 2),
        (f"denoise noisy.png clean.png {FAST} --out-dir new/..", None, 2),
        ("simulate clean.png -c quick.yaml -o absent/../clean.png", None, 2),
        (f"denoise noisy.png {FAST} -o s.png --summary s.png", None, 2),
        (f"denoise noisy.png {FAST} -o s.png --summary s.report", None, 2),
        (f"denoise noisy.png {FAST} -o s.png --summary s.report/report.json", None, 2),
        (f"denoise {FAST} --summary clean.png noisy.png", None, 1),
        (f"denoise noisy.png clean.png {FAST} --out-dir out", "out/summary.csv", 1),
        (f"denoise noisy.png {FAST} -o x.png", "x.report/std.tif", 1),
        (f"denoise noisy.png {FAST} -o x.png", "x.report/spec.yaml", 1),
        (f"denoise noisy.png {FAST} -o absent/../x.png", "x.report/report.json", 1),
        ("estimate-hyper noisy.png -c quick.yaml -o absent/../h", "h/traces.png", 1),
        ("simulate --size 32 -o d.tif", "d.truth.csv", 1),
        ("simulate --size 32 -c quick.yaml -o d.tif", "d.clean.tif", 1),
    ],
)
def test_a_file_that_is_not_ours_is_refused_before_any_work(cli, folder, monkeypatch, line, mine, status):
    monkeypatch.setattr(single, "read_image", lambda _: pytest.fail("work began"))
    if mine:
        put(mine)
    before = files(folder)
    assert len(cli(line, status=status).stderr.splitlines()) == 1
    assert files(folder) == before


def test_files_beside_ours_stay(cli):
    mine = ["x.report/traces.png", "x.png.checkpoint/my.finished.npz", ".x.png.original.part"]
    for name in mine:
        put(name)
    np.savez("x.png.checkpoint/estimate-9-9.finished.npz", mine=1)
    for _ in range(2):
        cli(f"denoise noisy.png {FAST} -o x.png --checkpoint-every 0")
    assert [Path(name).read_text() for name in mine] == ["mine"] * 3
    assert len(os.listdir("x.png.checkpoint")) == 2


def test_what_frameden_wrote_is_replaced(cli):
    shutil.copytree(RELEASE / "denoise.report", "x.report")
    shutil.copy(RELEASE / "batch/results/summary.csv", "summary.csv")
    cli(f"denoise noisy.png {FAST} -o x.png --summary summary.csv")
    assert belongs("x.png", "x.report") and not Path("x.report/std.tif").exists()
    assert "noisy.png,x.png,done" in Path("summary.csv").read_text()
    cli("denoise noisy.png -c x.report/spec.yaml -o x.png")
    for _ in range(2):
        cli("simulate --size 32 -c quick.yaml -o d.tif")


def test_a_report_that_was_cut_short_while_moving_in_is_still_ours(cli, monkeypatch):
    put("x.report/notes.txt")
    replace = Path.replace
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda path, to: 1 / 0 if to.name == "report.json" else replace(path, to))
        with pytest.raises(ZeroDivisionError):
            cli(f"denoise noisy.png {FAST} -o x.png")
    cli(f"denoise noisy.png {FAST} -o x.png")
    assert sorted(os.listdir("x.report")) == ["error.tif", "notes.txt", "report.html", "report.json", "spec.yaml"]


def test_a_report_may_hold_a_folder(cli, monkeypatch):
    from frameden.report import folder as reports

    write = reports._write_text
    monkeypatch.setattr(reports, "DENOISE_FILES", (*reports.DENOISE_FILES, "map.zarr/"))
    put("x.report/notes.txt")
    for chunk in "01":
        monkeypatch.setattr(
            reports, "_write_text", lambda path, text, c=chunk: (write(path, text), put(path.parent / "map.zarr" / c))
        )
        cli(f"denoise noisy.png {FAST} -o x.png")
        assert os.listdir("x.report/map.zarr") == [chunk]


def test_names_that_differ_in_case_collide_where_case_is_ignored(cli, monkeypatch):
    from frameden.jobs import ownership

    monkeypatch.setattr(ownership, "_ignores_case", lambda _: True)
    assert "both be written" in cli(f"denoise noisy.png {FAST} -o s.png --summary S.PNG", status=2).stderr


def test_standard_output_is_appended_to(start):
    put("log", "earlier\n")
    with open("log", "a") as log:
        assert start("evaluate clean.png noisy.png -o /dev/stdout", stdout=log).wait() == 0
    assert Path("log").read_text().startswith("earlier\n") and Path("log").read_text().count("noisy.png") == 2


def test_a_report_says_which_result_it_belongs_to(cli):
    assert not cli(f"denoise noisy.png {FAST} -o o.png").stderr
    assert "no longer o.png" in cli(f"denoise noisy.png {FAST} -o o.tif").stderr
    assert belongs("o.tif", "o.report")
    assert "an earlier o.tif" in cli(f"denoise clean.png {FAST} -o o.tif --no-report").stderr
    assert not belongs("o.tif", "o.report")


def test_two_runs_to_one_output_leave_a_pair(cli, start, monkeypatch):
    """The second run comes to write when the first has written its report, but not yet named its image."""
    write_report, rivals = single.write_report, []

    def then_a_rival(*arguments, **keywords):
        write_report(*arguments, **keywords)
        rivals.append(start(f"denoise clean.png {FAST} -o o.png"))
        rivals[0].stderr.readline()

    monkeypatch.setattr(single, "write_report", then_a_rival)
    cli(f"denoise noisy.png {FAST} -o o.png")
    assert rivals[0].wait() == 0 and belongs("o.png", "o.report")
    assert not list(Path().glob(".*"))


def test_a_run_leaves_the_checkpoints_of_one_under_way(cli, monkeypatch):
    publish, kept = single._publish, []

    def after_a_rival(*arguments):
        monkeypatch.setattr(single, "_publish", publish)
        saved = files("o.png.checkpoint")
        cli(f"denoise clean.png {FAST} -o o.png --checkpoint-every 0")
        kept.append(saved and files("o.png.checkpoint") == saved and Path("o.png").exists())
        return publish(*arguments)

    monkeypatch.setattr(single, "_publish", after_a_rival)
    cli(f"denoise noisy.png {FAST} -o o.png --checkpoint-every 0")
    assert kept == [True] and not Path("o.png.checkpoint").exists()


def test_long_names_resume_or_get_one_line(cli):
    shutil.copy("noisy.png", name := "n" * 236 + ".png")
    assert not cli(f"denoise {name} {FAST} --resume --checkpoint-every 0").stderr
    for output in ("o" * 251 + ".png", "new/" + "o" * 300 + ".png"):
        (message,) = cli(f"denoise noisy.png {FAST} --resume -o {output}", status=1).stderr.splitlines()
        assert "too long" in message


def drawn_command(rng):
    """A command line, the results that it asks for, and its inputs."""

    def spell(name):
        detour = rng.choice(
            ["", "", "./", "absent/../", "in/../", "here/", "deep/../../", f"{Path.cwd()}/", "a/b/../../"]
        )
        return detour + rng.choice([name] * 5 + [name.upper(), name.capitalize()])

    images = ["in/a.png", "in/b.png", "link.png", "hard.png", "x.png", "y.png", "new.png", "x.report/traces.png"]
    tables = ["out/summary.csv", "notes.csv", "new.csv", "quick.yaml", "x.report/spec.yaml", "new.report/report.json"]
    source, output = rng.choice(images[:4]), spell(rng.choice(images))
    kind = rng.choice(["one", "one", "batch", "batch", "simulate", "draw", "evaluate"])
    if kind == "simulate":
        return f"simulate {source} -c quick.yaml -o {output}", [output], [source]
    if kind == "draw":
        return f"simulate --size 16 -c quick.yaml -o {output}", [output], []
    if kind == "evaluate":
        output = spell(rng.choice(["notes.csv", "new.csv", "link.csv", *images]))
        return f"evaluate {source} in/b.png -o {output}", [output], [source, "in/b.png"]
    options = rng.choice(["", "--no-report"]) + rng.choice(["", "", f" --summary {spell(rng.choice(images + tables))}"])
    if kind == "one":
        return f"denoise {source} {FAST} -o {output} {options}", [output], [source]
    out = spell(rng.choice(["in", "out", "new", "in/new/..", "deep/.."]))
    return f"denoise in {FAST} --out-dir {out} {options}", [f"{out}/a.png", f"{out}/b.png"], images[:2]


@pytest.mark.parametrize("seed", range(4))
def test_no_file_but_the_requested_ever_changes(folder, monkeypatch, seed):
    rng, statuses = random.Random(seed), set()
    for trial in range(40):
        (here := folder / str(trial)).joinpath("in/deep").mkdir(parents=True)
        monkeypatch.chdir(here)
        shutil.copy(folder / "quick.yaml", here)
        for name in ("in/a.png", "in/b.png", "x.png", "X.PNG", "y.clean.png"):
            shutil.copy(folder / "noisy.png", name)
        for name in ("notes.csv", "out/summary.csv", "x.truth.csv", "x.report/traces.png", "y.report/spec.yaml"):
            put(name)
        for link, target in {"link.png": "in/a.png", "link.csv": "in/a.png", "here": ".", "deep": "in/deep"}.items():
            os.symlink(target, link)
        os.link("in/b.png", "hard.png")
        line, results, inputs = drawn_command(rng)
        free = {Path(os.path.realpath(path)) for path in results} - {Path(os.path.realpath(path)) for path in inputs}
        before = files(here)
        statuses.add(CliRunner().invoke(main, line.split(), catch_exceptions=False).exit_code)
        after = files(here)
        assert {path for path in before if after.get(path) != before[path]} <= free, line
    assert statuses == {0, 1, 2}
