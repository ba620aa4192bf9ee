"""Where the impulses and stripes are. They are found on whole planes, and then cut with the samples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from frameden.arrays import Floats, Mask, Window


@dataclass(frozen=True)
class Flaws:
    """Arrays broadcast to (planes, rows, columns, channels)."""

    outliers: Mask | None
    row_offsets: Floats
    column_offsets: Floats
    notes: tuple[str, ...] = ()
    """About the whole image, in sentences for the report."""

    def cut(self, plane: int, window: Window | None = None, channels: Sequence[int] | None = None) -> "Flaws":
        one, (rows, columns) = slice(plane, plane + 1), window.slices if window else np.s_[:, :]
        chosen = np.s_[:] if channels is None else list(channels)
        return replace(
            self,
            outliers=None if self.outliers is None else self.outliers[one, rows, columns, chosen],
            row_offsets=self.row_offsets[one, rows][..., chosen],
            column_offsets=self.column_offsets[one, :, columns][..., chosen],
        )

    def counted(self) -> "Flaws":
        if self.outliers is None:
            return self
        count, pixels = int(self.outliers.sum()), int(self.outliers.any(axis=3).sum())
        samples = f"{count} sample{'s' * (count != 1)}" + (f" in {pixels} pixels" if pixels < count else "")
        note = (
            f"Impulses: {samples} ({100 * count / self.outliers.size:.2g}%) gave way to what their neighbours predict."
        )
        return replace(self, notes=(note,))

    @staticmethod
    def stacked(planes: Sequence["Flaws"]) -> "Flaws":
        masks = [plane.outliers for plane in planes if plane.outliers is not None]
        rows, columns = zip(*((plane.row_offsets, plane.column_offsets) for plane in planes), strict=True)
        return Flaws(np.concatenate(masks) if masks else None, np.concatenate(rows), np.concatenate(columns)).counted()
