"""Groups of similar patches."""

from dataclasses import dataclass

import numpy as np
from numba import uint64

from frameden.arrays import Floats, Ints
from frameden.estimators.refined.matrices import Single
from frameden.estimators.refined.workers import in_pieces
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import load, store
from frameden.kernels.simd.vectors import LANES, first_lanes, minimum, splat, total, where

_GROUPS_PER_PIECE = 512
FAR = np.float32(1e30)
ROWS_AT_ONCE = 4
_MOST_BISECTIONS = 40


@dataclass(frozen=True)
class Search:
    patch: int
    """The side of a patch, at most 11."""
    count: int
    """Patches in a group, at most 128."""
    stride: int
    """The spacing of the reference patches."""
    radius: int = 15
    """How far a match may lie from its reference, along each axis."""
    nearness: float = 1e-4
    """Added to the mean squared difference per pixel of distance, so that ties go to the nearer patch."""
    phase: int = 0
    """Shifts the grid of references, so that successive searches use different ones."""
    depth: int = 1
    """In a volume: the planes that a patch spans."""
    reach: int = 3
    """In a volume: how many planes before and after its reference a match may lie."""


@dataclass(frozen=True)
class Groups:
    corners: Ints
    """(groups, count): each patch's first pixel as row * columns + column. The reference, then the best matches."""
    patch: tuple[int, int]
    """Smaller than was asked for on a small image, as `count` may be."""


def match_patches(guide: Floats, search: Search, *, jobs: int = 1, origin: tuple[int, int] = (0, 0)) -> Groups:
    """Match on `guide`, shaped (channels, rows, columns), in units of the noise's standard deviation."""
    channels, rows, columns = guide.shape
    patch = (min(search.patch, (rows + 2) // 3), min(search.patch, (columns + 2) // 3))
    places = (rows - patch[0] + 1, columns - patch[1] + 1)
    count = min(search.count, min(places[0], search.radius + 1) * min(places[1], search.radius + 1))
    tops, lefts = (
        reference_grid(places[axis], min(search.stride, patch[axis]), origin[axis] + search.phase) for axis in range(2)
    )
    references = np.add.outer(tops * columns, lefts).ravel()
    corners = np.empty((references.size, count), np.int32)
    padded = with_margin(guide)
    costs = distance_costs(search.radius, search.nearness * patch[0] * patch[1])

    def work(part: slice) -> None:
        _match(padded, (channels, rows, columns), patch, search.radius, costs, references[part], corners[part])

    for _ in in_pieces(work, references.size, _GROUPS_PER_PIECE, jobs):
        pass
    return Groups(corners, patch)


def with_margin(guide: Floats) -> Floats:
    """Flat. The search reads whole vectors and several rows at once, past the last pixel."""
    padded = np.zeros(guide.size + ROWS_AT_ONCE * guide.shape[2] + LANES, np.float32)
    padded[: guide.size] = guide.ravel()
    return padded


def reference_grid(places: int, stride: int, origin: int) -> Ints:
    return np.unique(np.r_[0, np.arange(-origin % stride, places, stride), places - 1])


def distance_costs(radius: int, per_pixel: float) -> Floats:
    offsets = np.arange(-radius, radius + 1 + LANES)
    costs = per_pixel * np.hypot(offsets[:, None], offsets)
    # The reference comes first in its group, even among equal patches.
    costs[radius, radius] = -1.0
    return costs.astype(np.float32)


@inner
def block_distances(guide: Floats, shape: tuple, patch: tuple, reference: int, corner: int) -> tuple:
    """From the reference to the patches at four rows of sixteen corners."""
    channels, rows, columns = shape
    s0 = s1 = s2 = s3 = splat(np.float32(0))
    for channel in range(channels):
        for across in range(patch[1]):
            start = channel * rows * columns + across
            at = corner + start
            v0, v1, v2 = load(guide, at), load(guide, at + columns), load(guide, at + 2 * columns)
            for down in range(patch[0]):
                v3 = load(guide, at + (down + 3) * columns)
                value = guide[uint64(reference + start + down * columns)]
                d0, d1, d2, d3 = v0 - value, v1 - value, v2 - value, v3 - value
                s0, s1, s2, s3 = s0 + d0 * d0, s1 + d1 * d1, s2 + d2 * d2, s3 + d3 * d3
                v0, v1, v2 = v1, v2, v3
    return s0, s1, s2, s3


@inner
def _count_below(values: Floats, size: int, limit: Single) -> int:
    counts = splat(np.float32(0))
    for at in range(0, size, LANES):
        counts += where(load(values, at) < limit, 1.0, 0.0)
    return int(total(counts))


@inner
def _threshold(distances: Floats, size: int, count: int, guess: Single) -> Single:
    """A value with `count` distances below it, or a few more."""
    low, high = np.float32(0), FAR
    for _ in range(_MOST_BISECTIONS):
        found = _count_below(distances, size, guess)
        if found < count:
            low = guess
        else:
            high = guess
            if found <= count + LANES:
                break
        guess = np.float32(2) * low if high == FAR else np.float32(0.5) * (low + high)
    return high


@inner
def _shortlist(distances: Floats, starts: Ints, size: int, limit: Single, places: Ints) -> int:
    """Move the distances below `limit` to the front, with their corners in `places`. Returns their number."""
    found = 0
    for at in range(0, size, LANES):
        if total(where(load(distances, at) < limit, 1.0, 0.0)) > 0:
            for lane in range(LANES):
                distance = distances[uint64(at + lane)]
                distances[uint64(found)], places[uint64(found)] = distance, starts[uint64(at // LANES)] + lane
                found += distance < limit
    store(distances, found, splat(FAR))
    return found


@inner
def _rank(distances: Floats, places: Ints, found: int, group: Ints) -> None:
    for rank in range(group.size):
        group[rank] = -1
    for index in range(found):
        rank = _count_below(distances, found, distances[index])
        while rank < group.size and group[rank] >= 0:
            rank += 1
        if rank < group.size:
            group[rank] = places[index]


@inner
def keep_nearest(distances: Floats, starts: Ints, size: int, guess: Single, places: Ints, group: Ints) -> Single:
    """Fill the group. Returns the distance that bounded it, which is a good guess for the next."""
    limit = _threshold(distances, size, group.size, min(max(guess, np.float32(1e-3)), np.float32(1e6)))
    _rank(distances, places, _shortlist(distances, starts, size, limit, places), group)
    return limit


@kernel
def _match(
    guide: Floats, shape: tuple, patch: tuple, radius: int, costs: Floats, references: Ints, corners: Ints
) -> None:
    _, rows, columns = shape
    distances, places = np.empty(costs.size, np.float32), np.empty(costs.size, np.int32)
    starts = np.empty(costs.size, np.int32)
    limit = np.float32(1)
    for index, reference in enumerate(references):
        row, column = divmod(reference, columns)
        bottom, right = min(row + radius, rows - patch[0]) + 1, min(column + radius, columns - patch[1]) + 1
        size = 0
        for top in range(max(row - radius, 0), bottom, ROWS_AT_ONCE):
            for left in range(max(column - radius, 0), right, LANES):
                sums = block_distances(guide, shape, patch, reference, top * columns + left)
                for line in range(min(ROWS_AT_ONCE, bottom - top)):
                    cost = load(costs, (top + line - row + radius) * costs.shape[1] + left - column + radius)
                    distance = minimum(sums[line] + cost, FAR / 2)
                    store(distances, size, where(first_lanes(right - left), distance, FAR))
                    starts[size // LANES] = (top + line) * columns + left
                    size += LANES
        limit = keep_nearest(distances, starts, size, limit, places, corners[index])
