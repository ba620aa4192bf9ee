"""Refusing a command whose files would get in each other's way. `claims.py` settles what a result may replace.

Before any work, a command lists all that it reads and all that it may write, and passes both to `check_writes`.
"""

import functools
import os
import tempfile
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from frameden.errors import OutputError, SpecError
from frameden.images.atomic import check_writable, is_stream, real_path
from frameden.images.recognition import image_suffix, is_zarr


@dataclass(frozen=True)
class Write:
    path: Path
    what: str
    """For messages, such as "the summary"."""
    is_ours: Callable[[Path], bool] | None = None
    """Recognises what frameden wrote there earlier. None for a result, which has a `Claim` instead."""
    may_be_read: Sequence[Path | None] = ()
    """Inputs that it may replace all the same, as a report does the spec.yaml that repeats its run."""


def check_writes(reads: Iterable[Path | None], writes: Iterable[Write]) -> None:
    """Paths are compared by the file that they lead to, so links, `..` and letter case hide nothing."""
    writes = [write for write in writes if not is_stream(write.path)]
    identity = _Identities()
    inputs = {identity(path): path for path in reads if path}
    writers: dict[Hashable, Write] = {}
    for write in writes:
        key = identity(write.path)
        if key in inputs and inputs[key] not in write.may_be_read:
            raise SpecError(f"writing {write.path} would overwrite the input {inputs[key]}: choose another output")
        if (other := writers.setdefault(key, write)) is not write:
            raise SpecError(f"{other.what} and {write.what} would both be written to {write.path}: rename one")
    for path in inputs.values():
        for folder in real_path(path).parents:
            if holder := writers.get(identity(folder)):
                raise SpecError(f"writing {holder.path} would overwrite the input {path}: choose another output")
    for write in writes:
        for folder in real_path(write.path).parents:
            if identity(folder) in inputs and is_zarr(folder):
                raise SpecError(f"writing {write.path} would change the input {folder}: choose another output")
            if other_write := writers.get(identity(folder)):
                raise SpecError(f"{other_write.what} would be written to {other_write.path}, a folder of {write.what}")
        taken = os.path.lexists(real_path(write.path.parent) / write.path.name)
        if taken and write.is_ours and not write.is_ours(write.path):
            raise OutputError(
                f"{write.what} would overwrite {write.path}, which frameden did not write: "
                "move it, or choose another output"
            )


def check_text_output(output: Path, what: str, reads: Iterable[Path | None]) -> None:
    """For a file of figures that `-o` names."""
    if {image_suffix(path).lower() for path in (output, real_path(output))} - {"", ".csv"}:
        raise SpecError(f"-o names the file for {what}, and {output} is the name of an image")
    check_writes(reads, [Write(output, what)])
    check_writable(output)


class _Identities:
    """Gives equal values for paths that lead to one file, whether it exists yet or not."""

    def __init__(self) -> None:
        self._ignores_case = functools.cache(_ignores_case)
        self._of_real = functools.cache(self._find)

    def __call__(self, path: Path) -> Hashable:
        return self._of_real(real_path(path))

    def _find(self, path: Path) -> Hashable:
        existing = next((one for one in (path, *path.parents) if os.path.exists(one)), None)
        if existing is None:
            return path
        status, rest = existing.stat(), str(path.relative_to(existing))
        if existing != path and self._ignores_case(existing):
            rest = unicodedata.normalize("NFC", rest).casefold()
        # Some network file systems give every file the number 0.
        return status.st_dev, status.st_ino or existing, rest


def _ignores_case(folder: Path) -> bool:
    try:
        with tempfile.NamedTemporaryFile(prefix=".frameden", dir=folder) as probe:
            return os.path.lexists(folder / Path(probe.name).name.upper())
    except OSError:
        return False
