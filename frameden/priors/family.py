"""What a prior has to answer. It is symmetric and falls away from 0, with a scale alpha and a shape beta."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from frameden.arrays import Floats


class Family(ABC):
    """Sizes are absolute values over alpha. All arguments broadcast."""

    formula: ClassVar[str]
    """For the report."""
    betas: ClassVar[tuple[float, float]]
    """The default of `prior.beta`."""
    most_beta: ClassVar[float]
    has_fast_moves: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return type(self).__module__.rpartition(".")[2]

    @abstractmethod
    def energies(self, sizes: Floats, beta: Floats) -> Floats:
        """Minus the logarithm of the density, over that at 0."""

    @abstractmethod
    def sizes_at(self, energies: Floats, beta: Floats) -> Floats:
        """The inverse."""

    @abstractmethod
    def log_peaks(self, beta: Floats) -> Floats:
        """The logarithm of the density at 0, for an alpha of 1."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int, alpha: float, beta: float) -> Floats: ...

    def log_spreads(self, beta: Floats) -> Floats:
        """The logarithm of what `prior.sd` bounds, over alpha. By default it bounds alpha itself."""
        return np.zeros(np.shape(beta))

    def start(self, log_sd: Floats, beta: Floats) -> tuple[Floats, Floats]:
        """A log spread and a beta for data whose moments suggest this generalised Gaussian."""
        return log_sd, np.full(beta.shape, np.sqrt(np.prod(self.betas)))

    def parameters(self, alpha: Floats, beta: Floats) -> dict[str, Floats]:
        """Those that are reported."""
        return {"alpha": alpha, "beta": beta}

    def log_density(self, x: Floats, log_alpha: Floats, beta: Floats) -> Floats:
        return self.log_peaks(beta) - log_alpha - self.energies(np.abs(x) * np.exp(-log_alpha), beta)
