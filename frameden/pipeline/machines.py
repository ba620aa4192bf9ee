"""The choice between this machine and a cluster."""

import contextlib
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from frameden.pipeline.batch import denoise_locally
from frameden.pipeline.cluster import connect
from frameden.pipeline.destinations import Job
from frameden.pipeline.jobs import JobSettings
from frameden.pipeline.outcome import Outcome
from frameden.pipeline.runners import LocalRunner, Runner, available_cores
from frameden.pipeline.watching import Watcher


@dataclass(frozen=True)
class Machines:
    runner: Runner
    """For the tasks of a single image."""
    denoise_all: Callable[[Sequence[Job], JobSettings], Generator[Outcome, None, None]]


@contextlib.contextmanager
def machines_for(scheduler: str | None, threads: int | None, watcher: Watcher) -> Iterator[Machines]:
    if scheduler is None:
        threads = threads or available_cores()
        yield Machines(LocalRunner(threads), partial(denoise_locally, threads=threads))
    else:
        # A worker already runs a task on each of its own threads.
        with connect(scheduler, threads or 1, watcher) as cluster:
            yield Machines(cluster, cluster.denoise_all)
