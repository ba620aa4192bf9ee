"""Assembling the estimate that the spec names, tile by tile."""

from functools import partial

import numpy as np

from frameden.arrays import Floats
from frameden.estimators import estimator_named
from frameden.execution.journal import Journal
from frameden.pipeline.chains import Sampled
from frameden.pipeline.resolved import Resolved
from frameden.pipeline.slabs import Slab
from frameden.pipeline.tasks import EstimateTask
from frameden.pipeline.tiles import Tile


def estimate(
    resolved: Resolved, sampled: Sampled, wants_stages: bool, journal: Journal
) -> tuple[Floats, dict[str, Floats]]:
    """The image and, if wanted, the estimates that came before it."""
    stages = {} if sampled.mean is None or resolved.spec.estimator == "mmse" else {"mmse": sampled.mean}
    image = sampled.image
    if not any(resolved.channels):
        image = np.empty(resolved.observed.planes.shape)
    elif image is None:
        with journal.timed(resolved.spec.estimator):
            image, later_stages = _estimate_by_tiles(resolved, resolved.spec.estimator, wants_stages, journal)
        stages |= later_stages
    stages = stages if wants_stages else {}
    for planes in (image, *stages.values()):
        restore_the_rest(planes, resolved)
    return image, stages


def refined_baseline(resolved: Resolved, journal: Journal) -> Floats:
    """The refined estimate, when the spec names another."""
    image, _ = _estimate_by_tiles(resolved, "refined", False, journal)
    restore_the_rest(image, resolved)
    return image


def copy_duplicates(planes: Floats, resolved: Resolved) -> None:
    """Channels that came in equal go out equal."""
    for plane, originals in enumerate(resolved.observed.originals):
        for channel, original in originals.items():
            if channel != original:
                planes[plane, :, :, channel] = planes[plane, :, :, original]


def restore_the_rest(planes: Floats, resolved: Resolved) -> None:
    """Put back the channels that were not worked on, the clutter and the missing samples."""
    observed = resolved.observed
    for plane, worked_on in enumerate(resolved.channels):
        for channel in set(range(planes.shape[3])) - set(worked_on):
            planes[plane, :, :, channel] = observed.planes[plane, :, :, channel]
    copy_duplicates(planes, resolved)
    if observed.drawn is not None:
        np.copyto(planes, observed.planes, where=observed.drawn[..., None])
    if observed.missing is not None:
        np.copyto(planes, observed.planes, where=observed.missing)


def _estimate_by_tiles(
    resolved: Resolved, estimator: str, wants_stages: bool, journal: Journal
) -> tuple[Floats, dict[str, Floats]]:
    observed, spec = resolved.observed, resolved.spec
    places = [
        (slab, tile)
        for slab in resolved.slabs
        for tile in slab.tiles(observed.whole, spec.tiles.size, estimator_named(estimator).overlap)
        if any(
            observed.present(plane, tile.outer, one).size for plane in slab.planes for one in resolved.channels[plane]
        )
    ]

    def make_task(slab: Slab, tile: Tile, name: str) -> EstimateTask:
        return EstimateTask(name, resolved.slab_problem(slab, tile.outer), estimator, wants_stages)

    # A checkpoint made without a reference holds no stages, so it must go by another name.
    kind = "stages" if wants_stages else "estimate" if estimator == spec.estimator else "baseline"
    makers = {f"{kind}-{slab.name}-{tile.index}": partial(make_task, slab, tile) for slab, tile in places}
    image = np.zeros(observed.planes.shape)
    stages: dict[str, Floats] = {}
    outcomes = journal.outcomes(estimator, makers)
    for (slab, tile), part in zip(places, outcomes, strict=True):
        for finding in part.diagnostics:
            journal.warn(finding.topic, finding.text)
        for name in part.stages:
            if name not in stages:
                stages[name] = np.zeros(image.shape, np.result_type(observed.planes, np.float32))
        # A tile that had no use for a stage contributes its final estimate to it.
        pairs = [(image, part.image), *((total, part.stages.get(name, part.image)) for name, total in stages.items())]
        for total, planes in pairs:
            for plane, share, values in zip(slab.planes, slab.shares, planes, strict=True):
                for place, channel in enumerate(resolved.channels[plane]):
                    tile.blend_into(total[plane, :, :, channel], share * values[:, :, place])
    return image, stages
