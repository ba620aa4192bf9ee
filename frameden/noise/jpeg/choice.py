"""For a JPEG: whether to undo the compression, to remove other noise, or both.

What is found in the pixels knows nothing of compression, and may be its artefacts or a texture. The indices of the
quietest blocks are the judge of it.
"""

from collections.abc import Callable

import numpy as np

from frameden.noise.grain import Grain
from frameden.noise.jpeg.blocks import WHITE
from frameden.noise.jpeg.clues import FAINTEST, Clues
from frameden.noise.jpeg.coding import Coding
from frameden.noise.jpeg.traces import LEAST_SHARE_THAT_FITS, find_coding, share_that_fits
from frameden.noise.keys import listed, per_channel
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.jpeg import JpegNoise
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation

Found = tuple[NoiseModel, tuple[str, ...]]

_FEWEST_BLOCKS = 64
_DWARFS_THE_ERROR, _PLAINLY_NOISY = 3.0, 6.0
_LEAST_SHARE_OF_THE_FOUND = 0.75
_COARSEST_OF_A_CAMERA = 9.0
"""About quality 65. Up to this step, the filter for a camera's grain takes the artefacts with it."""
_HIDDEN_GRAIN = 0.75
"""In steps. Compression wipes this much out of the flat areas where grain is measured, and leaves it near detail."""
_AFTER_RESTORING = 0.6
"""The share of that which is left once the compression is undone."""
_USUAL_GRAIN = (
    Grain(width=0.0, share=0.25, channel_correlation=0.5),
    Grain(width=0.8, share=0.35, channel_correlation=1.0),
    Grain(width=2.5, share=0.4, channel_correlation=-0.2),
)


def choose_for_jpeg(observation: Observation, in_pixels: Callable[[Observation], Found]) -> Found | None:
    """None unless the image is or was a JPEG. `in_pixels` finds the noise of any other image."""
    jpeg = _compression_of(observation)
    if jpeg is None:
        return None
    clues = Clues.of(observation, jpeg)
    if clues.blocks < _FEWEST_BLOCKS:
        return jpeg, ()
    found, warnings = in_pixels(observation)
    sd = float(found.sds(observation).mean())
    dwarfs = sd > max(_DWARFS_THE_ERROR * clues.error, _PLAINLY_NOISY)
    if not isinstance(found, GaussianNoise):
        if dwarfs:
            return found, warnings
        found, sd = GaussianNoise(sigma=0.0), 0.0
    if found.margin > 1 and clues.allows_grain(found, sd):
        return _of_a_camera(clues, found, sd * found.margin) or jpeg.over(found), warnings
    if found.grain:
        allowed = clues.allows_grain(found, sd) and (clues.levels_off or clues.is_filled_by(found))
    else:
        allowed = dwarfs or clues.allows_white(sd)
    believed, white = allowed and sd >= FAINTEST, clues.white
    least = _LEAST_SHARE_OF_THE_FOUND * sd if believed else 0.0
    if white and clues.is_plain(white) and white.levels(1)[0] >= least:
        return jpeg.over(white), ()
    if believed:
        return jpeg.over(found), warnings
    if clues.is_soft_and_grainy and (usual := _of_a_camera(clues, found, 0.0)):
        # A photograph may be soft for other reasons, and then gains only from undoing the compression.
        return jpeg.over(usual.changed(sigma=per_channel(_AFTER_RESTORING * usual.levels(1), 3))), ()
    if white:
        return jpeg, (_on_kept_grain(white),)
    return jpeg, (_on_kept_texture(sd),) if found.grain and sd >= FAINTEST else ()


def _of_a_camera(clues: Clues, found: GaussianNoise, strength: float) -> GaussianNoise | None:
    """The grain to remove instead of the compression, if that will do. `found` is filtered at `strength`."""
    hidden = _HIDDEN_GRAIN * clues.step
    if not clues.is_large or len(clues.compressed.channels) != 3 or max(strength, hidden) < FAINTEST:
        return None
    if strength >= hidden:
        return found
    usual = GaussianNoise(sigma=per_channel([hidden], 3), grain=_USUAL_GRAIN)
    return usual if clues.step <= _COARSEST_OF_A_CAMERA else None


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
        clues = Clues.of(observation, noise)
        if clues.white and clues.is_plain(clues.white):
            sigma = listed(clues.white.sigma)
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


def _on_kept_grain(white: GaussianNoise) -> str:
    return f"a faint grain was kept: to remove it, add --set noise.kind=jpeg --set noise.sigma={listed(white.sigma)}"


def _on_kept_texture(sd: float) -> str:
    return (
        f"a fine texture was kept that could also be noise with an sd of {listed(sd)}: to remove it, add "
        f"--set noise.kind=jpeg --set noise.sigma={listed(sd)}"
    )
