"""What a JPEG's coefficients say for or against noise that was found in its pixels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, Window
from frameden.noise.jpeg.blocks import MID_GREY, SIDE, WHITE, YCC_FROM_RGB
from frameden.noise.jpeg.compressed import Compressed
from frameden.noise.jpeg.intervals import error_sds
from frameden.noise.jpeg.quiet_blocks import QuietBlocks, band
from frameden.noise.jpeg.white_noise import white_noise_under
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.jpeg import JpegNoise
from frameden.noise.observation import Observation

FAINTEST = 3.0
"""In grey levels of luminance. Good photographs have grain up to this, and it is kept as part of the picture."""
_LONGEST_SIDE_TO_RECOVER = 1024
_BLOCKS_OF_A_LARGE_IMAGE = 900
_MOST_CLUSTERING = 1.5
_SOFT, _LEAST_GRAIN = 0.025, 1.5
_STRONG_GRAIN = 4.5
"""From here on, taking a texture for grain would cost more than undoing the compression gains."""
_STEEPEST_GRAIN = 1.8
"""The lowest band over the next. Grain levels off, and a scene keeps rising."""
_LOW_FREQUENCIES_OF_GRAIN, _SHARE_OF_GRAIN_ALONE = 1.6, 0.25
"""The first is the root mean square of those coefficients in a camera's grain of unit variance."""
_OVER_THE_ERROR = 1.3


@dataclass(frozen=True)
class Clues:
    compressed: Compressed

    @classmethod
    def of(cls, observation: Observation, noise: JpegNoise) -> "Clues":
        if noise.own_coding(observation):
            return cls(noise.compressed(observation))
        shape = (observation.plane_rows or len(observation.values), observation.values.shape[1])
        top, left = (max(length - _LONGEST_SIDE_TO_RECOVER, 0) // 2 for length in shape)
        middle = Window(top, shape[0] - top, left, shape[1] - left)
        part = replace(observation, values=observation.values[middle.slices], compressed=None)
        return cls(noise.restrict(middle, Window(0, shape[0], 0, shape[1])).compressed(part))

    @cached_property
    def error(self) -> float:
        return float(error_sds(self.compressed).mean())

    @cached_property
    def quiet(self) -> QuietBlocks:
        return QuietBlocks.of(self.compressed.components[0])

    @cached_property
    def white(self) -> GaussianNoise | None:
        return white_noise_under(self.compressed, self.quiet)

    @property
    def blocks(self) -> int:
        return self.compressed.components[0].indices[:, :, 0, 0].size

    @property
    def is_large(self) -> bool:
        return self.blocks >= _BLOCKS_OF_A_LARGE_IMAGE

    @property
    def step(self) -> float:
        """At the low frequencies of luminance."""
        return float(self.compressed.components[0].steps[:3, :3].mean())

    @property
    def is_even(self) -> bool:
        """The quietest blocks are alike, as they are if they hold only noise."""
        return self.quiet.clustering(band(1), self.quiet.level(band(1)).likeliest) <= _MOST_CLUSTERING

    @property
    def is_soft_and_grainy(self) -> bool:
        """As a camera's own pixels are. A photograph that was reduced since is sharp, and quiet where it is flat."""
        first = self.compressed.components[0]
        energies = (
            np.einsum("rcuv,rcuv->uv", first.indices, first.indices, dtype=float, casting="safe") * first.steps**2
        )
        soft = energies[band(6)].sum() < _SOFT * energies[band(1, 5)].sum()
        return bool(soft and self.is_even and self.quiet.level(band(3, 4)).least > _LEAST_GRAIN)

    @property
    def levels_off(self) -> bool:
        return self.quiet.level(band(1, 2)).least <= _STEEPEST_GRAIN * self.quiet.level(band(3, 4)).most

    def is_plain(self, white: GaussianNoise) -> bool:
        independent = self.compressed.has_chroma and not white.grain
        return bool(white.levels(1)[0] * (np.linalg.norm(YCC_FROM_RGB[0]) if independent else 1) >= FAINTEST)

    def allows_grain(self, found: GaussianNoise, sd: float) -> bool:
        """Strong grain must show in the quietest blocks."""
        least = self._levels(found, np.arange(WHITE + 1)).min()
        shows = sd < _STRONG_GRAIN or (self.is_large and least <= self.quiet.level(band(1, 2)).most)
        return shows and (self.is_even or self.is_filled_by(found))

    def is_filled_by(self, found: GaussianNoise) -> bool:
        """Whether many blocks hold no more than this grain would give them at their brightness."""
        first, low = self.compressed.components[0], band(1, 4)
        sizes = np.sqrt(np.mean(np.square(first.indices[:, :, low] * first.steps[low]), axis=2))
        levels = self._levels(found, first.indices[:, :, 0, 0] * float(first.steps[0, 0] / SIDE) + MID_GREY)
        return self.is_large and bool(np.mean(sizes < _LOW_FREQUENCIES_OF_GRAIN * levels) >= _SHARE_OF_GRAIN_ALONE)

    def _levels(self, found: GaussianNoise, brightness: Floats) -> Floats:
        return np.mean(
            [found.level_function(one).sd(brightness) for one in range(len(self.compressed.channels))], axis=0
        )

    def allows_white(self, sd: float) -> bool:
        """In a busy image, the error of compression passes for white noise."""
        return _OVER_THE_ERROR * self.error < sd < _OVER_THE_ERROR * self.quiet.level(band(5)).most
