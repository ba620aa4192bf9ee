"""The first step: what noise the image has, and so what the spec left open."""

from collections.abc import Callable
from functools import cache
from typing import Literal, NamedTuple

from frameden.execution.journal import Journal
from frameden.execution.watching import Progress
from frameden.findings import Finding
from frameden.identify.finding import NoiseFinding, find_noise, from_variance, under_blur, uneven_level
from frameden.noise.model import Noise
from frameden.noise.section import NoiseSpec, noise_model
from frameden.pipeline.request import Request
from frameden.pipeline.stamps import earlier_formats, fingerprint
from frameden.samples.observation import UnevenLevel
from frameden.samples.observed import Observed
from frameden.spec.model import Spec


class Identified(NamedTuple):
    spec: Spec
    """Resolved. Values given per channel count all the image's channels."""
    finding: NoiseFinding
    uneven: UnevenLevel | None


def identify(request: Request, journal: Journal, frame: Literal["shifts", "union"]) -> Identified:
    """It also opens the checkpoints, which depend on what it finds. `frame` serves if the spec names none."""
    observed, across_planes = request.observed, request.spec.stack.mode != "planes"
    journal.warn(*request.warnings)
    journal.watcher.advance(Progress("noise", 0.0))
    digest = cache(observed.digest)
    spec = request.spec.with_frame("union" if _was_begun_on_a_union(request, digest, journal) else frame)
    if observed.whole.is_a_line:
        spec = spec.model_copy(update={"frame": spec.frame.for_a_signal(observed.whole.pixels)})
    journal.open_checkpoints(
        lambda: fingerprint(spec, digest() + (spec.frame.atoms.digest() if spec.frame.atoms else ""))
    )
    with journal.timed("noise"):
        finding = (
            request.finding or _recalled(journal) or _saved(journal, _found(observed, spec.noise.model, across_planes))
        )
        uneven = uneven_level(observed, finding, across_planes)
    journal.watcher.found_noise(finding.description)
    journal.warn(*finding.warnings)
    spec = resolved_spec(spec, finding)
    if journal.store:
        journal.store.resume(earlier_formats(spec, digest()))
    return Identified(spec, finding, uneven)


def _found(observed: Observed, noise: Noise, across_planes: bool) -> NoiseFinding:
    found = find_noise(observed, noise, across_planes) if observed.sds is None else from_variance(observed, noise)
    return under_blur(observed, found) if observed.blur else found


def resolved_spec(spec: Spec, finding: NoiseFinding) -> Spec:
    sampler, stated = spec.sampler, spec.noise.model.law
    if sampler.noise_level is None:
        sampled = finding.estimated and stated.level is None and stated.traits.level_can_be_sampled and not spec.blur
        sampler = sampler.model_copy(update={"noise_level": "sampled" if sampled else "fixed"})
    return spec.model_copy(update={"noise": NoiseSpec.of(finding.noise), "sampler": sampler})


def _was_begun_on_a_union(request: Request, digest: Callable[[], str], journal: Journal) -> bool:
    """That was the default of earlier releases, whose runs are finished as they began."""
    spec, stamps = request.spec.with_frame("union"), journal.stored_stamps()
    if request.spec.frame.kind != "auto" or not stamps:
        return False
    if any(stamp.startswith("1:") for stamp in stamps):
        resolved = resolved_spec(spec, find_noise(request.observed, spec.noise.model, spec.stack.mode != "planes"))
        if stamps & earlier_formats(resolved, digest()).keys():
            return True
    return f"2:{fingerprint(spec, digest())}" in stamps


def _saved(journal: Journal, finding: NoiseFinding) -> NoiseFinding:
    """An estimate is checkpointed too, so that a release that would find another can still finish the run."""
    if journal.store and finding.estimated:
        said = {key: getattr(finding, key) for key in ("description", "estimated", "warnings", "sd", "level_ratio")}
        journal.store.finish("noise", {**said, "noise": NoiseSpec.of(finding.noise).model_dump()})
    return finding


def _recalled(journal: Journal) -> NoiseFinding | None:
    stored = journal.store and journal.store.recall("noise")
    if not stored:
        return None
    # Release 0.2.0 stored text alone.
    warnings = tuple(one if isinstance(one, Finding) else Finding("noise-model", one) for one in stored["warnings"])
    return NoiseFinding(**{**stored, "noise": noise_model(**stored["noise"]), "warnings": warnings})
