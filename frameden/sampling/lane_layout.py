"""The layout in which sixteen atoms are updated at once.

The image lies on a torus that is cut into at most sixteen equal blocks, none smaller than an atom; whatever the image
does not fill counts as missing. Memory holds one vector per position in a block, with a lane per block. The atoms at
one position in all blocks are then disjoint, and each of their taps is one vector.
"""

import math
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.frames.atoms import AxisAtoms
from frameden.frames.frame import Frame
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import empty_vectors, load, store
from frameden.kernels.simd.vectors import LANES, Lanes, permute
from frameden.noise.terms import NoiseTerm

UNBOUNDED = 1e15
_SMALLEST_TAP = 1e-15
QUADRANTS = 4
"""An atom reaches into its own block and at most the three to the right and below."""
RIGHT, BELOW = 1, 2


class LaneLayout(NamedTuple):
    height: int
    width: int
    """Of one block."""
    pixels: Ints
    """Where each pixel of the image lies."""
    visits: Ints
    """Band, row and column in the block of every vector of atoms, group after group."""
    lines: Ints
    """The first visit of each row of each band, and then the number of visits."""
    group_lines: Ints
    coefficients: Ints
    """Per visit and lane, the coefficient's index, or -1."""
    bands: Ints
    """Per band: its first tap, its atom's height and width, its group, and its first axis tap."""
    atom_norms: Floats
    taps: Floats
    axis_taps: Floats
    """Per band, the vertical filter and then the horizontal one."""
    inverse_axis_taps: Floats
    to_atoms: Ints
    """Per quadrant, the lane of the block that an atom reaches into."""
    to_pixels: Ints
    noise: Floats
    """A box's lower bounds followed by its upper bounds, or a power term's weights."""


def _block_length(axes: list[AxisAtoms], blocks: int) -> int | None:
    stride, reach = math.lcm(*(axis.stride for axis in axes)), max(axis.taps.size for axis in axes)
    length, period = axes[0].length, axes[0].period
    if period is None:
        # Atoms that are cut off need room beyond the border, where they cannot meet the image's other side.
        cut = any(axis.starts[0] < 0 or axis.starts[-1] + axis.taps.size > length for axis in axes)
        return -(-max(-(-(length + cut * (reach - 1)) // blocks), reach) // stride) * stride
    return period // blocks if period % (blocks * stride) == 0 and period // blocks >= reach else None


def _best_grid(frame: Frame) -> tuple[int, int, int, int]:
    """Blocks down and across, and the height and width of one."""
    rows, columns = list({band.rows for band in frame.bands}), list({band.columns for band in frame.bands})
    heights, widths = ({n: _block_length(axes, n) for n in range(1, LANES + 1)} for axes in (rows, columns))
    grids = [
        (down, across, height, width)
        for down, height in heights.items()
        for across, width in widths.items()
        if height and width and down * across <= LANES
    ]
    return min(grids, key=lambda grid: (grid[2] * grid[3], abs(grid[2] - grid[3])))


def _aligned(values: Floats) -> Floats:
    aligned = empty_vectors(values.size // LANES)
    aligned[:] = values.ravel()
    return aligned


def lay_out(frame: Frame, noise: NoiseTerm) -> LaneLayout:
    down, across, height, width = _best_grid(frame)

    def locate(rows: Ints, columns: Ints) -> Ints:
        block_row, row = np.divmod(rows[:, None], height)
        block_column, column = np.divmod(columns[None, :], width)
        return (row * width + column) * LANES + block_row % down * across + block_column % across

    visits, coefficients = [], []
    for band in np.concatenate(frame.group_bands):
        places = locate(frame.bands[band].rows.starts, frame.bands[band].columns.starts).T.ravel()
        positions, visit = np.unique(places // LANES, return_inverse=True)
        coefficients.append(np.full((positions.size, LANES), -1, np.int32))
        coefficients[-1][visit, places % LANES] = np.arange(*frame.spans[band, :2])
        visits.append(np.column_stack([np.full_like(positions, band), *np.divmod(positions, width)]))
    all_visits = np.concatenate(visits)
    lines = np.flatnonzero(np.diff(all_visits[:, :2], axis=0, prepend=-1, append=-1).any(axis=1))

    atoms = [band.atom for band in frame.bands]
    first_taps = np.cumsum([0, *(atom.size for atom in atoms[:-1])])
    taps = np.concatenate([atom.ravel() for atom in atoms])
    first_axis_taps = np.cumsum([0, *(sum(atom.shape) for atom in atoms[:-1])])
    axis_taps = np.concatenate([axis.taps for band in frame.bands for axis in (band.rows, band.columns)])

    onward = np.tile(np.arange(LANES, dtype=np.int32), (QUADRANTS, 1))
    for quadrant in range(QUADRANTS):
        blocks = np.arange(down * across).reshape(down, across)
        onward[quadrant, : blocks.size] = np.roll(blocks, (-(quadrant // 2), -(quadrant % 2)), (0, 1)).ravel()

    pixels = locate(np.arange(frame.shape[0]), np.arange(frame.shape[1])).ravel()
    noise_layers = np.empty((len(noise.fields), height * width * LANES))
    for layer, (values, outside) in zip(noise_layers, noise.fields, strict=True):
        layer[:] = np.clip(outside, -UNBOUNDED, UNBOUNDED)
        layer[pixels] = np.clip(values, -UNBOUNDED, UNBOUNDED).ravel()

    return LaneLayout(
        height,
        width,
        pixels.astype(np.uint32),
        all_visits.astype(np.int32),
        lines,
        np.searchsorted(frame.band_groups[all_visits[lines[:-1], 0]], np.arange(len(frame.groups) + 1)),
        np.concatenate(coefficients),
        np.column_stack([first_taps, [atom.shape for atom in atoms], frame.band_groups, first_axis_taps]),
        frame.atom_norms,
        taps.astype(np.float32),
        axis_taps.astype(np.float32),
        (1 / np.where(np.abs(axis_taps) < _SMALLEST_TAP, _SMALLEST_TAP, axis_taps)).astype(np.float32),
        onward,
        np.argsort(onward, axis=1).astype(np.int32),
        _aligned(noise_layers),
    )


def spread(layout: LaneLayout, residual: Floats) -> Floats:
    """The residual in the lanes' layout."""
    lanes = _aligned(np.zeros(layout.height * layout.width * LANES, np.float32))
    _place(layout.pixels, residual.ravel(), lanes)
    return lanes


def collect(layout: LaneLayout, lanes: Floats, residual: Floats) -> None:
    _fetch(layout.pixels, lanes, residual.ravel())


@kernel
def _place(pixels: Ints, image: Floats, lanes: Floats) -> None:
    for pixel in range(pixels.size):
        lanes[pixels[pixel]] = image[pixel]


@kernel
def _fetch(pixels: Ints, lanes: Floats, image: Floats) -> None:
    for pixel in range(pixels.size):
        image[pixel] = lanes[pixels[pixel]]


@inner
def piece(layout: LaneLayout, visit: int, quadrant: int) -> tuple[int, int, int, int, int]:
    """The part of an atom within one block: its rows and columns, its first place, its first tap, and taps per row."""
    band, row, column = layout.visits[visit, 0], layout.visits[visit, 1], layout.visits[visit, 2]
    tap, height, width = layout.bands[band, 0], layout.bands[band, 1], layout.bands[band, 2]
    rows, columns = min(height, layout.height - row), min(width, layout.width - column)
    if quadrant & BELOW:
        tap, rows, row = tap + rows * width, height - rows, 0
    if quadrant & RIGHT:
        tap, columns, column = tap + columns, width - columns, 0
    return rows if columns else 0, columns, (row * layout.width + column) * LANES, tap, width


@inner
def quadrants_reached(layout: LaneLayout, visit: int) -> int:
    band = layout.visits[visit, 0]
    if layout.visits[visit, 1] + layout.bands[band, 1] > layout.height:
        return QUADRANTS
    return 2 if layout.visits[visit, 2] + layout.bands[band, 2] > layout.width else 1


@inner
def reordered(order: Ints, quadrant: int, values: Lanes) -> Lanes:
    """`order` is the layout's `to_atoms` or `to_pixels`."""
    return permute(values, load(order, quadrant * LANES)) if quadrant else values


@inner
def subtract_atoms(layout: LaneLayout, residual: Floats, visit: int, change: Lanes) -> None:
    for quadrant in range(quadrants_reached(layout, visit)):
        rows, columns, first_place, first_tap, pitch = piece(layout, visit, quadrant)
        amount = reordered(layout.to_pixels, quadrant, change)
        for row in range(rows):
            for column in range(columns):
                place = first_place + (row * layout.width + column) * LANES
                tap = layout.taps[np.uint64(first_tap + row * pitch + column)]
                store(residual, place, load(residual, place) - amount * tap)
