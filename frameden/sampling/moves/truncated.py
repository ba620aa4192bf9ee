"""Carry coefficients to the same quantiles of a new law and redraw them, each within its interval in a box.

If the table of quantiles were exact, a coefficient's share of the acceptance ratio would be the change in the prior's
mass on its interval, wherever in it the coefficient lies. The share is worked out from the map's own Jacobian, so
errors of the table cost only acceptance. So too for the redraw, which is a Metropolis step to a fresh quantile.

Log size is a quadratic spline in the logit of its quantile. Straight segments would do far worse: their density jumps
at each knot, and the few coefficients that cross one would swamp the ratio, however small the step.
"""

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.compiling import inner
from frameden.kernels.simd.maths import exp, floor, log, sqrt, uniform
from frameden.kernels.simd.memory import load
from frameden.kernels.simd.vectors import LANES, Lanes, maximum, minimum, permute, where
from frameden.sampling.moves.atoms import MIRRORED
from frameden.sampling.moves.powers import energies_at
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
    """Twice the probability above an interval whose upper end is positive, and within it."""
    beyond_low, above = 1 / (1 + _odds(knots, law, log_low)[0]), 1 / (1 + _odds(knots, law, log_high)[0])
    return above, where(low < 0, 2 - beyond_low, beyond_low) - above


@inner
def _value_at(knots: Floats, laws: Floats, law: int, above: Lanes) -> tuple[Lanes, Lanes]:
    """The value that has half this probability above it, and its excess: the log of its density over the table's."""
    tail, body = maximum(minimum(above, 2 - above), 1e-35), maximum(abs(1 - above), 3e-8)
    place = (log(body / tail) - _FIRST_KNOT) * (1 / _LOGIT_STEP)
    segment = floor(minimum(maximum(place, 0), LANES - 1))
    start, first_slope, bend = _piece(knots, law, segment, place > 0)
    slope = first_slope + bend * (place - segment)
    log_size = start + 0.5 * (first_slope + slope) * (place - segment)
    excess = log(slope / (body * tail)) + log_size - energies_at(log_size, laws[law, 0], laws[law, 1])
    return where(above > 1, -1, 1) * exp(log_size), excess


@inner
def redraw_in_box(
    knots: Floats, laws: Floats, x: Lanes, changes: tuple[Lanes, Lanes], forward: int, stream: Ints
) -> tuple[Lanes, Lanes]:
    """The new coefficients, and their shares of the log ratio but for the laws' normalisers.

    The way `forward` carries and then redraws. The way back must mirror it, and so redraws first.
    """
    old_law, new_law = 0, 1
    side = where(x < 0, -1, 1)
    one, other = side * (x + changes[0]), side * (x + changes[1])
    low, high = minimum(one, other), maximum(one, other)
    log_size, log_low, log_high = log(abs(x)), log(abs(low)), log(abs(high))
    old_above, old_within = _tails(knots, old_law, low, log_low, log_high)
    new_above, new_within = _tails(knots, new_law, low, log_low, log_high)
    moves = old_within > _NARROW * minimum(old_above + old_within, 1)
    moves = moves & (new_within > _NARROW * minimum(new_above + new_within, 1))

    odds, slope = _odds(knots, old_law, log_size)
    inverse, old_energy = 1 / maximum(old_within, 1e-37), energies_at(log_size, laws[old_law, 0], laws[old_law, 1])
    quantile = minimum(maximum(1 / (1 + odds) - old_above, 0) * inverse, 1)
    excess = log(slope * (2 + odds + 1 / odds)) + log_size - old_energy

    proposed = where((low > 0) & (uniform(stream) < MIRRORED), 1 - quantile, uniform(stream))
    hurdle = log(uniform(stream))
    above = new_above + proposed * new_within if forward else old_above + proposed * old_within
    drawn, drawn_excess = _value_at(knots, laws, forward, above)
    if not forward:
        taken = drawn_excess - excess > hurdle
        quantile, excess = where(taken, proposed, quantile), where(taken, drawn_excess, excess)
    new, new_excess = _value_at(knots, laws, new_law, new_above + quantile * new_within)
    if forward:
        new = where(drawn_excess - new_excess > hurdle, drawn, new)
    carried = log(where(moves, new_within * inverse, 1)) + new_excess - excess
    share = where(moves, carried, old_energy - energies_at(log_size, laws[new_law, 0], laws[new_law, 1]))
    return where(moves, side * minimum(maximum(new, low), high), x), share


@inner
def place_quantiles(table: Floats, laws: Floats, knots: Floats) -> None:
    """Rows: the knots of the old law and the new one, which lie midway between quantiles; then their slopes."""
    for law in range(2):
        fill_quantiles(table, np.float64(laws[law, 0]), np.float64(laws[law, 1]), knots[law])
        for knot in range(LANES):
            last = knot == LANES - 1
            knots[2 + law, knot] = knots[2 + law, knot - 1] if last else knots[law, knot + 1] - knots[law, knot]
            knots[law, knot] += knots[2 + law, knot] / 2
