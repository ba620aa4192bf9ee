"""The blur of an image: its PSF, how its borders are taken, and how far the image departs from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats
from frameden.operators.convolution import Convolution

LOWEST_FREQUENCY = 0.02
"""In cycles a pixel. Below it a PSF whose sum is right cannot be far wrong."""


@dataclass(frozen=True)
class Blur:
    psf: Floats
    """Shaped (channels, planes, rows, columns). Its sizes are odd, its middle is the origin, and each sum is 1."""
    periodic: tuple[bool, ...] = (False, False, False)
    """Along the planes, the rows and the columns."""
    misfit: Floats | None = None
    """(channels, 3): what it leaves unexplained, as noise. That has a white part of the first sd, and a power law
    that is as strong at 1/4 cycle a pixel as white noise of the second, and falls with the third as its slope."""

    @property
    def reach(self) -> tuple[int, ...]:
        return tuple(size // 2 for size in self.psf.shape[1:])

    @property
    def sharpness(self) -> Floats:
        """The mean square of each channel's transfer function: 1 with no blur, and 1 / n for a box of n pixels."""
        return np.sum(self.psf**2, axis=(1, 2, 3))

    def select(self, channels: Sequence[int]) -> "Blur":
        misfit = None if self.misfit is None else self.misfit[list(channels)]
        return replace(self, psf=self.psf[list(channels)], misfit=misfit)

    def cut(self, shape: Sequence[int], whole: Sequence[int]) -> "Blur":
        """A part wraps around only where it spans the whole."""
        sides = zip(self.periodic, shape, whole, strict=True)
        return replace(self, periodic=tuple(wraps and size == full for wraps, size, full in sides))

    def operator(self, shape: Sequence[int], dtype: type[np.floating] = np.float64) -> Convolution:
        """For so many planes, rows and columns."""
        return Convolution(self.psf.astype(dtype), tuple(shape), self.periodic)

    def applied_to(self, planes: Floats) -> Floats:
        """Shaped (planes, rows, columns, channels). Beyond an open border they are taken to go on as they end."""
        operator = self.operator(planes.shape[:3])
        return np.moveaxis(operator.forward(operator.extended(np.moveaxis(planes, 3, 0), "edge")), 0, 3)

    def misfit_at(self, frequencies: tuple[Floats, ...], unit: Floats) -> Floats:
        """Its spectral density, with each channel in a `unit` of its own."""
        white, sds, slopes = (np.zeros((1, 3)) if self.misfit is None else self.misfit).T.reshape(3, -1, 1, 1, 1)
        squares = sum(axis**2 for axis in frequencies)
        raised = squares + LOWEST_FREQUENCY**2
        return (white / unit) ** 2 + (sds / unit) ** 2 * (16 * raised) ** (-slopes / 2) * squares / raised
