"""White noise that an image had before it was compressed. Pixels no longer show it as white, but indices do."""

import math

import numpy as np

from frameden.noise.grain import Grain
from frameden.noise.jpeg.blocks import YCC_FROM_RGB
from frameden.noise.jpeg.compressed import Compressed
from frameden.noise.jpeg.quiet_blocks import QuietBlocks, band
from frameden.noise.keys import per_channel
from frameden.noise.laws.gaussian import GaussianNoise

_MOST_CLUSTERING = 1.65
_WELL_KNOWN, _ROUGHLY_KNOWN = 0.85, 0.75
"""The least plausible level over the likeliest."""
_LEVEL_WITHIN = 1.4
"""A scene's spectrum falls, and that of white noise does not."""
_NO_SCENE_WITHIN = 1.2
_LEAST_IN_CHROMA = 0.6


def white_noise_under(compressed: Compressed, quiet: QuietBlocks) -> GaussianNoise | None:
    """`quiet` are the blocks of the first component."""
    fine, finest = quiet.level(band(5)), quiet.level(band(8))
    if fine.least <= _WELL_KNOWN * fine.likeliest or quiet.clustering(band(3), fine.likeliest) > _MOST_CLUSTERING:
        return None
    # Where the finest steps are too wide to show the noise, the spectrum must be level further down instead.
    finest_tells = finest.least > _ROUGHLY_KNOWN * finest.likeliest or finest.most < fine.likeliest
    sd = min(fine.likeliest, finest.most)
    rise = max(quiet.level(one).likeliest for one in (band(3, 4), band(5, 7), band(1, 2))[: 3 - finest_tells]) / sd
    if rise > _LEVEL_WITHIN or finest.least > _NO_SCENE_WITHIN * fine.most:
        return None
    sd *= min(_NO_SCENE_WITHIN / rise, 1.0)
    if not compressed.has_chroma:
        return GaussianNoise(sigma=per_channel([sd], 3))
    chroma = min(
        QuietBlocks.of(part).level(band(2)).most * math.sqrt(math.prod(part.factors))
        for part in compressed.components[1:]
    )
    if chroma < _LEAST_IN_CHROMA * sd:
        return GaussianNoise(sigma=per_channel([sd], 3), grain=(Grain(channel_correlation=1.0),))
    return GaussianNoise(sigma=per_channel([sd / np.linalg.norm(YCC_FROM_RGB[0])], 3))
