"""The hyper-parameters as a table."""

from collections.abc import Sequence

from frameden.report.cells import csv_text
from frameden.report.text import aligned
from frameden.sampling.posterior import ParameterSummary

CSV_COLUMNS = ("group", "parameter", "mean", "sd", "q05", "q95", "psrf", "ess")
SHOWN_COLUMNS = ("group", "parameter", "mean", "sd", "q05", "q95", "psrf", "rhat", "ess")


def hyperparameters_csv(rows: Sequence[ParameterSummary]) -> str:
    return csv_text(CSV_COLUMNS, ([getattr(row, column) for column in CSV_COLUMNS] for row in rows))


def format_hyperparameters(rows: Sequence[ParameterSummary]) -> list[str]:
    """Lines for a terminal."""
    return aligned(SHOWN_COLUMNS, [shown_cells(row) for row in rows], text_columns=2)


def shown_cells(row: ParameterSummary) -> tuple[str, ...]:
    values = (f"{value:.4g}" for value in (row.mean, row.sd, row.q05, row.q95))
    return row.group, row.parameter, *values, _factor(row.psrf), _factor(row.rhat), f"{row.ess:.0f}"


def has_converged(row: ParameterSummary, threshold: float) -> bool:
    return row.psrf < threshold and row.rhat < threshold


def _factor(value: float) -> str:
    return f"{value:.3f}" if value < 100 else f"{value:.3g}"
