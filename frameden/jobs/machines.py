"""Where a command's jobs run: on this machine, or on a cluster."""

import contextlib
import queue
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from frameden.execution.cluster import Cluster, connect
from frameden.execution.journal import Execution
from frameden.execution.limits import available_memory
from frameden.execution.runners import LocalRunner, Runner, available_cores
from frameden.execution.watching import Watcher
from frameden.jobs.destinations import Job
from frameden.jobs.outcome import Outcome, failure
from frameden.jobs.requests import JobSettings
from frameden.jobs.single import attempt
from frameden.jobs.worker import Worker
from frameden.pipeline.request import Request
from frameden.pipeline.result import DenoiseResult
from frameden.pipeline.run import run_denoise

# Each image under way is held in the client's memory.
_MOST_IMAGES_AT_ONCE = 64
_BYTES_PER_IMAGE = 2 << 30


@dataclass(frozen=True)
class Machines:
    runner: Runner
    """For the tasks of a single image."""
    denoise_all: Callable[[Sequence[Job], JobSettings], Generator[Outcome, None, None]]
    """Gives the outcomes in the order in which they finish."""


@contextlib.contextmanager
def machines_for(
    scheduler: str | None, threads: int | None, watcher: Watcher, patience: float | None = None
) -> Iterator[Machines]:
    if scheduler is None:
        threads = threads or available_cores()
        yield Machines(LocalRunner(threads), partial(_denoise_locally, threads=threads))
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
    return _in_lanes(jobs, [partial(attempt, settings=settings, runner=cluster, compute=compute)] * lanes)


def _denoise_locally(jobs: Sequence[Job], settings: JobSettings, threads: int) -> Generator[Outcome, None, None]:
    """A process for each image under way, sharing `threads` between them."""
    shares = share_threads(threads, min(len(jobs), _images_that_fit()))
    if len(shares) <= 1:
        yield from (attempt(job, settings, LocalRunner(threads)) for job in jobs)
        return
    workers = [Worker() for _ in shares]
    lanes = [
        partial(worker.denoise, settings=settings, threads=share) for worker, share in zip(workers, shares, strict=True)
    ]
    try:
        yield from _in_lanes(jobs, lanes)
    finally:
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.wait()


def share_threads(threads: int, images: int) -> list[int]:
    """Threads for each of the images that run at once. They add up to `threads`."""
    count = min(threads, images)
    return [threads // count + (lane < threads % count) for lane in range(count)]


def _in_lanes(jobs: Sequence[Job], lanes: Sequence[Callable[[Job], Outcome]]) -> Generator[Outcome, None, None]:
    """Each lane takes the next job as soon as it is free. The threads are daemons: a signal does not wait for them."""
    waiting = list(reversed(jobs))
    finished: queue.SimpleQueue[Outcome] = queue.SimpleQueue()

    def work(lane: Callable[[Job], Outcome]) -> None:
        with contextlib.suppress(IndexError):
            while job := waiting.pop():
                try:
                    finished.put(lane(job))
                except Exception as error:
                    finished.put(failure(job, error))

    for lane in lanes:
        threading.Thread(target=work, args=(lane,), daemon=True).start()
    try:
        yield from (finished.get() for _ in jobs)
    finally:
        waiting.clear()


def _images_that_fit() -> int:
    memory = available_memory()
    return 4 if memory is None else max(memory // _BYTES_PER_IMAGE, 1)
