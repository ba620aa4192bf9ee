"""Annealing in beta, as part of the burn-in.

Under a sparse law, each edge of the image sits in one of many sets of overlapping atoms, and a chain keeps the set that
it first fell into. Lowering beta slowly leads every chain to the better sets, and so to the same hyper-parameters.
"""

import numpy as np

from frameden.prior import log_sds_over_alpha
from frameden.sampling.state import Move, State

ITERATIONS = 512
_SWEEPS = 8
_WARM_BETA = 0.6
_TARGET = "cooling.beta"


def begin(state: State) -> None:
    """The chain must then hold its hyper-parameters for `ITERATIONS`."""
    state.tuning[_TARGET] = state.beta.copy()


def cool(state: State, sweep: Move, left: int) -> None:
    """If cooling has begun: set each sparse group's beta for when `left` iterations remain, at the same sd."""
    if (target := state.tuning.get(_TARGET)) is not None:
        beta = target * np.maximum(_WARM_BETA / target, 1) ** (left / ITERATIONS)
        state.log_alpha, state.beta = state.log_alpha + log_sds_over_alpha(state.beta) - log_sds_over_alpha(beta), beta
        for _ in range(_SWEEPS):
            sweep(state, 0.0)
