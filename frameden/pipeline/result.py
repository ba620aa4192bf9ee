"""What a run returns. Arrays whose names end in `planes` are shaped (planes, rows, columns, channels)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import NDArray

from frameden.arrays import Floats, Mask, Window
from frameden.estimators import estimator_named
from frameden.findings import Finding, doubts_among
from frameden.sampling.posterior import ParameterSummary, Posterior
from frameden.spec.model import Spec

if TYPE_CHECKING:
    from frameden.metrics import Metrics


@dataclass(frozen=True)
class LabelledPosterior:
    """The posterior of one channel of one plane, over `window`."""

    label: str
    """Such as `channel1` or `plane2/channel0/tile7`; empty when the run has one posterior."""
    plane: int
    channel: int
    window: Window
    posterior: Posterior

    def qualified(self, group: str) -> str:
        """A group's name, made unique in the run."""
        return f"{self.label}/{group}" if self.label else group


@dataclass(frozen=True)
class Coverage:
    """Where the chains ran."""

    kind: Literal["whole", "tiles", "sample", "none"]
    """On whole planes, on every tile, on a sample of tiles or planes, or nowhere."""
    fraction: float
    """Of the image's pixels."""
    description: str
    """The same in one sentence."""


@dataclass(frozen=True)
class Prediction:
    """The quality of an image as it is written, found without a reference."""

    rmse: float
    psnr_db: float
    gain_db: float
    """Over the input."""
    data_range: float


@dataclass(frozen=True)
class BarCheck:
    """The error bars against a reference."""

    coverage: float
    """The share of true values within 1.96 bars of the image."""
    predicted: tuple[float, ...]
    """The root mean square of the bars in each tenth of the samples, from the shortest bars to the longest."""
    actual: tuple[float, ...]
    """And that of the true errors there."""


@dataclass(frozen=True)
class Region:
    """One channel of one region: a row of regions.csv."""

    label: int
    channel: int
    pixels: int
    """Without those that are missing or masked."""
    sum: float
    sum_sd: float
    sum_low: float
    sum_high: float
    """The ends of the 95% interval."""
    mean: float
    mean_sd: float
    rhat: float
    """NaN unless the figures come from the chains."""
    basis: str
    """`posterior`, or `samples` for their own sum."""


@dataclass(frozen=True, kw_only=True)
class Result:
    """What `denoise` and `estimate_hyper` both find."""

    spec: Spec
    """Resolved: running it on the same input repeats the run."""
    shape: tuple[int, ...]
    """Of the array that was passed in."""
    noise_description: str
    noise_estimated: bool
    posteriors: tuple[LabelledPosterior, ...]
    """Those of a representative sample, if the chains ran on more pixels than the spec's budget."""
    coverage: Coverage
    std_planes: Floats | None
    """Posterior standard deviation, float32, when the chains covered the whole image."""
    converged: bool | None
    """Whether every run of chains met the PSRF threshold; None when none ran."""
    iterations: int
    """Of the longest run of chains."""
    psrf: float | None
    """The worst PSRF of what the run stopped on: the image, or the hyper-parameters."""
    image_psrf: float | None
    findings: tuple[Finding, ...]
    timings: dict[str, float]
    """Seconds by stage, with `total`."""
    noise_sd: float | None = None
    """The root mean square of the noise's law over the image, before `strength`."""
    level_ratio: float | None = None
    """The measured noise over the stated one, in standard deviations."""
    blur_description: str = ""
    """The PSF, if there is one, and what was done to it."""
    mean_planes: Floats | None = None
    """The posterior mean, to which `std_planes` belongs."""
    mmse_predicted_rmse: float | None = None
    """The error of that mean, found without a reference, wherever the chains ran."""
    coefficients: dict[str, NDArray[Any]] | None = None
    """If they were asked for: the arrays of coefficients.npz."""
    replaced_planes: Mask | None = None
    """The samples that were taken for impulses, if the noise has any."""
    level_factors: Floats | None = None
    """Under `noise.local` or `noise.field`: the factor on the noise's level in each cell of 8x8 pixels."""

    def texts(self, *topics: str) -> tuple[Finding, ...]:
        return tuple(finding for finding in self.findings if finding.topic in topics)

    @property
    def warnings(self) -> tuple[Finding, ...]:
        """Strings, each with a `code`. Those about single groups count only where they are the result."""
        quiet = ("note",) if isinstance(self, HyperResult) else ("note", "group")
        return tuple(finding for finding in self.findings if finding.code not in quiet)

    @property
    def doubts(self) -> tuple[str, ...]:
        """The codes of those warnings that mean that the result may be wrong."""
        from_chains = isinstance(self, HyperResult) or estimator_named(self.spec.estimator).chains == "required"
        return doubts_among(self.findings, from_chains)

    @property
    def hyper_warnings(self) -> tuple[Finding, ...]:
        """About single groups; they do not bear on the image."""
        return self.texts("group")

    @property
    def notes(self) -> tuple[Finding, ...]:
        """Where the model only approximates the data, and what was left as it came."""
        return self.texts("note")

    @property
    def std(self) -> Floats | None:
        """`std_planes` in the shape of the input."""
        return self._as_passed(self.std_planes)

    @property
    def mean(self) -> Floats | None:
        """`mean_planes` in the shape of the input."""
        return self._as_passed(self.mean_planes)

    @property
    def replaced(self) -> Mask | None:
        """`replaced_planes` in the shape of the input."""
        return self._as_passed(self.replaced_planes)

    def _as_passed(self, planes: NDArray[Any] | None) -> NDArray[Any] | None:
        return None if planes is None else planes.reshape(self.shape)

    @property
    def image_converged(self) -> bool | None:
        """Whether the chains agree on the image, whatever they stopped on."""
        if self.image_psrf is None or not isinstance(self, HyperResult):
            return self.converged
        regrouped = any(one.posterior.image_converged is False for one in self.posteriors)
        return self.image_psrf < self.spec.sampler.psrf and not regrouped

    @property
    def hyper_converged(self) -> bool | None:
        """Whether they agree on every hyper-parameter that is shown, whatever they stopped on."""
        if not self.posteriors:
            return None
        verdicts = [one.posterior.hyper_converged for one in self.posteriors]
        return not self.unsettled and False not in verdicts and (self.converged or not isinstance(self, HyperResult))

    @property
    def unsettled(self) -> tuple[ParameterSummary, ...]:
        """The rows of `hyperparameters` and `noise_levels` whose PSRF or R-hat is not under the threshold."""
        limit = self.spec.sampler.psrf
        return tuple(row for row in (*self.hyperparameters, *self.noise_levels) if not row.psrf < limit > row.rhat)

    @property
    def group_sds(self) -> tuple[ParameterSummary, ...]:
        """The standard deviation of each group's coefficients, in the image's units."""
        return tuple(
            replace(row, group=one.qualified(row.group)) for one in self.posteriors for row in one.posterior.sd_summary
        )

    @property
    def sd_upper_bounds(self) -> dict[str, float]:
        """For groups so far below the noise that the data say no more: the 95% quantile of that sd."""
        return {
            one.qualified(group): bound
            for one in self.posteriors
            for group, bound in one.posterior.sd_upper_bounds.items()
        }

    @property
    def acceptance(self) -> dict[str, float]:
        """By move, the share of proposals accepted after tuning, averaged over the runs of chains."""
        shares: dict[str, list[float]] = {}
        for one in self.posteriors:
            for move, share in one.posterior.acceptance.items():
                shares.setdefault(move, []).append(share)
        return {move: sum(each) / len(each) for move, each in shares.items()}

    @property
    def hyperparameters(self) -> tuple[ParameterSummary, ...]:
        """A row per group and parameter, under qualified group names."""
        return tuple(
            replace(row, group=labelled.qualified(row.group))
            for labelled in self.posteriors
            for row in labelled.posterior.summary
        )

    @property
    def noise_levels(self) -> tuple[ParameterSummary, ...]:
        """The posterior of the noise level, wherever the chains sampled it."""
        return tuple(
            replace(row, group=labelled.qualified(row.group))
            for labelled in self.posteriors
            if (row := labelled.posterior.noise_summary) is not None
        )


@dataclass(frozen=True, kw_only=True)
class HyperResult(Result):
    """The hyper-parameters' posterior, from chains that stopped on the worst of them."""


@dataclass(frozen=True, kw_only=True)
class DenoiseResult(Result):
    """The estimate named by `spec.estimator`, from chains that stopped on the image."""

    planes: Floats
    """In the input's units, not rounded. Missing samples are as they came."""
    metrics: dict[str, Metrics]
    """With a reference: `noisy`, each intermediate estimate in the order it was made, then `result`."""
    error_planes: Floats | None = None
    """The standard deviation of the error of `planes`, float32; NaN where missing. None if it was not asked for."""
    predicted: Prediction | None = None
    error_doubt: str = ""
    """Why the error is only rough, and nothing is predicted."""
    error_check: BarCheck | None = None
    """With a reference."""
    regions: tuple[Region, ...] | None = None
    draw_planes: Floats | None = None
    """Plausible clean images, float32, along a first axis."""

    @property
    def draws(self) -> Floats | None:
        """`draw_planes`, each in the shape of the input."""
        return None if self.draw_planes is None else self.draw_planes.reshape(-1, *self.shape)

    @property
    def error(self) -> Floats | None:
        """`error_planes` in the shape of the input."""
        return self._as_passed(self.error_planes)

    @property
    def image(self) -> Floats:
        """`planes` in the shape of the input."""
        return self.planes.reshape(self.shape)
