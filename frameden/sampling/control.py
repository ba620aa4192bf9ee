"""How a caller watches, stops and resumes a sampling run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

Snapshot = dict[str, NDArray[Any]]


class Checkpoints(Protocol):
    """Keeps snapshots: plain arrays by name, which `numpy.savez` stores without pickling."""

    def load(self) -> Snapshot | None: ...

    def due(self) -> bool: ...

    def save(self, snapshot: Snapshot) -> None: ...


@dataclass(frozen=True)
class Control:
    """Nothing here changes the result."""

    jobs: int = 1
    """Threads to run chains on."""
    progress: Callable[[int, float | None], None] | None = None
    """Called on the caller's thread a few times a second with the iteration and the latest PSRF. May raise to stop."""
    checkpoints: Checkpoints | None = None
