import csv
import json
import math
import resource
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

from frameden.errors import OutputError
from frameden.findings import Finding
from frameden.images import picture_from_array
from frameden.images.atomic import hidden_sibling
from frameden.pipeline.result import Coverage
from frameden.report.figures import save_figures
from frameden.report.table import format_hyperparameters
from frameden.spec.loading import load_spec, spec_from_mapping

WITHOUT_CHAINS = {"report.json", "spec.yaml", "report.html"}
THUMBNAILS = {"before.png", "after.png"}
WITH_CHAINS = WITHOUT_CHAINS | {"hyperparameters.csv", "densities.csv", "posterior.nc", "std.tif"}


def summary_of(folder):
    return json.loads((folder / "report.json").read_text(), parse_constant=pytest.fail)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_promised_files_and_keys(report):
    folder, result = report(findings=(Finding("noise-model", "careful"),), image_psrf=math.nan)
    summary = summary_of(folder)
    assert set(contents(folder)) == set(summary["files"]) == WITH_CHAINS | THUMBNAILS
    expected = {"schema_version": 1, "converged": True, "iterations": 400, "psrf": 1.04, "warnings": ["careful"]}
    assert summary.items() >= (expected | {"image_psrf": None, "timings": {"total": 1.5}}).items()
    assert summary["metrics"]["noisy"]["psnr_db"] == 0 and summary["metrics"]["result"]["psnr_db"] is None
    assert spec_from_mapping(summary["spec"]) == load_spec(folder / "spec.yaml") == result.spec
    assert np.array_equal(tifffile.imread(folder / "std.tif"), result.std_planes[0, :, :, 0])


def test_it_says_what_was_written_and_what_the_error_bars_belong_to(report):
    folder, result = report()
    summary = summary_of(folder)
    assert summary["output"]["estimator"] == "refined"
    assert "not the error of the refined estimate" in summary["uncertainty"]["description"]
    assert summary["hyper_convergence"]["converged"] is False
    for name in ("psrf", "rhat"):
        assert summary["hyper_convergence"][name]["worst"] == max(getattr(row, name) for row in result.hyperparameters)
    sampled = summary_of(report(std_planes=None, coverage=Coverage("sample", 0.1, "Four tiles."))[0])
    assert (sampled["coverage"]["kind"], sampled["uncertainty"]["file"]) == ("sample", None)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("counts", [(200,), (300, 120, 200)])
def test_arviz_opens_the_draws_and_agrees_with_the_table(report, counts):
    arviz = pytest.importorskip("arviz")
    folder, _ = report(counts=counts)
    data = arviz.from_netcdf(folder / "posterior.nc")
    assert dict(data.posterior["alpha"].sizes) == {"chain": 4, "draw": min(counts), "group": 2 * len(counts)}
    assert float(data.noise_posterior["sigma"].mean()) == pytest.approx(20, abs=0.05)
    theirs = arviz.summary(data, round_to="none")
    lines = (folder / "hyperparameters.csv").read_text().splitlines()
    assert lines[0] == "group,parameter,mean,sd,q05,q95,psrf,ess"
    assert len(lines) - 1 == len(theirs) == 6 * len(counts)
    for row, full in zip(csv.DictReader(lines), summary_of(folder)["hyperparameters"], strict=True):
        expected = theirs.loc[f"{row['parameter']}[{row['group']}]", ["mean", "sd", "ess_bulk", "r_hat"]]
        assert [float(row["mean"]), float(row["sd"]), float(row["ess"]), full["rhat"]] == pytest.approx(list(expected))
        draws = data.posterior[row["parameter"]].sel(group=row["group"])
        assert [float(row["q05"]), float(row["q95"])] == pytest.approx(np.quantile(draws, [0.05, 0.95]))


@pytest.mark.parametrize("own", [{}, {"notes.txt": b"mine"}])
def test_stale_files_go_and_a_users_own_stay(report, tmp_path, own):
    folder, _ = report()
    for name, content in own.items():
        (folder / name).write_bytes(content)
    for abandoned in (hidden_sibling(folder), hidden_sibling(folder / "report.json")):
        abandoned.mkdir()
    report(counts=())
    assert set(contents(folder)) == WITHOUT_CHAINS | THUMBNAILS | set(own)
    assert contents(folder).items() >= own.items()
    assert list(tmp_path.iterdir()) == [folder]
    assert summary_of(folder)["converged"] is None


def test_estimate_hyper_in_the_current_folder(report, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("spec.yaml").write_text("# mine")
    with pytest.raises(OutputError, match=r"would overwrite .*spec\.yaml"):
        report(".", hyper=True)
    Path("spec.yaml").rename("mine.yaml")
    for _ in range(2):
        report(".", hyper=True)
    assert set(contents(Path())) == WITH_CHAINS | {"mine.yaml", "traces.png", "posteriors.png", "densities.png"}
    assert Path("mine.yaml").read_text() == "# mine"


@pytest.mark.parametrize("earlier", ["none", "report", "report and more"])
@pytest.mark.parametrize("room", [100, 5_000, 50_000])
def test_running_out_of_space_changes_nothing(report, tmp_path, earlier, room):
    folder = tmp_path / "out.report"
    if earlier != "none":
        report(counts=())
    if earlier == "report and more":
        (folder / "notes.txt").write_text("mine")
    before = contents(folder) if folder.exists() else None
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, usual[1]))
    try:
        with pytest.raises(OutputError, match=f"cannot write {folder}"):
            report(picture=picture_from_array(np.zeros((150, 150), np.uint8)))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert (contents(folder) if folder.exists() else None) == before
    assert set(tmp_path.iterdir()) <= {folder}


def test_a_file_name_that_is_not_unicode(report):
    folder, _ = report(input_name="caf\udce9.png")
    assert summary_of(folder)["input"]["path"] == "caf\udce9.png"
    assert "caf\\udce9.png" in (folder / "report.html").read_text("utf-8")


def test_figures_show_the_true_values(tmp_path, posterior):
    save_figures(tmp_path / "plain", posterior)
    save_figures(tmp_path / "true", posterior, {"alpha": [9.5, 12], "beta": [1.1, 0.9]})
    for name in ("traces.png", "posteriors.png", "densities.png"):
        plain, true = (np.asarray(Image.open(tmp_path / kind / name).convert("L"))[60:] for kind in ("plain", "true"))
        assert np.count_nonzero(true < 40) > np.count_nonzero(plain < 40) + 50


def test_the_text_table_lines_up_and_has_each_groups_sd(report):
    folder, result = report(counts=(300, 120))
    header, first, *others = format_hyperparameters(result)
    assert len(first) == len(header)
    shown = dict(zip(header.split(), first.split(), strict=True))
    assert (shown["group"], shown["parameter"]) == ("channel0/h1", "alpha")
    assert float(shown["q95"]) == pytest.approx(result.hyperparameters[0].q95, rel=1e-3)
    assert float(shown["group_sd"]) == pytest.approx(2 * float(shown["mean"]), rel=1e-3)
    assert others[2].startswith("channel0/a ") and others[2].endswith("under 0.93")
    summary = summary_of(folder)
    assert summary["group_sd"][0]["mean"] == pytest.approx(2 * summary["hyperparameters"][0]["mean"], rel=1e-9)
    assert [row["upper_bound"] for row in summary["group_sd"]] == [None, 0.93] * 2
    assert summary["acceptance"] == {"gibbs sweep": 1.0, "rescale": 0.25}
    assert (summary["converged"], summary["image_converged"], summary["hyper_converged"]) == (True, True, False)
