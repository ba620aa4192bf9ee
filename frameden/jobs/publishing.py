"""Putting an image and its report in place as a pair."""

import contextlib
import os
import shutil
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from frameden.execution.checkpoints import discard_leftovers
from frameden.execution.locks import sole_writer
from frameden.execution.watching import Watcher
from frameden.findings import Finding, coded
from frameden.images import OutputPlan, Picture
from frameden.images.atomic import is_stream, leftovers, real_path, sha256_of
from frameden.jobs.asked import Asked, attach
from frameden.jobs.claims import Claim
from frameden.jobs.destinations import Job, check_folder, report_beside
from frameden.jobs.outcome import Outcome, success
from frameden.pipeline.result import DenoiseResult
from frameden.report.folder import Keeping, Whole, origin_described, result_described, write_report


class Publisher:
    outcome: Outcome
    """Once the job is finished."""

    def __init__(self, job: Job, asked: Asked, watcher: Watcher, when_ready: Callable[[Outcome], None] | None) -> None:
        """`when_ready` is called just before the image takes its name."""
        self.job, self.watcher, self._asked, self._when_ready = job, watcher, asked, when_ready
        self._started, self._warnings = time.perf_counter(), list[Finding]()

    def claim(self, plan: OutputPlan) -> None:
        """Refuses a destination that could not be written."""
        job, self._format_name = self.job, plan.format.name
        self._claim = Claim(job.output, plan.metadata.history.origin, job.named, self._warn)
        self._claim.check(plan)
        if job.report:
            check_folder(job.report)

    @contextlib.contextmanager
    def writing(self) -> Iterator[None]:
        """Keeps other runs from writing meanwhile."""
        job = self.job
        written = [path for path in (job.output, job.report) if path and not is_stream(path)]
        with sole_writer(written, partial(say_waiting, self.watcher)):
            self._claim.unlink_from_others()
            yield
            discard_leftovers(job.output)
            for folder in leftovers(real_path(job.output)):
                shutil.rmtree(folder, ignore_errors=True)

    def finish(self, image: Path, result: DenoiseResult, picture: Picture, whole: Whole | None = None) -> None:
        """Mark the image, which still has a hidden name, write its report, and make way for both."""
        job, origin, outdated = self.job, self._claim.origin, _reports_outdated_by(self.job)

        def report(kept: Path, image_is_kept: bool) -> None:
            if job.report:
                replaced = job.named and result_described(job.report) == job.output.name
                stays = image_is_kept or not (replaced or origin_described(job.report) == origin)
                keeping = Keeping(report_beside(kept), self._warn, everything=stays)
                write_report(
                    job.report,
                    result,
                    picture,
                    input_path=job.input,
                    output_path=job.output,
                    output_sha256=sha256_of(image),
                    whole=whole,
                    origin=origin,
                    asked=self._asked,
                    keeping=keeping,
                )

        self._claim.take(image, self._format_name, report)
        attach(image, self._asked)
        for warning in coded("stale-report", outdated):
            self._warn(warning)
        self.outcome = success(job, result, time.perf_counter() - self._started, self._warnings)
        if self._when_ready:
            self._when_ready(self.outcome)

    def _warn(self, warning: Finding) -> None:
        self._warnings.append(warning)
        self.watcher.warn(warning)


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
