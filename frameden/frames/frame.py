"""A frame: the operators F and F* of the paper, and the groups of its coefficients."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats, Ints
from frameden.frames.atoms import AxisAtoms, Band
from frameden.frames.groups import group_bands
from frameden.frames.transform import Filters, analyse_bands, pack_filters, synthesise_bands

_SOLVER_TOLERANCE = 1e-13


class Frame:
    """Any subbands that span the image. Coefficients are one flat vector, band after band.

    `tight` promises that the bands of each basis form a Parseval frame, so that F*F is the number of bases.
    """

    def __init__(self, bands: Sequence[Band], shape: tuple[int, int], grouping: str, *, tight: bool) -> None:
        self.bands, self.shape, self.tight = tuple(bands), shape, tight
        groups, band_groups = group_bands(bands, grouping, directed=1 not in shape)
        self._index(groups, [band.size for band in bands], band_groups)
        bases = np.array([band.basis for band in bands])
        self.basis_bands = [np.flatnonzero(bases == basis) for basis in np.unique(bases)]
        self.atom_norms = np.array(
            [np.linalg.norm(band.rows.taps) * np.linalg.norm(band.columns.taps) for band in bands]
        )
        self.peakedness = np.array([np.sum(band.atom**4) for band in bands]) / self.atom_norms**4
        self.sharing: Floats | int = len(self.basis_bands)
        """An image's variance along an atom is about so many times that of the atom's coefficient."""
        self.filters = pack_filters(bands, shape)

    def _index(self, groups: tuple[str, ...], sizes: Sequence[int], band_groups: list[int]) -> None:
        edges = np.cumsum([0, *sizes])
        self.groups, self.size = groups, int(edges[-1])
        self.spans = np.column_stack([edges[:-1], edges[1:], band_groups])
        """Per band: its first coefficient, the one after its last, and its group."""
        self.band_groups, self.band_sizes, self.all_bands = np.array(band_groups), np.diff(edges), np.arange(len(sizes))
        self.group_sizes = np.bincount(band_groups, self.band_sizes).astype(np.int64)
        self.group_bands = [np.flatnonzero(self.band_groups == group) for group in range(len(groups))]

    @cached_property
    def matrix(self) -> Any:
        """F*, in scipy's compressed columns."""
        from scipy import sparse

        def of_axis(axis: AxisAtoms) -> Any:
            atoms, pixels, values = axis.entries()
            return sparse.csc_array((values, (pixels, atoms)), (axis.length, axis.starts.size))

        # A product counts both the atoms and the pixels down the columns first.
        parts = [sparse.kron(of_axis(band.columns), of_axis(band.rows), "csc") for band in self.bands]
        return sparse.csc_array(sparse.hstack(parts, "csc"))[
            np.arange(np.prod(self.shape)).reshape(self.shape[::-1]).T.ravel()
        ]

    @property
    def undecimated(self) -> bool:
        return max(self.bands[0].rows.stride, self.bands[0].columns.stride) == 1

    @property
    def redundant(self) -> bool:
        """By more than the atoms that a border adds to one basis."""
        return len(self.basis_bands) > 1 or self.undecimated

    @cached_property
    def single_filters(self) -> Filters:
        return self.filters._replace(values=self.filters.values.astype(np.float32))

    def analyse(self, image: Floats, bands: Ints | None = None) -> Floats:
        """F image, with zeros outside `bands`."""
        if image.shape != self.shape:
            raise ValueError(f"this frame analyses images of shape {self.shape}, not {image.shape}")
        coefficients = np.zeros(self.size)
        pixels = np.ascontiguousarray(image, dtype=float).ravel()
        analyse_bands(self.filters, self.all_bands if bands is None else bands, pixels, coefficients)
        return coefficients

    def analyse_variances(self, variances: Floats) -> Floats:
        """Of F noise, for noise that is independent from pixel to pixel."""
        squared, coefficients = self.filters._replace(values=self.filters.values**2), np.zeros(self.size)
        analyse_bands(squared, self.all_bands, np.ascontiguousarray(variances).ravel(), coefficients)
        return coefficients

    def synthesise(self, coefficients: Floats, bands: Ints | None = None) -> Floats:
        """F* coefficients, from `bands` alone if they are given."""
        if coefficients.shape != (self.size,):
            raise ValueError(f"this frame has {self.size} coefficients, not {coefficients.shape}")
        image = np.zeros(self.shape)
        vector = np.ascontiguousarray(coefficients, dtype=float)
        synthesise_bands(self.filters, self.all_bands if bands is None else bands, vector, image.ravel())
        return image

    def represent(self, image: Floats) -> Floats:
        """F (F*F)^-1 image: the smallest coefficients that synthesise it."""
        if self.tight:
            return self.analyse(image / len(self.basis_bands))
        return self.analyse(self.solve(image))

    def solve(self, image: Floats, weights: Floats | float = 1.0, iterations: int | None = None) -> Floats:
        """(F* W F)^-1 image by conjugate gradients, to rounding error unless `iterations` cuts them short."""
        from scipy.sparse.linalg import LinearOperator, cg

        def apply(vector: Floats) -> Floats:
            return self.synthesise(weights * self.analyse(vector.reshape(self.shape))).ravel()

        operator = LinearOperator((image.size, image.size), apply, dtype=float)
        solution, failed = cg(operator, image.ravel(), rtol=_SOLVER_TOLERANCE, maxiter=iterations)
        if failed and iterations is None:
            raise ValueError("these subbands do not span the image")
        return solution.reshape(self.shape)

    def per_coefficient(self, group_values: NDArray[Any]) -> NDArray[Any]:
        return np.repeat(group_values[self.band_groups], self.band_sizes)

    def group_means(self, values: Floats) -> Floats:
        return np.bincount(self.band_groups, np.add.reduceat(values, self.spans[:, 0])) / self.group_sizes

    def of_group(self, values: Floats, group: int) -> Floats:
        return np.concatenate([values[start:stop] for start, stop, _ in self.spans[self.group_bands[group]]])
