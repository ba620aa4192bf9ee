"""From a JPEG's intervals to an image."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from frameden.arrays import Floats
from frameden.estimators.refined.jpeg.evidence import Evidence
from frameden.estimators.refined.jpeg.rounds import Rounds, within_range
from frameden.estimators.refined.jpeg.schedule import fitted_schedule
from frameden.jpeg import blocks
from frameden.jpeg.blocks import MID_GREY, WHITE, Pair
from frameden.jpeg.compressed import Component, Compressed
from frameden.noise.filtering import Compression
from frameden.patches.workplace import Workplace

_MOST_PROJECTIONS = 40
_OUT_OF_RANGE = 0.02
"""In grey levels: how far the result may be clipped after it was last put inside the intervals."""
_OVERSHOOT = 1.8


def restore(noise: Compression, shape: tuple[int, ...], place: Workplace) -> Floats:
    """Shaped (channels, 1, rows, columns)."""
    schedule, compressed, shape = fitted_schedule(), noise.compressed, (shape[0], shape[1])
    components, has_chroma = compressed.components, compressed.has_chroma
    factors = np.array([1.0] + [np.sqrt(place.chroma) if has_chroma else 1.0] * (len(components) - 1))
    passes = len(schedule.luminance) * (1 if has_chroma else len(components))
    place = place.counting(passes + len(schedule.chroma) * _has_colour(compressed))
    evidence = list(
        map(Evidence, components, (factors * noise.white_sds).tolist(), (factors * noise.strength).tolist())
    )
    rounds = Rounds(schedule.luminance, place)
    planes = [rounds.luminance(one) for one in (evidence[:1] if has_chroma else evidence)]
    if _has_colour(compressed):
        luminance = components[1].cover(components[0].crop(planes[0], shape))
        planes += list(replace(rounds, rounds=schedule.chroma).chroma(evidence[1:], luminance))
    elif has_chroma:
        planes += [np.zeros(part.shape, np.float32) for part in components[1:]]
    image = _cropped(planes, components, shape) if noise.white_sds.any() else _feasible(planes, compressed, shape)
    return np.moveaxis(np.clip(compressed.image(image), 0.0, WHITE), 2, 0)[:, None]


def _has_colour(compressed: Compressed) -> bool:
    return compressed.has_chroma and any(part.indices.any() for part in compressed.components[1:])


def _cropped(planes: list[Floats], components: Sequence[Component], shape: Pair) -> Floats:
    return np.stack([part.crop(plane, shape) for part, plane in zip(components, planes, strict=True)])


def _feasible(planes: list[Floats], compressed: Compressed, shape: Pair) -> Floats:
    """Within both the intervals and the range of 8 bits, by projecting on each in turn. `planes` change in place."""
    components = compressed.components
    for _ in range(_MOST_PROJECTIONS):
        image = _cropped(planes, components, shape)
        moves = (within_range(image) if compressed.has_chroma else np.clip(image, -MID_GREY, WHITE - MID_GREY)) - image
        if np.abs(moves).max() < _OUT_OF_RANGE:
            break
        for part, plane, move in zip(components, planes, moves, strict=True):
            plane[-part.corner[0] :, -part.corner[1] :][: shape[0], : shape[1]] += _OVERSHOOT * move
            offsets, reach = blocks.analyse(blocks.reduced(plane, part.factors)) - part.centres, part.steps / 2
            plane += blocks.repeated(blocks.synthesise(np.clip(offsets, -reach, reach) - offsets), part.factors)
    return _cropped(planes, components, shape)
