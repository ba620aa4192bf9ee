"""Keeping two runs out of each other's files."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

from frameden.images.atomic import real_path, short_name
from frameden.locking import lock_file, try_lock


@contextlib.contextmanager
def sole_writer(paths: Iterable[Path], on_waiting: Callable[[Path], None]) -> Iterator[None]:
    """Wait until no other run is writing any of `paths`, and keep the others waiting meanwhile."""
    with contextlib.ExitStack() as held:
        # In one order for all runs, so that no two wait for each other.
        for path in sorted(set(map(real_path, paths))):
            with contextlib.suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
            lock = path.with_name(f".{short_name(path)}.frameden-lock")
            held.enter_context(lock_file(lock, partial(on_waiting, path)))
        yield


class FolderClaim:
    """A folder that belongs to the first run to ask for it, until that run ends."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._descriptor: int | None = None

    def take(self) -> bool:
        """False if another run has it."""
        if self._descriptor is not None:
            return True
        try:
            descriptor = os.open(self._folder, os.O_RDONLY | getattr(os, "O_DIRECTORY", 0))
        except OSError:
            return True
        if not try_lock(descriptor):
            os.close(descriptor)
            return False
        self._descriptor = descriptor
        return True

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = None
