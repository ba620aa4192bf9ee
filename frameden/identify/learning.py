"""One noise model for several images, from a mosaic of their tiles."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from frameden.arrays import Floats, Window, evenly_spaced
from frameden.identify.checking import TOLERANCE
from frameden.identify.finding import POOLED_PIXELS, NoiseFinding, find_noise, look_at
from frameden.identify.laws import photon_law
from frameden.identify.modifiers import repaired
from frameden.noise.grain import correlation_at
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.model import Noise
from frameden.noise.source import Source, white_of
from frameden.samples.axes import Axis, lines_by_axis
from frameden.samples.observed import Observed

MOST_IMAGES = 16
_TILE_PIXELS = POOLED_PIXELS // MOST_IMAGES
_KEPT_SIDE, _PLANES_IN_A_ROW = 1024, 8
_JPEG_GRID = 16
_NEARLY_WHITE = 0.15
"""The correlation of neighbours."""
_LOST_IN_TILES: tuple[Callable[[NoiseFinding], bool], ...] = (
    lambda found: found.noise.law.traits.is_compressed,
    lambda found: bool(found.noise.stripes),
    lambda found: bool(found.sd),
)
"""If most images show one of these and the mosaic does not, the image of the middle level stands for all."""


def excerpt(observed: Observed) -> Observed:
    """As much of the middle as learning can use, so that many images fit in memory."""
    count, rows, columns, channels = observed.planes.shape
    height = min(rows, _KEPT_SIDE)
    width = min(columns, _KEPT_SIDE**2 // height)
    top, left = ((whole - part) // 2 // _JPEG_GRID * _JPEG_GRID for whole, part in ((rows, height), (columns, width)))
    # Neighbouring planes may be repeats of one scene.
    apart = Axis("channels", count), [tuple(range(count))]
    axis, lines = max(lines_by_axis(observed.axes, count), key=lambda one: one[0].size, default=apart)
    run = lines[len(lines) // 2][max(axis.size - _PLANES_IN_A_ROW, 0) // 2 :][:_PLANES_IN_A_ROW]
    part = observed.cut(run, Window(top, top + height, left, left + width), range(channels))
    return replace(part, axes=(Axis(axis.kind, len(run)),), origin=(0, 0), plane=None)


def learn_noise(images: Sequence[Observed], noise: Noise, across_planes: bool) -> NoiseFinding:
    """Images of another kind than most, or whose level stands apart, are left out."""
    kinds = [(one.planes.shape[3], one.integer, white_of(*one.range)) for one in images]
    usual = max(kinds, key=kinds.count)
    alike = [
        one
        for one, kind in zip(images, kinds, strict=True)
        if kind[:2] == usual[:2] and (kind == usual or not one.integer)
    ]
    found, ratios = _fitted(alike, noise, across_planes)
    if len(alike) == 1:
        return found
    alone = [find_noise(one, noise, across_planes) for one in alike]
    for shows in _LOST_IN_TILES:
        showing = sorted(filter(shows, alone), key=lambda one: one.sd or 0.0)
        if 2 * len(showing) > len(alone) and not shows(found):
            return showing[(len(showing) - 1) // 2]
    if len(alike) < 3 or np.isnan(ratios).all():
        return found
    middle = np.nanquantile(ratios, 0.5, method="nearest")
    apart = (ratios > middle * TOLERANCE) | (ratios < middle / TOLERANCE)
    return _fitted(list(compress(alike, ~apart)), noise, across_planes)[0] if apart.any() else found


def _fitted(images: Sequence[Observed], noise: Noise, across_planes: bool) -> tuple[NoiseFinding, Floats]:
    """With each image's level over the model's, or NaN."""

    def ratios_to(model: Noise) -> Floats:
        as_it_stands = replace(model, source=Source(estimated=True))
        return np.array([find_noise(one, as_it_stands, across_planes).level_ratio for one in images], float)

    mosaic = _mosaic(images)
    found = find_noise(mosaic, noise, across_planes)
    if len(images) == 1:
        return found, np.ones(1)
    ratios = ratios_to(found.noise)
    if not noise.is_stated and (other := _by_brightness(mosaic, found, across_planes)):
        others = ratios_to(other.noise)
        if np.nansum(np.abs(others - 1) - np.abs(ratios - 1)) < 0:
            return other, others
    return found, ratios


def _by_brightness(mosaic: Observed, found: NoiseFinding, across_planes: bool) -> NoiseFinding | None:
    """A level that is read place by place may follow the scene's brightness, and then only that law carries over."""
    law, channels = found.noise.law, mosaic.planes.shape[3]
    if type(law) is not GaussianNoise or not law.local:
        return None
    if law.grain and correlation_at(law.grain, channels, 0, 1).max() > _NEARLY_WHITE:
        return None
    look, _, places = look_at(mosaic, found.noise, across_planes)
    if not (photons := photon_law(repaired(look, found.noise).reading)) or not photons.gain:
        return None
    kept = {key: getattr(law, key) for key in ("strength", "chroma_strength", "clutter")}
    noise = replace(found.noise, law=photons.select(places).changed(**kept))
    return replace(found, noise=noise, description=f"{noise.describe(channels)} (estimated)")


def _mosaic(images: Sequence[Observed]) -> Observed:
    """Each image's tiles are planes of it, in runs as long as the shortest stack."""
    if len(images) == 1:
        return images[0]
    run, rows, columns, channels = np.min([one.planes.shape for one in images], axis=0).tolist()
    height = min(rows, int(_TILE_PIXELS**0.5))
    width = min(columns, _TILE_PIXELS // height)
    tiles = []
    for one in images:
        tops, lefts = (
            range(0, whole - side + 1, side) for whole, side in zip(one.whole.shape, (height, width), strict=True)
        )
        windows = [Window(top, top + height, left, left + width) for top in tops for left in lefts]
        share = max(POOLED_PIXELS // (height * width * len(images)), 1)
        tiles += [one.cut(range(run), window, range(channels)) for window in evenly_spaced(windows, share)]
    planes = np.concatenate([tile.planes for tile in tiles])
    missing = np.concatenate(
        [np.zeros(tile.planes.shape, bool) if tile.missing is None else tile.missing for tile in tiles]
    )
    first, axes = images[0], (Axis("channels", len(tiles)), Axis(images[0].axes[-1].kind, run))
    return Observed(planes, missing if missing.any() else None, first.integer, first.limits, first.magnitude, axes=axes)
