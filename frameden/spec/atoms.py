"""A user's own frame: its matrix and its groups, from arrays or from files. Nothing is unpickled."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from frameden.arrays import Ints
from frameden.errors import InputError


@dataclass(frozen=True, eq=False)
class Atoms:
    matrix: Any
    """Samples by atoms, in scipy's compressed columns."""
    labels: Ints

    @classmethod
    def of(cls, given: Any, groups: Any = None) -> "Atoms":
        from scipy import sparse

        given = given if sparse.issparse(given) else np.asarray(given)
        if given.ndim != 2 or 0 in given.shape or given.dtype.kind not in "biuf":
            raise InputError(
                f"a frame is a real matrix, samples by atoms, and not {given.dtype} of shape {given.shape}"
            )
        matrix = sparse.csc_array(given.astype(np.float64))
        matrix.sum_duplicates()
        if not np.isfinite(matrix.data).all():
            raise InputError("the frame's matrix has NaN or infinite entries")
        labels = np.zeros(matrix.shape[1]) if groups is None else np.atleast_1d(np.squeeze(groups))
        if labels.shape != matrix.shape[1:]:
            raise InputError(f"the frame has {matrix.shape[1]} atoms, but its groups have the shape {labels.shape}")
        if labels.dtype.kind not in "biuf" or not np.all((np.abs(labels) < 2**53) & (np.floor(labels + 0.0) == labels)):
            raise InputError("the frame's groups must be whole numbers, one for each atom")
        return cls(matrix, labels.astype(np.int64))

    def digest(self) -> str:
        arrays = self.matrix.indptr, self.matrix.indices, self.matrix.data, self.labels
        return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def read_atoms(file: str, group_file: str | None) -> Atoms:
    matrix = _read(Path(file), _matrix_in, ".npy, or .npz from scipy.sparse.save_npz")
    return Atoms.of(matrix, _read(Path(group_file), _labels_in, ".npy, or text") if group_file else None)


def _read(path: Path, load: Callable[[Path, bytes], Any], formats: str) -> Any:
    try:
        with path.open("rb") as file:
            start = file.read(6)
        return np.load(path, allow_pickle=False) if start == np.lib.format.MAGIC_PREFIX else load(path, start)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error
    except Exception as error:  # Damaged archives raise every kind.
        raise InputError(f"cannot read {path}: it must hold only numbers, as {formats}") from error


def _matrix_in(path: Path, _: bytes) -> Any:
    from scipy import sparse

    # The compiled code trusts the indices.
    matrix = sparse.load_npz(path)
    getattr(matrix, "check_format", bool)()
    return matrix


def _labels_in(path: Path, start: bytes) -> Any:
    text = path.read_bytes().decode(json.detect_encoding(start))
    return np.array(re.findall(r"[^\s,;\"]+", re.sub(r"(?i)#.*|\A[\"a-z_ ]+(?=\s)", "", text)), float)
