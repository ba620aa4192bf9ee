"""Convolution with a PSF, seen through a window. Arrays are (channels, planes, rows, columns)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats

Spectra = NDArray[np.complexfloating[Any, Any]]


class Convolution:
    """From a scene on a torus to the samples. Along an open axis the scene goes on past them, as far as light reaches.

    `psf` has odd sizes, and one channel or all. With one plane, it leaves the planes independent.
    """

    def __init__(self, psf: Floats, output_shape: tuple[int, ...], periodic: tuple[bool, ...]) -> None:
        from scipy.fft import next_fast_len

        self.output_shape, self.reach = tuple(output_shape), tuple(size // 2 for size in psf.shape[1:])
        self.axes = (1, 2, 3) if self.reach[0] else (2, 3)
        margins = [0 if wraps else reach for reach, wraps in zip(self.reach, periodic, strict=True)]
        pairs = list(zip(self.output_shape, margins, strict=True))
        self.input_shape = tuple(next_fast_len(size + 2 * margin, True) if margin else size for size, margin in pairs)
        self.window = (slice(None), *(slice(margin, margin + size) for size, margin in pairs))
        """The part of the scene that lies under the samples."""
        self._lengths = self.input_shape[-len(self.axes) :]
        kernel = np.zeros((len(psf), self.input_shape[0] if self.reach[0] else 1, *self.input_shape[1:]), psf.dtype)
        lags = (np.arange(-reach, reach + 1) % size for reach, size in zip(self.reach, kernel.shape[1:], strict=True))
        np.add.at(kernel, np.ix_(np.arange(len(psf)), *lags), psf)
        self.transfer = self.spectrum(kernel)

    def forward(self, scene: Floats) -> Floats:
        return self.filtered(scene, self.transfer)[self.window]

    def adjoint(self, samples: Floats) -> Floats:
        return self.filtered(self.extended(samples), self.transfer.conj())

    def extended(self, samples: NDArray[Any], mode: Any = "constant") -> NDArray[Any]:
        """To the scene's shape, as `numpy.pad` does it."""
        ends = [(part.start, size - part.stop) for part, size in zip(self.window[1:], self.input_shape, strict=True)]
        return np.pad(samples, [(0, 0), *ends], mode)

    def filtered(self, scene: Floats, gains: Spectra | Floats) -> Floats:
        return self.scene(gains * self.spectrum(scene))

    def spectrum(self, scene: Floats) -> Spectra:
        from scipy.fft import rfftn

        return rfftn(scene, axes=self.axes)

    def scene(self, spectrum: Spectra) -> Floats:
        from scipy.fft import irfftn

        return irfftn(spectrum, self._lengths, self.axes)

    @property
    def frequencies(self) -> tuple[Floats, ...]:
        """Along the planes, down and across, in cycles a pixel. They broadcast against `transfer`."""
        deep, down = map(np.fft.fftfreq, self.transfer.shape[1:3])
        return np.ix_(deep, down, np.fft.rfftfreq(self.input_shape[2]))
