"""Directions that leave the image alone.

A direction v becomes one once D F* v is taken off it, where D is any right inverse of F*. In a union D can be any one
basis, which then pays for what the others do. With D = F it is the paper's projector on the null space.
"""

from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.frames.frame import Frame
from frameden.kernels.compiling import inner
from frameden.kernels.simd.memory import load_some, store_some
from frameden.kernels.simd.vectors import LANES


class Split(NamedTuple):
    free: Ints
    paying: Ints
    coupling: Floats
    """The share of a free band's energy (row) that its null direction puts in each band (column)."""


def null_direction(frame: Frame, free: Ints, paying: Ints, direction: Floats) -> Floats:
    """`direction` is zero outside the `free` bands."""
    return direction - frame.analyse(frame.synthesise(direction, free), paying)


def measure_split(frame: Frame, free: Ints, paying: Ints) -> Split:
    rng, coupling = np.random.default_rng(0), np.zeros((len(frame.bands), len(frame.bands)))
    for band in free:
        probe = np.zeros(frame.size)
        probe[slice(*frame.spans[band, :2])] = rng.choice([-1.0, 1.0], frame.band_sizes[band])
        energy = null_direction(frame, np.array([band]), paying, probe) ** 2
        coupling[band] = np.add.reduceat(energy, frame.spans[:, 0]) / frame.band_sizes[band]
    return Split(free, paying, coupling)


@inner
def combine_between(start: int, stop: int, target: Floats, base: Floats, factor: float, addend: Floats) -> None:
    """target = base + factor * addend"""
    for position in range(start, stop, LANES):
        left = stop - position
        store_some(target, position, left, load_some(base, position, left) + factor * load_some(addend, position, left))


@inner
def combine(spans: Ints, bands: Ints, target: Floats, base: Floats, factor: float, addend: Floats) -> None:
    """The same, on `bands`."""
    for band in bands:
        combine_between(spans[band, 0], spans[band, 1], target, base, factor, addend)
