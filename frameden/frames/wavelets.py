"""The subbands of a separable wavelet transform."""

import numpy as np
import pywt

from frameden.arrays import Floats
from frameden.frames.atoms import AxisAtoms, Band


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
