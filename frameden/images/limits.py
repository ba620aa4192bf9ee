"""What is refused from a file's header, before any pixel is decoded."""

import math

from frameden.errors import InputError

MAX_SAMPLES = 1 << 30
MAX_PAGES = 100_000
MAX_METADATA_BYTES = 64 << 20
# A size that is false costs little up to here.
_ALWAYS_DECODED = 1 << 25
# Four times what Deflate makes of a blank image. No image with noise in it comes near.
_MOST_SAMPLES_PER_BYTE = 4096


def check_size(*shape: int, within: int | None = None, what: str = "samples") -> None:
    """`within` is the number of bytes that are said to hold them, compressed."""
    samples, size = math.prod(shape), " x ".join(str(side) for side in shape if side != 1)
    if samples == 0:
        raise InputError("it has no pixels")
    if samples > MAX_SAMPLES:
        raise InputError(f"it claims {size} {what}, and the limit is {MAX_SAMPLES:,} in all")
    if within is not None and samples > max(_ALWAYS_DECODED, _MOST_SAMPLES_PER_BYTE * within):
        raise InputError(f"it claims {size} {what} in only {within:,} bytes: it is truncated, damaged or blank")
