"""Subbands: families of separable atoms that are translates of each other."""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class AxisAtoms:
    """One filter at each of its positions along an axis of `length` pixels."""

    taps: Floats
    starts: Ints
    """Where each copy's first tap falls. Every copy touches the image."""
    stride: int
    length: int
    period: int | None
    """The length after which taps wrap around; None where they are cut off at the border instead."""

    @classmethod
    def of_one_sample(cls) -> "AxisAtoms":
        return cls(np.ones(1), np.zeros(1, int), 1, 1, None)

    @classmethod
    def place(cls, taps: Floats, offset: int, stride: int, length: int, period: int | None) -> "AxisAtoms":
        if period is None:
            first = offset - (offset + taps.size - 1) // stride * stride
            return cls(taps, np.arange(first, length, stride), stride, length, None)
        folded = np.bincount(np.arange(taps.size) % period, taps).astype(float)
        starts = (offset + np.arange(0, period, stride)) % period
        return cls(folded, starts[(starts < length) | (starts + folded.size > period)], stride, length, period)

    def entries(self) -> tuple[Ints, Ints, Floats]:
        """Atom, pixel and value of each entry of the analysis matrix."""
        pixels = self.starts[:, None] + np.arange(self.taps.size)
        if self.period is not None:
            pixels %= self.period
        atoms, taps = np.nonzero((pixels >= 0) & (pixels < self.length))
        return atoms, pixels[atoms, taps], self.taps[taps]


@dataclass(frozen=True)
class Band:
    """Coefficients are stored with the row position varying fastest."""

    rows: AxisAtoms
    columns: AxisAtoms
    basis: int
    level: int
    orientation: str
    """`a`, `h`, `v` or `d`: approximation, horizontal, vertical or diagonal."""

    @property
    def size(self) -> int:
        return self.rows.starts.size * self.columns.starts.size

    @property
    def atom(self) -> Floats:
        return np.outer(self.rows.taps, self.columns.taps)
