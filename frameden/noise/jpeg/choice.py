"""For a JPEG: whether to undo the compression, to remove other noise, or both.

What is found in the pixels knows nothing of compression, and may be its artefacts or a texture. The indices of the
quietest blocks are the judge of it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, Window
from frameden.noise.jpeg.blocks import MID_GREY, SIDE, WHITE, YCC_FROM_RGB
from frameden.noise.jpeg.coding import Coding
from frameden.noise.jpeg.compressed import Compressed
from frameden.noise.jpeg.intervals import error_sds
from frameden.noise.jpeg.quiet_blocks import QuietBlocks, band
from frameden.noise.jpeg.traces import LEAST_SHARE_THAT_FITS, find_coding, share_that_fits
from frameden.noise.jpeg.white_noise import white_noise_under
from frameden.noise.keys import listed
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.jpeg import JpegNoise
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation

Found = tuple[NoiseModel, tuple[str, ...]]

_LONGEST_SIDE_TO_RECOVER = 1024
_FEWEST_BLOCKS, _BLOCKS_OF_A_LARGE_IMAGE = 64, 900
_FAINTEST = 3.0
"""In grey levels of luminance. Good photographs have grain up to this, and it is kept as part of the picture."""
_FAINTEST_OF_A_CAMERA, _MOST_CLUSTERING = 1.5, 1.5
_MOST_ERROR_UNDER_GRAIN = 3.0
"""Over the strength at which a camera's grain is filtered. Up to this, that filter takes the artefacts with it."""
_STRONG_GRAIN = 4.5
"""From here on, taking a texture for grain would cost more than undoing the compression gains."""
_STEEPEST_GRAIN = 1.8
"""The lowest band over the next. Grain levels off, and a scene keeps rising."""
_LOW_FREQUENCIES_OF_GRAIN, _SHARE_OF_GRAIN_ALONE = 1.6, 0.25
"""The first is the root mean square of those coefficients in a camera's grain of unit variance."""
_OVER_THE_ERROR, _DWARFS_THE_ERROR, _PLAINLY_NOISY = 1.3, 3.0, 6.0
_LEAST_SHARE_OF_THE_FOUND = 0.75


def choose_for_jpeg(observation: Observation, in_pixels: Callable[[Observation], Found]) -> Found | None:
    """None unless the image is or was a JPEG. `in_pixels` finds the noise of any other image."""
    jpeg = _compression_of(observation)
    if jpeg is None:
        return None
    evidence = _Evidence.of(observation, jpeg)
    if evidence.blocks < _FEWEST_BLOCKS:
        return jpeg, ()
    found, warnings = in_pixels(observation)
    sd = float(found.sds(observation).mean())
    dwarfs = sd > max(_DWARFS_THE_ERROR * evidence.error, _PLAINLY_NOISY)
    if not isinstance(found, GaussianNoise):
        if dwarfs:
            return found, warnings
        found, sd = GaussianNoise(sigma=0.0), 0.0
    if found.margin > 1 and evidence.allows_grain(found, sd):
        least = max(_FAINTEST_OF_A_CAMERA, evidence.error / _MOST_ERROR_UNDER_GRAIN)
        return found if sd * found.margin >= least and evidence.is_large else jpeg.over(found), warnings
    if found.grain:
        allowed = evidence.allows_grain(found, sd) and (evidence.levels_off or evidence.is_filled_by(found))
    else:
        allowed = dwarfs or evidence.allows_white(sd)
    believed, white = allowed and sd >= _FAINTEST, evidence.white
    least = _LEAST_SHARE_OF_THE_FOUND * sd if believed else 0.0
    if white and evidence.is_plain(white) and white.levels(1)[0] >= least:
        return jpeg.over(white), ()
    if believed:
        return jpeg.over(found), warnings
    if white:
        return jpeg, (_on_kept_grain(white),)
    return jpeg, (_on_kept_texture(sd),) if found.grain and sd >= _FAINTEST else ()


def doubts_of_jpeg(observation: Observation, noise: JpegNoise, stated: Coding | None) -> tuple[str, ...]:
    if own := noise.own_coding(observation):
        if stated and not np.array_equal(stated.tables[0], own.tables[0]):
            return (f"the file's own tables ({own.describe()}) are used, and not the stated {stated.describe()}",)
    elif stated and share_that_fits(observation.values[: observation.plane_rows], stated) < LEAST_SHARE_THAT_FITS / 2:
        return (
            f"the pixels are not those of a JPEG of {stated.describe()}, so the result is only approximate: unless "
            "they were resized or edited, leave out noise.quality, noise.tables and noise.grid to have them found",
        )
    if noise.sigma is None and noise.gain is None:
        evidence = _Evidence.of(observation, noise)
        if evidence.white and evidence.is_plain(evidence.white):
            sigma = listed(evidence.white.sigma)
            return (f"noise.kind jpeg undoes compression alone, but there is noise too: add --set noise.sigma={sigma}",)
    return ()


def _compression_of(observation: Observation) -> JpegNoise | None:
    if observation.compressed:
        return JpegNoise().read_from(observation)
    if not observation.integer or observation.limits != (0, WHITE):
        return None
    first, *others = observation.planes()
    coding = find_coding(first.values)
    # One model serves all the planes of a stack.
    if coding is None or any(share_that_fits(plane.values, coding) < LEAST_SHARE_THAT_FITS for plane in others):
        return None
    return JpegNoise().stating(coding)


@dataclass(frozen=True)
class _Evidence:
    compressed: Compressed

    @classmethod
    def of(cls, observation: Observation, noise: JpegNoise) -> "_Evidence":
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
    def levels_off(self) -> bool:
        return self.quiet.level(band(1, 2)).least <= _STEEPEST_GRAIN * self.quiet.level(band(3, 4)).most

    def is_plain(self, white: GaussianNoise) -> bool:
        independent = self.compressed.has_chroma and not white.grain
        return bool(white.levels(1)[0] * (np.linalg.norm(YCC_FROM_RGB[0]) if independent else 1) >= _FAINTEST)

    def allows_grain(self, found: GaussianNoise, sd: float) -> bool:
        """The quietest blocks must be alike, as they are if they hold only noise. Strong grain must show in them."""
        even = self.quiet.clustering(band(1), self.quiet.level(band(1)).likeliest) <= _MOST_CLUSTERING
        least = self._levels(found, np.arange(WHITE + 1)).min()
        shows = sd < _STRONG_GRAIN or (self.is_large and least <= self.quiet.level(band(1, 2)).most)
        return shows and (even or self.is_filled_by(found))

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


def _on_kept_grain(white: GaussianNoise) -> str:
    return f"a faint grain was kept: to remove it, add --set noise.kind=jpeg --set noise.sigma={listed(white.sigma)}"


def _on_kept_texture(sd: float) -> str:
    return (
        f"a fine texture was kept that could also be noise with an sd of {listed(sd)}: to remove it, add "
        f"--set noise.kind=jpeg --set noise.sigma={listed(sd)}"
    )
