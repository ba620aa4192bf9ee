"""The two jobs, from samples and a spec to a result."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from frameden import __version__
from frameden.errors import InputError
from frameden.noise.likelihoods import approximation_notes
from frameden.pipeline.chains import Sampled, run_chains
from frameden.pipeline.estimates import copy_duplicates, estimate
from frameden.pipeline.execution import Execution, Journal
from frameden.pipeline.model import Model, check_for_denoising, check_for_sampling, runs_chains, settle_model
from frameden.pipeline.result import DenoiseResult, HyperResult
from frameden.pipeline.scoring import Reference, Rounding, check_reference, rounding_warnings, score
from frameden.pipeline.sites import ChainPlan, no_chains, plan_chains
from frameden.pipeline.source import Source
from frameden.pipeline.watching import Progress
from frameden.report.draws import equal_draws
from frameden.sampling.posterior import StopOn
from frameden.spec.model import Spec


@dataclass(frozen=True)
class Request:
    source: Source
    spec: Spec
    shape: tuple[int, ...]
    """The shape in which the caller wants arrays back."""
    reference: Reference | None = None
    rounding: Rounding | None = None
    """If the image will be written as integers."""
    warnings: tuple[str, ...] = ()
    """Known before the run, such as those from reading the file."""


def run_denoise(request: Request, execution: Execution) -> DenoiseResult:
    check_for_denoising(request.spec)
    if request.reference is not None:
        check_reference(request.source, request.reference)
    journal = Journal(execution)
    # The work is divided among our own threads; BLAS threads on top would fight them and change the rounding.
    with threadpool_limits(1):
        model = _begin(request, journal)
        plan = _plan_for_denoising(model)
        sampled = run_chains(model, plan, "image", journal)
        image, stages = estimate(model, sampled, request.reference is not None, journal)
    journal.warn(*rounding_warnings(model, image, request.rounding))
    metrics = {}
    if request.reference is not None:
        with journal.timed("metrics"):
            metrics = score(request.source, request.reference, stages, image, request.rounding)
    return DenoiseResult(planes=image, metrics=metrics, **_findings(request, model, plan, sampled, "image", journal))


def run_estimate_hyper(request: Request, execution: Execution) -> HyperResult:
    check_for_sampling(request.spec)
    journal = Journal(execution)
    with threadpool_limits(1):
        model = _begin(request, journal)
        if not any(model.channels):
            raise InputError(
                "there is nothing to estimate: the image is constant, or its noise level is 0 (set a small one)"
            )
        check_for_sampling(model.spec)
        plan = plan_chains(model.source, model.channels, model.spec, needed_everywhere=False)
        sampled = run_chains(model, plan, "hyper", journal)
    journal.warn(*sampled.hyper_warnings)
    return HyperResult(**_findings(request, model, plan, sampled, "hyper", journal))


def _begin(request: Request, journal: Journal) -> Model:
    journal.warn(*request.warnings)
    journal.watcher.advance(Progress("noise", 0.0))
    with journal.timed("noise"):
        model = settle_model(request.source, request.spec)
    journal.watcher.found_noise(model.finding.description)
    journal.warn(*model.finding.warnings)

    def fingerprint() -> str:
        return hashlib.sha256(f"{__version__} {model.spec!r} {request.source.digest()}".encode()).hexdigest()

    journal.open_checkpoints(fingerprint)
    return model


def _plan_for_denoising(model: Model) -> ChainPlan:
    spec = model.spec
    if not any(model.channels):
        return no_chains("the image is constant or has no noise, and comes back as it was")
    if not runs_chains(spec):
        return no_chains("the sampler is none" if spec.sampler.method == "none" else "the Wiener filter needs none")
    check_for_sampling(spec)
    return plan_chains(model.source, model.channels, spec, needed_everywhere=spec.estimator in ("mmse", "map"))


def _findings(
    request: Request, model: Model, plan: ChainPlan, sampled: Sampled, stop_on: StopOn, journal: Journal
) -> dict[str, Any]:
    """The fields that both kinds of result have."""
    if sampled.std is not None:
        copy_duplicates(sampled.std, model)
    image_psrf = _worst(sampled.image_psrfs)
    return {
        "spec": model.spec,
        "shape": request.shape,
        "noise_description": model.finding.description,
        "noise_estimated": model.finding.estimated,
        "posteriors": equal_draws(sampled.posteriors),
        "coverage": plan.coverage,
        "std_planes": sampled.std,
        "converged": all(sampled.converged) if sampled.converged else None,
        "iterations": sampled.iterations,
        "psrf": image_psrf if stop_on == "image" else _worst(sampled.hyper_psrfs),
        "image_psrf": image_psrf,
        "warnings": tuple(journal.warnings),
        "hyper_warnings": tuple(sampled.hyper_warnings),
        "notes": _notes(model, plan),
        "timings": journal.timings,
    }


def _worst(psrfs: list[float]) -> float | None:
    return float(np.fmax.reduce(psrfs)) if psrfs else None


def _notes(model: Model, plan: ChainPlan) -> tuple[str, ...]:
    source, notes = model.source, list[str]()
    if plan.sites:
        from frameden.frames.build import fitting_levels

        notes += approximation_notes(model.spec.noise)
        levels = fitting_levels(model.spec.frame, plan.sites[0].tile.outer.shape)
        if levels < model.spec.frame.levels:
            notes.append(f"The image is too small for {model.spec.frame.levels} levels, so the frame has {levels}.")
    if any(channel != original for originals in source.originals for channel, original in originals.items()):
        notes.append("Channels that were equal were denoised once, and are still equal.")
    if any(len(originals) < source.planes.shape[3] for originals in source.originals):
        notes.append("Constant channels were left as they came.")
    if source.missing is not None:
        notes.append(f"{np.count_nonzero(source.missing)} missing samples were left as they came.")
    return tuple(notes)
