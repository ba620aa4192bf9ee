"""Many files on this machine: a process for each image under way, sharing `--jobs` threads between them."""

import contextlib
import queue
import threading
from collections.abc import Callable, Generator, Sequence
from functools import partial

from frameden.execution.limits import available_memory
from frameden.execution.runners import LocalRunner
from frameden.jobs.destinations import Job
from frameden.jobs.outcome import Outcome, failure
from frameden.jobs.requests import JobSettings
from frameden.jobs.single import attempt
from frameden.jobs.worker import Worker

_BYTES_PER_IMAGE = 2 << 30


def denoise_locally(jobs: Sequence[Job], settings: JobSettings, threads: int) -> Generator[Outcome, None, None]:
    """Outcomes in the order in which they finish."""
    shares = share_threads(threads, min(len(jobs), _images_that_fit()))
    if len(shares) <= 1:
        yield from (attempt(job, settings, LocalRunner(threads)) for job in jobs)
        return
    workers = [Worker() for _ in shares]
    lanes = [
        partial(worker.denoise, settings=settings, threads=share) for worker, share in zip(workers, shares, strict=True)
    ]
    try:
        yield from in_lanes(jobs, lanes)
    finally:
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.wait()


def share_threads(threads: int, images: int) -> list[int]:
    """Threads for each of the images that run at once. They add up to `threads`."""
    count = min(threads, images)
    return [threads // count + (lane < threads % count) for lane in range(count)]


def in_lanes(jobs: Sequence[Job], lanes: Sequence[Callable[[Job], Outcome]]) -> Generator[Outcome, None, None]:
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
