"""The geometry of the page's small SVG charts. Drawing a hundred this way takes milliseconds."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from frameden.arrays import Floats
from frameden.pipeline.result import BarCheck
from frameden.report.draws import CHAIN_COLOURS, PLOTTED_PARAMETERS, Group

# Paths are in whole units of a box this large, which the template scales to fit.
WIDTH, HEIGHT = 600, 240
_TRACE_POINTS = 150

Span = tuple[float, float]


@dataclass(frozen=True)
class Path:
    style: str
    """Classes in report.css, or a chain's colour."""
    points: str


@dataclass(frozen=True)
class Chart:
    title: str
    paths: tuple[Path, ...]
    x_labels: tuple[str, str]
    y_labels: tuple[str, str]
    size: tuple[int, int] = (WIDTH, HEIGHT)


def charts_of(group: Group) -> list[Chart]:
    pairs = [chart(group, parameter) for parameter in PLOTTED_PARAMETERS for chart in (_trace, _posterior)]
    return [*pairs, _density(group)]


def calibration_chart(check: BarCheck) -> Chart:
    predicted, actual = np.array(check.predicted), np.array(check.actual)
    span = 0.0, 1.05 * max(*predicted, *actual)
    ends = np.array(span)
    paths = Path("ideal", points(ends, ends, span, span)), Path("fit dotted", points(predicted, actual, span, span))
    return Chart("True error against error.tif", paths, labels(span), labels(span))


def _trace(group: Group, parameter: str) -> Chart:
    draws = group.draws[parameter]
    shown = np.unique(np.linspace(0, draws.shape[1] - 1, _TRACE_POINTS).round().astype(int))
    across, up = span_of(group.iterations), span_of(draws)
    paths = tuple(
        Path(colour, points(group.iterations[shown], chain[shown], across, up))
        for chain, colour in zip(draws, cycle(CHAIN_COLOURS))
    )
    iterations = f"{across[0]:.0f}", f"{across[1]:.0f}"
    return Chart(f"Trace of {PLOTTED_PARAMETERS[parameter]}", paths, iterations, labels(up))


def _posterior(group: Group, parameter: str) -> Chart:
    row = group.summary[parameter]
    heights, edges = group.posterior_bars(parameter)
    across, up = span_of(edges), (0.0, 1.0)
    paths = (
        Path("bars", _bars(edges, heights, across, up)),
        Path("interval", points(np.array([row.q05, row.q95]), np.zeros(2), across, up)),
        Path("fit", points(np.full(2, row.mean), np.array(up), across, up)),
    )
    return Chart(f"Posterior of {PLOTTED_PARAMETERS[parameter]}", paths, labels(across), ("", ""))


def _density(group: Group) -> Chart:
    edges, limits = group.histogram.edges, group.density_limits()
    x, mean, (low, high) = group.predictive()
    across, up = span_of(edges), span_of(np.log(limits))
    heights = (group.histogram.density, np.r_[low, high[::-1]], mean)
    bars, band, curve = (np.log(np.maximum(values, limits[0])) for values in heights)
    paths = (
        Path("bars", _bars(edges, bars, across, up)),
        Path("band", points(np.r_[x, x[::-1]], band, across, up)),
        Path("fit", points(x, curve, across, up)),
    )
    return Chart("Fitted density", paths, labels(across), (f"{limits[0]:.2g}", f"{limits[1]:.2g}"))


def span_of(values: Floats) -> Span:
    return float(values.min()), float(values.max())


def labels(span: Span) -> tuple[str, str]:
    """With three digits, or as many more as tell the ends apart."""
    options = [(f"{span[0]:.{digits}g}", f"{span[1]:.{digits}g}") for digits in range(3, 7)]
    return next((pair for pair in options if pair[0] != pair[1] and "e+0" not in pair[1]), options[0])


def _bars(edges: Floats, heights: Floats, across: Span, up: Span) -> str:
    return points(np.repeat(edges, 2), np.r_[up[0], np.repeat(heights, 2), up[0]], across, up)


def points(x: Floats, y: Floats, across: Span, up: Span, size: tuple[int, int] = (WIDTH, HEIGHT)) -> str:
    corners = np.column_stack([size[0] * _share(x, across), size[1] * (1 - _share(y, up))])
    return " ".join(map(str, corners.round().astype(int).ravel().tolist()))


def _share(values: Floats, span: Span) -> Floats:
    low, high = span
    return np.clip(np.nan_to_num((values - low) / (high - low)), 0, 1) if high > low else np.full(len(values), 0.5)
