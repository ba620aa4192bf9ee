"""The forms in which a law presents itself to the refinement. Arrays have an entry for each channel."""

from dataclasses import dataclass

from frameden.arrays import Floats, Window
from frameden.jpeg.compressed import Compressed
from frameden.noise.grain import Grain
from frameden.noise.level_map import LevelMap
from frameden.noise.stabiliser import Stabiliser
from frameden.noise.statistic import Statistic


@dataclass(frozen=True)
class Additive:
    """Independent from sample to sample, with a density proportional to exp(-|error / width|^power)."""

    sds: Floats
    power: float = 2.0
    radii: Floats | None = None
    """If the noise is bounded: by this, in the norm of that power."""
    shifts: Floats | float = 0.0
    """Added to the samples, they take out any bias."""
    steps: Floats | None = None
    """If the error is that of rounding to such steps."""


@dataclass(frozen=True)
class Stabilised:
    """Gaussian-like, once the brightness is on a scale on which the level is even."""

    stabilisers: tuple[Stabiliser, ...]
    strength: float
    grain: tuple[Grain, ...] | None
    limits: Floats
    """(channels, 2): where the samples saturate, which need not be at the ends of the file's range."""


@dataclass(frozen=True)
class Skewed:
    """The variance follows from the mean, and nothing is negative."""

    statistics: tuple[Statistic, ...]
    strength: float


@dataclass(frozen=True)
class Mapped:
    """Gaussian-like, with a level for each place, scale and colour."""

    sds: Floats
    level_map: LevelMap
    window: Window


@dataclass(frozen=True)
class Enlarged:
    """Samples that lie `pitch` apart have this noise."""

    pitch: int
    noise: "Filtering"


@dataclass(frozen=True)
class Compression:
    """Noise that ends in a JPEG."""

    compressed: Compressed
    white_sds: Floats
    """Of the white noise in each component, before it was compressed."""
    strength: float
    rest: "Filtering | None" = None
    """Any other noise, which is left to be removed afterwards."""


Filtering = Additive | Stabilised | Skewed | Mapped | Enlarged | Compression
