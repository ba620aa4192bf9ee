"""What became of one input: small enough to pass between processes and to keep for a whole batch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from frameden.errors import FramedenError
from frameden.jobs.destinations import Job
from frameden.metrics import Metrics
from frameden.pipeline.result import Coverage, DenoiseResult, Prediction
from frameden.report.verdicts import verdicts_on
from frameden.report.wording import prediction_line


@dataclass(frozen=True)
class Outcome:
    job: Job
    status: Literal["done", "skipped", "failed"]
    error: str = ""
    estimator: str = ""
    noise: str = ""
    coverage: Coverage | None = None
    converged: bool | None = None
    iterations: int | None = None
    psrf: float | None = None
    hyper_converged: bool | None = None
    verdicts: tuple[str, ...] = ()
    """On the image and on the hyper-parameters, a line each."""
    predicted: Prediction | None = None
    prediction: str = ""
    """The same in a line, or why there is none."""
    seconds: float | None = None
    warnings: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    """What a watcher would have been informed of."""
    metrics: dict[str, Metrics] = field(default_factory=dict)


def success(job: Job, result: DenoiseResult, seconds: float, late_warnings: Sequence[str]) -> Outcome:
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
        seconds=seconds,
        warnings=(*result.warnings, *late_warnings),
        metrics=result.metrics,
    )


def failure(job: Job, error: Exception) -> Outcome:
    if isinstance(error, FramedenError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "out of memory: lower --jobs or tiles.size"
    else:
        message = f"unexpected {type(error).__name__}: {' '.join(str(error).split())}"
    return Outcome(job, "failed", message if str(job.input) in message else f"{job.input}: {message}")
