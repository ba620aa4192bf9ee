"""A result's claim on its name: what it may replace there, and what is kept under another name."""

import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from frameden.errors import OutputError
from frameden.findings import Finding
from frameden.images import OutputPlan
from frameden.images.atomic import (
    check_writable,
    is_empty,
    is_in_use,
    is_protected,
    is_stream,
    real_path,
    replace_atomically,
    short_name,
    writing_to,
)
from frameden.images.marks import is_intact, put_mark, read_mark, side_file
from frameden.images.recognition import image_suffix

KEPT = ".kept-"
REPORT_SUFFIX = ".report"
_LONGEST_STEM = 220


@dataclass(frozen=True)
class Claim:
    path: Path
    origin: str
    """Stands for the input, in the result's mark."""
    named: bool
    """The user typed this name."""
    warn: Callable[[Finding], None]

    def check(self, plan: OutputPlan | None = None) -> None:
        """Refuse before any work. A folder that was named must hold an image of this kind, and nothing else."""
        folder, target = bool(plan and plan.format.folder), real_path(self.path)
        with writing_to(self.path):
            gives_way = not self.named and not is_in_use(target) and self.displaces()
            check_writable(kept_name(self.path) if gives_way else self.path, folder)
            if plan and folder and self.named and self.displaces() and not plan.may_replace(target):
                raise OutputError(
                    f"cannot write {self.path}: that folder holds more than an earlier result: "
                    "move it, or choose another output"
                )

    def displaces(self) -> bool:
        """Whether something has this name that must not be lost."""
        target = real_path(self.path)
        if is_stream(self.path) or not os.path.exists(target):
            return False
        if self.named:
            return target.is_dir() and not is_empty(target) and not is_intact(target)
        if is_protected(target):
            return True
        mark = read_mark(target)
        return not (is_empty(target) or (mark and mark.origin == self.origin and is_intact(target)))

    def unlink_from_others(self) -> None:
        """A write follows links. One that leads to other data gives way first, so that those keep their place."""
        if os.path.islink(self.path) and self.displaces():
            self._keep(kept_name(self.path))

    def take(self, new: Path, format_name: str, meanwhile: Callable[[Path, bool], None] | None = None) -> None:
        """Mark `new`, which is about to get the name, and make way for it.

        `meanwhile` writes what goes with it. It is told the name for what is kept, and whether the old result is.
        """
        side, kept, displaces = put_mark(new, format_name, self.origin), kept_name(self.path), self.displaces()
        if meanwhile:
            meanwhile(kept, displaces)
        if displaces:
            self._keep(kept)
        if side and not is_stream(self.path):
            with replace_atomically(side_file(self.path)) as temporary:
                temporary.write_bytes(side)

    def _keep(self, kept: Path) -> None:
        with writing_to(self.path):
            if not os.path.islink(place := real_path(self.path.parent) / self.path.name) and side_file(place).exists():
                side_file(place).rename(side_file(kept))
            place.rename(real_path(kept))
        self.warn(Finding("kept", f"{self.path} was not an unchanged result of this input, and is kept as {kept}"))


def kept_name(path: Path) -> Path:
    """The first of `a.kept-1.png`, `a.kept-2.png` and so on that is free, as is the name of its report."""
    suffix = image_suffix(path)
    stem = path.name.removesuffix(suffix)
    stem = stem if len(os.fsencode(stem)) <= _LONGEST_STEM else short_name(path)
    taken = (real_path(path.parent) / f"{stem}{KEPT}{number}" for number in itertools.count(1))
    free = next(one for one in taken if not any(os.path.lexists(f"{one}{end}") for end in (suffix, REPORT_SUFFIX)))
    return path.with_name(free.name + suffix)
