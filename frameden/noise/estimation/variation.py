"""A level that varies smoothly over the field."""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.noise.estimation.dependence import misfit_of, tolerance_of
from frameden.noise.estimation.levels import Levels, measure_cells
from frameden.noise.estimation.patches import Patches
from frameden.noise.field import knot_weights

_CELL = 28
_MOST_CELLS = 8
_BENDING = 0.6
"""The prior standard deviation of a second difference in log variance between knots."""
_COST = 40.0
"""What a field must gain in misfit, which is about a chi-square."""
_LEAST_RANGE = 1.8
"""In variance. Less is not worth modelling."""
_LEAST_COVERED = 0.5
_MOST_MISFIT = 1.0
"""For each cell. A fine texture in one part of the image fits a smooth field badly."""


@dataclass(frozen=True)
class Variation:
    log_variance: Floats
    """At the knots."""

    def at(self, down: Floats, across: Floats) -> Floats:
        """The factor on the variance."""
        return np.exp(_design(down, across, self.log_variance.shape) @ self.log_variance.ravel())


def fit_variation(by_channel: list[Patches], scales: list[Floats], shape: tuple[int, ...]) -> Variation | None:
    """What is left once each patch's variance is divided by its `scale`, if that is far from constant."""
    cells = (min(max(shape[0] // _CELL, 1), _MOST_CELLS), min(max(shape[1] // _CELL, 1), _MOST_CELLS))
    parts = [measure_cells(*pair, cells) for pair in zip(by_channel, scales, strict=True)]
    levels = Levels(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})
    if len(levels.variance) < max(_LEAST_COVERED * cells[0] * cells[1], 6) * len(parts):
        return None
    knots = (min(cells[0] // 2 + 2, cells[0]), min(cells[1] // 2 + 2, cells[1]))
    design, logs = _design(levels.places[:, 0], levels.places[:, 1], knots), np.log(levels.variance)
    grid = np.eye(design.shape[1]).reshape(*knots, -1)
    differences = (np.diff(grid, 2, 0), np.diff(grid, 2, 1), np.diff(np.diff(grid, 1, 0), 1, 1))
    bending = np.concatenate([part.reshape(-1, design.shape[1]) for part in differences]) / _BENDING
    fitted = np.full(design.shape[1], np.median(logs))
    for _ in range(10):
        residual = logs - design @ fitted
        weight = 1 / (tolerance_of(levels, residual) ** 2 + residual**2 * (residual > 0) / 2)
        normal = design.T * weight @ design + bending.T @ bending + 1e-6 * np.eye(len(fitted))
        fitted = np.linalg.solve(normal, design.T @ (weight * logs))
    constant = misfit_of(levels, logs - np.quantile(logs, np.linspace(0, 0.8, 17))[:, None]).min()
    misfit = misfit_of(levels, logs - design @ fitted)
    varying = misfit + np.sum((bending @ fitted) ** 2)
    low, high = np.quantile(design @ fitted, [0.1, 0.9])
    if misfit > _MOST_MISFIT * len(logs):
        return None
    if varying + _COST * len(parts) ** 0.5 > constant or high - low < np.log(_LEAST_RANGE):
        return None
    # Beyond the cells that showed their noise, a trend is followed only a little way.
    return Variation(np.minimum(fitted, (design @ fitted).max() + 0.5).reshape(knots))


def _design(down: Floats, across: Floats, knots: tuple[int, ...]) -> Floats:
    return (knot_weights(down, knots[0])[:, :, None] * knot_weights(across, knots[1])[:, None]).reshape(len(down), -1)
