"""The subbands of a block cosine transform. Frequencies are grouped in octaves, under the names of a wavelet's."""

import itertools

import numpy as np

from frameden.frames.atoms import AxisAtoms, Band
from frameden.noise.spectra import cosine_basis


def cosine_bands(
    side: int, shape: tuple[int, int], periods: list[int | None], *, whole: bool, shift: int = 0, basis: int = 0
) -> list[Band]:
    """A Parseval frame. If the blocks are `whole`, those at the border are smaller, and it is an orthonormal basis."""
    levels = (side - 1).bit_length()

    def along(length: int, period: int | None) -> list[tuple[int, AxisAtoms]]:
        """Each with its level. The mean is one beyond the last."""
        if length == 1:
            return [(levels + 1, AxisAtoms.of_one_sample())]
        if not whole:
            atoms = (AxisAtoms.place(taps, shift, side, length, period) for taps in cosine_basis(side))
            return [(levels + 1 - order.bit_length(), one) for order, one in enumerate(atoms)]
        edges = np.unique(np.r_[0, np.arange(shift % side, length, side), length])
        return [
            (levels + 1 - (order * side // size).bit_length(), AxisAtoms(taps, starts, side, length, None))
            for size in np.unique(np.diff(edges)).tolist()
            for starts in [edges[:-1][np.diff(edges) == size]]
            for order, taps in enumerate(cosine_basis(size))
        ]

    def band(down: int, rows: AxisAtoms, across: int, columns: AxisAtoms) -> Band:
        orientation = "a" if min(down, across) > levels else "d" if down == across else "h" if down < across else "v"
        return Band(rows, columns, basis, min(down, across, levels), orientation)

    return [band(*rows, *columns) for rows, columns in itertools.product(*map(along, shape, periods))]
