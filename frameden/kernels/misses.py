"""Hearing that the cache is cold, without importing numba."""

import contextlib
from collections.abc import Callable, Iterator

_listeners: list[Callable[[], None]] = []


@contextlib.contextmanager
def on_first_miss(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` once, if a kernel has to be compiled inside the block."""
    _listeners.append(listener)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):
            _listeners.remove(listener)


def announce_miss() -> None:
    while _listeners:
        _listeners.pop()()
