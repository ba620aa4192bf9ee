"""Orthonormal wavelets on an interval of any length: no atom is cut off, and none wraps around.

At each level the usual atoms are kept wherever they fit. What they leave of the last level's space lies at the two
ends, and gets an orthonormal basis of its own, ordered by the polynomials that it can express. The smoothest of these
join the approximation, so the details stay blind to a constant and, with four taps or more, to a slope.
"""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.frames.atoms import AxisAtoms

_NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Family:
    """The atoms of one filter along an axis, in order. Those of the ends are rows as long as the axis."""

    first: Floats
    middle: AxisAtoms
    last: Floats

    def pieces(self) -> list[AxisAtoms]:
        before, after = ([self._single(row) for row in rows] for rows in (self.first, self.last))
        return before + [self.middle] * bool(self.middle.starts.size) + after

    def rows(self, places: range) -> Floats:
        """Of the middle's atoms."""
        rows = np.zeros((len(places), self.middle.length))
        for row, start in zip(rows, self.middle.starts[places], strict=True):
            row[start : start + self.middle.taps.size] = self.middle.taps
        return rows

    def _single(self, row: Floats) -> AxisAtoms:
        start, end = np.flatnonzero(np.abs(row) > _NEGLIGIBLE)[[0, -1]]
        return AxisAtoms(row[start : end + 1], np.array([start]), self.middle.stride, len(row), None)


def pixels(length: int) -> Family:
    none = np.zeros((0, length))
    return Family(none, AxisAtoms(np.ones(1), np.arange(length), 1, length, None), none)


def split(finer: Family, low: AxisAtoms, high: AxisAtoms, filters: Floats) -> tuple[Family, Family]:
    """The next approximation and its details. `low` and `high` are the usual atoms, from these two `filters`."""
    starts, size = finer.middle.starts, filters.shape[1]
    # An atom fits if all those that it is made of are among the usual ones.
    places = np.flatnonzero(np.isin(starts, low.starts)[: max(starts.size - size + 1, 0)])
    low, high = (AxisAtoms(one.taps, starts[places], one.stride, one.length, None) for one in (low, high))
    none = finer.first[:0]
    if places.size < size // 2:
        # The ends would overlap, so they are taken as one.
        every = np.vstack([finer.first, finer.rows(range(starts.size)), finer.last])
        ends = [_complement(every, places + len(finer.first), filters), none]
    else:
        stop, start = places[0] + size - 2, places[-1] + 2
        first = np.vstack([finer.first, finer.rows(range(stop))])
        last = np.vstack([finer.rows(range(start, starts.size)), finer.last])
        ends = [
            _complement(first, places[places < stop] + len(finer.first), filters),
            _complement(last, places[places + size > start] - start, filters),
        ]
    # A constant and a slope, or else half of them. A lone end leaves a detail, so that no level is empty.
    smooth = [max(min(len(rows) - (not places.size), 2), (len(rows) + 1) // 2) for rows in ends]
    approximation = Family(ends[0][: smooth[0]], low, ends[1][: smooth[1]])
    return approximation, Family(ends[0][smooth[0] :], high, ends[1][smooth[1] :])


def _complement(rows: Floats, places: Ints, filters: Floats) -> Floats:
    """What the rows span that is orthogonal to both filters at each of these places, from smooth to rough."""
    if not len(rows):
        return rows
    lags = np.arange(len(rows)) - places[:, None]
    inside = (lags >= 0) & (lags < filters.shape[1])
    taken = np.vstack([np.where(inside, taps[lags.clip(0, len(taps) - 1)], 0.0) for taps in filters])
    # These are rows of an orthogonal matrix, so the eigenvalues are 0 or 1.
    eigenvalues, axes = np.linalg.eigh(taken.T @ taken)
    left = axes[:, eigenvalues < 0.5].T @ rows
    support = np.flatnonzero(np.abs(rows).max(axis=0) > _NEGLIGIBLE)[[0, -1]]
    polynomials = np.polynomial.chebyshev.chebvander(np.interp(np.arange(rows.shape[1]), support, (-1, 1)), len(left))
    turn, triangle = np.linalg.qr(left @ polynomials[:, :-1])
    # The signs are fixed, so that stored coefficients mean the same on any machine.
    return (turn * np.where(triangle.diagonal() < 0, -1, 1)).T @ left
