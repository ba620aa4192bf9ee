"""The paper's prior. The compiled moves have their own forms of it, in `frameden/prior.py`."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.prior import draw_coefficients, log_sds_over_alpha
from frameden.priors.family import Family


class GeneralisedGaussian(Family):
    formula = "exp(-|x / \u03b1|^\u03b2), and \u03b3 is \u03b1^\u03b2"
    betas, most_beta, has_fast_moves = (0.1, 3.0), 10.0, True

    def energies(self, sizes: Floats, beta: Floats) -> Floats:
        return sizes**beta

    def sizes_at(self, energies: Floats, beta: Floats) -> Floats:
        return energies ** (1 / beta)

    def log_peaks(self, beta: Floats) -> Floats:
        return np.log(beta / 2) - np.vectorize(math.lgamma)(1 / beta)

    def draw(self, rng: np.random.Generator, size: int, alpha: float, beta: float) -> Floats:
        return draw_coefficients(rng, size, alpha, beta)

    def log_spreads(self, beta: Floats) -> Floats:
        return log_sds_over_alpha(beta)

    def start(self, log_sd: Floats, beta: Floats) -> tuple[Floats, Floats]:
        return log_sd, beta

    def parameters(self, alpha: Floats, beta: Floats) -> dict[str, Floats]:
        with np.errstate(over="ignore"):
            return {"alpha": alpha, "beta": beta, "gamma": alpha**beta}


FAMILY = GeneralisedGaussian()
