"""Where the chains run: everywhere, or on a representative sample of tiles."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from frameden.arrays import Window, evenly_spaced
from frameden.pipeline.cutter import Tile, split
from frameden.pipeline.result import Coverage
from frameden.samples.observed import Observed
from frameden.spec.model import Spec

ChannelsByPlane = Sequence[tuple[int, ...]]

# The chains need far more memory per pixel than the estimators do.
_LARGEST_SIDE = 512
_OVERLAP = 24
# A sample brings no std.tif, so it is given only this share of the budget.
_SAMPLE_SHARE = 1 / 4
# Chains on single planes say less of a volume, and would take longer than all the rest.
_JOINED_SHARE = 1 / 64
# A small budget goes to fewer tiles of the first side before it goes to one smaller tile.
_USEFUL_SIDE, _SMALLEST_SIDE = 64, 32
_PLANES_SEARCHED, _CHANNELS_SAMPLED = 16, 4


@dataclass(frozen=True)
class Site:
    """One run of chains."""

    plane: int
    channel: int
    tile: Tile
    label: str
    reported: bool
    """Whether the result keeps its posterior. Those of all the tiles of a large image would swamp the report."""


@dataclass(frozen=True)
class ChainPlan:
    sites: tuple[Site, ...]
    coverage: Coverage
    within_budget: bool = True
    joined: bool = False
    """The planes are refined together, although the chains take them one by one."""

    @property
    def everywhere(self) -> bool:
        return self.coverage.kind in ("whole", "tiles")


def no_chains(reason: str) -> ChainPlan:
    return ChainPlan((), Coverage("none", 0.0, f"No chains were run: {reason}."))


def plan_chains(
    observed: Observed, channels: ChannelsByPlane, spec: Spec, needed_everywhere: bool, joined: bool = False
) -> ChainPlan:
    """`channels` lists, for each plane, those that are to be denoised."""
    planes = [plane for plane, listed in enumerate(channels) if listed]
    within_budget = observed.whole.pixels * sum(map(len, channels)) <= spec.tiles.budget
    # A matrix is for whole planes, and the general sweep holds every atom's pixels.
    is_matrix, side = spec.frame.kind == "matrix", _LARGEST_SIDE // (1 if spec.prior.family.has_fast_moves else 2)
    side = max(observed.whole.shape) if is_matrix else min(spec.tiles.size, side)
    if not (within_budget or needed_everywhere or is_matrix or spec.tiles.uncertainty == "everywhere"):
        return _plan_sample(observed, channels, planes, spec, joined)
    tiles = split(observed.whole, side, _OVERLAP + max(observed.blur.reach if observed.blur else [0]))
    places = list(itertools.product(planes, tiles))
    reported = places if within_budget else evenly_spaced(places, spec.tiles.sample)
    where = "the whole image" if len(tiles) == 1 else f"the whole image, in {len(tiles)} overlapping tiles a plane"
    if len(reported) < len(places):
        where += f"; the hyper-parameters shown are those of {len(reported)} evenly spaced parts of {len(places)}"
    coverage = Coverage("whole" if len(tiles) == 1 else "tiles", 1.0, f"The chains ran on {where}.")
    return ChainPlan(_sites(observed, channels, places, reported), coverage, within_budget, joined)


def _plan_sample(
    observed: Observed, channels: ChannelsByPlane, planes: list[int], spec: Spec, joined: bool
) -> ChainPlan:
    """Rank tiles by their detail and take evenly spaced ranks, so that flat and busy regions both count."""
    channels = [tuple(evenly_spaced(listed, _CHANNELS_SAMPLED)) for listed in channels]
    affordable = int((_JOINED_SHARE if joined else _SAMPLE_SHARE) * spec.tiles.budget) // max(map(len, channels))
    count = min(max(affordable // _USEFUL_SIDE**2, 1), spec.tiles.sample)
    side = min(max(math.isqrt(affordable // count), _SMALLEST_SIDE), _LARGEST_SIDE)
    tiles = _grid(observed.whole, side)
    candidates = list(itertools.product(evenly_spaced(planes, _PLANES_SEARCHED), tiles))
    detail = {(plane, tile): _detail(observed.cut([plane], tile.outer, channels[plane])) for plane, tile in candidates}
    ranked = sorted([place for place in candidates if detail[place] > 0] or candidates, key=detail.__getitem__)
    places = sorted(evenly_spaced(ranked, count), key=lambda place: (place[0], place[1].index))
    rows, columns = tiles[0].outer.shape
    fraction = len(places) * rows * columns / (len(observed.planes) * observed.whole.pixels)
    description = (
        f"The image is above the budget of {spec.tiles.budget} samples, so the chains ran on a sample of "
        f"{len(places)} {'tile' if len(places) == 1 else 'tiles'} of {rows}x{columns} pixels ({fraction:.1%} of it) "
        "and there is no std.tif; --uncertainty asks for it."
    )
    return ChainPlan(
        _sites(observed, channels, places, places), Coverage("sample", fraction, description), False, joined
    )


def _grid(whole: Window, side: int) -> list[Tile]:
    """Equal tiles that reach every pixel; the last of a row or column overlaps its neighbour."""
    rows, columns = (min(side * side if whole.is_a_line else side, length) for length in whole.shape)
    tops = [*range(0, whole.bottom - rows, rows), whole.bottom - rows]
    lefts = [*range(0, whole.right - columns, columns), whole.right - columns]
    windows = [Window(top, top + rows, left, left + columns) for top, left in itertools.product(tops, lefts)]
    return [Tile(index, window, window) for index, window in enumerate(windows)]


def _detail(part: Observed) -> float:
    """The mean step between neighbours; 0 for a tile that is mostly missing."""
    values = part.observation().values
    steps = np.abs(np.concatenate([np.diff(values, axis=axis).ravel() for axis in (0, 1)]))
    known = steps[np.isfinite(steps)]
    return float(known.mean()) if 2 * known.size > steps.size else 0.0


def _sites(
    observed: Observed, channels: ChannelsByPlane, places: list[tuple[int, Tile]], reported: list[tuple[int, Tile]]
) -> tuple[Site, ...]:
    several_channels = len({channel for listed in channels for channel in listed}) > 1
    several_tiles = len({tile for _, tile in places}) > 1

    def label(plane: int, channel: int, tile: Tile) -> str:
        parts = {
            f"plane{plane}": len(observed.planes) > 1,
            f"channel{channel}": several_channels,
            f"tile{tile.index}": several_tiles,
        }
        return "/".join(part for part, needed in parts.items() if needed)

    kept = set(reported)
    return tuple(
        Site(plane, channel, tile, label(plane, channel, tile), (plane, tile) in kept)
        for plane, tile in places
        for channel in channels[plane]
        if observed.present(plane, tile.outer, channel).size
    )
