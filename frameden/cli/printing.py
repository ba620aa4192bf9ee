"""Results as lines of text."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from frameden.cli.console import Console
from frameden.findings import Finding
from frameden.report.text import aligned, metric_cells

if TYPE_CHECKING:
    from frameden.jobs.listing import Listing
    from frameden.jobs.outcome import Outcome
    from frameden.pipeline.result import HyperResult


def describe_outcome(outcome: "Outcome") -> list[str]:
    job = outcome.job
    if outcome.status == "skipped":
        return [f"skipped: {job.output} exists"]
    lines = list(outcome.lines)
    if outcome.metrics:
        rows = [(name, *metric_cells(scores)) for name, scores in outcome.metrics.items()]
        lines += aligned(("estimate", "SNR dB", "PSNR dB", "SSIM"), rows)
    lines.append(f"wrote {job.output} ({outcome.figures['estimator']} estimate, {outcome.figures['seconds']:.1f} s)")
    if job.report:
        lines.append(f"report: {job.report / 'report.html'}")
    return lines


def print_batch_outcome(outcome: "Outcome", console: Console) -> None:
    job, figures = outcome.job, outcome.figures
    if outcome.status == "failed":
        console.problem("error", outcome.error)
        return
    for remark in outcome.remarks:
        console.inform(remark)
    for warning in outcome.warnings:
        console.warn(warning.about(job.input))
    line = f"{job.input} -> {job.output} ({figures['seconds']:.1f} s); noise: {figures['noise']}"
    if "predicted_gain_db" in figures:
        line += f"; predicted gain {figures['predicted_gain_db']:.1f} dB"
    if outcome.metrics:
        line += f"; PSNR {outcome.metrics['noisy'].psnr_db:.2f} -> {outcome.metrics['result'].psnr_db:.2f} dB"
    console.say(line)


def print_left_out(listing: "Listing", unmarked: Sequence[Path], console: Console) -> None:
    from frameden.jobs.listing import UNREADABLE, some_of

    for error in listing.errors:
        console.problem("error", error)
    if unmarked:
        text = f"taken for results, though no intact mark says from which input: {some_of(unmarked)}"
        console.warn(Finding("unmarked", text))
    for path in listing.unreadable:
        console.warn(UNREADABLE.about(path))
    if listing.others:
        console.inform(f"left out, as subfolders or not named as images: {some_of(listing.others)}")


def describe_hyper(result: "HyperResult", folder: Path) -> list[str]:
    from frameden.report.table import format_hyperparameters
    from frameden.report.verdicts import verdicts_on
    from frameden.report.wording import describe_acceptance, describe_mean

    return [
        *format_hyperparameters(result),
        *([result.coverage.description] if result.coverage.kind != "whole" else []),
        *([f"accepted: {describe_acceptance(result)}"] if result.acceptance else []),
        *(verdict.line for verdict in verdicts_on(result)),
        *describe_mean(result),
        f"report: {folder / 'report.html'}",
    ]
