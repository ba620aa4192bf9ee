"""How long chains tune themselves. The first part of a run is dropped, so they may tune through all of it.

A run's length is not known in advance. They tune through the burn-in of the shortest run that is allowed, and take it
up again whenever a check shows that the run will be several times longer yet.
"""

import numpy as np

from frameden.sampling import convergence
from frameden.sampling.moves.marginal import EFFORT
from frameden.sampling.pooling import Pool

# With under this share of the draws that it needs, a run will go on for longer than retuning makes it.
_FAR_FROM_DONE = 1 / 4
_DRAWS_THAT_PSRF_NEEDS = 40.0
_SEGMENTS_OF_RETUNING = 2
_EFFORT_RANGE = (0.25, 6.0)
# A coefficient's marginal update costs as much as this many taps of its atom's width, besides those.
_FIXED_COST_IN_TAPS = 8


def is_over(pool: Pool) -> bool:
    """Whether every kept iteration came after the chains were last held or tuned."""
    chain = pool.chains[0]
    return chain.iteration - chain.schedule.kept(chain.iteration) >= max(chain.held_until, chain.tuned_until)


def extend_if_far_from_done(pool: Pool, min_ess: float) -> None:
    schedule, iteration = pool.chains[0].schedule, pool.chains[0].iteration
    edge = schedule.segment_of(iteration) + 1 + _SEGMENTS_OF_RETUNING
    if edge >= len(schedule.edges) or schedule.edges[edge] > schedule.burn_in(schedule.edges[-1]):
        return
    if not is_over(pool) or pool.hyper_ess >= _FAR_FROM_DONE * max(min_ess, _DRAWS_THAT_PSRF_NEEDS):
        return
    _favour_slow_groups(pool)
    for chain in pool.chains:
        chain.tuned_until, chain.acceptance = schedule.edges[edge], {}


def _favour_slow_groups(pool: Pool) -> None:
    """Share the same work out again, so as to minimise the sum of the groups' squared autocorrelation times.

    Evening those times out would trust their noisy estimates too far, and would starve groups that cost little.
    """
    effort, frame = pool.chains[0].state.tuning.get(EFFORT), pool.model.frame
    if effort is None:
        return
    draws = np.minimum(convergence.ess(pool.draws["beta"]), convergence.ess(pool.log_sd))
    widths = np.array([frame.bands[bands[0]].rows.taps.size for bands in frame.group_bands])
    costs = frame.group_sizes * (widths + _FIXED_COST_IN_TAPS)
    wanted = np.cbrt((effort / np.maximum(draws, 1)) ** 2 / costs)
    for _ in range(3):
        wanted = np.clip(wanted * (effort @ costs) / (wanted @ costs), *_EFFORT_RANGE)
    for chain in pool.chains:
        chain.state.tuning[EFFORT] = wanted.copy()
