"""Keeping two runs out of each other's files. The system frees a lock when its process dies.

Where locks are not to be had, as on some network file systems, a run goes on without them.
"""

import contextlib
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from frameden.images.atomic import real_path, short_name


@contextlib.contextmanager
def sole_writer(paths: Iterable[Path], on_waiting: Callable[[Path], None]) -> Iterator[None]:
    """Wait until no other run is writing any of `paths`, and keep the others waiting meanwhile."""
    with contextlib.ExitStack() as held:
        # In one order for all runs, so that no two wait for each other.
        for path in sorted(set(map(real_path, paths))):
            with contextlib.suppress(OSError):
                path.parent.mkdir(parents=True, exist_ok=True)
                held.enter_context(_lock_beside(path, on_waiting))
        yield


@contextlib.contextmanager
def _lock_beside(path: Path, on_waiting: Callable[[Path], None]) -> Iterator[None]:
    lock = path.with_name(f".{short_name(path)}.frameden-lock")
    while True:
        with lock.open("ab") as file:
            if not _take(file.fileno(), wait=False):
                on_waiting(path)
                _take(file.fileno(), wait=True)
            # Whoever held it has removed it, and a third run may hold a new one.
            if _is_at(file.fileno(), lock):
                try:
                    yield
                finally:
                    with contextlib.suppress(OSError):
                        lock.unlink()
                return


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
        if not _take(descriptor, wait=False):
            os.close(descriptor)
            return False
        self._descriptor = descriptor
        return True

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = None


def _take(descriptor: int, wait: bool) -> bool:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
