"""Only the result that was asked for, and files that frameden wrote, are ever replaced."""

import hashlib
import json
import os
import random
import shutil
from collections import Counter
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pydicom
import pytest
from click.testing import CliRunner

from frameden.cli.main import main
from frameden.jobs import publishing, single

FAST = "-c quick.yaml --estimator wiener --jobs 1"
RELEASE = Path(__file__).parents[1] / "compatibility/releases/0.1.0"


def files(folder):
    paths = (Path(root, name) for root, _, names in os.walk(folder) for name in names)
    return {path: os.readlink(path) if path.is_symlink() else path.read_bytes() for path in paths}


def put(name, content="mine"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(content)


def fingerprints(path):
    return sorted(files(path).values()) if Path(path).is_dir() else [Path(path).read_bytes()]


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
    assert sorted(os.listdir("x.report")) == [
        "after.png",
        "before.png",
        "error.tif",
        "notes.txt",
        "report.html",
        "report.json",
        "spec.yaml",
    ]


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
    write_report, rivals = publishing.write_report, []

    def then_a_rival(*arguments, **keywords):
        write_report(*arguments, **keywords)
        rivals.append(start(f"denoise clean.png {FAST} -o o.png"))
        rivals[0].stderr.readline()

    monkeypatch.setattr(publishing, "write_report", then_a_rival)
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


def test_a_store_that_frameden_did_not_write_is_kept(cli, raw_store):
    before = fingerprints(raw_store("raw.ome.zarr"))
    assert "kept as raw.kept-1.ome.zarr" in cli(f"denoise noisy.png {FAST} -o raw.ome.zarr").stderr
    assert "kept" not in cli(f"denoise clean.png {FAST} -o raw.ome.zarr").stderr
    assert fingerprints("raw.kept-1.ome.zarr") == before and not Path("raw.kept-2.ome.zarr").exists()


@pytest.mark.parametrize("jobs", [1, 2])
def test_originals_of_the_same_names_are_kept(cli, jobs):
    for name in ("d1/a.png", "d1/b.png", "d2/a.png", "d2/b.png"):
        put(name)
        shutil.copy("noisy.png" if name < "d2" else "clean.png", name)
    line = f"denoise d1 --out-dir d2 {FAST} --no-report --jobs {jobs}"
    assert cli(line).stderr.count("is kept as") == Path("d2/summary.csv").read_text().count("is kept as") == 2
    assert not cli(line).stderr
    assert sorted(os.listdir("d2")) == ["a.kept-1.png", "a.png", "b.kept-1.png", "b.png", "summary.csv"]
    assert fingerprints("d2/a.kept-1.png") == fingerprints("d2/b.kept-1.png") == fingerprints("clean.png")


def test_an_input_whose_result_takes_another_suffix_keeps_what_is_there(cli):
    pillow_heif = pytest.importorskip("pillow_heif")
    pillow_heif.from_bytes("L", (32, 32), bytes(range(256)) * 4).save("noisy.heic")
    cli(f"denoise noisy.png {FAST}")
    original, first = fingerprints("noisy.png"), fingerprints("noisy.denoised.png")
    cli(f"denoise noisy.heic {FAST}")
    cli(f"denoise noisy.heic {FAST} --out-dir .")
    assert (fingerprints("noisy.kept-1.png"), fingerprints("noisy.denoised.kept-1.png")) == (original, first)


@pytest.mark.parametrize("options", ["", "--skip-existing"])
def test_one_patient_never_takes_the_place_of_another(cli, series, options):
    series("alice/ct", seed=1), series("bob/ct", seed=2)
    cli(f"denoise alice/ct {FAST} --out-dir out")
    scan, report = fingerprints("out/ct"), fingerprints("out/ct.report")
    assert "kept as out/ct.kept-1" in cli(f"denoise bob/ct {FAST} --out-dir out {options}").stderr
    assert (fingerprints("out/ct.kept-1"), fingerprints("out/ct.kept-1.report")) == (scan, report)
    assert pydicom.dcmread("out/ct/IM0").PatientID == "2"
    assert "skipped" in cli(f"denoise bob/ct {FAST} --out-dir out --skip-existing").stdout
    assert not [path for path, content in files("out").items() if b"alice" in content or b"bob" in content]


@pytest.mark.parametrize("name", ["a.png", "a.npy", "a.zarr"])
def test_the_result_of_an_input_that_has_changed_is_kept_and_not_taken_as_input(cli, name):
    results = []
    for seed in (1, 2):
        cli(f"simulate clean.png -c quick.yaml -o in/{name} --seed {seed}")
        assert "1 done" in cli(f"denoise in {FAST} --skip-existing").stdout
        results.append(fingerprints("in/" + name.replace(".", ".denoised.")))
    assert fingerprints("in/" + name.replace(".", ".denoised.kept-1.")) == results[0] != results[1]
    assert "0 done, 1 skipped" in cli(f"denoise in {FAST} --skip-existing").stdout


def test_a_store_of_links_is_known_by_what_they_lead_to(cli, raw_store):
    for seed in (1, 2):
        raw = raw_store(f"raw{seed}.zarr", seed)
        shutil.copytree(raw, f"{seed}/a.zarr", copy_function=lambda one, to: os.symlink(os.path.abspath(one), to))
        assert "wrote" in cli(f"denoise {seed}/a.zarr {FAST} --out-dir out --skip-existing").stdout


def test_an_empty_file_is_no_result_and_an_unmarked_one_is_named(cli):
    put("out/noisy.png", "")
    assert not cli(f"denoise noisy.png {FAST} --out-dir out --skip-existing").stderr
    assert belongs("out/noisy.png", "out/noisy.report")
    shutil.copy("clean.png", "out/noisy.png")
    result = cli(f"denoise noisy.png {FAST} --out-dir out --skip-existing")
    assert "skipped" in result.stdout and "no intact mark" in result.stderr
    # The report tells whose it is.
    put("other/noisy.png"), shutil.copy("clean.png", "other/noisy.png")
    assert "wrote" in cli(f"denoise other/noisy.png {FAST} --out-dir out --skip-existing").stdout


@pytest.mark.parametrize(
    ("source", "changed"),
    [
        ("ct", "x.report/error.dicom/notes.txt"),
        ("ct", "x.report/spec.yaml"),
        ("ct", "x.report/report.json"),
        ("ct", "out/ct/notes.txt"),
        ("ct", "out/ct/IM1"),
        ("a.zarr", "x.report/error.ome.zarr/0/notes.txt"),
        ("a.zarr", "out/a.zarr/labels/cells"),
        ("noisy.png", "out/noisy.png"),
    ],
)
def test_what_was_added_or_edited_outlives_a_rerun(cli, series, raw_store, source, changed):
    series("ct"), raw_store("a.zarr")
    output = f"-o x{Path(source).suffix}" if changed.startswith("x.") else "--out-dir out"
    line = f"denoise {source} {FAST} {output}"
    cli(line)
    Path(changed).parent.mkdir(exist_ok=True)
    with open(changed, "ab") as file:
        file.write(b" \n")
    content = Path(changed).read_bytes()
    assert "is kept" in cli(line).stderr
    assert "is kept" not in cli(line).stderr
    assert content in [found for path, found in files(".").items() if ".kept-1" in str(path)]


def test_a_streamed_volume_is_marked_and_keeps_what_is_there(cli, raw_store, monkeypatch):
    monkeypatch.setattr("frameden.jobs.slab_job.MOST_SAMPLES_AT_ONCE", 1)
    raw_store("a.zarr")
    before = fingerprints(raw_store("out/a.zarr", seed=5))
    assert "is kept" in cli(f"denoise a.zarr {FAST} --out-dir out").stderr
    assert "is kept" not in cli(f"denoise a.zarr {FAST} --out-dir out").stderr
    assert "slabs" in Path("out/a.report/report.json").read_text()
    assert fingerprints("out/a.kept-1.zarr") == before


@pytest.mark.parametrize("folder_name", ["hyper", "."])
def test_estimate_hyper_keeps_an_edited_spec(cli, folder_name):
    cli(f"estimate-hyper noisy.png -c quick.yaml -o {folder_name}")
    spec = Path(folder_name, "spec.yaml")
    spec.write_text(edited := "# mine\n" + spec.read_text())
    assert "is kept" in cli(f"estimate-hyper clean.png -c {spec} -o {folder_name}").stderr
    assert [path.read_text() for path in Path().glob("*kept-*/*")] == [edited]


def test_a_draw_keeps_what_has_the_names_of_its_other_files(cli):
    put("d.truth.csv"), put("d.clean.tif")
    assert cli("simulate --size 32 -c quick.yaml -o d.tif").stderr.count("is kept") == 2
    assert not cli("simulate --size 32 -c quick.yaml -o d.tif --seed 3").stderr
    assert Path("d.truth.kept-1.csv").read_text() == Path("d.clean.kept-1.tif").read_text() == "mine"


def test_a_link_gives_way_and_what_it_leads_to_stays(cli):
    before = fingerprints("clean.png")
    os.symlink("clean.png", "noisy.denoised.png")
    cli(f"denoise noisy.png {FAST}")
    assert fingerprints("clean.png") == before and os.readlink("noisy.denoised.kept-1.png") == "clean.png"


@pytest.mark.parametrize(("name", "protected"), [("o.png", "o.png"), ("o.zarr", "o.zarr"), ("o.zarr", "o.zarr/0")])
def test_what_is_write_protected_is_refused(cli, folder, name, protected):
    cli(f"denoise noisy.png {FAST} -o {name}")
    os.chmod(protected, 0o555)
    before = files(folder)
    for command in (f"denoise noisy.png {FAST}", "simulate clean.png -c quick.yaml"):
        assert "write-protected" in cli(f"{command} -o {name}", status=1).stderr
    assert files(folder) == before and not list(folder.glob(".*"))


def test_a_rerun_over_release_0_2_keeps_its_result_and_report_once(cli):
    earlier = RELEASE.with_name("0.2.0") / "denoise.report"
    shutil.copytree(earlier, "noisy.denoised.report")
    shutil.copy("clean.png", "noisy.denoised.png")
    assert cli(f"denoise noisy.png {FAST}").stderr.count("is kept") == 2
    assert not cli(f"denoise noisy.png {FAST}").stderr
    assert fingerprints("noisy.denoised.kept-1.report") == fingerprints(earlier)
    assert fingerprints("noisy.denoised.kept-1.png") == fingerprints("clean.png")


def drawn_command(rng):
    """A command line, and the file that it names with -o."""

    def spell(name):
        detour = rng.choice(
            ["", "", "./", "absent/../", "in/../", "here/", "deep/../../", f"{Path.cwd()}/", "a/b/../../"]
        )
        return detour + rng.choice([name] * 5 + [name.upper(), name.capitalize()])

    images = ["in/a.png", "in/b.png", "link.png", "hard.png", "x.png", "y.png", "new.png", "x.report/traces.png"]
    folders = ["in/s.zarr", "in/ct", "other/s.zarr", "other/ct", "link.zarr", "new.zarr", "new", "other"]
    tables = ["out/summary.csv", "notes.csv", "new.csv", "quick.yaml", "x.report/spec.yaml", "new.report/report.json"]
    source, output = rng.choice(images[:4] + folders[:4]), spell(rng.choice(images + folders))
    kind = rng.choice(["one", "one", "unnamed", "unnamed", "batch", "simulate", "draw", "evaluate"])
    if kind == "simulate":
        return f"simulate {source} -c quick.yaml -o {output}", output
    if kind == "draw":
        return f"simulate --size 16 -c quick.yaml -o {output}", output
    if kind == "evaluate":
        output = spell(rng.choice(["notes.csv", "new.csv", "link.csv", *images]))
        return f"evaluate {source} in/b.png -o {output}", output
    options = rng.choice(["", "--no-report", "--no-report"]) + rng.choice(["", "", "", " --skip-existing"])
    options += rng.choice(["", "", "", f" --summary {spell(rng.choice(images + tables))}"])
    if kind == "one":
        return f"denoise {source} {FAST} -o {output} {options}", output
    out = spell(rng.choice(["in", "out", "new", "other", "other", "links", "in/new/..", "deep/.."]))
    source = rng.choice(["in", "in --recursive", "other"]) if kind == "batch" else source
    return f"denoise {source} {FAST} {rng.choice(['', *[f'--out-dir {out}'] * 3])} {options}", None


def meddle(rng, written):
    """Edits one of the files that frameden wrote, or adds one beside it. Returns that file."""
    path = rng.choice(sorted(written))
    path = rng.choice([path, path.with_name("remark.txt")])
    with path.open("ab") as file:
        file.write(b"\n%d\n" % rng.getrandbits(64))
    return path


@pytest.mark.parametrize("seed", range(4))
def test_nothing_that_frameden_did_not_write_is_ever_lost(folder, monkeypatch, series, raw_store, seed):
    rng, statuses, kept = random.Random(seed), set(), 0
    for name in ("in/deep/c.png", "in/a.png", "in/b.png", "other/a.png", "x.png", "X.PNG", "y.clean.png"):
        put(f"start/{name}")
        iio.imwrite(f"start/{name}", np.frombuffer(rng.randbytes(256), np.uint8).reshape(16, 16), extension=".png")
    for name in ("notes.csv", "out/summary.csv", "x.truth.csv", "x.report/traces.png", "y.report/spec.yaml", "links/n"):
        put(f"start/{name}", name)
    for number, place in enumerate(("start/in", "start/other")):
        series(f"{place}/ct", number), raw_store(f"{place}/s.zarr", number)
    links = {"link.png": "in/a.png", "link.csv": "in/a.png", "link.zarr": "other/s.zarr", "here": "."}
    links |= {"deep": "in/deep", "links/a.png": "../x.png", "links/ct": "../other/ct"}
    for link, target in links.items():
        os.symlink(target, f"start/{link}")
    shutil.copy("quick.yaml", "start")
    for trial in range(16):
        monkeypatch.chdir(here := shutil.copytree(folder / "start", folder / str(trial), symlinks=True))
        os.link("in/b.png", "hard.png")
        now = files(here)
        theirs, (line, output) = Counter(now.values()), drawn_command(rng)
        for _ in range(4):
            named = output and Path(os.path.realpath(output))
            is_input = line.split()[1] != "--size" and named == Path(os.path.realpath(line.split()[1]))
            free = Counter([now[named]] if named in now and not is_input else [])
            result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
            before, now = now, files(here)
            assert not theirs - free - Counter(now.values()), line
            # Nothing leaves its place unannounced.
            moved = [path for path in before if path != named and before[path] in theirs and path not in now]
            assert not moved or "is kept" in result.stderr, line
            theirs &= Counter(now.values())
            statuses.add(result.exit_code)
            kept += "is kept" in result.stderr
            written = [path for path in now if path not in before and now[path] not in theirs and path.name[0] != "."]
            # What is added to a summary stays in it, as it grows.
            written = [path for path in written if not str(now[path]).startswith("b'input,output,")]
            if written and rng.random() < 0.6:
                path = meddle(rng, written)
                theirs -= Counter([now.get(path)] if path not in written else [])
                now[path] = path.read_bytes()
                theirs[now[path]] += 1
            elif rng.random() < 0.8:
                line, output = drawn_command(rng)
    assert statuses == {0, 1, 2} and kept > 2
