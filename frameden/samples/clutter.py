"""What lies around or over a picture: borders, bars, blown highlights, captions. Unlike noise, it is exactly flat."""

import numpy as np

from frameden.arrays import Floats, Mask

_SQUARE, _LINE, _STROKE = 8, 40, 5
"""So many equal pixels do not come by chance, even where the noise is weaker than one grey level."""
_CLIFF = 5.0
"""In typical steps between neighbours. Rounding and clipping also leave short runs, but none that end this sharply."""
_GROWTH, _GAP = 4, 9
_ZERO_SQUARE = 4


def find_clutter(values: Floats) -> Mask:
    """The pixels that were drawn, not measured, in an image of (rows, columns, channels)."""
    down, across = np.zeros((2, *values.shape[:2]), bool)
    down[:-1], across[:, :-1] = _equal(values[1:], values[:-1]), _equal(values[:, 1:], values[:, :-1])
    runs = _whole(down, _STROKE - 1), _whole(across.T, _STROKE - 1)
    if not (runs[0].any() or runs[1].any()):
        return np.zeros(down.shape, bool)
    squares = _whole(_whole(down, _SQUARE - 1).T & across.T, _SQUARE - 1)
    drawn = _spread(_spread(squares, _SQUARE).T, _SQUARE)
    drawn |= _spread(_whole(down, _LINE - 1), _LINE) | _spread(_whole(across.T, _LINE - 1), _LINE).T
    steps = _distances(values[1::3, ::3], values[:-1:3, ::3])
    steps = steps[steps > 0]
    if steps.size:
        cliff = _CLIFF * float(np.median(steps))
        drawn |= _strokes(values, runs[0], cliff) | _strokes(values.swapaxes(0, 1), runs[1], cliff).T
    # Into corners and curves, but not along the chains of single pixels that clipping leaves.
    solid = np.zeros(down.shape, bool)
    solid[:, :-1] = down[:, :-1] & down[:, 1:] & across[:, :-1]
    for _ in range(_GROWTH * drawn.any()):
        touched = solid & ~_whole(_whole(~drawn, 2).T, 2).T
        drawn |= _spread(_spread(touched, 2).T, 2).T
    return drawn


def zero_regions(values: Floats) -> Mask:
    """Where a mask has set the pixels to zero, out to its thinnest corners."""
    zeros = np.count_nonzero(values, axis=2) == 0
    cores = wide_parts(zeros, _ZERO_SQUARE)
    if not cores.any():
        return cores
    from scipy.ndimage import binary_propagation

    return binary_propagation(cores, mask=zeros)


def with_enclosed(drawn: Mask) -> Mask:
    """With the narrow gaps between drawn pixels, which is where smoothed text lies on a flat ground."""
    return ~wide_parts(~np.pad(drawn, _GAP), _GAP)[_GAP:-_GAP, _GAP:-_GAP]


def wide_parts(marked: Mask, side: int) -> Mask:
    """What squares of this side can cover."""
    return _spread(_spread(_whole(_whole(marked, side).T, side), side).T, side)


def _equal(one: Floats, other: Floats) -> Mask:
    return np.logical_and.reduce([one[:, :, channel] == other[:, :, channel] for channel in range(one.shape[2])])


def _distances(one: Floats, other: Floats) -> Floats:
    with np.errstate(invalid="ignore", over="ignore"):
        return np.abs(np.subtract(one, other, dtype=float)).max(axis=2)


def _whole(marked: Mask, length: int) -> Mask:
    """Where a run of this length starts, down the rows."""
    starts, done = marked.copy("K"), 1
    while done < length:
        shift = min(done, length - done)
        starts[:-shift] &= starts[shift:]
        starts[-shift:] = False
        done += shift
    return starts


def _spread(starts: Mask, length: int) -> Mask:
    """The pixels of those runs."""
    covered, done = starts.copy("K"), 1
    while done < length:
        shift = min(done, length - done)
        covered[shift:] |= covered[:-shift]
        done += shift
    return covered


def _strokes(values: Floats, starts: Mask, cliff: float) -> Mask:
    """The runs down the rows that have a cliff all along one side, at once or after a pixel of smoothing."""
    rows, columns = np.nonzero(starts)
    along, ink, steep = rows[:, None] + np.arange(1, _STROKE - 1), values[rows, columns][:, None], False
    for shift in (-2, -1, 1, 2):
        beside = values[along, np.clip(columns + shift, 0, values.shape[1] - 1)[:, None]]
        steep = steep | (_distances(beside, ink).min(axis=1) > cliff)
    kept = np.zeros(starts.shape, bool)
    kept[rows, columns] = steep
    return _spread(kept, _STROKE)
