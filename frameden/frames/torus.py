"""An undecimated frame as a set of circular convolutions.

An open frame is the corner of a periodic one whose other atoms miss the image. So a change of coefficients that leaves
the whole torus alone also leaves the image alone, once it is cut down to the atoms that exist.
"""

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats
from frameden.frames.atoms import AxisAtoms
from frameden.frames.frame import Frame

Spectra = NDArray[np.complex128]


def fits_even_torus(frame: Frame) -> bool:
    axes = [axis for band in frame.bands for axis in (band.rows, band.columns)]
    return all(axis.stride == 1 and (axis.period is None or axis.period % 2 == 0) for axis in axes)


def _period(axes: list[AxisAtoms]) -> int:
    from scipy.fft import next_fast_len

    return axes[0].period or 2 * next_fast_len(-(-max(axis.starts.size for axis in axes) // 2), real=True)


def _response(axis: AxisAtoms, period: int) -> Spectra:
    return np.conj(np.fft.fft(np.bincount((axis.starts[0] + np.arange(axis.taps.size)) % period, axis.taps, period)))


class Torus:
    """Planes are indexed by column and then by row, as coefficients are stored. Both of their sides are even."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        width, height = _period([band.columns for band in frame.bands]), _period([band.rows for band in frame.bands])
        self.shape = (width, height)
        self.responses: Spectra = np.array(
            [
                np.outer(_response(band.columns, width), _response(band.rows, height)[: height // 2 + 1])
                for band in frame.bands
            ]
        )
        """Per band, what analysis multiplies the image's half spectrum by."""
        self.powers = np.abs(self.responses) ** 2

    def plane_of(self, coefficients: Floats, band: int) -> Floats:
        """A view of the band, which is the first corner of its plane."""
        start, stop, _ = self.frame.spans[band]
        return coefficients[start:stop].reshape(-1, self.frame.bands[band].rows.starts.size)

    def on_every_other(self, power: Floats) -> Floats:
        """The response of a filter whose input and output both have every other row and column only.

        It is the mean over the four aliases. The filter must be even along each axis, as the bands' powers are.
        """
        folded = power + power[..., ::-1]
        return (folded + np.roll(folded, self.shape[0] // 2, axis=-2)) / 4
