"""Carry coefficients to the same quantiles of a new law, each within the interval that a box leaves it.

If the table of quantiles were exact, a coefficient's share of the acceptance ratio would be the change in the prior's
mass on its interval, wherever in it the coefficient lies. The share is worked out from the map's own Jacobian, so
errors of the table cost only acceptance.

Log size is a quadratic spline in the logit of its quantile. Straight segments would do far worse: their density jumps
at each knot, and the few coefficients that cross one would swamp the ratio, however small the step.
"""

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import exp, floor, log, sqrt
from frameden.kernels.simd.memory import load
from frameden.kernels.simd.vectors import LANES, Lanes, maximum, minimum, permute, where
from frameden.sampling.moves.quantiles import fill_quantiles, segment_of

# An interval with less than this share of the tail beyond it is too narrow for float32, and for a move to matter.
_NARROW = 2e-3
# Coefficients are carried through zero, so the table has to follow the density far up its cusp.
LOGITS = (-11.0, 8.0)
_LOGIT_STEP = (LOGITS[1] - LOGITS[0]) / (LANES - 1)
_FIRST_KNOT = LOGITS[0] + _LOGIT_STEP / 2


@inner
def _piece(knots: Floats, law: int, segment: Lanes, inside: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """Log size at a knot, its slope there, and how much that grows by the next knot. Past the ends it is straight."""
    slopes = load(knots[2 + law], 0)
    slope = permute(slopes, segment)
    bend = where(inside, permute(slopes, minimum(segment + 1, LANES - 1)) - slope, 0)
    return permute(load(knots[law], 0), segment), slope, bend


@inner
def _odds(knots: Floats, law: int, log_size: Lanes) -> tuple[Lanes, Lanes]:
    """The odds that |x| is under a size, and the spline's slope there."""
    segment = segment_of(load(knots[law], 0), log_size)
    start, slope, bend = _piece(knots, law, segment, log_size > knots[law, 0])
    here = sqrt(maximum(slope * slope + 2 * bend * (log_size - start), 1e-12))
    return exp(_FIRST_KNOT + _LOGIT_STEP * (segment + 2 * (log_size - start) / (slope + here))), here


@inner
def _tails(knots: Floats, law: int, low: Lanes, log_low: Lanes, log_high: Lanes) -> tuple[Lanes, Lanes]:
    """Twice the probability above each end of an interval whose upper end is positive."""
    beyond_low = 1 / (1 + _odds(knots, law, log_low)[0])
    return where(low < 0, 2 - beyond_low, beyond_low), 1 / (1 + _odds(knots, law, log_high)[0])


@inner
def carry_within(knots: Floats, laws: Floats, x: Lanes, low: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    """The new coefficients, and their shares of the log ratio but for the laws' normalisers."""
    # Numba would compile a version of each helper for each literal.
    old_law, new_law = int(np.int64(0)), int(np.int64(1))
    side = where(x < 0, -1, 1)
    low, high = minimum(side * low, side * high), maximum(side * low, side * high)
    log_size, log_low, log_high = log(abs(x)), log(abs(low)), log(abs(high))
    old_low, old_high = _tails(knots, old_law, low, log_low, log_high)
    new_low, new_high = _tails(knots, new_law, low, log_low, log_high)
    moves = (old_low - old_high > _NARROW * old_low) & (new_low - new_high > _NARROW * new_low)
    growth = where(moves, (new_low - new_high) / maximum(old_low - old_high, 1e-37), 1)

    odds, slope = _odds(knots, old_law, log_size)
    tail = 1 / (1 + odds)
    above = new_high + maximum(tail - old_high, 0) * growth
    new_tail, new_body = maximum(minimum(above, 2 - above), 1e-35), maximum(abs(1 - above), 3e-8)
    place = (log(new_body / new_tail) - _FIRST_KNOT) * (1 / _LOGIT_STEP)
    segment = floor(minimum(maximum(place, 0), LANES - 1))
    start, first_slope, bend = _piece(knots, new_law, segment, place > 0)
    new_slope = first_slope + bend * (place - segment)
    new_log_size = start + 0.5 * (first_slope + new_slope) * (place - segment)
    new = minimum(maximum(where(above > 1, -1, 1) * exp(new_log_size), low), high)
    stretch = growth * (odds * tail * new_slope) / (new_body * slope) * (tail / new_tail)

    new_log_size = where(moves, new_log_size, log_size)
    energies = exp((log_size - laws[0, 0]) * laws[0, 1]) - exp((new_log_size - laws[1, 0]) * laws[1, 1])
    return where(moves, side * new, x), energies + where(moves, log(stretch) + new_log_size - log_size, 0)


@kernel
def place_quantiles(table: Floats, laws: Floats, knots: Floats) -> None:
    """Rows: the knots of the old law and the new one, which lie midway between quantiles; then their slopes."""
    for law in range(2):
        fill_quantiles(table, np.float64(laws[law, 0]), np.float64(laws[law, 1]), knots[law])
        for knot in range(LANES):
            last = knot == LANES - 1
            knots[2 + law, knot] = knots[2 + law, knot - 1] if last else knots[law, knot + 1] - knots[law, knot]
            knots[law, knot] += knots[2 + law, knot] / 2
