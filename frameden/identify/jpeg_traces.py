"""Finding the grid and the tables in pixels that were once a JPEG.

On the right grid many coefficients are zero (Nikoukhah, Anger, Colom, Morel and von Gioi), and the others are
multiples of their frequency's step.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from frameden.arrays import Floats, Mask
from frameden.jpeg import blocks
from frameden.jpeg.blocks import SIDE, WHITE, Pair
from frameden.jpeg.coding import FACTORS, QUALITIES, Coding, components_of, nearest_quality, standard_steps
from frameden.jpeg.compressed import Component
from frameden.jpeg.recovery import coefficients_of, fits

_PLACES_FOR_THE_GRID, _BLOCKS_FOR_A_TABLE, _SIDE_FOR_CHROMA = 200, 3000, 320
_LEAST_EXCESS_OF_ZEROS = 1.1
_STEPS = np.arange(1, 256)
_BINS_PER_UNIT, _LARGEST = 4, 512
_LEAST_NONZERO = 2.5
_LEAST_VISIBLE_STEP = 3
# Rounding the pixels moves a coefficient by 0.3 or so, and more in a block that is nearly flat.
_MISFITS, _MISFITS_OF_MEANS, _STRAYS = (0.35, 0.8), (0.5, 3.0), 0.05
_LEAST_EVIDENCE = 10.0
"""The log likelihood ratio at which a frequency's step counts as found."""
_FEWEST_FREQUENCIES = 4
_FEWEST_SHADES = 17
"""Ordered dithering has a grid too, but few shades."""
_LEAST_EVIDENCE_PER_COEFFICIENT = 0.3
_LEAST_AGREEMENT = 0.8
LEAST_SHARE_THAT_FITS = 0.9
_FAR_COARSER = 2.0


def find_coding(image: Floats, table: Floats | None = None) -> Coding | None:
    """`image` is (rows, columns, channels), in 8 bits. `table` is that of luminance, if it is known."""
    if image.shape[2] not in (1, 3):
        return None
    grid = _find_grid(image)
    if grid is None or len(np.unique(image[:: max(len(image) // 64, 1)])) < _FEWEST_SHADES:
        return None
    if table is None:
        table = _find_table(_luminance_blocks(image, grid))
        if table is None or share_that_fits(image, Coding((table,), grid=grid)) < LEAST_SHARE_THAT_FITS:
            return None
    return Coding((table,), grid=grid) if image.shape[2] == 1 else _with_chroma(image, table, grid)


def find_earlier_coding(image: Floats, own: Coding) -> Coding | None:
    """In a JPEG that was saved again: the far coarser table of libjpeg's, whose steps the later ones only blur."""
    tables = np.array([standard_steps(quality) for quality in QUALITIES[::-1]])
    tables = tables[np.median(tables / own.tables[0], axis=(1, 2)) >= _FAR_COARSER]
    same = (own.grid[0] % SIDE, own.grid[1] % SIDE)
    # If it was cropped in between, the edges of the earlier blocks still show.
    squares = _patches(image, (0, 0), SIDE + 1, _BLOCKS_FOR_A_TABLE)
    edges = (np.sqrt(np.abs(np.diff(one, axis=1))).sum(axis=(0, 2)) for one in (squares, squares.swapaxes(1, 2)))
    down, across = (int(sums.argmax() + 1) % SIDE for sums in edges)
    for grid in dict.fromkeys((same, (down, across))):
        sizes = np.abs(_transformed(_patches(image, grid, SIDE, _PLACES_FOR_THE_GRID * 2)))
        sizes[:, 0, 0] = 0
        # Off its own grid, the later error spreads over all frequencies.
        blur = np.hypot(own.tables[0] / 3, _MISFITS[0] if grid == same else own.tables[0][:4, :4].mean() / 3)
        telling = sizes > 2.7 * blur
        values, sds, steps = (
            sizes[telling],
            np.broadcast_to(blur, sizes.shape)[telling],
            tables.reshape(len(tables), SIDE**2)[:, np.flatnonzero(telling) % SIDE**2],
        )
        misfits = (values - steps * np.maximum(np.rint(values / steps), 1)) / sds
        peaks = np.exp(-0.5 * np.minimum(misfits**2, 80)) / (sds * np.sqrt(2 * np.pi))
        support = np.log(_STRAYS + (1 - _STRAYS) * steps * peaks).sum(axis=1)
        if support.max(initial=0) > max(_LEAST_EVIDENCE_PER_COEFFICIENT * len(values), 5 * _LEAST_EVIDENCE):
            quality = nearest_quality(tables[support.argmax()])
            # Chroma is too blurred to tell, and is taken to have been as it is now, or else libjpeg's default.
            layout = (own.factors, own.grid) if grid == same and own.factors != (1, 1) else ((2, 2), grid)
            return Coding.standard(quality, image.shape[2], *layout)
    return None


def share_that_fits(image: Floats, coding: Coding) -> float:
    """Of the luminance blocks that can tell: those with detail and without clipping. 1 if there are none."""
    image = image if image.shape[2] == 3 else image[:, :, :1]
    found, table = _luminance_blocks(image, (coding.grid[0] % SIDE, coding.grid[1] % SIDE)), coding.tables[0]
    return float(fits(Component(found[None] / table, table)).mean()) if len(found) else 1.0


def _patches(image: Floats, corner: Pair, side: int, most: int) -> Floats:
    """Distinct squares of luminance from all over the image, on a grid. None is flat, clipped or incomplete."""
    part = image[corner[0] :, corner[1] :]
    if min(part.shape[:2]) < side:
        return np.zeros((0, side, side), np.float32)
    windows = sliding_window_view(part, (side, side), axis=(0, 1))[::SIDE, ::SIDE]
    count = windows.shape[0] * windows.shape[1]
    picks = np.random.default_rng(0).choice(count, min(count, 4 * most), replace=False)
    chosen = windows[np.unravel_index(picks, windows.shape[:2])]
    usable = _is_unclipped(chosen).all(axis=(1, 2, 3)) & (np.ptp(chosen, axis=(2, 3)).max(axis=1) > 1)
    pixels = np.moveaxis(chosen[usable][:most], 1, 3).reshape(-1, side, image.shape[2])
    return _distinct(components_of(pixels)[0].reshape(-1, side, side))


def _distinct(squares: Floats) -> Floats:
    """Repeats are no further evidence."""
    return squares[list({square.tobytes(): index for index, square in enumerate(squares)}.values())]


def _is_unclipped(values: Floats) -> Mask:
    return (values > 0) & (values < WHITE)


def _transformed(squares: Floats) -> Floats:
    return blocks.analyse(squares.reshape(-1, SIDE))[:, 0]


def _luminance_blocks(image: Floats, grid: Pair) -> Floats:
    return _transformed(_patches(image, grid, SIDE, _BLOCKS_FOR_A_TABLE))


def _find_grid(image: Floats) -> Pair | None:
    patches = _patches(image, (0, 0), 2 * SIDE - 1, _PLACES_FOR_THE_GRID)
    zeros = np.zeros((SIDE, SIDE))
    for down, across in np.ndindex(SIDE, SIDE):
        zeros[down, across] = np.sum(np.abs(_transformed(patches[:, down:, across:][:, :SIDE, :SIDE])) < 0.5)
    down, across = divmod(int(zeros.argmax()), SIDE)
    elsewhere = np.delete(np.delete(zeros, down, axis=0), across, axis=1)
    return (down, across) if zeros.max() > _LEAST_EXCESS_OF_ZEROS * np.median(elsewhere) else None


def _evidence(coefficients: Floats) -> Floats:
    """For each frequency and step, the log of how much likelier it makes the coefficients than no step does."""
    sizes = np.abs(coefficients.reshape(-1, SIDE * SIDE))
    which, frequencies = np.nonzero((sizes > _LEAST_NONZERO) & (sizes < _LARGEST))
    values, bins = np.unique(np.rint(sizes[which, frequencies] * _BINS_PER_UNIT), return_inverse=True)
    counts = np.zeros((SIDE * SIDE, len(values)), np.float32)
    np.add.at(counts, (frequencies, bins), 1)
    values, steps = values[:, None] / _BINS_PER_UNIT, _STEPS.astype(np.float32)
    misfits = np.abs(values - steps * np.maximum(np.rint(values / steps), 1))

    def log_ratios(sds: tuple[float, float]) -> Floats:
        peaks = (np.exp(-0.5 * np.minimum(misfits / sd, 9) ** 2) / (sd * np.sqrt(2 * np.pi)) for sd in sds)
        return np.log(_STRAYS + (1 - _STRAYS) / 2 * steps * sum(peaks))

    evidence = np.vstack([counts[:1] @ log_ratios(_MISFITS_OF_MEANS), counts[1:] @ log_ratios(_MISFITS)])
    evidence[:, : _LEAST_VISIBLE_STEP - 1] = 0
    return evidence


def _total(evidence: Floats) -> float:
    """At the steps that count as found."""
    strongest = evidence.max(axis=1)
    return float(strongest[strongest > _LEAST_EVIDENCE].sum())


def _support(evidence: Floats, tables: Floats) -> Floats:
    return evidence[np.arange(SIDE * SIDE), tables.reshape(-1, SIDE * SIDE).astype(int) - 1].sum(axis=1)


def _find_table(coefficients: Floats) -> Floats | None:
    evidence = _evidence(coefficients)
    if np.count_nonzero(evidence.max(axis=1) > _LEAST_EVIDENCE) < _FEWEST_FREQUENCIES:
        return None
    # Regular patterns put a few frequencies on a lattice, and leave the rest anywhere.
    if _total(evidence) < _LEAST_EVIDENCE_PER_COEFFICIENT * np.count_nonzero(np.abs(coefficients) > _LEAST_NONZERO):
        return None
    return _table_from(evidence, chroma=False)


def _table_from(evidence: Floats, chroma: bool) -> Floats:
    """One of libjpeg's, if the evidence agrees. Otherwise the nearest of those fills in where there is none."""
    upright = [standard_steps(quality, chroma) for quality in QUALITIES]
    standard = np.array([*upright, *(table.T for table in upright)])
    support = _support(evidence, standard)
    if support.max() > _LEAST_AGREEMENT * _total(evidence):
        return standard[support.argmax()]
    found = (evidence.max(axis=1) > _LEAST_EVIDENCE).reshape(SIDE, SIDE)
    best = _STEPS[evidence.argmax(axis=1)].reshape(SIDE, SIDE)
    nearest = standard[np.abs(np.log(standard / best))[:, found].sum(axis=1).argmin()]
    # Where many coefficients fit no step, it is too small to be seen.
    unseen = ~found & (evidence[:, -1] < -_LEAST_EVIDENCE).reshape(SIDE, SIDE)
    return np.select([found, unseen], [best, np.minimum(nearest, _LEAST_VISIBLE_STEP - 1)], nearest).astype(np.float32)


def _with_chroma(image: Floats, table: Floats, grid: Pair) -> Coding:
    """Chroma too flat to tell is taken to be libjpeg's default."""
    # Whole units of any subsampling, so that the grid stays where it is.
    top, left = (max(length - _SIDE_FOR_CHROMA, 0) // 64 * 32 for length in image.shape[:2])
    part = np.nan_to_num(image[top : top + _SIDE_FOR_CHROMA, left : left + _SIDE_FOR_CHROMA])
    planes, clipped = components_of(part)[1:], np.any(~_is_unclipped(part), axis=2).astype(np.float32)
    # Blocks that reach beyond the part count as clipped.
    clipped[[0, -1]] = clipped[:, [0, -1]] = 1
    turned = nearest_quality(table.T)
    is_turned = np.array_equal(standard_steps(turned), table.T)
    usual = standard_steps(turned if is_turned else nearest_quality(table), chroma=True)
    default, trials = Coding((table, usual, usual), (2, 2), grid), []
    for coding, linear in _layouts(default):
        chroma = coding.blank(clipped.shape).components[1]
        whole = blocks.as_blocks(blocks.reduced(chroma.cover(clipped), coding.factors)).max(axis=(2, 3)) == 0
        found = np.concatenate([coefficients_of(plane, chroma, linear)[whole] for plane in planes])
        trials.append((_evidence(_distinct(np.rint(found * _BINS_PER_UNIT) / _BINS_PER_UNIT)), coding))
    evidence, coding = max(trials, key=lambda trial: _support(trial[0], usual)[0])
    if _support(evidence, usual)[0] > 0 and (is_turned or Coding((table,)).quality):
        return coding
    # Means cluster and small coefficients crowd near zero, which would speak for any layout.
    evidence, coding = max(trials, key=lambda trial: _total(trial[0][1:, _LEAST_VISIBLE_STEP:]))
    if not _total(evidence):
        return default
    steps = _table_from(evidence, chroma=True)
    return replace(coding, tables=(table, steps, steps))


def _layouts(coding: Coding) -> Iterator[tuple[Coding, bool]]:
    """Each subsampling, at each place that fits the grid of luminance, for each kind of decoder."""
    for factors in FACTORS.values():
        for down, across in np.ndindex(factors):
            grid = (coding.grid[0] + SIDE * down, coding.grid[1] + SIDE * across)
            for linear in (False, True)[: 1 + (factors != (1, 1))]:
                yield replace(coding, factors=factors, grid=grid), linear
