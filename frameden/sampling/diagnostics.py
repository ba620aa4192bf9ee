"""Plain warnings about the hyper-parameters."""

import math

import numpy as np

from frameden.arrays import Mask
from frameden.findings import Finding
from frameden.sampling.pooling import Pool

_SHARE_ON_A_BOUND = 0.25
_NEAR_BETA_BOUND = 0.03
_NEAR_SD_BOUND = 1.5
_VAGUE_BETA_SHARE = 0.5
_VAGUE_SD_RATIO = 4.0
_FEW_DRAWS = 100


def group_findings(pool: Pool, threshold: float) -> list[Finding]:
    model, prior = pool.model, pool.model.prior
    groups = np.array(model.frame.groups)
    beta = pool.draws["beta"].reshape(-1, groups.size)
    log_sd = pool.log_sd.reshape(beta.shape)
    beta_range, near_sd = prior.highest_beta - prior.lowest_beta, math.log(_NEAR_SD_BOUND)
    beta_width, sd_width = (np.diff(np.quantile(values, [0.05, 0.95], axis=0), axis=0)[0] for values in (beta, log_sd))
    factors = np.reshape([max(row.psrf, row.rhat) for row in pool.summary], (groups.size, -1)).max(axis=1)
    sizes = np.reshape([row.ess for row in pool.summary], (groups.size, -1)).min(axis=1)

    def often(near: Mask) -> Mask:
        return near.mean(axis=0) > _SHARE_ON_A_BOUND

    signs = {
        f"not converged (PSRF or R-hat at least {threshold:g}), so the figures are unreliable": factors >= threshold,
        f"fewer than {_FEW_DRAWS} effective draws, so the intervals are rough": (factors < threshold)
        & (sizes < _FEW_DRAWS),
        f"beta sits on its lower bound, {prior.lowest_beta:g}": often(
            beta < prior.lowest_beta + _NEAR_BETA_BOUND * beta_range
        ),
        f"beta sits on its upper bound, {prior.highest_beta:g}": often(
            beta > prior.highest_beta - _NEAR_BETA_BOUND * beta_range
        ),
        f"the scale sits on its lower bound (sd {model.unit * math.exp(prior.lowest_log_sd):.3g}), so the image hardly "
        "uses these coefficients": often(log_sd < prior.lowest_log_sd + near_sd),
        f"the scale sits on its upper bound (sd {model.unit * math.exp(prior.highest_log_sd):.3g})": often(
            log_sd > prior.highest_log_sd - near_sd
        ),
        "the data say little about beta (its 90% interval spans over half its range)": beta_width
        > _VAGUE_BETA_SHARE * beta_range,
        f"the data say little about the scale (its 90% interval spans a factor over {_VAGUE_SD_RATIO:g})": sd_width
        > math.log(_VAGUE_SD_RATIO),
    }
    return [Finding("group", f"{', '.join(groups[found])}: {text}") for text, found in signs.items() if found.any()]
