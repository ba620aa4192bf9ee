"""Traces, posteriors and fitted densities as PNG figures, like those of the paper."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from frameden.arrays import Floats
from frameden.report.draws import CHAIN_COLOURS, MAX_PLOTTED_GROUPS, PLOTTED_PARAMETERS, Group, groups_of
from frameden.sampling.posterior import Posterior

Truth = Mapping[str, Sequence[float] | Floats]
"""`alpha` and `beta`, each with one value per group."""
_Panel = Callable[[Axes], None]

_PANEL_INCHES = 2.7, 1.9
_HEADING_INCHES = 0.85
_BARS, _FIT, _TRUE = "#a9c7de", "#d55e00", "black"


def save_figures(folder: Path, posterior: Posterior, truth: Truth | None = None) -> None:
    """Write traces.png, posteriors.png and densities.png, with the true values dashed if they are given."""
    folder.mkdir(parents=True, exist_ok=True)
    save_group_figures(folder, groups_of(posterior), truth)


def save_group_figures(folder: Path, groups: Sequence[Group], truth: Truth | None = None) -> None:
    shown = groups[:MAX_PLOTTED_GROUPS]
    true = [{name: float(values[index]) for name, values in (truth or {}).items()} for index in range(len(shown))]
    pairs = list(zip(shown, true, strict=True))
    remark = "; true values dashed" if truth else ""
    if len(shown) < len(groups):
        remark += f" (the first {len(shown)} of {len(groups)} groups)"
    for name, draw, title in (
        ("traces.png", _trace, "Draws against iteration, one colour per chain"),
        ("posteriors.png", _posterior, "Posteriors, with the mean and the 90% interval"),
    ):
        panels: list[_Panel] = [
            partial(draw, group, parameter, values.get(parameter))
            for group, values in pairs
            for parameter in PLOTTED_PARAMETERS
        ]
        _save(folder / name, panels, title + remark)
    panels = [partial(_density, group, values) for group, values in pairs]
    _save(
        folder / "densities.png", panels, "Sampled coefficients, and the predictive density with its 90% band" + remark
    )


def _save(path: Path, panels: Sequence[_Panel], title: str) -> None:
    columns = min(len(panels), 4 if len(panels) <= 32 else 8)
    rows = math.ceil(len(panels) / columns)
    width, height = _PANEL_INCHES[0] * max(columns, 3), _PANEL_INCHES[1] * rows + _HEADING_INCHES
    # A bare Figure needs no display and shares no state between threads; fixed margins are drawn in one pass.
    figure = Figure(figsize=(width, height))
    margins = {"left": 0.7 / width, "right": 1 - 0.25 / width, "top": 1 - 0.8 / height, "bottom": 0.4 / height}
    grid = figure.add_gridspec(rows, columns, hspace=0.5, wspace=0.3, **margins)  # type: ignore[arg-type]
    figure.suptitle(title, y=1 - 0.15 / height)
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(grid[index])
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)
        panel(axes)
    figure.savefig(path, dpi=100, metadata={"Software": None})


def _title(axes: Axes, text: str) -> None:
    axes.set_title(text, fontsize=9, y=1.0)


def _trace(group: Group, parameter: str, true: float | None, axes: Axes) -> None:
    for draws, colour in zip(group.draws[parameter], cycle(CHAIN_COLOURS)):
        axes.plot(group.iterations, draws, color=colour, linewidth=0.6, alpha=0.8)
    if true is not None:
        axes.axhline(true, color=_TRUE, linestyle="--", linewidth=1)
    _title(axes, f"{group.name}: {PLOTTED_PARAMETERS[parameter]}, PSRF {group.summary[parameter].psrf:.2f}")


def _posterior(group: Group, parameter: str, true: float | None, axes: Axes) -> None:
    row = group.summary[parameter]
    axes.stairs(*group.posterior_bars(parameter), fill=True, color=_BARS)
    axes.axvline(row.mean, color=_FIT, linewidth=1.2)
    axes.plot([row.q05, row.q95], [0, 0], color=_FIT, linewidth=3, clip_on=False, zorder=3)
    if true is not None:
        axes.axvline(true, color=_TRUE, linestyle="--", linewidth=1)
    axes.set_yticks([])
    _title(axes, f"{group.name}: {PLOTTED_PARAMETERS[parameter]}")


def _density(group: Group, true: Mapping[str, float], axes: Axes) -> None:
    axes.stairs(group.histogram.density, group.histogram.edges, fill=True, color=_BARS)
    x, mean, band = group.predictive()
    axes.fill_between(x, *band, color=_FIT, alpha=0.3, linewidth=0)
    axes.plot(x, mean, color=_FIT, linewidth=1.2)
    if true:
        law = (true.get(name, group.summary[name].mean) for name in PLOTTED_PARAMETERS)
        axes.plot(x, group.density(*law)[1][0], color=_TRUE, linestyle="--", linewidth=1)
    axes.set_yscale("log")
    axes.set_ylim(*group.density_limits())
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())
    _title(axes, f"{group.name}: \u03b1 = {group.summary['alpha'].mean:.3g}, \u03b2 = {group.summary['beta'].mean:.3g}")
