"""One file in; an image and its report out."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from frameden.execution.checkpoints import CheckpointSettings, discard_checkpoints, discard_leftovers
from frameden.execution.journal import Execution
from frameden.execution.runners import Runner
from frameden.execution.watching import Progress, Watcher
from frameden.images import OutputPlan, Picture, plan_output, read_image, write_image
from frameden.images.comparable import data_range_of, planes_like
from frameden.images.picture import integer_limits
from frameden.jobs.destinations import Job, check_folder
from frameden.jobs.outcome import Outcome, failure
from frameden.noise.observed import Observed
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.run import Request, run_denoise, run_estimate_hyper
from frameden.pipeline.scoring import Reference, Rounding
from frameden.report.folder import check_report_folder, write_report
from frameden.spec.model import Spec

Compute = Callable[[Request, Execution], DenoiseResult]


@dataclass(frozen=True)
class JobSettings:
    """What all the jobs of a command have in common."""

    spec: Spec
    resume: bool
    checkpoint_interval: float
    dtype: str | None = None

    def execution(self, runner: Runner, watcher: Watcher, checkpoints: Path) -> Execution:
        return Execution(runner, watcher, CheckpointSettings(checkpoints, self.checkpoint_interval, self.resume))


def denoise_file(
    job: Job, settings: JobSettings, runner: Runner, watcher: Watcher, compute: Compute = run_denoise
) -> Outcome:
    started = time.perf_counter()
    picture = read_image(job.input)
    plan = plan_output(picture, job.output, settings.dtype)
    if job.report:
        check_folder(job.report)
    reference = _reference(job.reference, picture) if job.reference else None
    warnings = (*picture.warnings, *plan.warnings)
    request = Request(_observed(picture), settings.spec, picture.planes.shape, reference, _rounding(plan), warnings)
    result = compute(request, settings.execution(runner, watcher, job.checkpoints))

    def report() -> None:
        if job.report:
            write_report(job.report, result, picture, input_path=job.input, output_path=job.output)

    watcher.advance(Progress("writing", 0.0))
    # The image takes its name last, so that make never takes an unfinished run for a finished one.
    write_image(plan, picture, result.planes, before_rename=report)
    discard_checkpoints(job.checkpoints)
    discard_leftovers(job.output)
    return Outcome(
        job,
        "done",
        estimator=result.spec.estimator,
        noise=result.noise_description,
        coverage=result.coverage,
        converged=result.converged,
        iterations=None if result.converged is None else result.iterations,
        psrf=result.psrf,
        seconds=time.perf_counter() - started,
        warnings=result.warnings,
        metrics=result.metrics,
    )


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
    check_report_folder(folder)
    request = Request(_observed(picture), settings.spec, picture.planes.shape, warnings=tuple(picture.warnings))
    checkpoints = folder / "checkpoint"
    result = run_estimate_hyper(request, settings.execution(runner, watcher, checkpoints))
    watcher.advance(Progress("writing", 0.0))
    write_report(folder, result, picture, input_path=path, output_path=None)
    discard_checkpoints(checkpoints)
    return result


def _observed(picture: Picture) -> Observed:
    return Observed(picture.planes, picture.missing, picture.integer, picture.limits)


def _reference(path: Path, picture: Picture) -> Reference:
    clean = read_image(path)
    planes, changes = planes_like(clean, picture)
    return Reference(planes, data_range_of(picture if changes else clean))


def _rounding(plan: OutputPlan) -> Rounding | None:
    if plan.dtype.kind == "f":
        return None
    step = 1 / plan.units.scale
    low, high = integer_limits(plan.dtype, plan.units.bits)
    return Rounding(plan.dtype.name, step, (low * step, high * step))


class _Remarks(Watcher):
    def __init__(self) -> None:
        self.remarks: list[str] = []

    def inform(self, message: str) -> None:
        self.remarks.append(message)
