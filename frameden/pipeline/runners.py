"""Running tasks on this machine's cores."""

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from frameden.pipeline import interrupts
from frameden.pipeline.checkpoints import ChainCheckpoints, CheckpointStore
from frameden.pipeline.tasks import ChainTask, Resources, Task
from frameden.sampling.control import Control


@dataclass(frozen=True)
class Listeners:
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
            checkpoints = ChainCheckpoints(store, task.name) if store and isinstance(task, ChainTask) else None
            with interrupts.deferred() if checkpoints else contextlib.nullcontext():
                outcome = task.run(Resources(Control(self.jobs, listeners.chains, checkpoints), listeners.share_done))
            yield outcome


def available_cores() -> int:
    """The cores that this process may use, under a batch system's affinity mask or a container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores
