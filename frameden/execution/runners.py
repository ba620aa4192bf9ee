"""Running tasks on this machine's cores."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from frameden.estimators.interface import Effort
from frameden.execution import interrupts
from frameden.execution.checkpoints import ChainCheckpoints, CheckpointStore
from frameden.execution.limits import available_cores as available_cores
from frameden.sampling.control import Control


class Task(Protocol):
    """A unit of work. It carries its own pixels, so it gives the same answer here or on another machine."""

    has_chains: ClassVar[bool]
    """If so, it can be saved while it is under way."""

    @property
    def name(self) -> str:
        """Unique in a run, and fit to be a file name."""

    def run(self, control: Control, effort: Effort) -> Any: ...


class Listeners(NamedTuple):
    """Hear how far the current task is."""

    chains: Callable[[int, float | None], None]
    share_done: Callable[[float], None]


class Runner(Protocol):
    def outcomes(self, tasks: Iterable[Task], listeners: Listeners, store: CheckpointStore | None) -> Iterator[Any]:
        """In the order of `tasks`, which are drawn only as they are needed."""


@dataclass(frozen=True)
class LocalRunner:
    """One task at a time, on `jobs` threads, so that memory is that of one tile."""

    jobs: int

    def outcomes(self, tasks: Iterable[Task], listeners: Listeners, store: CheckpointStore | None) -> Iterator[Any]:
        for task in tasks:
            checkpoints = ChainCheckpoints(store, task.name) if store and task.has_chains else None
            with interrupts.deferred() if checkpoints else contextlib.nullcontext():
                outcome = task.run(
                    Control(self.jobs, listeners.chains, checkpoints), Effort(self.jobs, listeners.share_done)
                )
            yield outcome
