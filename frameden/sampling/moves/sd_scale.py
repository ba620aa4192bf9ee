"""A coordinate for a group's sd in which steps of one size suit a group of any strength.

Far below the noise the data do not feel the sd, and steps in its logarithm can be large. They begin to feel a power of
it, and above the noise its logarithm again, though now to one part in the root of the group's size.
"""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats


@dataclass(frozen=True)
class SdScale:
    """softplus(coordinate) = sharpness * softplus(power * (log sd - log_noise)), with an entry per group."""

    log_noise: Floats
    sharpness: Floats
    power: float

    def coordinate(self, log_sd: Floats) -> Floats:
        return _inverse_softplus(self._felt(log_sd))

    def log_sd(self, coordinate: Floats) -> Floats:
        return self.log_noise + _inverse_softplus(np.logaddexp(0, coordinate) / self.sharpness) / self.power

    def log_slope(self, log_sd: Floats) -> Floats:
        """Of the coordinate in log sd, up to a constant."""
        return -np.logaddexp(0, self.power * (self.log_noise - log_sd)) - np.log(-np.expm1(-self._felt(log_sd)))

    def _felt(self, log_sd: Floats) -> Floats:
        return self.sharpness * np.logaddexp(0, self.power * (log_sd - self.log_noise))


def _inverse_softplus(values: Floats) -> Floats:
    return values + np.log(np.maximum(-np.expm1(-values), 1e-300))
