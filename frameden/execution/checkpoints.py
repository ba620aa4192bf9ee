"""What a long run has done so far, kept in a folder so that it can be resumed."""

import contextlib
import os
import re
import time
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from frameden.errors import OutputError
from frameden.execution import interrupts
from frameden.execution.packing import pack, unpack
from frameden.execution.watching import Watcher
from frameden.images.atomic import leftovers, real_path, replace_atomically
from frameden.sampling.control import Snapshot

VERSION = 2
_STAMP = "checkpoint_stamp"
_FINISHED, _RUNNING = ".finished.npz", ".running.npz"
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
_TASK_NAME = re.compile(r"noise|[a-z]+(-\d+)+")
_TEMPORARY_NAME = re.compile(r"\..+\.(finished|running)\.npz\.[0-9a-f]{8}\.part")


@dataclass(frozen=True)
class CheckpointSettings:
    folder: Path
    interval: float
    """Seconds between saves. A shorter run writes nothing."""
    resume: bool
    claim: Callable[[], bool] = lambda: True
    """Reserves the folder once it exists. False if another run is using it."""


class CheckpointStore:
    """A file per finished task, and one for the chains under way. Each is stamped with the run it belongs to."""

    def __init__(self, settings: CheckpointSettings, fingerprint: str, watcher: Watcher) -> None:
        self._settings = settings
        self._stamp = f"{VERSION}:{fingerprint}"
        self._watcher = watcher
        self._unsaved: dict[str, object] = {}
        self._saved_at = time.monotonic()
        self._writable = True
        self._usable: set[str] = set()
        self._readers: dict[str, Callable[[Snapshot], Any]] = {self._stamp: unpack}

    def is_finished(self, name: str) -> bool:
        return name + _FINISHED in self._usable

    def outcome(self, name: str) -> Any:
        stamp, arrays = self._read(name + _FINISHED)
        return self._readers[stamp](arrays)

    def recall(self, name: str) -> Any:
        """An outcome that is needed before `resume`, or None."""
        with contextlib.suppress(*_DAMAGE):
            return self.outcome(name) if self._settings.resume else None
        return None

    def finish(self, name: str, outcome: object) -> None:
        if self._writable:
            self._unsaved[name] = outcome
        if self.due():
            self.flush()

    def due(self) -> bool:
        overdue = time.monotonic() - self._saved_at >= self._settings.interval
        return interrupts.requested.is_set() or (overdue and self._writable)

    def flush(self) -> None:
        for name in list(self._unsaved):
            self._write(name + _FINISHED, pack(self._unsaved.pop(name)))
            running = self._settings.folder / (name + _RUNNING)
            with contextlib.suppress(OSError):
                if self._writable and _is_checkpoint(running):
                    running.unlink()
        self._saved_at = time.monotonic()

    def load_running(self, name: str) -> Snapshot | None:
        return self._read(name + _RUNNING)[1] if name + _RUNNING in self._usable else None

    def save_running(self, name: str, snapshot: Snapshot) -> None:
        self._write(name + _RUNNING, snapshot)
        self.flush()

    def resume(self, earlier_formats: Mapping[str, Callable[[Snapshot], Any]]) -> None:
        """Find the files of this run. Earlier releases stamped it otherwise, and each has a reader of its own."""
        folder, usable = self._settings.folder, self._usable
        files = _files_in(folder) if self._settings.resume and self._settings.claim() else []
        self._readers |= earlier_formats
        for path in files:
            with contextlib.suppress(*_DAMAGE):
                self._read(path.name)
                usable.add(path.name)
        if usable:
            self._watcher.inform(f"resuming from {folder}")
        elif files:
            self._watcher.inform(f"starting afresh: {folder} is damaged, or belongs to another input, spec or format")

    def _read(self, file_name: str) -> tuple[str, Snapshot]:
        with (self._settings.folder / file_name).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            if (stamp := str(stored[_STAMP])) not in self._readers:
                raise ValueError(f"{file_name} belongs to another run")
            return stamp, {key: stored[key] for key in stored.files if key != _STAMP}

    def _write(self, file_name: str, arrays: Snapshot) -> None:
        if not self._writable:
            return
        folder = self._settings.folder
        stamped: dict[str, Any] = {**arrays, _STAMP: np.array(self._stamp)}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not self._settings.claim():
                raise OutputError(f"another run is using {folder}")
            if os.path.lexists(folder / file_name) and not _is_checkpoint(folder / file_name):
                raise OutputError(f"frameden did not write {folder / file_name}")
            with replace_atomically(folder / file_name) as temporary, temporary.open("wb") as file:
                np.savez(file, **stamped)
        except (OSError, OutputError) as error:
            # The result may still fit where a checkpoint does not.
            self._writable = False
            self._watcher.inform(f"going on without further checkpoints: {error}")
            with contextlib.suppress(OSError):
                if self._settings.claim():
                    folder.rmdir()


@dataclass(frozen=True)
class ChainCheckpoints:
    """One task's view of the store, as the chain driver expects it."""

    store: CheckpointStore
    name: str

    def load(self) -> Snapshot | None:
        return self.store.load_running(self.name)

    def due(self) -> bool:
        return self.store.due()

    def save(self, snapshot: Snapshot) -> None:
        self.store.save_running(self.name, snapshot)
        interrupts.stop_if_requested()


def stamps_in(settings: CheckpointSettings) -> set[str]:
    """Of the runs that could be resumed from the folder."""
    stamps = set()
    for path in _files_in(settings.folder) if settings.resume else ():
        with contextlib.suppress(*_DAMAGE), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            stamps.add(str(stored[_STAMP]))
    return stamps


def discard_checkpoints(settings: CheckpointSettings) -> None:
    """Remove our own files, and the folder if that empties it, unless another run is using them."""
    folder = settings.folder
    if not settings.claim():
        return
    with contextlib.suppress(OSError):
        for path in (*_files_in(folder), *(one for one in folder.iterdir() if _TEMPORARY_NAME.fullmatch(one.name))):
            path.unlink()
        folder.rmdir()


def discard_leftovers(path: Path) -> None:
    """Remove what runs that were killed while writing `path` left beside it."""
    for leftover in leftovers(real_path(path)):
        with contextlib.suppress(OSError):
            leftover.unlink()


def _files_in(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if path.name.endswith((_FINISHED, _RUNNING)) and _is_checkpoint(path)]
    except OSError:
        return []


def _is_checkpoint(path: Path) -> bool:
    """It bears a stamp, or is too damaged to show one and has the name of a task."""
    if os.path.islink(path) or not os.path.isfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{_STAMP}.npy" in archive.namelist()
    except _DAMAGE:
        return bool(_TASK_NAME.fullmatch(path.name.partition(".")[0]))
