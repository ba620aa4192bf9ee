"""A row of atoms as a problem in one dimension.

Atoms are separable, so those of one row of a subband share their vertical filter, and together they change the image
by that filter times a profile along the row. A box bounds the profile column by column, and a quadratic energy is a
parabola in each column's value. Once the rows under the filter are reduced to such a strip, an atom costs its width
and not its area.

A strip has three rows of vectors: the least and the most that the profile may be, or each parabola's slope and
curvature; and the profile so far.
"""

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import inner
from frameden.kernels.simd.maths import sqrt
from frameden.kernels.simd.memory import load, store
from frameden.kernels.simd.vectors import LANES, Lanes, maximum, minimum, splat
from frameden.sampling.lane_layout import BELOW, RIGHT, UNBOUNDED, LaneLayout, reordered

STRIP_ROWS = 3
_TINY = 1e-30


@inner
def _rows(layout: LaneLayout, line: int, quadrant: int) -> tuple[int, int, int]:
    """Of the vertical filter's part in the atoms' own block or the one below: first place, first tap, and length."""
    visit = layout.lines[line]
    band, row = layout.visits[visit, 0], layout.visits[visit, 1]
    height, tap = layout.bands[band, 1], layout.bands[band, 4]
    inside = min(height, layout.height - row)
    return (0, tap + inside, height - inside) if quadrant else (row * layout.width * LANES, tap, inside)


@inner
def _columns(layout: LaneLayout, visit: int, quadrant: int) -> tuple[int, int, int]:
    """The same for the horizontal filter, in the atom's own block or the one to the right."""
    band, column = layout.visits[visit, 0], layout.visits[visit, 2]
    width, tap = layout.bands[band, 2], layout.bands[band, 4] + layout.bands[band, 1]
    inside = min(width, layout.width - column)
    return (0, tap + inside, width - inside) if quadrant else (column * LANES, tap, inside)


@inner
def _extent(layout: LaneLayout, line: int) -> tuple[int, int]:
    """The places along a block's row that the line's atoms reach. Those of a border reach few."""
    first, last = layout.lines[line], layout.lines[line + 1] - 1
    stop = layout.visits[last, 2] + layout.bands[layout.visits[last, 0], 2]
    return (0, layout.width * LANES) if stop > layout.width else (layout.visits[first, 2] * LANES, stop * LANES)


@inner
def _narrow_bounds(layout: LaneLayout, residual: Floats, start: int, extent: tuple, tap: int, strip: Floats) -> None:
    """By one row of pixels. Raising the profile lowers the residual under a positive tap, and raises it otherwise."""
    bounds, pitch, inverse = layout.noise, layout.width * LANES, layout.inverse_axis_taps[np.uint64(tap)]
    ahead = residual.size * (inverse < 0)
    for column in range(extent[0], extent[1], LANES):
        here = load(residual, start + column)
        least = (here - load(bounds, start + column + residual.size - ahead)) * inverse
        most = (here - load(bounds, start + column + ahead)) * inverse
        store(strip, column, maximum(load(strip, column), least))
        store(strip, pitch + column, minimum(load(strip, pitch + column), most))


@inner
def _add_to_parabolas(layout: LaneLayout, residual: Floats, start: int, extent: tuple, tap: int, strip: Floats) -> None:
    pitch, value = layout.width * LANES, layout.axis_taps[np.uint64(tap)]
    for column in range(extent[0], extent[1], LANES):
        weight = load(layout.noise, start + column)
        weighted = weight * weight * value
        store(strip, column, load(strip, column) + weighted * load(residual, start + column))
        store(strip, pitch + column, load(strip, pitch + column) + weighted * value)


@inner
def open_strip(layout: LaneLayout, residual: Floats, line: int, box: bool, strip: Floats) -> None:
    """Pixels are read in the order in which they lie in memory. Those of the block below come first."""
    pitch, zero, extent = layout.width * LANES, splat(np.float32(0)), _extent(layout, line)
    for column in range(extent[0], extent[1], LANES):
        store(strip, column, zero - UNBOUNDED * box)
        store(strip, pitch + column, zero + UNBOUNDED * box)
        store(strip, 2 * pitch + column, zero)
    for quadrant in range(BELOW, -1, -BELOW):
        start, tap, rows = _rows(layout, line, quadrant)
        for row in range(rows):
            if box:
                _narrow_bounds(layout, residual, start + row * pitch, extent, tap + row, strip)
            else:
                _add_to_parabolas(layout, residual, start + row * pitch, extent, tap + row, strip)
        for column in range(extent[0], extent[1] if rows and quadrant else 0, LANES):
            store(strip, column, reordered(layout.to_atoms, quadrant, load(strip, column)))
            store(strip, pitch + column, reordered(layout.to_atoms, quadrant, load(strip, pitch + column)))


@inner
def close_strip(layout: LaneLayout, residual: Floats, line: int, strip: Floats) -> None:
    """Take the atoms that were added to the strip off the residual."""
    pitch, (first, stop) = layout.width * LANES, _extent(layout, line)
    for quadrant in range(0, BELOW + 1, BELOW):
        start, tap, rows = _rows(layout, line, quadrant)
        for column in range(first, stop if rows and quadrant else 0, LANES):
            store(strip, 2 * pitch + column, reordered(layout.to_pixels, quadrant, load(strip, 2 * pitch + column)))
        for row in range(rows):
            value = layout.axis_taps[np.uint64(tap + row)]
            for column in range(first, stop, LANES):
                place = start + row * pitch + column
                store(residual, place, load(residual, place) - load(strip, 2 * pitch + column) * value)


@inner
def box_interval(layout: LaneLayout, strip: Floats, visit: int) -> tuple[Lanes, Lanes]:
    """The changes of each coefficient that keep the residual in the box."""
    pitch, endless = layout.width * LANES, splat(np.float32(UNBOUNDED))
    low, high = -endless, endless
    for quadrant in range(RIGHT + 1):
        start, tap, columns = _columns(layout, visit, quadrant)
        if columns:
            least, most = -endless, endless
            for column in range(columns):
                place, inverse = start + column * LANES, layout.inverse_axis_taps[np.uint64(tap + column)]
                turned, profile = pitch * (inverse < 0), load(strip, 2 * pitch + place)
                least = maximum(least, (load(strip, place + turned) - profile) * inverse)
                most = minimum(most, (load(strip, place + pitch - turned) - profile) * inverse)
            low = maximum(low, reordered(layout.to_atoms, quadrant, least))
            high = minimum(high, reordered(layout.to_atoms, quadrant, most))
    return minimum(low, 0), maximum(high, 0)


@inner
def parabola(layout: LaneLayout, strip: Floats, visit: int) -> tuple[Lanes, Lanes]:
    """At p = 2 a change t adds curvature * t^2 - 2 * slope * t to the energy."""
    pitch, zero = layout.width * LANES, splat(np.float32(0))
    slope, curvature = zero, zero + _TINY
    for quadrant in range(RIGHT + 1):
        start, tap, columns = _columns(layout, visit, quadrant)
        if columns:
            product, square = zero, zero
            for column in range(columns):
                place, value = start + column * LANES, layout.axis_taps[np.uint64(tap + column)]
                weight = load(strip, pitch + place)
                product += (load(strip, place) - weight * load(strip, 2 * pitch + place)) * value
                square += weight * (value * value)
            slope += reordered(layout.to_atoms, quadrant, product)
            curvature += reordered(layout.to_atoms, quadrant, square)
    return slope, curvature


@inner
def affordable_interval(slope: Lanes, curvature: Lanes, energy: Lanes) -> tuple[Lanes, Lanes]:
    """The changes that add no more than `energy`."""
    root, inverse = sqrt(slope * slope + curvature * energy), 1 / curvature
    return minimum((slope - root) * inverse, 0), maximum((slope + root) * inverse, 0)


@inner
def add_atoms(layout: LaneLayout, strip: Floats, visit: int, change: Lanes) -> None:
    for quadrant in range(RIGHT + 1):
        start, tap, columns = _columns(layout, visit, quadrant)
        if columns:
            amount = reordered(layout.to_pixels, quadrant, change)
            for column in range(columns):
                place = start + (2 * layout.width + column) * LANES
                store(strip, place, load(strip, place) + amount * layout.axis_taps[np.uint64(tap + column)])
