"""Which files a command reads and writes, settled and checked before any work."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from frameden.errors import InputError, OutputError, SpecError
from frameden.images import IMAGE_SUFFIXES, output_suffix
from frameden.report.folder import REPORT_FILES

_MARK = ".denoised"


@dataclass(frozen=True)
class Job:
    input: Path
    output: Path
    report: Path | None
    reference: Path | None

    @property
    def checkpoints(self) -> Path:
        return self.output.with_name(self.output.name + ".checkpoint")


@dataclass(frozen=True)
class Naming:
    """How outputs and references are named after inputs."""

    output: Path | None = None
    folder: Path | None = None
    suffix: str | None = None
    report: bool = True
    reference: Path | None = None

    def job(self, path: Path) -> Job:
        name = path.stem + ("" if self.folder else _MARK) + (self.suffix or output_suffix(path))
        output = self.output or (self.folder or path.parent) / name
        reference = self.reference / path.name if self.reference and os.path.isdir(self.reference) else self.reference
        return Job(path, output, output.parent / f"{output.stem}.report" if self.report else None, reference)


def plan_jobs(inputs: Sequence[Path], naming: Naming) -> list[Job]:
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
    paths = [path for named in inputs for path in _images_at(named, beside_outputs=naming.folder is None)]
    jobs = [naming.job(path) for path in {os.path.abspath(path): path for path in paths}.values()]
    _refuse_shared_outputs(jobs)
    return jobs


def is_batch(inputs: Sequence[Path]) -> bool:
    return len(inputs) > 1 or os.path.isdir(inputs[0])


def report_paths(folder: Path | None) -> list[Path]:
    return [] if folder is None else [folder / name for name in REPORT_FILES]


def protect_inputs(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    """Files are compared by identity, so that links and other spellings of a path count too."""
    read = {_identity(path): path for path in inputs if path}
    for output in outputs:
        if output and (path := read.get(_identity(output))):
            raise SpecError(f"writing {output} would overwrite the input {path}: choose another output")


def check_folder(folder: Path) -> None:
    """Refuse a folder that could not be made or written in, without making it."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not os.path.isdir(existing):
        raise OutputError(f"cannot write in {folder}: {existing} is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise OutputError(f"cannot write in {folder}: permission denied")


def _images_at(path: Path, beside_outputs: bool) -> list[Path]:
    """A folder's images; not its hidden files, nor results that an earlier run left among them."""
    if not os.path.isdir(path):
        return [path]
    try:
        entries = sorted(path.iterdir())
    except OSError as error:
        raise InputError(f"cannot list {path}: {error.strerror}") from error
    images = [
        entry
        for entry in entries
        if entry.suffix.lower() in IMAGE_SUFFIXES
        and not entry.name.startswith(".")
        and not (beside_outputs and entry.stem.endswith(_MARK))
        and not os.path.isdir(entry)
    ]
    if not images:
        raise InputError(f"{path} holds no images (subfolders are not searched)")
    return images


def _refuse_shared_outputs(jobs: Sequence[Job]) -> None:
    owners: dict[object, Job] = {}
    for job in jobs:
        for target in filter(None, (job.output, job.report)):
            owner = owners.setdefault(_identity(target), job)
            if owner is not job:
                way_out = "rename one, or " + ("run them apart" if target == job.output else "use --no-report")
                raise SpecError(f"{owner.input} and {job.input} would both be written to {target}: {way_out}")


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
