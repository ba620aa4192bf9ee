"""Groups of similar patches from a plane and its neighbours."""

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.estimators.refined.matching import (
    FAR,
    ROWS_AT_ONCE,
    Groups,
    Search,
    block_distances,
    distance_costs,
    keep_nearest,
    reference_grid,
    with_margin,
)
from frameden.estimators.refined.stack import Stack
from frameden.estimators.refined.workers import in_pieces
from frameden.kernels.compiling import kernel
from frameden.kernels.simd.memory import load, store
from frameden.kernels.simd.vectors import LANES, first_lanes, maximum, minimum, where

STRAY = 7
"""How far a match in another plane may lie from where the drift takes its reference: a row is then one vector."""
_GROUPS_PER_PIECE = 512


def match_across(guide: Floats, search: Search, stack: Stack, *, jobs: int, origin: tuple[int, int]) -> Groups:
    """Corners count in `stack.layers(guide, search.depth)`. `search.radius` holds in the reference's own plane."""
    layers, planes = stack.layers(guide, search.depth), len(stack) - search.depth + 1
    rows, columns = layers.shape[1] // planes, layers.shape[2]
    patch = (min(search.patch, (rows + 2) // 3), min(search.patch, (columns + 2) // 3))
    places = (rows - patch[0] + 1, columns - patch[1] + 1)
    searched = min(2 * search.reach + 1, planes)
    count = min(search.count, searched * min(places[0], STRAY + 1) * min(places[1], STRAY + 1))
    # A power of two stays one, for the filter that needs it.
    count = count if count == search.count else 1 << count.bit_length() - 1
    references = np.concatenate(
        [
            plane * rows * columns + _references(places, patch, columns, search, turn, origin)
            for turn, plane in enumerate(reference_grid(planes, _plane_stride(search, stack), search.phase))
        ]
    )
    corners, padded = np.empty((references.size, count), np.int32), with_margin(layers)
    radius, drift = max(search.radius, STRAY), np.ascontiguousarray(stack.drift[:planes], np.int64)
    costs = distance_costs(radius, search.nearness * patch[0] * patch[1] * search.depth)

    def work(part: slice) -> None:
        _match(padded, layers.shape, patch, radius, searched, drift, costs, references[part], corners[part])

    for _ in in_pieces(work, references.size, _GROUPS_PER_PIECE, jobs):
        pass
    return Groups(corners, patch)


def _plane_stride(search: Search, stack: Stack) -> int:
    """Deep patches need not overlap, unless a drift leaves the rim of their later planes uncovered."""
    return 1 if search.depth > 1 and np.ptp(stack.drift, axis=0).any() else search.depth


def _references(
    places: tuple[int, int], patch: tuple[int, int], columns: int, search: Search, turn: int, origin: tuple[int, int]
) -> Ints:
    """The grid moves from plane to plane, or a still scene would give each plane the same groups."""
    tops, lefts = (
        reference_grid(places[axis], min(search.stride, patch[axis]), origin[axis] + search.phase + (axis + 1) * turn)
        for axis in range(2)
    )
    return np.add.outer(tops * columns, lefts).ravel()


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
            for top in range(max(row - reach, 0), bottom, ROWS_AT_ONCE):
                for left in range(max(column - reach, 0), right, LANES):
                    corner = (plane * rows + top) * columns + left
                    sums = block_distances(guide, shape, patch, reference, corner)
                    for line in range(min(ROWS_AT_ONCE, bottom - top)):
                        cost = load(costs, (top + line - row + radius) * costs.shape[1] + left - column + radius)
                        distance = minimum(sums[line] + maximum(cost, least) + apart, FAR / 2)
                        store(distances, size, where(first_lanes(right - left), distance, FAR))
                        starts[size // LANES] = corner + line * columns
                        size += LANES
        limit = keep_nearest(distances, starts, size, limit, places, corners[index])
