"""The fourth step: the chains, and the estimate that the spec names, tile by tile."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from frameden.arrays import Floats
from frameden.estimators import estimator_named
from frameden.estimators.interface import Estimate
from frameden.execution.journal import Journal
from frameden.pipeline.chains import Sampled, run_chains
from frameden.pipeline.cutter import Slab, Tile
from frameden.pipeline.cutting import Pieces
from frameden.pipeline.tasks import EstimateTask


@dataclass(frozen=True)
class Restored:
    """Only the samples that there was work on have values."""

    image: Floats
    stages: dict[str, Floats]
    """The estimates that came before it, if there is a reference to judge them by."""
    sampled: Sampled


def restore(pieces: Pieces, journal: Journal) -> Restored:
    work, estimator = pieces.work, pieces.work.spec.estimator
    sampled, wants_stages = run_chains(work, pieces.chains, "image", journal), work.request.reference is not None
    stages = {"mmse": sampled.mean} if wants_stages and sampled.mean is not None and estimator != "mmse" else {}
    if not any(work.channels):
        return Restored(np.empty(work.observed.planes.shape), stages, sampled)
    if sampled.image is not None:
        return Restored(sampled.image, stages, sampled)
    with journal.timed(estimator):
        estimate = estimate_by_tiles(pieces, estimator, wants_stages, journal)
    return Restored(estimate.image, stages | estimate.stages, sampled)


def estimate_by_tiles(pieces: Pieces, estimator: str, wants_stages: bool, journal: Journal) -> Estimate:
    work, observed = pieces.work, pieces.work.observed
    places = [
        (slab, tile)
        for slab in pieces.slabs
        for tile in work.tiles(slab, estimator_named(estimator).overlap)
        if any(observed.present(plane, tile.outer, one).size for plane in slab.planes for one in work.channels[plane])
    ]

    def make_task(slab: Slab, tile: Tile, name: str) -> EstimateTask:
        return EstimateTask(name, work.problem(slab, tile.outer), estimator, wants_stages)

    # A checkpoint made without a reference holds no stages, so it must go by another name.
    kind = "stages" if wants_stages else "estimate" if estimator == work.spec.estimator else "baseline"
    makers = {f"{kind}-{slab.name}-{tile.index}": partial(make_task, slab, tile) for slab, tile in places}
    image, stages = np.zeros(observed.planes.shape), dict[str, Floats]()
    for (slab, tile), part in zip(places, journal.outcomes(estimator, makers), strict=True):
        for name in part.stages:
            if name not in stages:
                stages[name] = np.zeros(image.shape, np.result_type(observed.planes, np.float32))
        # A tile that had no use for a stage contributes its final estimate to it.
        pairs = [(image, part.image), *((total, part.stages.get(name, part.image)) for name, total in stages.items())]
        for total, planes in pairs:
            for plane, share, values in zip(slab.planes, slab.shares, planes, strict=True):
                for place, channel in enumerate(work.channels[plane]):
                    tile.blend_into(total[plane, :, :, channel], share * values[:, :, place])
    return Estimate(image, stages)
