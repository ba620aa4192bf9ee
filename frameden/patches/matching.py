"""Groups of similar patches, from a plane and its neighbours."""

from dataclasses import dataclass

import numpy as np
from numba import uint64

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import load, store
from frameden.kernels.simd.vectors import LANES, first_lanes, maximum, minimum, splat, total, where
from frameden.kernels.workers import in_pieces
from frameden.patches.matrices import Single
from frameden.samples.stack import ONE_PLANE, Stack

STRAY = 7
"""How far a match in another plane may lie from where the drift takes its reference: a row is then one vector."""
_GROUPS_PER_PIECE = 512
_FAR = np.float32(1e30)
_ROWS_AT_ONCE = 4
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
    """How far a match in the same plane may lie from its reference, along each axis."""
    nearness: float = 1e-4
    """Added to the mean squared difference per pixel of distance, so that ties go to the nearer patch."""
    phase: int = 0
    """Shifts the grid of references, so that successive searches use different ones."""
    depth: int = 1
    """The planes that a patch spans, where there are enough."""
    reach: int = 3
    """How many planes before and after its reference a match may lie."""


@dataclass(frozen=True)
class Groups:
    corners: Ints
    """(groups, count): each patch's first pixel in one channel of `stack.layers`. The reference, then the best."""
    patch: tuple[int, int]
    """Smaller than was asked for on a small image, as `count` and `depth` may be."""
    depth: int = 1
    stack: Stack = ONE_PLANE


def match_patches(
    guide: Floats, search: Search, stack: Stack = ONE_PLANE, *, jobs: int = 1, origin: tuple[int, int] = (0, 0)
) -> Groups:
    """Match on `guide`, which is in units of the noise's standard deviation."""
    depth = min(search.depth, (len(stack) + 1) // 2)
    layers = stack.layers(guide, depth)
    channels, planes, rows, columns = layers.shape
    patch = (min(search.patch, (rows + 2) // 3), min(search.patch, (columns + 2) // 3))
    places = (rows - patch[0] + 1, columns - patch[1] + 1)
    searched, radius = min(2 * search.reach + 1, planes), max(search.radius, STRAY * (planes > 1))
    within_reach = searched * np.minimum(places, (STRAY if planes > 1 else radius) + 1).prod()
    # A power of two stays one, for the filter that needs it.
    count = search.count if search.count <= within_reach else 1 << int(within_reach).bit_length() - 1
    # Deep patches need not overlap, unless a drift leaves the rim of their later planes uncovered.
    plane_stride = 1 if np.ptp(stack.drift, axis=0).any() else depth

    def references_in(turn: int, plane: int) -> Ints:
        """The grid moves from plane to plane, or a still scene would give each plane the same groups."""
        tops, lefts = (
            _grid(places[axis], min(search.stride, patch[axis]), origin[axis] + search.phase + (axis + 1) * turn)
            for axis in range(2)
        )
        return np.add.outer((plane * rows + tops) * columns, lefts).ravel()

    references = np.concatenate([references_in(*one) for one in enumerate(_grid(planes, plane_stride, search.phase))])
    corners, drift = np.empty((references.size, count), np.int32), np.ascontiguousarray(stack.drift[:planes], np.int64)
    # The search reads whole vectors and several rows at once, past the last pixel.
    padded = np.concatenate([layers.ravel(), np.zeros(_ROWS_AT_ONCE * columns + LANES)], dtype=np.float32)
    shape, costs = (channels, planes * rows, columns), _costs(radius, search.nearness * patch[0] * patch[1] * depth)

    def work(part: slice) -> None:
        _match(padded, shape, patch, radius, searched, drift, costs, references[part], corners[part])

    for _ in in_pieces(work, references.size, _GROUPS_PER_PIECE, jobs):
        pass
    return Groups(corners, patch, depth, stack)


def _grid(places: int, stride: int, origin: int) -> Ints:
    return np.unique(np.r_[0, np.arange(-origin % stride, places, stride), places - 1])


def _costs(radius: int, per_pixel: float) -> Floats:
    offsets = np.arange(-radius, radius + 1 + LANES)
    costs = per_pixel * np.hypot(offsets[:, None], offsets)
    # The reference comes first in its group, even among equal patches.
    costs[radius, radius] = -1.0
    return costs.astype(np.float32)


@inner
def _block_distances(guide: Floats, shape: tuple, patch: tuple, reference: int, corner: int) -> tuple:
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
    low, high = np.float32(0), _FAR
    for _ in range(_MOST_BISECTIONS):
        found = _count_below(distances, size, guess)
        if found < count:
            low = guess
        else:
            high = guess
            if found <= count + LANES:
                break
        guess = np.float32(2) * low if high == _FAR else np.float32(0.5) * (low + high)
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
    store(distances, found, splat(_FAR))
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
def _keep_nearest(distances: Floats, starts: Ints, size: int, guess: Single, places: Ints, group: Ints) -> Single:
    """Fill the group. Returns the distance that bounded it, which is a good guess for the next."""
    limit = _threshold(distances, size, group.size, min(max(guess, np.float32(1e-3)), np.float32(1e6)))
    _rank(distances, places, _shortlist(distances, starts, size, limit, places), group)
    return limit


@kernel
def _match(
    guide: Floats,
    shape: tuple,
    patch: tuple,
    radius: int,
    searched: int,
    drift: Ints,
    costs: Floats,
    references: Ints,
    corners: Ints,
) -> None:
    planes, columns = len(drift), shape[2]
    rows, room = shape[1] // planes, costs.size + searched * LANES * LANES
    last_row, last_column = rows - patch[0], columns - patch[1]
    distances, places, starts = np.empty(room, np.float32), np.empty(room, np.int32), np.empty(room, np.int32)
    limit, one_step = np.float32(1), costs[radius, radius + 1]
    for index, reference in enumerate(references):
        own, within = divmod(reference, rows * columns)
        first, size = min(max(own - searched // 2, 0), planes - searched), 0
        for plane in range(first, first + searched):
            row = min(max(within // columns + drift[plane, 0] - drift[own, 0], 0), last_row)
            column = min(max(within % columns + drift[plane, 1] - drift[own, 1], 0), last_column)
            reach = radius if plane == own else STRAY
            # Only the reference itself may cost less than nothing.
            least, apart = np.float32(-1 if plane == own else 0), one_step * np.float32(abs(plane - own))
            bottom, right = min(row + reach, last_row) + 1, min(column + reach, last_column) + 1
            for top in range(max(row - reach, 0), bottom, _ROWS_AT_ONCE):
                for left in range(max(column - reach, 0), right, LANES):
                    corner = (plane * rows + top) * columns + left
                    sums = _block_distances(guide, shape, patch, reference, corner)
                    for line in range(min(_ROWS_AT_ONCE, bottom - top)):
                        cost = load(costs, (top + line - row + radius) * costs.shape[1] + left - column + radius)
                        distance = minimum(sums[line] + maximum(cost, least) + apart, _FAR / 2)
                        store(distances, size, where(first_lanes(right - left), distance, _FAR))
                        starts[size // LANES] = corner + line * columns
                        size += LANES
        limit = _keep_nearest(distances, starts, size, limit, places, corners[index])
