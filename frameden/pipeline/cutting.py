"""The third step: which planes go together in slabs, and where the chains run."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from frameden.estimators import estimator_named
from frameden.execution.journal import Journal
from frameden.findings import Finding
from frameden.pipeline.blurring import deep_lines
from frameden.pipeline.chain_plan import ChainPlan, no_chains, plan_chains
from frameden.pipeline.cutter import Slab, slabs_of
from frameden.pipeline.repairing import Work
from frameden.pipeline.request import check_for_sampling, runs_chains
from frameden.samples.stack import Stack
from frameden.spec.stack import StackSpec

if TYPE_CHECKING:
    from frameden.identify.planes.runs import Runs

_ALONG = {"depth": " along depth", "time": " along time"}


@dataclass(frozen=True)
class Pieces:
    work: Work
    slabs: list[Slab]
    """They cover the planes that there is work on, with shares that sum to 1. Each estimator tiles them as it needs."""
    chains: ChainPlan


def cut(work: Work, journal: Journal) -> Pieces:
    planes = [plane for plane, channels in enumerate(work.channels) if channels]
    slabs, note = list[Slab](), ""
    if planes and (blur := work.repaired.blur) and blur.reach[0]:
        lines = deep_lines(work.observed)
        stack = Stack(np.zeros((len(lines[0]), 2), int), "solid")
        slabs = [slab for line in lines for slab in slabs_of(line, stack, blur.reach[0])]
    elif len(planes) > 1 and work.spec.stack.mode != "planes":
        with journal.timed("stack"):
            slabs, note = joined_slabs(work)
    joined = {plane for slab in slabs for plane in slab.planes}
    alone = (f"{kind}-{plane}-0" for plane in joined for kind in ("estimate", "stages"))
    if journal.store and any(map(journal.store.is_finished, alone)):
        work = replace(work, spec=work.spec.model_copy(update={"stack": StackSpec(mode="planes")}))
        (slabs, note), joined = _one_by_one("an earlier release began the run that way"), set()
    if work.request.why_no_chains:
        # The report's spec names every key, and would otherwise ask for them.
        sampler = work.spec.sampler.model_copy(update={"method": "none"})
        work = replace(work, spec=work.spec.model_copy(update={"sampler": sampler}))
    if note:
        journal.warn(Finding("note", note))
    slabs += [Slab((plane,)) for plane in planes if plane not in joined]
    return Pieces(work, sorted(slabs, key=lambda slab: slab.planes), _chain_plan(work, bool(joined)))


def joined_slabs(work: Work) -> tuple[list[Slab], str]:
    """With what the report says of them."""
    spec, law = work.spec, work.law
    if not estimator_named(spec.estimator).joins_planes:
        return _one_by_one(f"estimator {spec.estimator} is two-dimensional")
    if law.traits.why_planes_stay_apart:
        return _one_by_one(law.traits.why_planes_stay_apart)
    if all(map(law.is_noiseless, range(work.observed.planes.shape[3]))):
        return _one_by_one("impulses and stripes are repaired within each plane, and there is no other noise")
    from frameden.identify.planes.runs import find_runs

    found = find_runs(work.repaired, law, work.channels, spec.stack.mode == "joint")
    if found.runs:
        slabs = [slab for run in found.runs for slab in slabs_of(run.planes, run.stack)]
        return slabs, _describe(found, sum(map(bool, work.channels)))
    if not found.along:
        return _one_by_one("they are channels")
    reason = (
        "neighbours share their noise" if found.shared_noise else "they do not look like frames or slices of one scene"
    )
    return _one_by_one(reason + "; stack.mode: joint overrides this" * (spec.stack.mode == "auto"))


def _one_by_one(reason: str) -> tuple[list[Slab], str]:
    return [], f"The planes were denoised one by one: {reason}."


def _describe(found: "Runs", count: int) -> str:
    joined, runs = sum(len(run.planes) for run in found.runs), found.runs
    text = f"{'All' if joined == count else f'{joined} of'} {count} planes were refined with their neighbours"
    text += _ALONG.get(found.along, "") + (f", in {len(runs)} separate runs" if len(runs) > 1 else "") + "."
    if found.step > 1:
        why = "adjacent ones share their noise" if found.shared_noise else "they alternate, as channels do"
        text += f" Only planes {found.step} apart count as neighbours, because {why}."
    if drift := max(int(abs(run.stack.drift).max()) for run in runs):
        text += f" A drift of up to {drift} pixel{'s' * (drift > 1)} was followed."
    return text


def _chain_plan(work: Work, joined: bool) -> ChainPlan:
    spec, request = work.spec, work.request
    if not any(work.channels):
        return no_chains("the image is constant or has no noise, and comes back as it was")
    if spec.sampler.method == "none":
        return no_chains(request.why_no_chains or "the sampler is none")
    if not request.runs_chains:
        return no_chains("nothing would use them" if runs_chains(spec) else "the Wiener filter needs none")
    check_for_sampling(spec)
    return plan_chains(work.observed, work.channels, spec, request.needs_chains_everywhere, joined)
