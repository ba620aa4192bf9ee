"""Chains that settle in different modes.

On real images two bases can trade roles: one carries the smooth part and the other a sparse correction, or the other
way round. No move crosses between such modes, and an average over them would be weighted by where the chains happened
to fall. So the chains are restarted in the mode of the most central one, and the run says what it left out.
"""

import numpy as np

from frameden.findings import Finding
from frameden.sampling import convergence, cooling
from frameden.sampling.pooling import Pool
from frameden.sampling.start import start_near

INSPECTION = 2048
"""By this iteration chains that merely mix slowly overlap, and chains in different modes do not."""
SHORTEST_RUN = 3 * (INSPECTION + cooling.ITERATIONS)
_SEPARATE_PSRF, _STUCK_RHAT, _SPARSE_BETA = 4.0, 1.2, 0.4
_RECORD = "modes"


def inspect(pool: Pool) -> None:
    """Chains that are far apart are regrouped. They are then cooled, as are those whose sparse groups are stuck."""
    beta = pool.draws["beta"]
    stuck = np.maximum(convergence.rhat(beta), convergence.rhat(pool.log_sd)) > _STUCK_RHAT
    is_glassy = pool.model.frame.redundant and np.any(stuck & (beta.mean(axis=(0, 1)) < _SPARSE_BETA))
    if _regrouped(pool) or is_glassy:
        for chain in pool.chains:
            cooling.begin(chain.state)
            chain.held_until = chain.iteration + cooling.ITERATIONS


def _regrouped(pool: Pool) -> bool:
    """Each chain gets new coefficients of its own, under the central chain's hyper-parameters."""
    draws = np.stack([np.log(pool.draws["beta"]), pool.log_sd], axis=2)
    separate = (convergence.psrf(draws) > _SEPARATE_PSRF).any(axis=0)
    if not separate.any():
        return False
    means = draws.mean(axis=1)
    distances = np.abs(means[:, None] - means[None, :]).sum(axis=(1, 2, 3))
    central = pool.chains[int(np.argmin(distances))].state
    log_alpha, beta = central.log_alpha, central.beta
    tuning = {**central.tuning, _RECORD: np.where(separate, np.exp(means), 0.0)}
    for chain in pool.chains:
        chain.state = start_near(pool.model, chain.state.rng, log_alpha, beta)
        chain.state.tuning = {name: values.copy() for name, values in tuning.items()}
    return True


def mode_findings(pool: Pool) -> list[Finding]:
    means = pool.chains[0].state.tuning.get(_RECORD)
    if means is None:
        return []
    ranges = [
        f"{name} (beta {beta.min():.2g} to {beta.max():.2g}, sd {sd.min():.3g} to {sd.max():.3g})"
        for name, beta, sd in zip(pool.model.frame.groups, means[:, 0].T, pool.model.unit * means[:, 1].T, strict=True)
        if beta.any()
    ]
    text = (
        f"not converged across modes: the chains first settled apart in {', '.join(ranges)}, and were restarted "
        "together; every figure, PSRF included, describes that one mode, whose weight is unknown; "
        "frame.groups: shared avoids these modes, and sampler.regroup: false leaves the chains in them"
    )
    return [Finding("modes", text)]
