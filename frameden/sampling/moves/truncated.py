"""Carry coefficients to the same quantiles of a new law, each within the interval that a box leaves it.

If the table of quantiles were exact, a coefficient's share of the acceptance ratio would be the change in the prior's
mass on its interval, wherever in it the coefficient lies. The share is worked out from the map's own Jacobian, so
errors of the table cost only acceptance.
"""

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import inner, kernel
from frameden.kernels.simd.maths import exp, floor, log
from frameden.kernels.simd.memory import load
from frameden.kernels.simd.vectors import LANES, Lanes, maximum, minimum, permute, where
from frameden.sampling.moves.quantiles import FIRST_LOGIT, LOGIT_STEP, fill_quantiles, segment_of

# An interval with less than this share of the tail beyond it is too narrow for float32, and for a move to matter.
_NARROW = 2e-3


@inner
def _odds(knots: Floats, law: int, log_size: Lanes) -> tuple[Lanes, Lanes]:
    """The odds that |x| is under a size, and the slope of their logarithm in log size."""
    sizes = load(knots[law], 0)
    segment = segment_of(sizes, log_size)
    slope = permute(load(knots[2 + law], 0), segment)
    return exp(FIRST_LOGIT + LOGIT_STEP * segment + slope * (log_size - permute(sizes, segment))), slope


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
    place = (log(new_body / new_tail) - FIRST_LOGIT) * (1 / LOGIT_STEP)
    segment = floor(minimum(maximum(place, 0), LANES - 1))
    new_slope = permute(load(knots[3], 0), segment)
    new_log_size = permute(load(knots[1], 0), segment) + (place - segment) * LOGIT_STEP / new_slope
    new = minimum(maximum(where(above > 1, -1, 1) * exp(new_log_size), low), high)
    stretch = growth * (odds * tail * slope) / (new_body * new_slope) * (tail / new_tail)

    new_log_size = where(moves, new_log_size, log_size)
    energies = exp((log_size - laws[0, 0]) * laws[0, 1]) - exp((new_log_size - laws[1, 0]) * laws[1, 1])
    return where(moves, side * new, x), energies + where(moves, log(stretch) + new_log_size - log_size, 0)


@kernel
def place_quantiles(table: Floats, laws: Floats, knots: Floats) -> None:
    """Rows: the log quantiles of the old law and the new one, then the slopes of their logits after each."""
    for law in range(2):
        fill_quantiles(table, np.float64(laws[law, 0]), np.float64(laws[law, 1]), knots[law])
        for knot in range(LANES):
            left = knot - (knot == LANES - 1)
            knots[2 + law, knot] = LOGIT_STEP / (knots[law, left + 1] - knots[law, left])
