"""One look at an image. What it measures is measured once, when first asked for."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.identify.jpeg import compression_of
from frameden.identify.lattice import Lattice, find_lattice
from frameden.identify.reading import LIKELY, Reading, read
from frameden.noise.laws.jpeg import JpegNoise
from frameden.noise.octaves import CELL
from frameden.samples.clutter import find_clutter
from frameden.samples.observation import Observation

if TYPE_CHECKING:
    from frameden.identify.planes.repeats import Repeats

_MOST_PIXELS, _CROP = 576**2, 144
"""Crops start on multiples of 48, which keeps the phase of JPEG blocks and of enlarged pixels."""
_CAUTION = (1.4, 1.69)
"""Between these spreads the level moves to the low one, since too much costs more than too little.
Fitted by `python -m benchmarks.fitting.local SCENES caution`."""


@dataclass(frozen=True)
class Look:
    observation: Observation
    """It may hold several planes, one below the other."""
    repeats: "Repeats | None" = None
    everywhere: bool = False
    """Otherwise a large image is judged on crops from all over it."""

    @cached_property
    def jpeg(self) -> JpegNoise | None:
        return compression_of(self.observation)

    @cached_property
    def lattices(self) -> list[Lattice | None]:
        planes = np.moveaxis(self.observation.values, 2, 0)
        return [find_lattice(plane, self.observation.integer, self.observation.limits) for plane in planes]

    @property
    def is_whole(self) -> bool:
        return self.everywhere or self.observation.planes()[0].values[:, :, 0].size <= _MOST_PIXELS

    @cached_property
    def sample(self) -> Observation:
        """Each plane is padded to whole cells."""
        planes = np.array([plane.values for plane in self.observation.planes()])
        if not self.is_whole:
            rows = _lines(planes.shape[1], max(math.isqrt(_MOST_PIXELS), _MOST_PIXELS // planes.shape[2]))
            planes = planes[:, rows][:, :, _lines(planes.shape[2], _MOST_PIXELS // len(rows))]
        if len(planes) > 1:
            planes = np.pad(planes, [(0, 0), (0, -planes.shape[1] % CELL), (0, 0), (0, 0)], constant_values=np.nan)
        return Observation(np.concatenate(planes), self.observation.integer, self.observation.limits)

    @cached_property
    def picture(self) -> Observation:
        """The sample without its clutter. A JPEG keeps it, since compression also leaves flat blocks."""
        return self.sample if self.jpeg else without_clutter(self.sample)

    @cached_property
    def alone(self) -> Reading:
        """What single planes show."""
        reading = read(self.picture, self.jpeg.step(self.observation) if self.jpeg else 0.0)
        share = float(np.interp(reading.spread, _CAUTION, (0, 1))) * (not reading.is_a_camera_s)
        return reading.leaning(share) if share else reading.calibrated()

    @cached_property
    def on_one_plane(self) -> Reading:
        return self.alone.folded(len(self.observation.planes()))

    @cached_property
    def between(self) -> Reading | None:
        """What the repeats show, unless single planes show as much."""
        return self.repeats.corrected(self.on_one_plane, self.observation) if self.repeats else None

    @property
    def reading(self) -> Reading:
        return self.between or self.alone

    @property
    def white_sds(self) -> Floats:
        """Supposing that the noise is white and even."""
        return self.reading.white[LIKELY]


def without_clutter(observation: Observation) -> Observation:
    clutter = find_clutter(observation.values)[:, :, None]
    return replace(observation, values=np.where(clutter, np.nan, observation.values)) if clutter.any() else observation


def _lines(length: int, most: int) -> Ints:
    if length <= most:
        return np.arange(length)
    starts = np.linspace(0, (length - _CROP) // 48, max(most // _CROP, 1), dtype=int) * 48
    return (starts[:, None] + np.arange(_CROP)).ravel()
