"""The two jobs, from samples and a spec to a result."""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from frameden.arrays import Floats
from frameden.errors import InputError
from frameden.execution.journal import Execution, Journal
from frameden.execution.watching import Progress
from frameden.findings import Finding
from frameden.identify.finding import NoiseFinding, find_noise
from frameden.noise.moments import true_law
from frameden.noise.observed import Observed
from frameden.noise.section import NoiseSpec, noise_model
from frameden.pipeline.chain_plan import ChainPlan, no_chains, plan_chains
from frameden.pipeline.chains import Sampled, run_chains
from frameden.pipeline.coefficients import gather_coefficients
from frameden.pipeline.estimates import copy_duplicates, estimate, restore_the_rest
from frameden.pipeline.joining import ON_CHAINS, join_planes, one_by_one
from frameden.pipeline.resolved import (
    Resolved,
    check_for_denoising,
    check_for_sampling,
    requires_chains,
    resolve,
    runs_chains,
)
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.rounding import rounding_warnings
from frameden.pipeline.scoring import Reference, Rounding, check_bars, check_reference, score
from frameden.pipeline.stamps import earlier_formats, fingerprint
from frameden.pipeline.thinning import equal_draws
from frameden.sampling.posterior import StopOn
from frameden.spec.model import Spec
from frameden.spec.stack import StackSpec


@dataclass(frozen=True)
class Wants:
    """What the caller has a use for, besides the image. None of it changes the image."""

    chains: bool = True
    """Without it, they still run for an estimator that is made from them."""
    error_bars: bool = True
    coefficients: bool = False


@dataclass(frozen=True)
class Request:
    observed: Observed
    spec: Spec
    shape: tuple[int, ...]
    """The shape in which the caller wants arrays back."""
    reference: Reference | None = None
    rounding: Rounding | None = None
    """If the image will be written as integers."""
    warnings: tuple[str, ...] = ()
    """Known before the run, such as those from reading the file."""
    wants: Wants = field(default_factory=Wants)

    @property
    def runs_chains(self) -> bool:
        """When denoising."""
        wanted = self.wants.chains and runs_chains(self.spec)
        return wanted or self.wants.coefficients or requires_chains(self.spec)


def run_denoise(request: Request, execution: Execution) -> DenoiseResult:
    check_for_denoising(request.spec, request.wants.coefficients)
    if request.reference is not None:
        check_reference(request.observed, request.reference)
    journal = Journal(execution)
    # The work is divided among our own threads; BLAS threads on top would fight them and change the rounding.
    with threadpool_limits(1):
        resolved = _joined(_begin(request, journal), journal)
        plan = _plan_for_denoising(request, resolved)
        sampled = run_chains(resolved, plan, "image", journal, request.wants.coefficients)
        image, stages = estimate(resolved, sampled, request.reference is not None, journal)
        journal.warn("rounding", *rounding_warnings(resolved, image, request.rounding))
        metrics = {}
        if request.reference is not None:
            with journal.timed("metrics"):
                metrics = score(request.observed, request.reference, stages, image, request.rounding)
        del stages
        peak = metrics["result"].data_range if metrics else None
        errors = _error_fields(request, resolved, image, peak, journal) if request.wants.error_bars else {}
    shared = _shared_fields(request, resolved, plan, sampled, "image", journal)
    return DenoiseResult(planes=image, metrics=metrics, **errors, **shared)


def _error_fields(
    request: Request, resolved: Resolved, image: Floats, peak: float | None, journal: Journal
) -> dict[str, Any]:
    from frameden.pipeline.error_bars import error_bars

    rounding = request.rounding
    bars = error_bars(resolved, image, rounding.step if rounding else 0.0, peak, journal)
    check = request.reference and check_bars(request.reference, image, bars.planes, rounding)
    return {"error_planes": bars.planes, "predicted": bars.predicted, "error_doubt": bars.doubt, "error_check": check}


def run_estimate_hyper(request: Request, execution: Execution) -> HyperResult:
    check_for_sampling(request.spec)
    journal = Journal(execution)
    with threadpool_limits(1):
        resolved = _begin(request, journal)
        if not any(resolved.channels):
            raise InputError(
                "there is nothing to estimate: the image is constant, or its noise level is 0 (set a small one)"
            )
        check_for_sampling(resolved.spec)
        plan = plan_chains(resolved.observed, resolved.channels, resolved.spec, request.wants.coefficients)
        sampled = run_chains(resolved, plan, "hyper", journal, request.wants.coefficients)
    journal.warn("group", *sampled.hyper_warnings)
    return HyperResult(**_shared_fields(request, resolved, plan, sampled, "hyper", journal))


def _begin(request: Request, journal: Journal) -> Resolved:
    journal.warn("file", *request.warnings)
    journal.watcher.advance(Progress("noise", 0.0))
    digest = cache(request.observed.digest)
    journal.open_checkpoints(lambda: fingerprint(request.spec, digest()))
    with journal.timed("noise"):
        resolved = resolve(request.observed, request.spec, _noise_of(request, journal))
    journal.watcher.found_noise(resolved.finding.description)
    journal.warn("noise", *resolved.finding.warnings)
    if journal.store:
        journal.store.resume(earlier_formats(resolved.spec, digest()))
    return resolved


def _joined(resolved: Resolved, journal: Journal) -> Resolved:
    if len(resolved.observed.planes) == 1:
        return resolved
    with journal.timed("stack"):
        joining = join_planes(resolved.observed, resolved.spec, resolved.finding.noise, resolved.channels)
    alone = (f"{kind}-{plane}-0" for run in joining.runs for plane in run.planes for kind in ("estimate", "stages"))
    if journal.store and any(map(journal.store.is_finished, alone)):
        spec = resolved.spec.model_copy(update={"stack": StackSpec(mode="planes")})
        return replace(resolved, spec=spec, joining=one_by_one("an earlier release began the run that way"))
    return replace(resolved, joining=joining)


def _noise_of(request: Request, journal: Journal) -> NoiseFinding:
    """An estimate is checkpointed too, so that a release that would find another can still finish the run."""
    if journal.store and (stored := journal.store.recall("noise")):
        return NoiseFinding(**{**stored, "noise": noise_model(**stored["noise"])})
    finding = find_noise(request.observed, request.spec.noise.model, across_planes=request.spec.stack.mode != "planes")
    if journal.store and finding.estimated:
        journal.store.finish("noise", {**vars(finding), "noise": NoiseSpec.of(finding.noise).model_dump()})
    return finding


def _plan_for_denoising(request: Request, resolved: Resolved) -> ChainPlan:
    spec = resolved.spec
    if not any(resolved.channels):
        return no_chains("the image is constant or has no noise, and comes back as it was")
    if spec.sampler.method == "none":
        return no_chains("the sampler is none")
    if not request.runs_chains:
        return no_chains("nothing would use them" if runs_chains(spec) else "the Wiener filter needs none")
    check_for_sampling(spec)
    everywhere = requires_chains(spec) or request.wants.coefficients
    return plan_chains(resolved.observed, resolved.channels, spec, everywhere, bool(resolved.joining.runs))


def _shared_fields(
    request: Request, resolved: Resolved, plan: ChainPlan, sampled: Sampled, stop_on: StopOn, journal: Journal
) -> dict[str, Any]:
    """The fields that both kinds of result have."""
    if sampled.mean is not None and sampled.std is not None:
        restore_the_rest(sampled.mean, resolved)
        copy_duplicates(sampled.std, resolved)
    image_psrf = _worst(sampled.image_psrfs)
    groups = (Finding("group", text) for text in sampled.hyper_warnings)
    notes = (Finding("note", text) for text in _notes(resolved, plan))
    return {
        "spec": resolved.spec,
        "shape": request.shape,
        "noise_description": resolved.finding.description,
        "noise_estimated": resolved.finding.estimated,
        "posteriors": equal_draws(sampled.posteriors),
        "coverage": plan.coverage,
        "replaced_planes": resolved.observed.flaws.outliers if resolved.observed.flaws else None,
        "level_factors": level_map.factors if (level_map := true_law(resolved.finding.noise).level_map) else None,
        "std_planes": sampled.std,
        "mean_planes": sampled.mean,
        "coefficients": gather_coefficients(resolved.observed, sampled.coefficients) if sampled.coefficients else None,
        "converged": all(sampled.converged) if sampled.converged else None,
        "iterations": sampled.iterations,
        "psrf": image_psrf if stop_on == "image" else _worst(sampled.hyper_psrfs),
        "image_psrf": image_psrf,
        "findings": tuple(dict.fromkeys([*journal.findings, *groups, *notes])),
        "timings": journal.timings,
    }


def _worst(psrfs: list[float]) -> float | None:
    return float(np.fmax.reduce(psrfs)) if psrfs else None


def _notes(resolved: Resolved, plan: ChainPlan) -> tuple[str, ...]:
    observed, notes = resolved.observed, list(resolved.joining.notes)
    if plan.sites:
        from frameden.frames.build import fitting_levels

        notes += resolved.finding.noise.approximations() + (ON_CHAINS,) * bool(resolved.joining.runs)
        levels = fitting_levels(resolved.spec.frame, plan.sites[0].tile.outer.shape)
        if levels < resolved.spec.frame.levels:
            notes.append(f"The image is too small for {resolved.spec.frame.levels} levels, so the frame has {levels}.")
    if any(channel != original for originals in observed.originals for channel, original in originals.items()):
        notes.append("Channels that were equal were denoised once, and are still equal.")
    if any(len(originals) < observed.planes.shape[3] for originals in observed.originals):
        notes.append("Constant channels were left as they came.")
    notes += observed.flaws.notes if observed.flaws else ()
    if observed.drawn is not None:
        count = np.count_nonzero(observed.drawn)
        notes.append(f"{count} pixels of exactly flat areas, such as borders and captions, were left as they came.")
    if observed.missing is not None:
        notes.append(f"{np.count_nonzero(observed.missing)} missing samples were left as they came.")
    return tuple(notes)
