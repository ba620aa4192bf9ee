"""The result of sampling one channel of one plane."""

from dataclasses import dataclass, field
from typing import Literal

from frameden.arrays import Floats
from frameden.findings import Finding
from frameden.priors import PRIORS

StopOn = Literal["image", "hyper"]


@dataclass(frozen=True)
class ParameterSummary:
    """One hyper-parameter of one group, from the kept draws."""

    group: str
    parameter: str
    mean: float
    sd: float
    q05: float
    q95: float
    psrf: float
    """Gelman and Rubin's factor, as in the paper."""
    rhat: float
    """Rank-normalised split R-hat."""
    ess: float


@dataclass(frozen=True)
class Histogram:
    """The density of one group's sampled coefficients."""

    edges: Floats
    density: Floats


@dataclass(frozen=True)
class Posterior:
    mean: Floats
    std: Floats
    groups: tuple[str, ...]
    draws: dict[str, Floats]
    """`alpha`, `beta` and, for the paper's prior, `gamma` after burn-in, each shaped (chain, draw, group)."""
    draw_iterations: tuple[int, ...]
    """The iteration at which each draw was made."""
    summary: tuple[ParameterSummary, ...]
    histograms: tuple[Histogram, ...]
    """One per group."""
    iterations: int
    stop_on: StopOn
    converged: bool
    """Whether the quantity named by `stop_on` has converged."""
    image_psrf: float
    findings: tuple[Finding, ...]
    noise_draws: Floats | None = None
    """When the level was sampled: sigma (its root mean square, if per pixel) or delta, shaped (chain, draw)."""
    noise_summary: ParameterSummary | None = None
    image_converged: bool | None = None
    hyper_converged: bool | None = None
    """The two verdicts, whichever the run stopped on. These and all that follow are empty in older checkpoints."""
    acceptance: dict[str, float] = field(default_factory=dict)
    """By move, the share of proposals that were accepted after tuning."""
    sd_draws: Floats | None = None
    """The standard deviation of each group's law, shaped like `draws`."""
    sd_summary: tuple[ParameterSummary, ...] = ()
    sd_upper_bounds: dict[str, float] = field(default_factory=dict)
    """The 95% quantile of sd, for the groups that are so far below the noise that the data set no lower bound."""
    coefficients: dict[str, Floats] | None = None
    """If they were asked for: see `frames.subbands`."""
    region_figures: Floats | None = None
    """If there were regions: the variance of each one's sum, and its split R-hat."""
    deviations: Floats | None = None
    """Of the images that were drawn, from the mean."""
    models: int = 1
    """So many were sampled apart. Their draws follow each other in turn."""
    family: str = PRIORS[0]
    risk_terms: tuple[float, ...] = ()
    """Root mean squares: the posterior's sd and, under white noise and no blur, what was removed and the noise."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """About the run as a whole, such as reaching the iteration limit."""
        return tuple(finding for finding in self.findings if finding.code != "group")

    @property
    def hyper_warnings(self) -> tuple[str, ...]:
        """Name the groups that have not converged, sit on a bound, or about which the data say little."""
        return tuple(finding for finding in self.findings if finding.code == "group")
