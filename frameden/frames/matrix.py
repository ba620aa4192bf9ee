"""Any frame, as a sparse matrix of samples by atoms."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.errors import InputError
from frameden.frames.frame import Frame

_TOLERANCE, _QUICK_ITERATIONS, _MOST_ITERATIONS, _LARGEST_FACTORED = 1e-11, 300, 5000, 4096
_SPANNED = 1e-6
"""Of a random image, at most so much may be left over."""


class MatrixFrame(Frame):
    """Its coefficients are sorted by group, and each group counts as a band."""

    def __init__(self, matrix: Any, labels: Ints, shape: tuple[int, int]) -> None:
        if matrix.shape[0] != shape[0] * shape[1]:
            hint = "; it may be transposed" * (matrix.shape[1] == shape[0] * shape[1])
            raise InputError(
                f"the frame's matrix is {matrix.shape[0]}x{matrix.shape[1]}, but it needs a row for each of the "
                f"{shape[0] * shape[1]} samples of a channel, and a column for each atom{hint}"
            )
        self.order, (names, counts) = np.argsort(labels, kind="stable"), np.unique(labels, return_counts=True)
        self.bands, self.shape, self.tight, self.matrix = (), shape, False, matrix[:, self.order]
        self._index(tuple(f"group{name}" for name in names), counts.tolist(), list(range(names.size)))
        self.basis_bands, squares = [self.all_bands], self.matrix.power(2)
        self.atom_norms = np.sqrt(self.group_means(squares.T @ np.ones(matrix.shape[0])))
        self.peakedness = np.zeros(names.size)
        self.sharing = self.size / matrix.shape[0] * self.atom_norms**2
        self._diagonal = squares @ np.ones(self.size)
        if not self.atom_norms.all():
            raise InputError(f"every atom of the frame's {self.groups[self.atom_norms.argmin()]} is 0")

    @property
    def undecimated(self) -> bool:
        return False

    @property
    def redundant(self) -> bool:
        return self.size > self._diagonal.size

    @cached_property
    def _parts(self) -> list[Any]:
        return [self.matrix[:, start:stop] for start, stop, _ in self.spans]

    def analyse(self, image: Floats, bands: Ints | None = None) -> Floats:
        assert bands is None
        return self.matrix.T @ image.ravel()

    def synthesise(self, coefficients: Floats, bands: Ints | None = None) -> Floats:
        if bands is None:
            return (self.matrix @ coefficients).reshape(self.shape)
        parts = [self._parts[band] @ coefficients[slice(*self.spans[band, :2])] for band in bands]
        return np.sum(parts, axis=0).reshape(self.shape)

    def represent(self, image: Floats) -> Floats:
        return self.analyse(self._solver(image.ravel()))

    @cached_property
    def _solver(self) -> Any:
        """For F*F. Conjugate gradients serve most frames, and Cholesky's factor small ones that are nearly singular."""
        from scipy.linalg import LinAlgError, cho_factor, cho_solve
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import aslinearoperator, cg

        count, matrix = self._diagonal.size, self.matrix
        gram, trial = aslinearoperator(matrix) @ aslinearoperator(matrix.T), np.random.default_rng(0).normal(size=count)

        def iterating(most: int) -> Any:
            return lambda image: cg(gram, image, rtol=_TOLERANCE, maxiter=most, M=diags_array(1 / self._diagonal))[0]

        def factored() -> Any:
            factor = cho_factor((matrix @ matrix.T).toarray())
            return lambda image: cho_solve(factor, image)

        last = factored if count <= _LARGEST_FACTORED else lambda: iterating(_MOST_ITERATIONS)
        for make in (lambda: iterating(_QUICK_ITERATIONS), last) if self.size >= count and self._diagonal.all() else ():
            with suppress(LinAlgError), np.errstate(all="ignore"):
                if np.linalg.norm(gram @ (solver := make())(trial) - trial) < _SPANNED * np.linalg.norm(trial):
                    return solver
        if self.size < count:
            cause = f"it has only {self.size} atoms for {count} samples"
        elif not self._diagonal.all():
            cause = f"no atom covers sample {self._diagonal.argmin()}"
        else:
            cause = "its atoms are linearly dependent, or nearly so"
        raise InputError(f"the frame's matrix does not span the samples: {cause}; add atoms, such as the identity's")
