"""The subbands of a separable wavelet transform. An axis of one sample is left alone, which serves signals."""

import numpy as np

from frameden.arrays import Floats
from frameden.frames.atoms import AxisAtoms, Band
from frameden.frames.interval import pixels, split


def _refine(approximation: Floats, taps: Floats, spacing: int) -> Floats:
    spread = np.zeros((len(taps) - 1) * spacing + 1)
    spread[::spacing] = taps
    return np.convolve(approximation, spread)


def _usual_atoms(
    filters: Floats, levels: int, length: int, period: int | None, decimated: bool, shift: int
) -> list[tuple[AxisAtoms, AxisAtoms]]:
    """Each level's approximation and details, along one axis."""
    low: Floats = np.ones(1)
    found = []
    for level in range(1, levels + 1):
        low, high = (_refine(low, taps, 2 ** (level - 1)) for taps in filters)
        offset = shift - (filters.shape[1] // 2 - 1) * (2**level - 1)
        stride, gain = (2**level, 1.0) if decimated else (1, 2 ** (-level / 2))
        smooth, rough = (AxisAtoms.place(gain * taps, offset, stride, length, period) for taps in (low, high))
        found.append((smooth, rough))
    return found


def wavelet_bands(
    filters: Floats,
    levels: int,
    shape: tuple[int, int],
    periods: list[int | None],
    *,
    whole: bool = False,
    decimated: bool = True,
    shift: int = 0,
    basis: int = 0,
) -> list[Band]:
    """From the two synthesis filters. If they are orthonormal it is a Parseval frame, and with `periods` that fit the
    shape, PyWavelets' basis moved by `shift` along both axes.

    If its atoms are `whole` it is a basis at any size. A subband then comes in several bands, as the border's differ.
    """

    def along(length: int, period: int | None) -> list[tuple[list[AxisAtoms], list[AxisAtoms]]]:
        if length == 1:
            return [([AxisAtoms.of_one_sample()], [])] * levels
        usual, found, smooth = _usual_atoms(filters, levels, length, period, decimated, shift), [], pixels(length)
        for low, high in usual if whole else ():
            smooth, rough = split(smooth, low, high, filters)
            found.append((smooth.pieces(), rough.pieces()))
        return found or [([low], [high]) for low, high in usual]

    bands = list[Band]()
    for level, ((low_rows, high_rows), (low, high)) in enumerate(zip(*map(along, shape, periods), strict=True), 1):
        with_low = {"v": high, "a": low} if level == levels else {"v": high}
        # Bands with the same row filter are neighbours, so that the transform applies it once.
        for down, others in ((high_rows, {"h": low, "d": high}), (low_rows, with_low)):
            bands += [
                Band(row, column, basis, level, orientation)
                for row in down
                for orientation, across in others.items()
                for column in across
            ]
    return bands
