"""What is refused from a file's header, before any pixel is decoded."""

import math

from frameden.errors import InputError

MAX_SAMPLES = 1 << 30
MAX_PAGES = 100_000
MAX_METADATA_BYTES = 64 << 20


def check_size(*shape: int) -> None:
    samples = math.prod(shape)
    if samples == 0:
        raise InputError("it has no pixels")
    if samples > MAX_SAMPLES:
        size = " x ".join(str(side) for side in shape if side != 1)
        raise InputError(f"it claims {size} samples, and the limit is {MAX_SAMPLES:,} in all")
