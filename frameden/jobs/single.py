"""One file in; an image and its report out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from frameden.execution.journal import Execution
from frameden.execution.locks import sole_writer
from frameden.execution.runners import Runner
from frameden.execution.watching import Progress, Watcher
from frameden.images import OutputPlan, Picture, plan_output, read_image, write_image
from frameden.images.atomic import real_path
from frameden.jobs.claims import kept_name
from frameden.jobs.destinations import Job, check_folder
from frameden.jobs.outcome import Outcome, failure
from frameden.jobs.publishing import Publisher, say_waiting
from frameden.jobs.rehearsal import compiling_ahead
from frameden.jobs.requests import JobSettings, reference_for, request_for, rounding_of
from frameden.jobs.slab_job import denoise_in_slabs, large_volume
from frameden.pipeline.request import Request
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.run import run_denoise, run_estimate_hyper
from frameden.report.folder import Keeping, write_report
from frameden.report.privacy import NO_PICTURES

Compute = Callable[[Request, Execution], DenoiseResult]


def denoise_file(
    job: Job,
    settings: JobSettings,
    runner: Runner,
    watcher: Watcher,
    compute: Compute = run_denoise,
    *,
    when_ready: Callable[[Outcome], None] | None = None,
) -> Outcome:
    publisher = Publisher(job, settings.asked, watcher, when_ready)
    if not settings.spec.blur and (volume := large_volume(job)):
        denoise_in_slabs(publisher, volume, settings, runner)
        return publisher.outcome
    picture = read_image(job.input, job.series)
    plan = plan_output(picture, job.output, settings.dtype, settings.history(job))
    publisher.claim(plan)
    reference = reference_for(job.reference, picture) if job.reference else None
    withheld = [NO_PICTURES] if job.report and picture.privacy == "burned-in" else []
    request = request_for(picture, settings)
    warnings = (*request.warnings, *plan.warnings, *withheld)
    request = replace(request, reference=reference, rounding=rounding_of(plan), warnings=warnings)
    with settings.execution(runner, watcher, job.checkpoints) as execution:
        with compiling_ahead(request, runner):
            result = compute(request, execution)
        watcher.advance(Progress("writing", 0.0))
        _publish(publisher, plan, picture, result)
    return publisher.outcome


def _publish(publisher: Publisher, plan: OutputPlan, picture: Picture, result: DenoiseResult) -> None:
    with publisher.writing():
        # The image takes its name last, so that make never takes an unfinished run for a finished one.
        write_image(plan, picture, result.planes, before_rename=lambda image: publisher.finish(image, result, picture))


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
            keeping = Keeping(kept_name(real_path(folder)) if real_path(folder).name else None, watcher.warn)
            write_report(folder, result, picture, input_path=path, output_path=None, keeping=keeping)
    return result


class _Remarks(Watcher):
    def __init__(self) -> None:
        self.remarks: list[str] = []

    def inform(self, message: str) -> None:
        self.remarks.append(message)
