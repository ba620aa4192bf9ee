"""Starting points: inside the ball, plausible, and different for each chain."""

import numpy as np

from frameden.arrays import Floats
from frameden.sampling.model import Model
from frameden.sampling.state import State

_THRESHOLD_IN_NOISE_SDS = (1.0, 2.0)
_SHARE_CONCENTRATION = 8.0
# How far from the data's estimate a chain starts, in log sd and in log beta.
_LOG_SD_OFFSETS, _LOG_BETA_OFFSETS = (0.05, 0.2), (0.1, 0.4)
_SOLVER_ITERATIONS = 50


def start_near(model: Model, rng: np.random.Generator, log_alpha: Floats, beta: Floats) -> State:
    """Fresh coefficients, shared among the groups as these hyper-parameters would have it."""
    frame, state = model.frame, dispersed_start(model, rng)
    variances = frame.per_coefficient(np.exp(2 * (log_alpha + model.family.log_spreads(beta))))
    image = state.data - state.residual
    x = variances * frame.analyse(frame.solve(image, variances, _SOLVER_ITERATIONS))
    state.x = x + frame.represent(image - frame.synthesise(x))
    state.log_alpha, state.beta = log_alpha.copy(), beta.copy()
    return state


def dispersed_start(model: Model, rng: np.random.Generator, index: int = 0) -> State:
    """Wavelet shrinkage with a random threshold and a random share for each basis.

    Of any four chains in a row, each group has one on either side of the data's estimate in both sd and beta.
    """
    frame, noise, prior = model.frame, model.noise, model.prior
    shares = rng.dirichlet(np.full(len(frame.basis_bands), _SHARE_CONCENTRATION))
    # A matrix's atoms may have any norms.
    x = frame.analyse(model.data) if frame.bands else frame.represent(model.data)
    noises = noise.sd * (frame.atom_norms if frame.bands else frame.atom_norms / frame.sharing)
    for share, bands in zip(shares, frame.basis_bands, strict=True):
        for band in bands:
            values = x[slice(*frame.spans[band, :2])]
            threshold = (rng.uniform(*_THRESHOLD_IN_NOISE_SDS) * noises[band]) ** 2
            values *= share * values**2 / (values**2 + threshold)
    x += np.exp(prior.lowest_log_sd) * rng.standard_normal(frame.size)
    residual = model.data - frame.synthesise(x)
    x += frame.represent(residual - noise.feasible(residual, rng))

    (log_sd, beta), groups = model.estimate, len(frame.groups)
    sd_side, beta_side = ((-1) ** (turn + np.arange(groups)) for turn in ((index + 1) // 2, index))
    beta = beta * np.exp(beta_side * rng.uniform(*_LOG_BETA_OFFSETS, groups))
    log_sd = log_sd + sd_side * rng.uniform(*_LOG_SD_OFFSETS, groups)
    beta = np.clip(beta, prior.lowest_beta, prior.highest_beta)
    margin = min(1e-6, (prior.highest_log_sd - prior.lowest_log_sd) / 2)
    log_sd = np.clip(log_sd, prior.lowest_log_sd + margin, prior.highest_log_sd - margin)
    log_alpha = log_sd - model.family.log_spreads(beta)
    return State(rng, x, model.data.copy(), model.data - frame.synthesise(x), log_alpha, beta)
