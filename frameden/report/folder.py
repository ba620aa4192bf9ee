"""The report folder: which files a run has content for, and whose they are."""

import os
from dataclasses import replace
from pathlib import Path

from frameden.errors import OutputError
from frameden.images import Picture, write_std
from frameden.pipeline.result import HyperResult, Result
from frameden.pipeline.thinning import equal_draws
from frameden.report.draws import groups_of
from frameden.report.staging import staged_folder
from frameden.report.summary import files_listed, report_json
from frameden.report.table import hyperparameters_csv
from frameden.spec.loading import dump_spec

_MANIFEST = "report.json"
_FIGURES = ("traces.png", "posteriors.png", "densities.png")
REPORT_FILES = (_MANIFEST, "spec.yaml", "hyperparameters.csv", "posterior.nc", "std.tif", "report.html", *_FIGURES)


def check_report_folder(folder: Path) -> None:
    """Refuse a folder of the user's choosing in which a report would overwrite a file that no report wrote."""
    listed = files_listed(folder / _MANIFEST)
    for name in REPORT_FILES:
        if name not in listed and os.path.lexists(folder / name):
            raise OutputError(f"a report would overwrite {folder / name}; move that file or choose another folder")


def write_report(folder: Path, result: Result, picture: Picture, *, input_path: Path, output_path: Path | None) -> None:
    """Replace the report in `folder`, whole or not at all. Files with other names are left alone."""
    from frameden.report.page import report_page

    if isinstance(result, HyperResult):
        check_report_folder(folder)
    result = replace(result, posteriors=equal_draws(result.posteriors))
    with staged_folder(folder, REPORT_FILES, _MANIFEST) as stage:
        _write_text(stage / "spec.yaml", dump_spec(result.spec))
        if result.posteriors:
            _write_posteriors(stage, result)
        if result.std_planes is not None:
            write_std(stage / "std.tif", picture, result.std_planes)
        _write_text(stage / "report.html", report_page(result, picture, input_path, output_path))
        files = [name for name in REPORT_FILES if name == _MANIFEST or (stage / name).exists()]
        _write_text(stage / _MANIFEST, report_json(result, picture, input_path, output_path, files))


def _write_posteriors(folder: Path, result: Result) -> None:
    from frameden.report.netcdf import posterior_netcdf

    _write_text(folder / "hyperparameters.csv", hyperparameters_csv(result.hyperparameters))
    (folder / "posterior.nc").write_bytes(posterior_netcdf(result))
    if isinstance(result, HyperResult):
        from frameden.report.figures import save_group_figures

        save_group_figures(
            folder, [group for one in result.posteriors for group in groups_of(one.posterior, one.label)]
        )


def _write_text(path: Path, text: str) -> None:
    # A file name that is not valid UTF-8 arrives with lone surrogates.
    path.write_bytes(text.encode(errors="backslashreplace"))
