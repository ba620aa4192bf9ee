"""The subbands of a separable wavelet transform."""

import numpy as np
import pywt

from frameden.arrays import Floats
from frameden.frames.atoms import AxisAtoms, Band
from frameden.frames.interval import pixels, split


def _refine(approximation: Floats, taps: list[float], spacing: int) -> Floats:
    spread = np.zeros((len(taps) - 1) * spacing + 1)
    spread[::spacing] = taps
    return np.convolve(approximation, spread)


def wavelet_bands(
    name: str, levels: int, shape: tuple[int, int], *, periodic: bool, decimated: bool, shift: int = 0, basis: int = 0
) -> list[Band]:
    """A Parseval frame. Decimated and periodic, it is PyWavelets' orthonormal basis moved by `shift` along both axes.

    A periodic basis needs a multiple of 2^levels; other sizes are the corner of the next such size.
    """
    wavelet = pywt.Wavelet(name)
    coarsest = 2**levels if decimated else 1
    periods = [-(-length // coarsest) * coarsest if periodic else None for length in shape]
    bands = []
    low: Floats = np.ones(1)
    for level in range(1, levels + 1):
        low, high = (_refine(low, taps, 2 ** (level - 1)) for taps in (wavelet.rec_lo, wavelet.rec_hi))
        offset = shift - (wavelet.rec_len // 2 - 1) * (2**level - 1)
        stride, gain = (2**level, 1.0) if decimated else (1, 2 ** (-level / 2))
        (low_rows, high_rows), (low_columns, high_columns) = (
            [AxisAtoms.place(gain * taps, offset, stride, length, period) for taps in (low, high)]
            for length, period in zip(shape, periods, strict=True)
        )
        # Bands with the same row filter are neighbours, so that the transform applies it once.
        bands += [
            Band(high_rows, low_columns, basis, level, "h"),
            Band(high_rows, high_columns, basis, level, "d"),
            Band(low_rows, high_columns, basis, level, "v"),
        ]
    return [*bands, Band(low_rows, low_columns, basis, levels, "a")]


def interval_bands(name: str, levels: int, shape: tuple[int, int], *, shift: int = 0, basis: int = 0) -> list[Band]:
    """An orthonormal basis at any size. A subband comes in several bands, since the border's atoms each differ."""
    usual = wavelet_bands(name, levels, shape, periodic=False, decimated=True, shift=shift)
    filters, bands = np.array(pywt.Wavelet(name).filter_bank[2:]), list[Band]()
    rows, columns = map(pixels, shape)
    for level in range(1, levels + 1):
        horizontal, _, vertical = usual[3 * level - 3 : 3 * level]
        rows, high_rows = split(rows, vertical.rows, horizontal.rows, filters)
        columns, high_columns = split(columns, horizontal.columns, vertical.columns, filters)
        low, high = columns.pieces(), high_columns.pieces()
        with_low = {"v": high, "a": low} if level == levels else {"v": high}
        for down, others in ((high_rows, {"h": low, "d": high}), (rows, with_low)):
            bands += [
                Band(row, column, basis, level, orientation)
                for row in down.pieces()
                for orientation, across in others.items()
                for column in across
            ]
    return bands
