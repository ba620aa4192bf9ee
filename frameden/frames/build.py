"""From a spec to a frame."""

import math
from dataclasses import replace

from frameden.errors import SpecError
from frameden.frames.atoms import Band
from frameden.frames.cosines import cosine_bands
from frameden.frames.frame import Frame
from frameden.frames.wavelets import wavelet_bands
from frameden.spec.frame import FrameSpec


def fitting_levels(spec: FrameSpec, shape: tuple[int, ...]) -> int:
    """The depth that is used: at least 1, and no more than leaves the coarsest atoms within twice the shorter side."""
    longest = max((basis.filters.shape[1] for basis in spec.bases if not basis.cosine), default=1)
    side = min(shape[:2]) if 1 not in shape[:2] else max(shape[:2])
    fitting = (level for level in range(1, spec.levels + 1) if (longest - 1) * (2**level - 1) < 2 * side - 1)
    return max(fitting, default=1)


def build_frames(spec: FrameSpec, shape: tuple[int, ...]) -> list[Frame]:
    """One for each model: every basis by itself under `shifts`, and otherwise all in one."""
    if spec.kind != "shifts":
        return [build_frame(spec, shape)]
    size, grouping = (int(shape[0]), int(shape[1])), "shared" if spec.groups == "subband" else spec.groups
    return [
        Frame(_bands(spec, index, size), size, grouping, tight=basis.is_orthonormal)
        for index, basis in enumerate(spec.bases)
    ]


def build_frame(spec: FrameSpec, shape: tuple[int, ...]) -> Frame:
    size = (int(shape[0]), int(shape[1]))
    if spec.kind == "matrix":
        from frameden.frames.matrix import MatrixFrame

        if spec.atoms is None:
            raise SpecError("frame.kind: matrix needs its matrix: give frame.file")
        return MatrixFrame(spec.atoms.matrix, spec.atoms.labels, size)
    bands = [band for index in range(len(spec.bases)) for band in _bands(spec, index, size)]
    return Frame(bands, size, spec.groups, tight=spec.is_tight)


def _bands(spec: FrameSpec, index: int, shape: tuple[int, int]) -> list[Band]:
    """A periodic basis needs a multiple of its longest stride; other sizes are the corner of the next such size."""
    basis, levels, decimated = spec.bases[index], fitting_levels(spec, shape), spec.kind != "undecimated"
    together = [basis] if spec.kind == "shifts" else spec.bases
    stride = math.lcm(*(one.cosine or 2**levels for one in together)) if decimated else 1
    periods = [-(-length // stride) * stride if spec.boundary == "periodic" else None for length in shape]
    whole = spec.kind == "shifts" and spec.boundary == "open" and basis.is_orthonormal
    if basis.cosine:
        bands = cosine_bands(basis.cosine, shape, periods, whole=whole, shift=basis.shift, basis=index)
    else:
        place = {"shift": basis.shift, "basis": index}
        bands = wavelet_bands(basis.filters, levels, shape, periods, whole=whole, decimated=decimated, **place)
    # A signal's details have no direction.
    return [replace(band, orientation="d") if 1 in shape and band.orientation != "a" else band for band in bands]
