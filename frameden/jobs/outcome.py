"""What became of one input, small enough to send between processes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from frameden.errors import FramedenError
from frameden.findings import Finding
from frameden.jobs.destinations import Job
from frameden.metrics import Metrics
from frameden.pipeline.result import DenoiseResult
from frameden.report.wording import lines_on

Row = dict[str, object]
"""Of the summary, by column. What is unknown is None, or left out."""


@dataclass(frozen=True)
class Outcome:
    job: Job
    status: Literal["done", "skipped", "failed"]
    error: str = ""
    figures: Row = field(default_factory=dict)
    lines: tuple[str, ...] = ()
    """What a terminal is told of the chains and of the prediction."""
    warnings: tuple[Finding, ...] = ()
    remarks: tuple[str, ...] = ()
    """What a watcher would have been informed of."""
    metrics: dict[str, Metrics] = field(default_factory=dict)

    @property
    def row(self) -> Row:
        job = self.job
        return {
            "input": str(job.input),
            "output": str(job.output),
            "status": self.status,
            "error": self.error,
        } | self.figures


def success(job: Job, result: DenoiseResult, seconds: float, late_warnings: Sequence[Finding]) -> Outcome:
    warnings = (*result.warnings, *late_warnings)
    figures = {**_figures(result), "seconds": round(seconds, 4), "warnings": " | ".join(warnings)}
    return Outcome(job, "done", "", figures, lines_on(result), warnings, metrics=result.metrics)


def _figures(result: DenoiseResult) -> Row:
    spec, metrics, predicted, sampled = result.spec, result.metrics, result.predicted, result.converged is not None
    scores = {"psrf": result.psrf, "level_ratio": result.level_ratio}
    if predicted:
        scores |= {"predicted_gain_db": predicted.gain_db, "predicted_psnr_db": predicted.psnr_db}
    if metrics:
        mean = metrics.get("mmse", metrics["result"] if spec.estimator == "mmse" else None)
        scores |= {name: getattr(metrics["result"], name) for name in ("snr_db", "psnr_db", "ssim")}
        scores |= {"noisy_psnr_db": metrics["noisy"].psnr_db, "mmse_snr_db": mean.snr_db if mean else None}
    in_units = {"noise_sd": result.noise_sd, "mmse_predicted_rmse": result.mmse_predicted_rmse}
    return {
        **{name: round(float(one), 4) for name, one in scores.items() if one is not None and not math.isnan(one)},
        **{name: float(f"{one:.6g}") for name, one in in_units.items() if one is not None},
        "noise": result.noise_description,
        "converged": result.converged,
        "hyper_converged": result.hyper_converged,
        "iterations": result.iterations if sampled else None,
        "frame": spec.frame.name,
        "sampler": spec.sampler.method if sampled else "none",
        "estimator": spec.estimator,
        "seed": spec.sampler.seed,
        "noise_kind": spec.noise.kind,
        "doubts": "|".join(result.doubts),
    }


def failure(job: Job, error: Exception) -> Outcome:
    if isinstance(error, FramedenError):
        message = str(error)
    elif isinstance(error, MemoryError):
        message = "out of memory: lower --jobs or tiles.size"
    else:
        message = f"unexpected {type(error).__name__}: {' '.join(str(error).split())}"
    return Outcome(job, "failed", message if str(job.input) in message else f"{job.input}: {message}")
