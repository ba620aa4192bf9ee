"""The hyper-parameters as a table."""

import math
from collections.abc import Sequence
from dataclasses import astuple, fields

import numpy as np

from frameden.pipeline.result import Region, Result
from frameden.report.draws import groups_of
from frameden.report.text import aligned, csv_text
from frameden.sampling.posterior import ParameterSummary

CSV_COLUMNS = ("group", "parameter", "mean", "sd", "q05", "q95", "psrf", "ess")
SHOWN_COLUMNS = ("group", "parameter", "mean", "sd", "q05", "q95", "psrf", "rhat", "ess", "group_sd")


def hyperparameters_csv(result: Result) -> str:
    return csv_text(CSV_COLUMNS, ([getattr(row, column) for column in CSV_COLUMNS] for row in result.hyperparameters))


def densities_csv(result: Result) -> str:
    """Each group's histogram, with the predictive density and its band in the middle of each bar."""
    rows = []
    for group in (group for one in result.posteriors for group in groups_of(one.posterior, one.label)):
        (x, mean, band), edges = group.predictive(), group.histogram.edges
        fitted = (np.interp((edges[1:] + edges[:-1]) / 2, x, curve) for curve in (mean, *band))
        rows += [
            [group.name, *row]
            for row in np.transpose([edges[:-1], edges[1:], group.histogram.density, *fitted]).tolist()
        ]
    return csv_text(("group", "low", "high", "density", "fitted", "fitted_q05", "fitted_q95"), rows)


def format_hyperparameters(result: Result) -> list[str]:
    """Lines for a terminal."""
    rows = [cells for _, cells in shown_rows(result)]
    return [line.rstrip() for line in aligned(SHOWN_COLUMNS, rows, text_columns=2)]


def shown_rows(result: Result) -> list[tuple[ParameterSummary, tuple[str, ...]]]:
    """With its cells. Alpha spans decades at a small beta, so its row also has the sd of the group's coefficients."""
    sds = group_sd_cells(result)
    return [
        (row, (*_cells(row), sds.get(row.group, "") if row.parameter == "alpha" else ""))
        for row in (*result.hyperparameters, *result.noise_levels)
    ]


def group_sd_cells(result: Result) -> dict[str, str]:
    bounds = {group: f"under {bound:.2g}" for group, bound in result.sd_upper_bounds.items()}
    return {row.group: f"{row.mean:.4g}" for row in result.group_sds} | bounds


def _cells(row: ParameterSummary) -> tuple[str, ...]:
    values = (f"{value:.4g}" for value in (row.mean, row.sd, row.q05, row.q95))
    return row.group, row.parameter, *values, _factor(row.psrf), _factor(row.rhat), f"{row.ess:.0f}"


def _factor(value: float) -> str:
    return f"{value:.3f}" if value < 100 else f"{value:.3g}"


def regions_csv(regions: Sequence[Region]) -> str:
    """A figure that does not exist is an empty cell."""
    rows = (
        [None if isinstance(cell, float) and math.isnan(cell) else cell for cell in astuple(row)] for row in regions
    )
    return csv_text([field.name for field in fields(Region)], rows)
