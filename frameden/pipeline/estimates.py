"""Assembling the estimate that the spec names, tile by tile."""

from functools import partial

import numpy as np

from frameden.arrays import Floats
from frameden.pipeline.chains import Sampled
from frameden.pipeline.execution import Journal
from frameden.pipeline.model import Model
from frameden.pipeline.tasks import EstimateTask
from frameden.pipeline.tiles import FEATHER, Tile, split

_WIENER_OVERLAP = 32


def estimate(model: Model, sampled: Sampled, wants_stages: bool, journal: Journal) -> tuple[Floats, dict[str, Floats]]:
    """The image and, if wanted, the estimates that came before it."""
    stages = {} if sampled.mean is None or model.spec.estimator == "mmse" else {"mmse": sampled.mean}
    image = {"mmse": sampled.mean, "map": sampled.mode}.get(model.spec.estimator)
    if not any(model.channels):
        image = np.empty(model.source.planes.shape)
    elif image is None:
        with journal.timed(model.spec.estimator):
            image, later_stages = _estimate_by_tiles(model, sampled, wants_stages, journal)
        stages |= later_stages
    stages = stages if wants_stages else {}
    for planes in (image, *stages.values()):
        _restore_the_rest(planes, model)
    return image, stages


def copy_duplicates(planes: Floats, model: Model) -> None:
    """Channels that came in equal go out equal."""
    for plane, originals in enumerate(model.source.originals):
        for channel, original in originals.items():
            if channel != original:
                planes[plane, :, :, channel] = planes[plane, :, :, original]


def _restore_the_rest(planes: Floats, model: Model) -> None:
    """Put back the channels that were not worked on, and the missing samples."""
    source = model.source
    for plane, worked_on in enumerate(model.channels):
        for channel in set(range(planes.shape[3])) - set(worked_on):
            planes[plane, :, :, channel] = source.planes[plane, :, :, channel]
    copy_duplicates(planes, model)
    if source.missing is not None:
        np.copyto(planes, source.planes, where=source.missing)


def _estimate_by_tiles(
    model: Model, sampled: Sampled, wants_stages: bool, journal: Journal
) -> tuple[Floats, dict[str, Floats]]:
    source, spec = model.source, model.spec
    tiles = split(source.whole, spec.tiles.size, _overlap(spec.estimator))
    places = [
        (plane, tile)
        for plane, channels in enumerate(model.channels)
        for tile in tiles
        if any(source.present(plane, tile.outer, channel).size for channel in channels)
    ]

    def make_task(plane: int, tile: Tile, name: str) -> EstimateTask:
        window, channels = tile.outer, model.channels[plane]
        mean, std = (
            None if planes is None else np.ascontiguousarray(planes[plane][window.slices][:, :, channels], np.float64)
            for planes in (sampled.mean, sampled.std)
        )
        part, part_spec = model.part(plane, window, channels)
        return EstimateTask(name, part, part_spec, (window.top, window.left), mean, std, wants_stages)

    # A checkpoint made without a reference holds no stages, so it must go by another name.
    kind = "stages" if wants_stages else "estimate"
    makers = {f"{kind}-{plane}-{tile.index}": partial(make_task, plane, tile) for plane, tile in places}
    image = np.zeros(source.planes.shape)
    stages: dict[str, Floats] = {}
    outcomes = journal.outcomes(spec.estimator, makers)
    for (plane, tile), (tile_image, tile_stages) in zip(places, outcomes, strict=True):
        for name in tile_stages:
            if name not in stages:
                stages[name] = np.zeros(image.shape, np.result_type(source.planes, np.float32))
        # A tile that had no use for a stage contributes its final estimate to it.
        pairs = [(image, tile_image), *((total, tile_stages.get(name, tile_image)) for name, total in stages.items())]
        for total, values in pairs:
            for place, channel in enumerate(model.channels[plane]):
                tile.blend_into(total[plane, :, :, channel], values[:, :, place])
    return image, stages


def _overlap(estimator: str) -> int:
    if estimator == "wiener":
        return _WIENER_OVERLAP
    from frameden.estimators.refined import HALO

    return HALO + FEATHER
