"""Which files a command reads and writes, settled and checked before any work."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from frameden.errors import OutputError, SpecError
from frameden.images import IMAGE_SUFFIXES, output_suffix
from frameden.images.atomic import check_name_lengths, is_empty, real_path, short_name, writing_to
from frameden.images.folders import series_of_folder
from frameden.images.formats import DICOM, OME_ZARR
from frameden.images.marks import is_intact, origin_of, read_mark
from frameden.images.recognition import image_stem, image_suffix, is_zarr
from frameden.jobs.claims import REPORT_SUFFIX
from frameden.jobs.listing import Input, Listing, list_inputs
from frameden.jobs.ownership import Write
from frameden.report.folder import DENOISE_FILES, HYPER_FILES, input_described, own_entries

_LONGEST_NAME = 255
_ONE_OUTPUT = "-o names one output: use --out-dir for several inputs or a folder"


@dataclass(frozen=True)
class Job:
    input: Path
    output: Path
    report: Path | None
    reference: Path | None
    series: tuple[Path, ...] = ()
    """The files of an input that is a DICOM series."""
    named: bool = False
    """The user typed the output's name."""
    action: str = "denoised"

    @property
    def reads(self) -> tuple[Path | None, ...]:
        return self.input, self.reference, *self.series

    def origin(self) -> str:
        return origin_of(self.action, self.series or [self.input])

    def earlier_result(self) -> Literal["own", "unmarked"] | None:
        """What `--skip-existing` may take for this input's result. Releases up to 0.2.0 left no mark."""
        target = real_path(self.output)
        suffix = image_suffix(self.output).lower()
        is_folder = suffix in OME_ZARR.suffixes or (self.series and not suffix)
        try:
            if not (os.path.isdir if is_folder else os.path.isfile)(target) or is_empty(target):
                return None
            if mark := read_mark(target):
                return None if mark.origin != self.origin() else "own" if is_intact(target) else "unmarked"
        except OSError:
            return None
        other = input_described(report_beside(self.output), self.output.name)
        return None if other and os.path.exists(other) and real_path(other) != real_path(self.input) else "unmarked"

    @property
    def checkpoints(self) -> Path:
        names = (f"{name}.checkpoint" for name in (self.output.name, short_name(self.output)))
        return self.output.with_name(next(name for name in names if len(os.fsencode(name)) <= _LONGEST_NAME))


@dataclass(frozen=True)
class Naming:
    """How outputs and references are named after inputs."""

    output: Path | None = None
    folder: Path | None = None
    suffix: str | None = None
    report: bool = True
    reference: Path | None = None
    action: str = "denoised"
    root: Path | None = None
    """The folder whose tree is mirrored, among the results and among the references."""

    def job(self, image: Input) -> Job:
        path = image.path
        if image.series:
            stem, suffix = image.series_name, self.suffix or ""
        else:
            stem, suffix = image_stem(path) if image_suffix(path) else path.stem, self.suffix or output_suffix(path)
            # DICOM files are often told apart only by what looks like a suffix, as in IM.1 and IM.2.
            stem = path.name if suffix == DICOM.suffixes[0] and not image_suffix(path) else stem
        branch = Path(os.path.abspath(path)).parent.relative_to(self.root) if self.root else Path()
        place = self.folder / branch / (stem + suffix) if self.folder else path.parent / f"{stem}.{self.action}{suffix}"
        output = self.output or place
        report = report_beside(output) if self.report else None
        return Job(
            path, output, report, self._reference(branch / path.name), image.series, bool(self.output), self.action
        )

    def _reference(self, name: Path) -> Path | None:
        """A folder holds references under their inputs' names, unless it is one image as the input is."""
        if not (self.reference and os.path.isdir(self.reference)) or is_zarr(self.reference):
            return self.reference
        named = self.reference / name
        return self.reference if not os.path.lexists(named) and series_of_folder(self.reference) else named


def report_beside(output: Path) -> Path:
    return output.parent / (image_stem(output) + REPORT_SUFFIX)


def plan_jobs(inputs: Sequence[Path], naming: Naming, recursive: bool = False) -> tuple[list[Job], Listing]:
    if naming.output and naming.folder:
        raise SpecError("-o and --out-dir cannot be used together")
    if naming.output and naming.suffix:
        raise SpecError("--format cannot be used with -o, whose extension chooses the format")
    if naming.suffix and naming.suffix.lower() not in IMAGE_SUFFIXES:
        known = ", ".join(sorted(suffix.lstrip(".") for suffix in IMAGE_SUFFIXES))
        raise SpecError(f"--format {naming.suffix.lstrip('.')} is not one of {known}")
    if naming.output and len(inputs) > 1:
        raise SpecError(_ONE_OUTPUT)
    listing = list_inputs(inputs, naming.folder, recursive)
    if naming.output and listing.is_batch:
        raise SpecError(_ONE_OUTPUT)
    if naming.output and os.path.isdir(naming.output):
        is_image = listing.images[0].series or image_suffix(naming.output).lower() in OME_ZARR.suffixes
        if not is_image:
            raise OutputError(f"{naming.output} is a folder: use --out-dir, or give -o the name of a file")
    if listing.roots:
        naming = replace(naming, root=Path(os.path.commonpath([os.path.abspath(root) for root in listing.roots])))
    distinct = {real_path(image.path.parent) / image.path.name: image for image in listing.images}
    return [naming.job(image) for image in distinct.values()], listing


def writes_of(job: Job, specs: Sequence[Path | None]) -> list[Write]:
    report = report_writes(job.report, DENOISE_FILES, f"the report on {job.input}", specs) if job.report else []
    return [Write(job.output, f"the result of {job.input}"), *report]


def hyper_writes(folder: Path, specs: Sequence[Path | None]) -> list[Write]:
    return report_writes(folder, HYPER_FILES, "the report", specs)


def report_writes(folder: Path, names: Sequence[str], what: str, specs: Sequence[Path | None]) -> list[Write]:
    ours = own_entries(folder)
    return [
        Write(folder / name, what, lambda path: path.name in ours, specs if name == "spec.yaml" else ())
        for name in names
    ]


def check_folder(folder: Path) -> None:
    """Refuse a folder that could not be made or written in, without making it."""
    target = real_path(folder)
    existing = next(path for path in (target, *target.parents) if os.path.lexists(path))
    if not os.path.isdir(existing):
        raise OutputError(f"cannot write in {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise OutputError(f"cannot write in {folder}: permission denied")
    with writing_to(folder):
        check_name_lengths(target, existing)
