"""The report folder: which files a run has content for, and whose they are."""

import os
import shutil
import tempfile
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from frameden.findings import Finding
from frameden.images import Picture, write_std
from frameden.images.atomic import is_in_use, is_protected, real_path
from frameden.images.maps import MAP_NAMES, write_map
from frameden.images.marks import digest_of, is_intact, origin_of, read_mark, seal, unsealed
from frameden.images.writing import write_draws
from frameden.pipeline.result import DenoiseResult, HyperResult, Result
from frameden.pipeline.thinning import equal_draws
from frameden.report.draws import groups_of
from frameden.report.privacy import WITHHELD, shown_path, shown_spec, without_pixels
from frameden.report.signals import is_signal, signal_csv
from frameden.report.staging import staged_folder, stages_left
from frameden.report.summary import earlier_report, report_json
from frameden.report.table import densities_csv, hyperparameters_csv, regions_csv
from frameden.spec.loading import dump_spec

_MANIFEST = "report.json"
# Every name that a report may hold; the rule on whose files may be replaced follows from these. A folder ends in "/".
_OF_THE_IMAGE = ("mean.tif", "std.tif", "coefficients.npz", "signal.csv")
_SHARED = (
    _MANIFEST,
    "spec.yaml",
    "hyperparameters.csv",
    "densities.csv",
    "posterior.nc",
    *_OF_THE_IMAGE,
    "report.html",
)
THUMBNAILS = ("before.png", "after.png")
DENOISE_FILES = (*_SHARED, "error.tif", *MAP_NAMES, "regions.csv", "draws.tif", *THUMBNAILS)
HYPER_FILES = (*_SHARED, "traces.png", "posteriors.png", "densities.png")


class Whole(NamedTuple):
    """A volume of which a result and its picture are only a part."""

    shape: tuple[int, ...]
    add_maps: Callable[[Path], None]
    """Puts those of the whole into a folder."""


class Keeping(NamedTuple):
    """Where those entries of an earlier report go that must not be lost."""

    folder: Path | None
    """None for a new one inside the report."""
    warn: Callable[[Finding], None]
    everything: bool = False
    """Or else only those that are not known to be as frameden wrote them."""


def own_entries(folder: Path) -> set[str]:
    """The names in `folder` that an earlier report wrote, as its report.json lists them."""
    folder = real_path(folder)
    listed = _files_listed(folder)
    for stage in stages_left(folder, _MANIFEST):
        # A run that was killed while it moved its files in.
        listed |= {name for name in _files_listed(stage) if not os.path.lexists(stage / name)}
    names = {entry.rstrip("/"): entry.endswith("/") for entry in (*DENOISE_FILES, *HYPER_FILES)}
    return {name for name in listed & set(names) if (os.path.isdir if names[name] else os.path.isfile)(folder / name)}


def _files_listed(folder: Path) -> set[str]:
    files = earlier_report(folder / _MANIFEST).get("files")
    return set(map(str, files)) if isinstance(files, list) else set()


def _keep(folder: Path, keeping: Keeping) -> None:
    target, kept = real_path(folder), keeping.folder
    reports = [earlier_report(one / _MANIFEST) for one in (target, *stages_left(target, _MANIFEST))]
    digests = [report["digests"] for report in reports if isinstance(report.get("digests"), dict)]

    def is_unchanged(path: Path) -> bool:
        if is_protected(path) or path.is_symlink():
            return False
        return is_intact(path) if path.name == _MANIFEST else digest_of(path) in (one.get(path.name) for one in digests)

    names = [name for name in sorted(own_entries(target)) if keeping.everything or not is_unchanged(target / name)]
    if not names:
        return
    if kept is None or is_in_use(target) or not os.access(target.parent, os.W_OK):
        kept = Path(tempfile.mkdtemp(prefix="kept-", dir=target))
    real_path(kept).mkdir(exist_ok=True)
    # The manifest goes last, so that an interruption leaves the rest listed.
    for name in sorted(names, key=lambda name: name == _MANIFEST):
        shutil.move(target / name, real_path(kept) / name)
    what = "the earlier report" if _MANIFEST in names else f"the changed {', '.join(names)}"
    keeping.warn(Finding("kept", f"{what} of {folder} is kept in {kept}"))


def origin_described(folder: Path) -> str | None:
    mark = read_mark(real_path(folder) / _MANIFEST)
    return mark.origin if mark else None


def input_described(folder: Path, result: str) -> Path | None:
    """The input from which the report in `folder` says that the image of this name was made."""
    source = earlier_report(real_path(folder) / _MANIFEST).get("input")
    return Path(str(source.get("path"))) if isinstance(source, dict) and result_described(folder) == result else None


def result_described(folder: Path) -> str | None:
    """The name of the image beside `folder` that the report in it belongs to."""
    output = earlier_report(real_path(folder) / _MANIFEST).get("output")
    return Path(str(output.get("path"))).name.replace(WITHHELD, folder.stem) if isinstance(output, dict) else None


def write_report(
    folder: Path,
    result: Result,
    picture: Picture,
    *,
    input_path: Path,
    output_path: Path | None,
    output_sha256: str | None = None,
    whole: Whole | None = None,
    origin: str | None = None,
    asked: Mapping[str, object] | None = None,
    keeping: Keeping | None = None,
) -> None:
    """Replace the report in `folder`, whole or not at all. Files that no report wrote are left alone."""
    from frameden.report.page import report_page
    from frameden.report.previews import thumbnails

    origin = origin or origin_of("report", [])
    result = replace(result, posteriors=equal_draws(result.posteriors))
    input_path, output_path = shown_path(input_path, picture), output_path and shown_path(output_path, picture)
    result = replace(result, spec=shown_spec(result.spec, folder, picture))
    if picture.privacy == "burned-in":
        result, picture = without_pixels(result, picture)
    with staged_folder(folder, own_entries(folder), _MANIFEST) as stage:
        _write_text(stage / "spec.yaml", dump_spec(result.spec))
        if result.posteriors:
            _write_posteriors(stage, result)
        if whole:
            whole.add_maps(stage)
        else:
            _write_arrays(stage, result, picture)
        if isinstance(result, DenoiseResult) and not (is_signal(picture) or picture.privacy == "burned-in"):
            for name, content in zip(THUMBNAILS, thumbnails(result, picture), strict=True):
                (stage / name).write_bytes(content)
        _write_text(stage / "report.html", report_page(result, picture, input_path, output_path))
        names = (entry.rstrip("/") for entry in (HYPER_FILES if isinstance(result, HyperResult) else DENOISE_FILES))
        digests = {name: digest_of(stage / name) for name in names if (stage / name).exists()}
        if whole:
            # The manifest asks of it only its shape and type.
            picture = replace(picture, planes=np.broadcast_to(picture.planes, whole.shape))
        manifest, mark = stage / _MANIFEST, unsealed(origin).decode()
        stored = {"asked": asked, "files": [_MANIFEST, *digests], "digests": digests, "mark": mark}
        _write_text(manifest, report_json(result, picture, input_path, output_path, output_sha256, stored))
        seal(manifest, manifest, origin)
        _keep(folder, keeping or Keeping(None, warnings.warn))


def _write_arrays(folder: Path, result: Result, picture: Picture) -> None:
    mean = result.mean_planes
    if mean is not None and picture.missing is not None:
        mean = np.where(picture.missing, np.nan, mean)
    error = result.error_planes if isinstance(result, DenoiseResult) else None
    for name, planes in {"error.tif": error, "mean.tif": mean, "std.tif": result.std_planes}.items():
        if planes is not None:
            write_std(folder / name, picture, planes)
    if error is not None:
        write_map(folder, picture, error, dump_spec(result.spec))
    if isinstance(result, DenoiseResult) and result.regions:
        _write_text(folder / "regions.csv", regions_csv(result.regions))
    if isinstance(result, DenoiseResult) and result.draw_planes is not None:
        write_draws(folder / "draws.tif", picture, result.draw_planes)
    if is_signal(picture):
        _write_text(folder / "signal.csv", signal_csv(result, picture))
    if result.coefficients is not None:
        np.savez(folder / "coefficients.npz", **result.coefficients)  # type: ignore[arg-type]


def _write_posteriors(folder: Path, result: Result) -> None:
    from frameden.report.netcdf import posterior_netcdf

    _write_text(folder / "hyperparameters.csv", hyperparameters_csv(result))
    _write_text(folder / "densities.csv", densities_csv(result))
    (folder / "posterior.nc").write_bytes(posterior_netcdf(result))
    if isinstance(result, HyperResult):
        from frameden.report.figures import save_group_figures

        save_group_figures(
            folder, [group for one in result.posteriors for group in groups_of(one.posterior, one.label)]
        )


def _write_text(path: Path, text: str) -> None:
    # A file name that is not valid UTF-8 arrives with lone surrogates.
    path.write_bytes(text.encode(errors="backslashreplace"))
