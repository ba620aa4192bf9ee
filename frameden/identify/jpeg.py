"""Whether an image is or was a JPEG, and with which tables."""

import numpy as np

from frameden.errors import InputError
from frameden.identify.jpeg_traces import LEAST_SHARE_THAT_FITS, find_coding, find_earlier_coding, share_that_fits
from frameden.jpeg.blocks import WHITE
from frameden.jpeg.coding import Coding
from frameden.noise.laws.jpeg import OWN_KEYS, JpegNoise, check_range
from frameden.samples.observation import Observation


def compression_of(observation: Observation) -> JpegNoise | None:
    if observation.compressed:
        own = Coding.of(observation.compressed)
        earlier = len(own.tables) == observation.channels and find_earlier_coding(observation.values, own)
        return (JpegNoise().stating(earlier) if earlier else JpegNoise()).read_from(observation)
    if not observation.integer or observation.limits != (0, WHITE):
        return None
    first, *others = observation.planes()
    coding = find_coding(first.values)
    # One model serves all the planes of a stack.
    if coding is None or any(share_that_fits(plane.values, coding) < LEAST_SHARE_THAT_FITS for plane in others):
        return None
    return JpegNoise().stating(coding)


def with_coding(observation: Observation, noise: JpegNoise) -> JpegNoise:
    """With the tables, the grid and the subsampling that neither the file nor the spec gives."""
    noise = noise.read_from(observation)
    if noise.level is not None:
        return noise
    check_range(observation.values)
    found = find_coding(observation.values[: observation.plane_rows], noise.table)
    if found is None and noise.table is None:
        raise InputError(
            "noise.kind is jpeg, but there are no JPEG tables in the file, and no trace of any in its pixels: "
            "give noise.quality, or leave noise.kind out"
        )
    given = {key: value for key, value in noise if key in OWN_KEYS and value is not None}
    if noise.table is not None:
        given |= {"quality": noise.quality, "tables": noise.tables}
    return (noise.stating(found) if found else noise.changed(grid=(0, 0))).changed(**given)


def doubts_of_coding(observation: Observation, noise: JpegNoise) -> tuple[str, ...]:
    check_range(observation.values)
    stated = noise.stated(observation.channels)
    if own := noise.own_coding(observation):
        if stated and not np.array_equal(stated.tables[0], own.tables[0]):
            return (f"the file's own tables ({own.describe()}) are used, and not the stated {stated.describe()}",)
    elif stated and not observation.compressed:
        if share_that_fits(observation.values[: observation.plane_rows], stated) >= LEAST_SHARE_THAT_FITS / 2:
            return ()
        return (
            f"the pixels are not those of a JPEG of {stated.describe()}, so the result is only approximate: unless "
            "they were resized or edited, leave out noise.quality, noise.tables and noise.grid to have them found",
        )
    return ()
