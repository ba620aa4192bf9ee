"""The choice between this machine and a cluster."""

import contextlib
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from frameden.execution.cluster import Cluster, connect
from frameden.execution.journal import Execution
from frameden.execution.runners import LocalRunner, Runner, available_cores
from frameden.execution.watching import Watcher
from frameden.jobs.batch import denoise_locally, in_lanes
from frameden.jobs.destinations import Job
from frameden.jobs.outcome import Outcome
from frameden.jobs.requests import JobSettings
from frameden.jobs.single import attempt
from frameden.pipeline.result import DenoiseResult
from frameden.pipeline.run import Request, run_denoise

# Each image under way is held in the client's memory.
_MOST_IMAGES_AT_ONCE = 64


@dataclass(frozen=True)
class Machines:
    runner: Runner
    """For the tasks of a single image."""
    denoise_all: Callable[[Sequence[Job], JobSettings], Generator[Outcome, None, None]]


@contextlib.contextmanager
def machines_for(
    scheduler: str | None, threads: int | None, watcher: Watcher, patience: float | None = None
) -> Iterator[Machines]:
    if scheduler is None:
        threads = threads or available_cores()
        yield Machines(LocalRunner(threads), partial(denoise_locally, threads=threads))
    else:
        # A worker already runs a task on each of its own threads.
        with connect(scheduler, threads or 1, watcher, patience) as cluster:
            yield Machines(cluster, partial(_denoise_remotely, cluster))


def _denoise_remotely(cluster: Cluster, jobs: Sequence[Job], settings: JobSettings) -> Generator[Outcome, None, None]:
    """A small image goes to one worker; a large one is spread over all of them."""
    one_large_image = threading.Lock()

    def compute(request: Request, execution: Execution) -> DenoiseResult:
        if request.observed.planes[..., 0].size <= request.spec.tiles.size**2:
            return cluster.call("image", partial(run_denoise, request, Execution(LocalRunner(cluster.threads))))
        with one_large_image:
            return run_denoise(request, execution)

    # Workers may still be on their way, as they are with dask-jobqueue.
    lanes = min(len(jobs), max(cluster.capacity(), 16), _MOST_IMAGES_AT_ONCE)
    return in_lanes(jobs, [partial(attempt, settings=settings, runner=cluster, compute=compute)] * lanes)
