"""What became of one input: small enough to pass between processes and to keep for a whole batch."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from frameden.errors import FramedenError
from frameden.jobs.destinations import Job
from frameden.metrics import Metrics
from frameden.pipeline.result import DenoiseResult, Prediction
from frameden.report.wording import lines_on


@dataclass(frozen=True)
class Outcome:
    job: Job
    status: Literal["done", "skipped", "failed"]
    error: str = ""
    estimator: str = ""
    noise: str = ""
    converged: bool | None = None
    iterations: int | None = None
    psrf: float | None = None
    hyper_converged: bool | None = None
    predicted: Prediction | None = None
    lines: tuple[str, ...] = ()
    """What a terminal is told of the chains and of the prediction."""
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
        converged=result.converged,
        iterations=None if result.converged is None else result.iterations,
        psrf=result.psrf,
        predicted=result.predicted,
        hyper_converged=result.hyper_converged,
        lines=lines_on(result),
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
