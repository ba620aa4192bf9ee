"""The denoiser for a signal, in which patches have too few neighbours: shrinkage in several undecimated wavelets.

Hard thresholding gives a pilot, and Wiener gains from that pilot give the result. Each is the mean over the wavelets.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pywt

from frameden.arrays import Floats

_WAVELETS = ("haar", "db2", "sym4", "sym8")
_THRESHOLD = 3.3
"""In sds of the noise, which passes it once in a thousand coefficients."""
_COARSEST, _MOST_LEVELS = 16, 9
"""So many coefficients of the approximation are left as they are."""


def denoise_signals(
    noisy: Floats, variance: Floats | float, density: Callable[[Floats], Floats] = np.ones_like
) -> tuple[Floats, Floats]:
    """Of planes with one row or column. With the estimate's derivative in each sample's own value, the pilot held.

    `density` is the noise's spectrum at given frequencies, over its variance.
    """
    shape, length = noisy.shape, max(noisy.shape[2:])
    noisy, variance = (np.broadcast_to(one, shape).reshape(-1, length) for one in (noisy, variance))
    levels = int(np.clip(np.log2(length / _COARSEST), 1, _MOST_LEVELS))
    margin = min(8 * 2**levels, length)
    ends = [(0, 0), (margin, margin + -length % 64)]
    values, variances = (np.fft.rfft(np.pad(one.astype(float), ends, "symmetric")) for one in (noisy, variance))
    size, pilot = length + sum(ends[-1]), None
    spectrum = density(np.fft.rfftfreq(size))
    for _ in range(2):
        removed, unheeded = np.zeros((2, *values.shape), complex)
        for response in (one for name in _WAVELETS for one in _details(name, levels, size)):
            squares = np.fft.rfft(np.fft.irfft(response, size) ** 2)
            colour = np.average(spectrum, weights=np.abs(response) ** 2)
            seen, noise = (np.fft.irfft(one, size) for one in (response * values, colour * squares * variances))
            if pilot is None:
                losses = 1.0 * (seen**2 < _THRESHOLD**2 * noise)
            else:
                losses = noise / (np.fft.irfft(response * pilot, size) ** 2 + np.abs(noise) + 1e-30)
            removed += response.conj() * np.fft.rfft(losses * seen) / len(_WAVELETS)
            unheeded += squares.conj() * np.fft.rfft(losses) / len(_WAVELETS)
        pilot = values - removed
    change, lost = (np.fft.irfft(one, size)[..., margin : margin + length] for one in (removed, unheeded))
    return (noisy - change).astype(np.float32).reshape(shape), (1 - lost).astype(np.float32).reshape(shape)


def _details(name: str, levels: int, size: int) -> Iterator[Floats]:
    """The frequency response of each level. With the approximation's they make a Parseval frame."""
    (low, high), smooth = np.array(pywt.Wavelet(name).filter_bank[2:]) / np.sqrt(2), np.array(1.0)
    for level in range(levels):
        turns = np.exp(-2j * np.pi * 2**level * np.fft.rfftfreq(size))
        yield smooth * np.polyval(high, turns)
        smooth = smooth * np.polyval(low, turns)
