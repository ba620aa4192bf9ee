"""The CSV file that lists what became of each input."""

import csv
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from frameden.cells import text_cell
from frameden.images.atomic import is_stream, real_path, replace_atomically, writing_to
from frameden.jobs.claims import kept_name
from frameden.jobs.listing import UNREADABLE
from frameden.jobs.outcome import Outcome
from frameden.report.text import csv_text

VERSION = 1
_STATUSES = ("done", "skipped", "failed")
_FINDINGS = ("noise", "converged", "iterations", "psrf", "seconds", "noisy_psnr_db", "snr_db", "psnr_db", "ssim")
# Columns are only ever added at the end.
_LATER = ("hyper_converged", "predicted_gain_db", "predicted_psnr_db")
COLUMNS = ("input", "output", "status", *_FINDINGS, "warnings", "error", "schema_version", *_LATER)


def is_summary(path: Path) -> bool:
    """An empty file, as `mktemp` leaves one, has nothing to lose and counts too."""
    try:
        with real_path(path).open("rb") as file:
            header = file.readline(4096)
    except OSError:
        return not os.path.lexists(real_path(path))
    return not header or (header.startswith(b"input,output,status,") and b",schema_version" in header)


def write_summary(
    path: Path, outcomes: Sequence[Outcome], unreadable: Sequence[Path], warn: Callable[[str], None]
) -> None:
    """A skipped input keeps the figures that an earlier summary gave it."""
    earlier = _rows_by_output(path) if any(outcome.status == "skipped" for outcome in outcomes) else {}
    rows = []
    for outcome in outcomes:
        cells = _cells(outcome)
        if outcome.status == "skipped":
            cells = {**earlier.get(text_cell(str(outcome.job.output)), {}), **cells}
        rows.append([cells.get(column) for column in COLUMNS])
    for image in unreadable:
        cells = {"input": str(image), "status": "skipped", "warnings": UNREADABLE, "schema_version": VERSION}
        rows.append([cells.get(column) for column in COLUMNS])
    if _is_annotated(path):
        with writing_to(path):
            real_path(path).rename(kept := kept_name(real_path(path)))
        warn(f"{path} was edited, and is kept as {kept}")
    with replace_atomically(path) as temporary:
        temporary.write_bytes(csv_text(COLUMNS, rows).encode(errors="backslashreplace"))


def _is_annotated(path: Path) -> bool:
    """A table has no room for a mark, but columns and rows that were added to it show."""
    if is_stream(path) or not os.path.isfile(real_path(path)):
        return False
    try:
        with real_path(path).open(newline="", encoding="utf-8") as file:
            header, *rows = list(csv.reader(file)) or [[]]
    except (OSError, UnicodeError, csv.Error):
        return True
    is_usual = all(len(row) == len(header) and row[COLUMNS.index("status")] in _STATUSES for row in rows)
    return tuple(header) != COLUMNS[: len(header)] or not is_usual


def _cells(outcome: Outcome) -> dict[str, object]:
    job = outcome.job
    cells: dict[str, object] = {"input": str(job.input), "output": str(job.output), "status": outcome.status}
    cells |= {"error": outcome.error, "schema_version": VERSION}
    if outcome.status != "done":
        return cells
    figures = {"psrf": outcome.psrf, "seconds": outcome.seconds}
    if outcome.predicted:
        figures |= {"predicted_gain_db": outcome.predicted.gain_db, "predicted_psnr_db": outcome.predicted.psnr_db}
    if outcome.metrics:
        figures |= {name: getattr(outcome.metrics["result"], name) for name in ("snr_db", "psnr_db", "ssim")}
        figures["noisy_psnr_db"] = outcome.metrics["noisy"].psnr_db
    return {
        **cells,
        **{name: round(value, 4) for name, value in figures.items() if value is not None and not math.isnan(value)},
        "noise": outcome.noise,
        "converged": _flag(outcome.converged),
        "hyper_converged": _flag(outcome.hyper_converged),
        "iterations": outcome.iterations,
        "warnings": " | ".join(outcome.warnings),
    }


def _flag(verdict: bool | None) -> str | None:
    return None if verdict is None else str(verdict).lower()


def _rows_by_output(path: Path) -> dict[str, dict[str, object]]:
    if is_stream(path):
        return {}
    try:
        with real_path(path).open(newline="", encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if row.get("schema_version") == str(VERSION)]
    except (OSError, UnicodeError, csv.Error):
        return {}
    return {row.get("output", ""): {name: _typed(cell) for name, cell in row.items()} for row in rows}


def _typed(cell: str) -> object:
    """A negative number must go back as a number, or it would be quoted like a formula."""
    try:
        return float(cell) if str(cell).startswith("-") else cell
    except ValueError:
        return cell
