"""One file in; an image and its report out."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from frameden.execution.journal import Execution
from frameden.execution.locks import sole_writer
from frameden.execution.runners import Runner
from frameden.execution.watching import Progress, Watcher
from frameden.images import OutputPlan, Picture, plan_output, read_image, write_image
from frameden.images.atomic import sha256_of
from frameden.jobs.destinations import Job, check_folder
from frameden.jobs.outcome import Outcome, failure, success
from frameden.jobs.publishing import publishing, say_waiting
from frameden.jobs.rehearsal import compiling_ahead
from frameden.jobs.requests import JobSettings, reference_for, request_for, rounding_of
from frameden.jobs.slab_job import denoise_in_slabs, large_volume
from frameden.pipeline.request import Request
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.run import run_denoise, run_estimate_hyper
from frameden.report.folder import write_report
from frameden.report.privacy import NO_PICTURES

Compute = Callable[[Request, Execution], DenoiseResult]


def denoise_file(
    job: Job, settings: JobSettings, runner: Runner, watcher: Watcher, compute: Compute = run_denoise
) -> Outcome:
    if volume := large_volume(job):
        return denoise_in_slabs(job, volume, settings, runner, watcher)
    started = time.perf_counter()
    picture = read_image(job.input, job.series)
    plan = plan_output(picture, job.output, settings.dtype, settings.history)
    if job.report:
        check_folder(job.report)
    reference = reference_for(job.reference, picture) if job.reference else None
    withheld = [NO_PICTURES] if job.report and picture.privacy == "burned-in" else []
    warnings = (*picture.warnings, *plan.warnings, *withheld)
    request = replace(
        request_for(picture, settings), reference=reference, rounding=rounding_of(plan), warnings=warnings
    )
    with settings.execution(runner, watcher, job.checkpoints) as execution:
        with compiling_ahead(request, runner):
            result = compute(request, execution)
        watcher.advance(Progress("writing", 0.0))
        late_warnings = _publish(job, plan, picture, result, watcher)
    return success(job, result, time.perf_counter() - started, late_warnings)


def _publish(job: Job, plan: OutputPlan, picture: Picture, result: DenoiseResult, watcher: Watcher) -> list[str]:
    """Write the image and its report as a pair, and warn of a report that no longer fits its image."""

    def report(image: Path) -> None:
        if job.report:
            digest = sha256_of(image)
            write_report(
                job.report, result, picture, input_path=job.input, output_path=job.output, output_sha256=digest
            )

    with publishing(job, watcher) as warnings:
        # The image takes its name last, so that make never takes an unfinished run for a finished one.
        write_image(plan, picture, result.planes, before_rename=report)
    return warnings


def attempt(job: Job, settings: JobSettings, runner: Runner, compute: Compute = run_denoise) -> Outcome:
    """As `denoise_file`, for a batch: whatever goes wrong with this file must not stop the others."""
    watcher = _Remarks()
    try:
        return replace(denoise_file(job, settings, runner, watcher, compute), remarks=tuple(watcher.remarks))
    except Exception as error:
        return failure(job, error)


def estimate_hyper_of_file(
    path: Path, folder: Path, settings: JobSettings, runner: Runner, watcher: Watcher
) -> HyperResult:
    picture = read_image(path)
    check_folder(folder)
    request = request_for(picture, settings)
    with settings.execution(runner, watcher, folder / "checkpoint") as execution:
        result = run_estimate_hyper(request, execution)
        watcher.advance(Progress("writing", 0.0))
        with sole_writer([folder], partial(say_waiting, watcher)):
            write_report(folder, result, picture, input_path=path, output_path=None)
    return result


class _Remarks(Watcher):
    def __init__(self) -> None:
        self.remarks: list[str] = []

    def inform(self, message: str) -> None:
        self.remarks.append(message)
