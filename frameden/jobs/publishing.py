"""Putting an image and its report in place as a pair."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from frameden.execution.checkpoints import discard_leftovers
from frameden.execution.locks import sole_writer
from frameden.execution.watching import Watcher
from frameden.images.atomic import is_stream, leftovers, real_path
from frameden.jobs.destinations import Job, report_beside
from frameden.report.folder import result_described


@contextlib.contextmanager
def publishing(job: Job, watcher: Watcher) -> Iterator[list[str]]:
    """Keeps other runs from writing meanwhile. Yields the warnings of a report that will no longer fit its image."""
    written = [path for path in (job.output, job.report) if path and not is_stream(path)]
    with sole_writer(written, partial(say_waiting, watcher)):
        warnings = _reports_outdated_by(job)
        yield warnings
        discard_leftovers(job.output)
        for folder in leftovers(real_path(job.output)):
            shutil.rmtree(folder, ignore_errors=True)
    for warning in warnings:
        watcher.warn(warning)


def _reports_outdated_by(job: Job) -> list[str]:
    folder = report_beside(job.output)
    described = result_described(folder)
    if not job.report and described == job.output.name:
        return [f"{folder} describes an earlier {described}, not this one"]
    if job.report and described and described != job.output.name and os.path.exists(folder.parent / described):
        return [f"{folder} now describes {job.output.name}, and no longer {described}"]
    return []


def say_waiting(watcher: Watcher, path: Path) -> None:
    watcher.inform(f"waiting for another run to finish writing {path}")
