"""From a spec to a frame."""

from functools import partial

import pywt

from frameden.frames.frame import Frame
from frameden.frames.wavelets import interval_bands, wavelet_bands
from frameden.spec.frame import FrameSpec


def fitting_levels(spec: FrameSpec, shape: tuple[int, ...]) -> int:
    """The depth that is used: at least 1, and no more than leaves the coarsest atoms within twice the shorter side."""
    longest = max(pywt.Wavelet(basis.wavelet).rec_len for basis in spec.bases)
    fitting = (level for level in range(1, spec.levels + 1) if (longest - 1) * (2**level - 1) < 2 * min(shape[:2]) - 1)
    return max(fitting, default=1)


def build_frames(spec: FrameSpec, shape: tuple[int, ...]) -> list[Frame]:
    """One for each model: every basis by itself under `shifts`, and otherwise all in one."""
    if spec.kind != "shifts":
        return [build_frame(spec, shape)]
    size, levels = (int(shape[0]), int(shape[1])), fitting_levels(spec, shape)
    bands_of = partial(wavelet_bands, periodic=True, decimated=True) if spec.boundary == "periodic" else interval_bands
    grouping = "shared" if spec.groups == "subband" else spec.groups
    return [
        Frame(bands_of(basis.wavelet, levels, size, shift=basis.shift, basis=index), size, grouping, tight=True)
        for index, basis in enumerate(spec.bases)
    ]


def build_frame(spec: FrameSpec, shape: tuple[int, ...]) -> Frame:
    size, levels = (int(shape[0]), int(shape[1])), fitting_levels(spec, shape)
    periodic, decimated = spec.boundary == "periodic", spec.kind != "undecimated"
    bands = [
        band
        for index, basis in enumerate(spec.bases)
        for band in wavelet_bands(
            basis.wavelet, levels, size, periodic=periodic, decimated=decimated, shift=basis.shift, basis=index
        )
    ]
    return Frame(bands, size, spec.groups, tight=True)
