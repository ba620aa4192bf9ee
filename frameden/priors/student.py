"""Student's t, with beta degrees of freedom. Its sd is infinite for beta up to 2, so `prior.sd` bounds its scale."""

import math

import numpy as np

from frameden.arrays import Floats
from frameden.priors.family import Family


class Student(Family):
    formula = "(1 + (x / \u03b1)\u00b2 / \u03b2)^(-(\u03b2 + 1) / 2), Student's t. Its SD stands for \u03b1"
    betas, most_beta = (0.3, 10.0), 1000.0

    def energies(self, sizes: Floats, beta: Floats) -> Floats:
        return (beta + 1) / 2 * np.log1p(sizes**2 / beta)

    def sizes_at(self, energies: Floats, beta: Floats) -> Floats:
        return np.sqrt(beta * np.expm1(2 * energies / (beta + 1)))

    def log_peaks(self, beta: Floats) -> Floats:
        log_gamma = np.vectorize(math.lgamma)
        return log_gamma((beta + 1) / 2) - log_gamma(beta / 2) - np.log(np.pi * beta) / 2

    def draw(self, rng: np.random.Generator, size: int, alpha: float, beta: float) -> Floats:
        return alpha * rng.standard_t(beta, size)

    def start(self, log_sd: Floats, beta: Floats) -> tuple[Floats, Floats]:
        # Roughly the t with the same quartiles and the same 99% quantile.
        return log_sd - 0.35 / beta, 0.7 + 2 * beta**2


FAMILY = Student()
