"""Plain warnings about the hyper-parameters."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from frameden.arrays import Mask
from frameden.findings import Finding
from frameden.sampling.pooling import Pool
from frameden.spec.sampler import SamplerSpec

_SHARE_ON_A_BOUND = 0.25
_NEAR_BETA_BOUND = 0.03
_NEAR_SD_BOUND = 1.5
_VAGUE_BETA_SHARE = 0.5
_VAGUE_SD_RATIO = 4.0
_UNSEEN_NEAR_SD_BOUND = 2.0


def sd_upper_bounds(pool: Pool) -> dict[str, float]:
    """For groups weaker than the noise whose sd reaches down to the hyper-prior's bound, or far towards it."""
    model, frame = pool.model, pool.model.frame
    if not model.prior.free[0]:
        return {}
    low, high = np.quantile(pool.log_sd, [0.05, 0.95], axis=(0, 1))
    noise = model.noise.sd * np.median(pool.level_ratios(model.noise.p))
    weak = np.exp(high) * [frame.atom_norms[bands].max() for bands in frame.group_bands] < noise
    floor = np.maximum(model.prior.lowest_log_sd + math.log(_UNSEEN_NEAR_SD_BOUND), high - math.log(_VAGUE_SD_RATIO))
    return {frame.groups[group]: model.unit * math.exp(high[group]) for group in np.flatnonzero(weak & (low < floor))}


def group_findings(pools: Sequence[Pool], spec: SamplerSpec, bounds: dict[str, float]) -> list[Finding]:
    """Each names the groups that show its sign in any model."""
    groups = np.array(pools[0].model.frame.groups)
    signs: dict[str, Mask] = {}
    for text, found in (sign for pool in pools for sign in _signs(pool, spec)):
        signs[text] = signs.get(text, np.False_) | found
    texts = [f"{', '.join(groups[found])}: {text}" for text, found in signs.items() if found.any()]
    weak = "weaker than the noise, so the data give only an upper bound: its sd is under"
    texts += [f"{group}: {weak} {bounds[group]:.2g} (95%)" for group in groups if group in bounds]
    return [Finding("group", text) for text in texts]


def _signs(pool: Pool, spec: SamplerSpec) -> Iterator[tuple[str, Mask]]:
    model, prior, threshold = pool.model, pool.model.prior, spec.psrf
    groups = np.array(model.frame.groups)
    beta = pool.draws["beta"].reshape(-1, groups.size)
    log_sd = pool.log_sd.reshape(beta.shape)
    beta_range, near_sd = prior.highest_beta - prior.lowest_beta, math.log(_NEAR_SD_BOUND)
    beta_width, sd_width = (np.diff(np.quantile(values, [0.05, 0.95], axis=0), axis=0)[0] for values in (beta, log_sd))
    factors = np.reshape([max(row.psrf, row.rhat) for row in pool.summary], (groups.size, -1)).max(axis=1)
    sizes = np.reshape([row.ess for row in pool.summary], (groups.size, -1)).min(axis=1)

    def often(near: Mask, is_free: bool = True) -> Mask:
        return is_free & (near.mean(axis=0) > _SHARE_ON_A_BOUND)

    yield from {
        f"not converged (PSRF or R-hat at least {threshold:g}), so the figures are unreliable": factors >= threshold,
        f"the sd is unsettled (R-hat at least {threshold:g}), unlike alpha, beta and gamma": (factors < threshold)
        & np.array([row.rhat >= threshold for row in pool.sd_summary]),
        f"fewer than {spec.min_ess:g} effective draws, so the intervals are rough": (factors < threshold)
        & (sizes < spec.min_ess),
        f"beta sits on its lower bound, {prior.lowest_beta:g}": often(
            # By ratio: a photograph's beta of 0.17 is many standard deviations clear of 0.1.
            beta < prior.lowest_beta * (prior.highest_beta / prior.lowest_beta) ** _NEAR_BETA_BOUND
        ),
        f"beta sits on its upper bound, {prior.highest_beta:g}": often(
            beta > prior.highest_beta - _NEAR_BETA_BOUND * beta_range
        ),
        f"the scale sits on its lower bound (sd {model.unit * math.exp(prior.lowest_log_sd):.3g}), so the image hardly "
        "uses these coefficients": often(log_sd < prior.lowest_log_sd + near_sd, prior.free[0]),
        f"the scale sits on its upper bound (sd {model.unit * math.exp(prior.highest_log_sd):.3g})": often(
            log_sd > prior.highest_log_sd - near_sd, prior.free[0]
        ),
        "the data say little about beta (its 90% interval spans over half its range)": beta_width
        > _VAGUE_BETA_SHARE * beta_range,
        f"the data say little about the scale (its 90% interval spans a factor over {_VAGUE_SD_RATIO:g})": sd_width
        > math.log(_VAGUE_SD_RATIO),
    }.items()
