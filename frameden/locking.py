"""Locks between processes, which the system frees when their holder dies.

Where locks are not to be had, as on some network file systems, the caller goes on without them.
"""

import contextlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

_POLL_SECONDS = 0.02


@contextlib.contextmanager
def lock_file(path: Path, on_waiting: Callable[[], None] = lambda: None, patience: float = math.inf) -> Iterator[None]:
    """Hold the empty file `path`, which exists only meanwhile. After `patience` seconds, go on without it."""
    deadline, waited = time.monotonic() + patience, False
    while time.monotonic() < deadline:
        try:
            file = path.open("ab")
        except OSError:
            break
        with file:
            # Its last holder may have removed it since it was opened.
            if try_lock(file.fileno()) and _is_at(file.fileno(), path):
                try:
                    yield
                finally:
                    with contextlib.suppress(OSError):
                        path.unlink()
                return
        if not waited:
            on_waiting()
        waited = True
        time.sleep(_POLL_SECONDS)
    yield


def try_lock(descriptor: int) -> bool:
    """False only if someone else holds it."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False
