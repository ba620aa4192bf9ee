"""Running the chains of every planned site, and gathering what they found."""

import zlib
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.estimators.interface import Estimate
from frameden.execution.journal import Journal
from frameden.findings import Finding
from frameden.pipeline.chain_plan import ChainPlan, Site
from frameden.pipeline.cutter import Slab
from frameden.pipeline.repairing import Work
from frameden.pipeline.request import requires_chains
from frameden.pipeline.result import LabelledPosterior
from frameden.pipeline.tasks import ChainTask
from frameden.sampling.posterior import Posterior, StopOn
from frameden.spec.sampler import Goal, SamplerSpec

_PLACES_NAMED = 3
_WARNINGS_SHOWN = 12
_LEAST_SHARE = 0.1
"""Of the posterior's variance. Stein's estimate is a small difference of large terms, and can be negative."""


@dataclass
class Sampled:
    """The arrays are shaped like the observed, and exist only if the chains covered it."""

    mean: Floats | None = None
    std: Floats | None = None
    image: Floats | None = None
    """Of an estimator that requires chains."""
    deviations: Floats | None = None
    """Of each drawn image from the mean."""
    regions: Floats | None = None
    """By region and channel: the variance of its sum, its R-hat, and how many of its pixels those are of."""
    posteriors: list[LabelledPosterior] = field(default_factory=list)
    converged: list[bool] = field(default_factory=list)
    iterations: int = 0
    image_psrfs: list[float] = field(default_factory=list)
    hyper_psrfs: list[float] = field(default_factory=list)
    hyper_warnings: list[str] = field(default_factory=list)
    risks: list[tuple[int, tuple[float, ...]]] = field(default_factory=list)
    """The pixels and `risk_terms` of each run."""
    coefficients: list[tuple[Site, dict[str, Floats]]] = field(default_factory=list)

    def add(self, site: Site, posterior: Posterior, estimate: Estimate | None) -> None:
        image = estimate.image[0, :, :, 0] if estimate else None
        for total, values in ((self.mean, posterior.mean), (self.std, posterior.std), (self.image, image)):
            if total is not None and values is not None:
                site.tile.blend_into(total[site.plane, :, :, site.channel], values)
        if self.deviations is not None and posterior.deviations is not None:
            # Blending would narrow them, since the tiles' chains are independent.
            core = posterior.deviations[:, *site.tile.core_in_outer]
            self.deviations[:, site.plane, *site.tile.core.slices, site.channel] = core
        posterior = replace(posterior, deviations=None)
        self.converged.append(bool(posterior.converged))
        self.iterations = max(self.iterations, int(posterior.iterations))
        self.risks.append((site.tile.core.pixels, posterior.risk_terms))
        self.image_psrfs.append(posterior.image_psrf)
        self.hyper_psrfs += [row.psrf for row in posterior.summary]
        if posterior.coefficients is not None:
            self.coefficients.append((site, posterior.coefficients))
        if site.reported:
            self.posteriors.append(LabelledPosterior(site.label, site.plane, site.channel, site.tile.outer, posterior))
            self.hyper_warnings += [_placed(warning, [site.label]) for warning in posterior.hyper_warnings]

    def predicted_rmse(self, strength: float) -> float | None:
        """Of the mean, by Stein's formula: its derivative in each sample is the posterior's variance over the noise's.

        Where that does not apply, it is the posterior's own sd.
        """
        if not self.risks or not all(terms for _, terms in self.risks):
            return None
        unit, squares = max(terms[0] for _, terms in self.risks) or 1.0, []
        for _, terms in self.risks:
            variance, *rest = np.square(np.divide(terms, unit))
            stein = rest[0] + (2 * variance - rest[1]) / strength**2 if rest else variance
            squares.append(max(stein, _LEAST_SHARE * variance))
        return unit * float(np.sqrt(np.average(squares, weights=[pixels for pixels, _ in self.risks])))

    def add_regions(self, site: Site, index: Ints, figures: Floats) -> None:
        """Tiles count as independent, which sums over their cores nearly are."""
        assert self.regions is not None
        (places, pixels), (variance, rhat, covered) = np.unique(index[index >= 0], return_counts=True), self.regions
        variance[places, site.channel] += figures[0]
        rhat[places, site.channel] = np.maximum(rhat[places, site.channel], figures[1])
        covered[places, site.channel] += pixels


def _regions_in(work: Work, site: Site) -> Ints | None:
    """Over the site's tile, and -1 outside its core. None if there are none."""
    if (regions := work.request.regions) is None:
        return None
    index, core = np.full(site.tile.outer.shape, -1, np.int32), (site.plane, *site.tile.core.slices, site.channel)
    missing = work.observed.missing
    index[site.tile.core_in_outer] = np.where(missing is not None and missing[core], -1, regions.places[core])
    return index if index.max() >= 0 else None


def run_chains(work: Work, plan: ChainPlan, stop_on: StopOn, journal: Journal) -> Sampled:
    if not plan.sites:
        return Sampled()
    shape, spec, coefficients = work.observed.planes.shape, work.spec, work.request.wants.coefficients
    if stop_on == "image" and not plan.everywhere and spec.frame.kind != "shifts":
        spec = spec.model_copy(update={"sampler": spec.sampler.on_a_sample()})
    wants_estimate = stop_on == "image" and requires_chains(spec)
    draws, regions = work.request.draws, work.request.regions if plan.everywhere else None
    sampled = Sampled(
        mean=np.zeros(shape) if plan.everywhere else None,
        std=np.zeros(shape, work.spread_type) if plan.everywhere else None,
        image=np.zeros(shape) if wants_estimate else None,
        deviations=np.zeros((draws, *shape), np.float32) if draws else None,
        regions=np.zeros((3, len(regions.labels), shape[3])) if regions else None,
    )

    def make_task(site: Site, name: str) -> ChainTask:
        problem = work.problem(Slab((site.plane,)), site.tile.outer, (site.channel,))
        stream = (site.plane, site.channel, site.tile.index)
        index = _regions_in(work, site) if regions else None
        if index is not None:
            index[index >= 0] = np.unique(index[index >= 0], return_inverse=True)[1]
        return ChainTask(name, problem, spec, stop_on, stream, wants_estimate, coefficients, index, draws)

    def name_of(site: Site) -> str:
        name, store = f"{stop_on}-{site.plane}-{site.channel}-{site.tile.index}", journal.store
        # A checkpoint may have been made with other regions, or none.
        index = _regions_in(work, site) if regions else None
        name += f"-draws{draws}" * bool(draws) + ("" if index is None else f"-{zlib.crc32(index.data):08x}")
        if not coefficients:
            return name
        # A run without coefficients may have left other tiles under this name, or chains that ended without them.
        lacking = store and store.is_finished(name) and store.outcome(name)[0].coefficients is None
        return f"{name}-coefficients" if lacking or not plan.within_budget else name

    goal: Goal = "both" if stop_on == "image" and spec.frame.kind == "shifts" else stop_on
    makers = {name_of(site): partial(make_task, site) for site in plan.sites}
    labels_by_finding: dict[Finding, list[str]] = {}
    with journal.timed("chains"):
        outcomes = journal.outcomes("chains", makers, partial(_forecast, spec.sampler, goal))
        for site, (posterior, estimate) in zip(plan.sites, outcomes, strict=True):
            sampled.add(site, posterior if coefficients else replace(posterior, coefficients=None), estimate)
            if posterior.region_figures is not None and (index := _regions_in(work, site)) is not None:
                sampled.add_regions(site, index, posterior.region_figures)
            for finding in posterior.findings:
                if finding.code != "group":
                    labels_by_finding.setdefault(finding, []).append(site.label)
    findings = list(labels_by_finding)
    for finding in findings[:_WARNINGS_SHOWN]:
        journal.warn(Finding(finding.code, _placed(finding, labels_by_finding[finding])))
    if rest := findings[_WARNINGS_SHOWN:]:
        journal.warn(Finding(rest[0].code, f"{len(rest)} more such warnings came from other tiles, channels or planes"))
    return sampled


def _forecast(sampler: SamplerSpec, goal: Goal, iteration: int, psrf: float | None) -> float:
    """The share of one run of chains that is done, given that PSRF - 1 falls roughly as 1 / iterations."""
    fewest, most = sampler.iteration_limits(goal)
    needed = iteration * (psrf - 1) / (sampler.psrf - 1) if psrf and psrf > 0 else fewest or most
    return min(iteration / min(max(needed, fewest, 1), most), 0.99)


def _placed(warning: str, labels: list[str]) -> str:
    places = ", ".join(labels[:_PLACES_NAMED])
    if len(labels) > _PLACES_NAMED:
        places += f" and {len(labels) - _PLACES_NAMED} more"
    return f"{places}: {warning}" if places else warning
