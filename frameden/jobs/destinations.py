"""Which files a command reads and writes, settled and checked before any work."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from frameden.errors import OutputError, SpecError
from frameden.images import IMAGE_SUFFIXES, output_suffix
from frameden.images.atomic import check_name_lengths, real_path, short_name, writing_to
from frameden.jobs.listing import RESULT_MARK, Listing, list_inputs
from frameden.jobs.ownership import Write
from frameden.report.folder import DENOISE_FILES, HYPER_FILES, own_entries

_LONGEST_NAME = 255


@dataclass(frozen=True)
class Job:
    input: Path
    output: Path
    report: Path | None
    reference: Path | None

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

    def job(self, path: Path) -> Job:
        name = path.stem + ("" if self.folder else RESULT_MARK) + (self.suffix or output_suffix(path))
        output = self.output or (self.folder or path.parent) / name
        reference = self.reference / path.name if self.reference and os.path.isdir(self.reference) else self.reference
        return Job(path, output, report_beside(output) if self.report else None, reference)


def report_beside(output: Path) -> Path:
    return output.parent / f"{output.stem}.report"


def plan_jobs(inputs: Sequence[Path], naming: Naming) -> tuple[list[Job], Listing]:
    if naming.output and naming.folder:
        raise SpecError("-o and --out-dir cannot be used together")
    if naming.output and naming.suffix:
        raise SpecError("--format cannot be used with -o, whose extension chooses the format")
    if naming.output and is_batch(inputs):
        raise SpecError("-o names one output: use --out-dir for several inputs or a folder")
    if naming.output and os.path.isdir(naming.output):
        raise OutputError(f"{naming.output} is a folder: use --out-dir, or give -o the name of a file")
    if naming.suffix and naming.suffix.lower() not in IMAGE_SUFFIXES:
        known = ", ".join(sorted(suffix.lstrip(".") for suffix in IMAGE_SUFFIXES))
        raise SpecError(f"--format {naming.suffix.lstrip('.')} is not one of {known}")
    listing = list_inputs(inputs, beside_outputs=naming.folder is None)
    distinct = {real_path(path.parent) / path.name: path for path in listing.images}
    return [naming.job(path) for path in distinct.values()], listing


def is_batch(inputs: Sequence[Path]) -> bool:
    return len(inputs) > 1 or os.path.isdir(inputs[0])


def writes_of(job: Job, config: Path | None) -> list[Write]:
    report = report_writes(job.report, DENOISE_FILES, f"the report on {job.input}", config) if job.report else []
    return [Write(job.output, f"the result of {job.input}"), *report]


def hyper_writes(folder: Path, config: Path | None) -> list[Write]:
    return report_writes(folder, HYPER_FILES, "the report", config)


def report_writes(folder: Path, names: Sequence[str], what: str, config: Path | None) -> list[Write]:
    ours = own_entries(folder)
    return [
        Write(folder / name, what, lambda path: path.name in ours, config if name == "spec.yaml" else None)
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
