"""What passes between the refinement and a noise law. Arrays are float32, shaped (channels, rows, columns)."""

from dataclasses import dataclass
from typing import NamedTuple

from frameden.arrays import Floats, Ints
from frameden.noise.observation import Observation

EXACT, AT_LEAST, AT_MOST, MISSING = range(4)
"""What a sample is: the noisy value itself, a bound on it at an end of the file's range, or nothing."""


@dataclass(frozen=True)
class Standardised:
    """An observation less `offsets` and over `sds`, of which each channel has one, and with its holes filled."""

    observation: Observation
    offsets: Floats
    sds: Floats
    values: Floats
    kinds: Ints


class Cavity(NamedTuple):
    """The Gaussian belief about each clean value that all the other samples give."""

    mean: Floats
    variance: Floats


class TiltedMoments(NamedTuple):
    """Of the cavity times the likelihood."""

    mean: Floats
    """Of the clean value."""
    value: Floats
    variance: Floats
    """With `value`, the sample under Gaussian noise that says as much, to first order."""
