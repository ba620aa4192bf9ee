"""Compiled analysis and synthesis: filter the rows, transpose, and filter the rows again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.frames.atoms import AxisAtoms, Band
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.memory import load_some, store_some, transpose
from frameden.kernels.simd.vectors import LANES, splat


class Filters(NamedTuple):
    """Every one-dimensional analysis matrix, each followed by its transpose, stacked as one sparse row matrix."""

    row_starts: Ints
    sources: Ints
    values: Floats
    bands: Ints
    """Per band: its first coefficient, its counts along both axes, and the first rows of its two matrices."""
    height: int
    width: int
    scratch_size: int


@kernel
def _padded(count: int) -> int:
    return (count + LANES - 1) // LANES * LANES


def pack_filters(bands: Sequence[Band], shape: tuple[int, int]) -> Filters:
    first_rows: dict[AxisAtoms, int] = {}
    rows, sources, values, stacked = [], [], [], 0
    for axis in dict.fromkeys(axis for band in bands for axis in (band.rows, band.columns)):
        atoms, pixels, taps = axis.entries()
        first_rows[axis] = stacked
        rows += [stacked + atoms, stacked + axis.starts.size + pixels]
        sources += [pixels, atoms]
        values += [taps, taps]
        stacked += axis.starts.size + axis.length
    all_rows = np.concatenate(rows)
    order = np.argsort(all_rows, kind="stable")
    starts = np.cumsum([0, *(band.size for band in bands)])
    table = [
        (start, band.rows.starts.size, band.columns.starts.size, first_rows[band.rows], first_rows[band.columns])
        for start, band in zip(starts, bands, strict=False)
    ]
    tallest = max(band.rows.starts.size for band in bands)
    return Filters(
        np.searchsorted(all_rows[order], np.arange(stacked + 1)),
        np.concatenate(sources)[order],
        np.concatenate(values)[order],
        np.array(table, dtype=np.int64),
        *shape,
        _padded(tallest) * _padded(shape[1]),
    )


@inner
def _multiply(
    filters: Filters,
    rows: tuple[int, int],
    width: int,
    source: tuple[Floats, int, int],
    target: tuple[Floats, int, int],
    add: bool,
) -> None:
    """Multiply by the matrix at `rows` (first, count). Both sides are (array, start, distance between rows)."""
    source_array, source_start, source_pitch = source
    target_array, target_start, target_pitch = target
    for row in range(rows[1]):
        entry = np.uint64(rows[0] + row)
        first, last = np.uint64(filters.row_starts[entry]), np.uint64(filters.row_starts[entry + np.uint64(1)])
        if add and first == last:
            continue
        # Two vectors at once keep two chains of additions in flight.
        for column in range(0, width, 2 * LANES):
            left, here = width - column, target_start + row * target_pitch + column
            near = load_some(target_array, here, left if add else 0)
            far = load_some(target_array, here + LANES, left - LANES if add else 0)
            for index in range(first, last):
                value, there = splat(filters.values[index]), source_start + filters.sources[index] * source_pitch
                near += value * load_some(source_array, there + column, left)
                far += value * load_some(source_array, there + column + LANES, left - LANES)
            store_some(target_array, here, left, near)
            store_some(target_array, here + LANES, left - LANES, far)


@kernel
def analyse_bands(filters: Filters, bands: Ints, image: Floats, coefficients: Floats) -> None:
    """Overwrite the coefficients of `bands`."""
    filtered, turned = np.empty(filters.scratch_size, image.dtype), np.empty(filters.scratch_size, image.dtype)
    width, ready = filters.width, -1
    for band in bands:
        start, rows, columns, row_matrix, column_matrix = filters.bands[band]
        if row_matrix != ready:
            _multiply(filters, (row_matrix, rows), width, (image, 0, width), (filtered, 0, _padded(width)), False)
            transpose(filtered, _padded(width), turned, _padded(rows), rows, width)
            ready = row_matrix
        _multiply(
            filters, (column_matrix, columns), rows, (turned, 0, _padded(rows)), (coefficients, start, rows), False
        )


@kernel
def synthesise_bands(filters: Filters, bands: Ints, coefficients: Floats, image: Floats) -> None:
    """Overwrite `image` with the sum of the atoms of `bands`."""
    filtered, turned = np.empty(filters.scratch_size, image.dtype), np.empty(filters.scratch_size, image.dtype)
    width, pending, written = filters.width, False, False
    for position, band in enumerate(bands):
        start, rows, columns, row_matrix, column_matrix = filters.bands[band]
        source = (coefficients, start, rows)
        _multiply(filters, (column_matrix + columns, width), rows, source, (turned, 0, _padded(rows)), pending)
        pending = position + 1 < bands.size and filters.bands[bands[position + 1], 3] == row_matrix
        if not pending:
            transpose(turned, _padded(rows), filtered, _padded(width), width, rows)
            matrix = (row_matrix + rows, filters.height)
            _multiply(filters, matrix, width, (filtered, 0, _padded(width)), (image, 0, width), written)
            written = True
