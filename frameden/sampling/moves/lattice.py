"""A lattice of sizes through each coefficient, over which its conditional law is summed and redrawn.

A smooth map takes t in [0, count) to a size |x|. The lattice of a coefficient at t holds every t + k in that range,
with both signs. Lattices do not overlap, so summing over one and drawing from it is an exact Gibbs step, whatever the
map is. The sum is also the trapezoid rule for the integral over x, which a dozen well-placed nodes get right to about
three digits. So the sum tells almost nothing about where the coefficient was.

The map is a quadratic spline in log |x|, except that its first piece is a power of t, which reaches down to zero.
"""

import math
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner
from frameden.kernels.simd.maths import exp, log, sqrt, uniform
from frameden.kernels.simd.memory import load, store
from frameden.kernels.simd.vectors import LANES, Lanes, maximum, minimum, splat, total, where
from frameden.sampling.moves.powers import energies_at
from frameden.sampling.strips import affordable_interval

MOST_NODES = 32
_NODE_ROWS = 4
"""Per node: its size, its weights under the old law and the new one, and the running sum of the latter."""
NODES_SIZE = _NODE_ROWS * MOST_NODES * LANES + LANES

_PRIOR_DENSITY = 0.68
_NOISE_DENSITY = 0.35
_REACH_IN_NOISE_SDS = 5.0
_NEGLIGIBLE_ENERGY = 10.0


class Lattice(NamedTuple):
    laws: Floats
    """Log alpha and beta, old and new."""
    knots: Floats
    size: int
    """The number of nodes."""
    nodes: Floats


@inner
def _nodes_for_law(log_size: float, log_alpha: float, beta: float) -> float:
    """Per unit of log |x|. The cube root of a gamma variate is nearly normal, so even steps in it suit the prior."""
    reach = min(log_size - log_alpha, math.log(_NEGLIGIBLE_ENERGY + 3 / beta) / beta)
    return _PRIOR_DENSITY * max(beta, beta ** (5 / 6)) * math.exp(reach * min(beta, 1.0) / 3)


@inner
def place_knots(laws: Floats, noise_sd: float, knots: Floats) -> int:
    """Fill in log |x| and its slope at t = 1, 2, ..., and return the count of nodes. The two laws count alike.

    Far above the noise the data pin a coefficient, so the lattice ends there, and larger coefficients stay put.
    """
    top, log_size, slope = -math.inf, math.inf, 0.0
    for law in range(2):
        log_alpha, beta = laws[law, 0], laws[law, 1]
        top = max(top, log_alpha + math.log(_NEGLIGIBLE_ENERGY + 3 / beta) / beta)
        power = 3 / min(beta, 1.0)
        log_size = min(log_size, log_alpha - power * math.log(power * _nodes_for_law(0.0, 0.0, beta)))
    top = min(top, math.log(_REACH_IN_NOISE_SDS * noise_sd))
    log_size = min(log_size, math.log(0.1 * noise_sd))
    for node in range(1, MOST_NODES + 1):
        previous, rise = log_size, slope
        for _ in range(4 if node > 1 else 1):
            log_size = previous + (slope + rise) / 2
            old = _nodes_for_law(log_size, laws[0, 0], laws[0, 1])
            new = _nodes_for_law(log_size, laws[1, 0], laws[1, 1])
            density = max(old, new) + _NOISE_DENSITY * (math.exp(log_size) / noise_sd) ** 0.7
            rise = 1 / density if node == 1 else math.sqrt(rise / density)
        log_size = previous + (slope + rise) / 2 if node > 1 else previous
        knots[0, node], knots[1, node], slope = log_size, rise, rise
        if log_size >= top:
            return node
    return MOST_NODES


@inner
def _locate(knots: Floats, count: int, log_size: Lanes) -> tuple[Lanes, Lanes]:
    """The whole and the fractional part of t."""
    zero = splat(np.float32(0))
    node, start, slope, next_slope = zero, zero + knots[0, 1], zero + knots[1, 1], zero + knots[1, 1]
    for knot in range(1, count):
        past = log_size >= knots[0, knot]
        node, start = where(past, np.float32(knot), node), where(past, knots[0, knot], start)
        slope, next_slope = where(past, knots[1, knot], slope), where(past, knots[1, knot + 1], next_slope)
    rise = minimum(log_size, knots[0, count]) - start
    on_spline = 2 * rise / (slope + sqrt(maximum(slope * slope + 2 * (next_slope - slope) * rise, 0)))
    return node, where(node > 0, on_spline, exp(rise / slope))


@inner
def _weigh_nodes(lattice: Lattice, x: Lanes, gaussian: bool, a: Lanes, b: Lanes) -> Lanes:
    """Fill in the nodes' sizes and weights, and return how much |x / alpha|^beta falls under the new law.

    Under `gaussian` noise the likelihood is exp(2 b x - a x^2), and a weight is that of both signs.
    """
    laws, knots, count, nodes = lattice
    log_size = log(abs(x))
    own, fraction = _locate(knots, count, log_size)
    old_energy = energies_at(log_size, laws[0, 0], laws[0, 1])
    new_energy = energies_at(log_size, laws[1, 0], laws[1, 1])
    reference = maximum(log_size, knots[0, 1]) - old_energy + x * (2 * b - a * x)
    for node in range(count):
        if node:
            slope = knots[1, node] + (knots[1, node + 1] - knots[1, node]) * fraction
            log_node = knots[0, node] + 0.5 * (knots[1, node] + slope) * fraction
            exponent = log_node - reference
        else:
            slope, log_fraction = splat(knots[1, 1]), log(fraction)
            log_node = knots[0, 1] + slope * log_fraction
            exponent = log_node - log_fraction - reference
        # The coefficient itself must be on its lattice to the last bit, or it could seem to lie outside its interval.
        size = where(abs(own - node) < 0.5, abs(x), exp(log_node))
        place = _NODE_ROWS * node * LANES
        store(nodes, place, size)
        store(nodes, place + LANES, exponent - energies_at(log_node, laws[0, 0], laws[0, 1]))
        store(nodes, place + 2 * LANES, exponent - energies_at(log_node, laws[1, 0], laws[1, 1]))
        store(nodes, place + 3 * LANES, slope)
    # A loop of its own keeps the chains of dependent operations short enough to overlap.
    for place in range(0, _NODE_ROWS * count * LANES, _NODE_ROWS * LANES):
        size, slope = load(nodes, place), load(nodes, place + 3 * LANES)
        exponent = size * (2 * abs(b) - a * size)
        if gaussian:
            slope += slope * exp(-4 * abs(b) * size)
        store(nodes, place + LANES, slope * exp(load(nodes, place + LANES) + exponent))
        store(nodes, place + 2 * LANES, slope * exp(load(nodes, place + 2 * LANES) + exponent))
    return old_energy - new_energy


@inner
def _inside(value: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return where((low <= value) & (value <= high), 1, 0)


@inner
def _draw_size(lattice: Lattice, bounded: bool, low: Lanes, high: Lanes, chance: Lanes) -> tuple[Lanes, Lanes]:
    """A size from the new law on the nodes, between `low` and `high` if `bounded`; and the ratio of the laws' sums."""
    nodes, pitch, old, new = lattice.nodes, _NODE_ROWS * LANES, splat(np.float32(0)), splat(np.float32(0))
    for place in range(0, lattice.size * pitch, pitch):
        signs = splat(np.float32(1))
        if bounded:
            signs = _inside(load(nodes, place), low, high) + _inside(load(nodes, place), -high, -low)
        old += signs * load(nodes, place + LANES)
        new += signs * load(nodes, place + 2 * LANES)
        store(nodes, place + 3 * LANES, new)
    size, level = load(nodes, 0), chance * new
    for place in range(pitch, lattice.size * pitch, pitch):
        size = where(load(nodes, place - LANES) < level, load(nodes, place), size)
    return size, new / maximum(old, 1e-37)


@inner
def redraw_under_gaussian(
    lattice: Lattice, x: Lanes, present: Lanes, parabola: tuple[Lanes, Lanes], precision: float, stream: Ints
) -> tuple[Lanes, Lanes]:
    """The new coefficients, and their shares of the log ratio but for the laws' normalisers."""
    slope, curvature = parabola
    b = precision * (slope + curvature * x)
    fall = _weigh_nodes(lattice, x, True, precision * curvature, b)
    size, ratio = _draw_size(lattice, False, x, x, uniform(stream))
    signed = where(uniform(stream) * (1 + exp(-4 * b * size)) < 1, size, -size)
    free = present & (log(abs(x)) < lattice.knots[0, lattice.size])
    return where(free, signed, x), where(free, log(ratio), fall)


@inner
def redraw_in_ball(
    lattice: Lattice, x: Lanes, present: Lanes, parabola: tuple[Lanes, Lanes], slack: float, forward: int, stream: Ints
) -> tuple[Lanes, Lanes, float]:
    """The same, and the slack that is left.

    Each lane may spend what the lanes before it leave. All draw at once from a guess at that, and again with the same
    random numbers until no draw changes, which gives exactly what drawing in turn would.
    """
    slope, curvature = parabola
    zero, nodes, slacks = splat(np.float32(0)), lattice.nodes, NODES_SIZE - LANES
    fall, free = _weigh_nodes(lattice, x, False, zero, zero), present & (log(abs(x)) < lattice.knots[0, lattice.size])
    chance, coin, new, ratio, left = uniform(stream), uniform(stream), x, zero, slack
    store(nodes, slacks, zero + slack)
    for _ in range(LANES + 1):
        low, high = affordable_interval(slope, curvature, load(nodes, slacks))
        size, ratio = _draw_size(lattice, True, x + low, x + high, chance)
        up, down = _inside(size, x + low, x + high), _inside(-size, x + low, x + high)
        guess, new = new, where(free, where(coin * (up + down) < up, size, -size), x)
        if total(abs(new - guess)) == 0:
            break
        store(nodes, slacks, (new - x) * (curvature * (new - x) - 2 * slope))
        left = slack
        for done in range(LANES):
            place = slacks + (done if forward else LANES - 1 - done)
            nodes[place], left = left, max(left - nodes[place], 0.0)
    return new, where(free, log(ratio), fall), left
