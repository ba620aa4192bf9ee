"""One file in; an image and its report out."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from frameden.execution.checkpoints import CheckpointSettings, discard_checkpoints, discard_leftovers
from frameden.execution.journal import Execution
from frameden.execution.locks import FolderClaim, sole_writer
from frameden.execution.runners import Runner
from frameden.execution.watching import Progress, Watcher
from frameden.images import OutputPlan, Picture, plan_output, read_image, write_image
from frameden.images.atomic import is_stream, real_path, sha256_of
from frameden.images.comparable import data_range_of, planes_like
from frameden.images.layout import steps_to_upright
from frameden.images.picture import integer_limits
from frameden.jobs.destinations import Job, check_folder, report_beside
from frameden.jobs.outcome import Outcome, failure
from frameden.jobs.rehearsal import compiling_ahead
from frameden.noise.jpeg.compressed import Compressed
from frameden.noise.observed import Observed
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.run import Request, Wants, run_denoise, run_estimate_hyper
from frameden.pipeline.scoring import Reference, Rounding
from frameden.report.folder import result_described, write_report
from frameden.report.verdicts import verdicts_on
from frameden.report.wording import prediction_line
from frameden.spec.model import Spec

Compute = Callable[[Request, Execution], DenoiseResult]


@dataclass(frozen=True)
class JobSettings:
    """What all the jobs of a command have in common."""

    spec: Spec
    resume: bool
    checkpoint_interval: float
    dtype: str | None = None
    wants: Wants = field(default_factory=Wants)

    @contextlib.contextmanager
    def execution(self, runner: Runner, watcher: Watcher, folder: Path) -> Iterator[Execution]:
        """With checkpoints in `folder`, which are removed if the block ends well."""
        if ".." in folder.parts:
            folder = real_path(folder)
        with contextlib.closing(FolderClaim(folder)) as claim:
            checkpoints = CheckpointSettings(folder, self.checkpoint_interval, self.resume, claim.take)
            yield Execution(runner, watcher, checkpoints)
            discard_checkpoints(checkpoints)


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
    request = replace(_request(picture, settings), reference=reference, rounding=_rounding(plan), warnings=warnings)
    with settings.execution(runner, watcher, job.checkpoints) as execution:
        with compiling_ahead(request, runner):
            result = compute(request, execution)
        watcher.advance(Progress("writing", 0.0))
        late_warnings = _publish(job, plan, picture, result, watcher)
    return Outcome(
        job,
        "done",
        estimator=result.spec.estimator,
        noise=result.noise_description,
        coverage=result.coverage,
        converged=result.converged,
        iterations=None if result.converged is None else result.iterations,
        psrf=result.psrf,
        predicted=result.predicted,
        prediction=prediction_line(result),
        hyper_converged=result.hyper_converged,
        verdicts=tuple(verdict.line for verdict in verdicts_on(result)),
        seconds=time.perf_counter() - started,
        warnings=(*result.warnings, *late_warnings),
        metrics=result.metrics,
    )


def _publish(job: Job, plan: OutputPlan, picture: Picture, result: DenoiseResult, watcher: Watcher) -> list[str]:
    """Write the image and its report as a pair, and warn of a report that no longer fits its image."""

    def report(image: Path) -> None:
        if job.report:
            paths = {"input_path": job.input, "output_path": job.output}
            write_report(job.report, result, picture, **paths, output_sha256=sha256_of(image))

    written = [path for path in (job.output, job.report) if path and not is_stream(path)]
    with sole_writer(written, partial(_say_waiting, watcher)):
        warnings = _reports_outdated_by(job)
        # The image takes its name last, so that make never takes an unfinished run for a finished one.
        write_image(plan, picture, result.planes, before_rename=report)
        discard_leftovers(job.output)
    for warning in warnings:
        watcher.warn(warning)
    return warnings


def _reports_outdated_by(job: Job) -> list[str]:
    folder = report_beside(job.output)
    described = result_described(folder)
    if not job.report and described == job.output.name:
        return [f"{folder} describes an earlier {described}, not this one"]
    if job.report and described and described != job.output.name and os.path.exists(folder.parent / described):
        return [f"{folder} now describes {job.output.name}, and no longer {described}"]
    return []


def _say_waiting(watcher: Watcher, path: Path) -> None:
    watcher.inform(f"waiting for another run to finish writing {path}")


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
    request = _request(picture, settings)
    with settings.execution(runner, watcher, folder / "checkpoint") as execution:
        result = run_estimate_hyper(request, execution)
        watcher.advance(Progress("writing", 0.0))
        with sole_writer([folder], partial(_say_waiting, watcher)):
            write_report(folder, result, picture, input_path=path, output_path=None)
    return result


def _request(picture: Picture, settings: JobSettings) -> Request:
    shape, warnings = picture.planes.shape, tuple(picture.warnings)
    return Request(_observed(picture), settings.spec, shape, warnings=warnings, wants=settings.wants)


def _observed(picture: Picture) -> Observed:
    return Observed(picture.planes, picture.missing, picture.integer, picture.limits, compressed=_compressed(picture))


def _compressed(picture: Picture) -> Compressed | None:
    """A JPEG's coefficients, upright as the picture's planes are."""
    if picture.jpeg is None:
        return None
    from frameden.noise.jpeg.codestream import read_compressed

    stored, (_, rows, columns, _) = read_compressed(picture.jpeg.content), picture.planes.shape
    return stored and stored.turned((rows, columns), *steps_to_upright(picture.metadata.orientation))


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
