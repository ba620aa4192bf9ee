"""What one channel of one plane tells the chains. All arrays are (rows, columns)."""

from dataclasses import dataclass

from frameden.arrays import Floats, Ints


@dataclass(frozen=True)
class Box:
    """Each clean pixel lies between two bounds: the l_inf ball, quantisation, saturation, missing pixels."""

    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Ball:
    """The noise is uniform on an l_p ball, p finite. NaN in `values` marks a missing pixel."""

    values: Floats
    p: float
    delta: float
    censored: Ints | None = None
    """+1 where the noisy value was at least `values`, -1 where it was at most that, else 0."""


@dataclass(frozen=True)
class Gaussian:
    """Independent Gaussian noise, of one level or one per pixel. The other fields are as in `Ball`."""

    values: Floats
    sigma: float | Floats
    censored: Ints | None = None


Likelihood = Box | Ball | Gaussian
