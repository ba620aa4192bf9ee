"""Sums of powers, which are most of what the generalised Gaussian costs."""

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import exp, log
from frameden.kernels.simd.memory import load_some
from frameden.kernels.simd.vectors import LANES, Lanes, double, first_lanes, single, splat, total, where


@inner
def power(values: Lanes, p: float) -> Lanes:
    """|values|^p"""
    size = abs(values)
    if p == 1:
        return size
    if p == 2:
        return size * size
    if p == 3:
        return size * size * size
    return exp(log(size) * p)


@inner
def energies_at(log_sizes: Lanes, log_alpha: float, beta: float) -> Lanes:
    return exp((log_sizes - log_alpha) * beta)


@inner
def prior_energies(values: Lanes, log_alpha: float, beta: float) -> Lanes:
    """|values / alpha|^beta"""
    return energies_at(log(abs(values)), log_alpha, beta)


@kernel
def prior_energy(spans: Ints, bands: Ints, x: Floats, log_alpha: Floats, beta: Floats) -> float:
    """The sum of |x / alpha|^beta over `bands`: minus the log prior, up to a constant."""
    energy = splat(np.float64(0))
    for band in bands:
        start, stop, group = spans[band]
        for position in range(start, stop, LANES):
            energies = prior_energies(single(load_some(x, position, stop - position)), log_alpha[group], beta[group])
            energy += double(where(first_lanes(stop - position), energies, 0))
    return total(energy)
