"""The fitted constants, in constants.json.

`python -m benchmarks.fitting.error_bars` fits them on scikit-image's sample images, which no quality table uses.
"""

import json
from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np

from frameden.arrays import Floats


@dataclass(frozen=True)
class Network:
    """One hidden layer, from a sample's features to the logarithm of its squared error in units of the noise."""

    hidden: Floats
    """A row per unit: its weights, then its bias."""
    output: Floats
    """Likewise."""

    def activations(self, features: Floats) -> Floats:
        sums = self.hidden[:, :-1] @ features
        sums += self.hidden[:, -1:]
        return np.tanh(sums, out=sums)

    def __call__(self, features: Floats) -> Floats:
        """`features` has a column per sample."""
        return self.output[:-1] @ self.activations(features) + self.output[-1]


@dataclass(frozen=True)
class Networks:
    white: Network
    general: Network
    """Without the features that take any pattern in what was removed for lost detail."""


@dataclass(frozen=True)
class Calibration:
    over_covariance: float
    """The mean squared error is typically this many times the covariance of noise and image,"""
    covariance_doubt: float
    """give or take this share."""
    in_colour: float
    """A factor on `over_covariance` where several channels have white noise,"""
    colour_doubt: float
    """and what then takes the place of `covariance_doubt`."""
    level_doubt: float
    """What an estimated noise level adds to the sd of Stein's estimate, in units of the noise's variance."""
    kernel_doubt: float
    """And what a bounded law adds."""
    when_estimated: float
    """A factor on the result. The finest texture passes for noise, so its loss does not show."""
    even_share: float = 0.0
    """Times the mean squared error in units of the noise: the share of it that is spread evenly."""
    width: float = 1.0
    """On the bars, so that 1.96 of them cover 95%."""


@cache
def fitted() -> tuple[Networks, Calibration]:
    stored = json.loads(resources.files(__package__).joinpath("constants.json").read_text())
    white, general = (
        Network(*(np.array(stored[name][layer], np.float32) for layer in ("hidden", "output")))
        for name in ("white", "general")
    )
    return Networks(white, general), Calibration(**stored["calibration"])
