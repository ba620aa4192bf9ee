"""The draws of several posteriors, arranged for one file and for plots."""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats
from frameden.priors import family_named
from frameden.sampling.posterior import Histogram, ParameterSummary, Posterior

PLOTTED_PARAMETERS = {"alpha": "scale \u03b1", "beta": "shape \u03b2"}
MAX_PLOTTED_GROUPS = 90
# Okabe and Ito's colours, which stay apart for colour-blind readers.
CHAIN_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")
_CURVE_POINTS, _MOST_CURVES = 123, 100
_POSTERIOR_BINS = 24


@dataclass(frozen=True)
class Group:
    """All that is plotted for one group."""

    name: str
    iterations: Floats
    draws: dict[str, Floats]
    """By parameter, shaped (chain, draw)."""
    summary: dict[str, ParameterSummary]
    histogram: Histogram
    family: str

    def posterior_bars(self, parameter: str) -> tuple[Floats, Floats]:
        """Heights and edges of the histogram of one parameter's draws."""
        draws = self.draws[parameter]
        low, high = float(draws.min()), float(draws.max())
        # A chain that never moved still gets bins of some width.
        margin = 0.0 if high - low > 1e-9 * high else 0.01 * high
        counts, edges = np.histogram(draws, _POSTERIOR_BINS, (low - margin, high + margin))
        return counts / counts.max(), edges

    def density(self, alpha: Floats | float, beta: Floats | float) -> tuple[Floats, Floats]:
        """The prior across the histogram, with a row for each pair of parameters."""
        x = np.linspace(self.histogram.edges[0], self.histogram.edges[-1], _CURVE_POINTS)
        return x, np.exp(
            family_named(self.family).log_density(x, np.log(alpha).reshape(-1, 1), np.reshape(beta, (-1, 1)))
        )

    def predictive(self) -> tuple[Floats, Floats, Floats]:
        """The posterior predictive density, which is the mean over the draws, and the two ends of its 90% band.

        The law at the mean alpha and mean beta is no substitute: where beta is small it lies far off the posterior.
        """
        step = self.draws["alpha"].size // _MOST_CURVES | 1
        x, curves = self.density(self.draws["alpha"].ravel()[::step], self.draws["beta"].ravel()[::step])
        return x, curves.mean(axis=0), np.quantile(curves, [0.05, 0.95], axis=0)

    def density_limits(self) -> tuple[float, float]:
        """For a logarithmic axis that shows every bar."""
        bars = self.histogram.density[self.histogram.density > 0]
        return (float(bars.min()) / 2, float(bars.max()) * 2) if bars.size else (0.1, 1.0)


def groups_of(posterior: Posterior, label: str = "") -> list[Group]:
    return [
        Group(
            f"{label}/{name}" if label else name,
            np.array(posterior.draw_iterations, float),
            {parameter: draws[:, :, index] for parameter, draws in posterior.draws.items()},
            {row.parameter: row for row in posterior.summary if row.group == name},
            posterior.histograms[index],
            posterior.family,
        )
        for index, name in enumerate(posterior.groups)
    ]
