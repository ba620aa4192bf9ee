"""What the chains say of sums over regions, and whole images drawn from them. Each model spreads about its own mean."""

from collections.abc import Sequence

import numpy as np

from frameden.arrays import Floats
from frameden.sampling.chain import Chain
from frameden.sampling.pooling import Pool
from frameden.sampling.threads import ChainThreads

_DRAWS_IN_THE_KEPT_RUN = 8
"""A run that has converged holds about so many independent draws a chain, which sets the distance between more."""


def region_figures(pools: Sequence[Pool]) -> Floats:
    """Rows: the variance of each region's sum, and its split R-hat in the worst model."""
    variances, rhats = np.array([pool.regions for pool in pools]).swapaxes(0, 1)
    return np.array([variances.mean(axis=0), rhats.max(axis=0)])


def draw_deviations(pools: Sequence[Pool], count: int, threads: ChainThreads) -> Floats:
    """Of `count` images from the posterior mean. The chains take turns, and go on for as long as that needs."""
    turns = [(pool, pool.chains[index]) for index in range(len(pools[0].chains)) for pool in pools]
    deviations = np.empty((count, *pools[0].image.mean.shape), np.float32)

    def fill(first: int, pool: Pool, chain: Chain) -> None:
        model, spacing = pool.model, -(-chain.schedule.kept(chain.iteration) // _DRAWS_IN_THE_KEPT_RUN)
        for turn, place in enumerate(range(first, count, len(turns))):
            for iteration in range(max(turn - 1, 0) * spacing, turn * spacing):
                if threads.stopping.is_set():
                    return
                chain.move(iteration, 0.0)
            image = (chain.state.data - chain.state.residual)[model.window]
            deviations[place] = model.offset + model.unit * image - pool.image.mean

    list(threads.executor.map(fill, range(len(turns)), *zip(*turns, strict=True)))
    return deviations
