"""The generalised Gaussian law and its hyper-prior."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from frameden.arrays import Floats
from frameden.kernels.compiling import kernel


@kernel
def log_normaliser(log_alpha: float, beta: float) -> float:
    """The logarithm of the density at zero, beta / (2 alpha Gamma(1/beta))."""
    return math.log(beta / 2) - log_alpha - math.lgamma(1 / beta)


@kernel
def log_sd_over_alpha(beta: float) -> float:
    return (math.lgamma(3 / beta) - math.lgamma(1 / beta)) / 2


def log_sds_over_alpha(betas: Floats) -> Floats:
    """`log_sd_over_alpha` of every entry."""
    return np.reshape([log_sd_over_alpha(float(beta)) for beta in betas.flat], betas.shape)


def log_density(x: Floats, alpha: float, beta: float) -> Floats:
    return log_normaliser(math.log(alpha), float(beta)) - np.abs(x / alpha) ** beta


def draw_coefficients(rng: np.random.Generator, size: int, alpha: float, beta: float) -> Floats:
    return alpha * rng.uniform(-1.0, 1.0, size) * rng.standard_gamma(1 + 1 / beta, size) ** (1 / beta)


class HyperPrior(NamedTuple):
    """The paper's density 1/gamma, with beta and the group's standard deviation kept within bounds.

    Without a lower bound on the scale the posterior is improper. In (log alpha, beta), and so in (log sd, beta), the
    density is proportional to beta. As the bounds are on sd, beta's own marginal is too: it is not uniform.
    """

    lowest_beta: float
    highest_beta: float
    lowest_log_sd: float
    highest_log_sd: float
    beta_power: float = 1.0
    """Beta's marginal is proportional to this power of it. Zero departs from the paper's density, to be uniform."""

    @property
    def free(self) -> tuple[bool, bool]:
        """Whether the sd is, and beta. Equal bounds fix them."""
        return self.lowest_log_sd < self.highest_log_sd, self.lowest_beta < self.highest_beta

    def draw(
        self, rng: np.random.Generator, groups: int, log_spreads: Callable[[Floats], Floats] = log_sds_over_alpha
    ) -> tuple[Floats, Floats]:
        """Log alpha and beta of each group."""
        power = self.beta_power + 1
        beta = rng.uniform(self.lowest_beta**power, self.highest_beta**power, groups) ** (1 / power)
        log_sd = rng.uniform(self.lowest_log_sd, self.highest_log_sd, groups)
        return log_sd - log_spreads(beta), beta.clip(self.lowest_beta, self.highest_beta)


@kernel
def allows(prior: HyperPrior, log_alpha: float, beta: float) -> bool:
    if not prior.lowest_beta <= beta <= prior.highest_beta:
        return False
    return prior.lowest_log_sd <= log_alpha + log_sd_over_alpha(beta) <= prior.highest_log_sd
