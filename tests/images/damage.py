"""What the reader makes of files that are not whole."""

import numpy as np
import pytest

from frameden.errors import InputError
from frameden.images import read_image


def refusal(path):
    """The message, without the path, which may hold any word that a test looks for."""
    with pytest.raises(InputError) as caught:
        read_image(path)
    message = str(caught.value)
    assert str(path) in message and "\n" not in message
    return message.removeprefix(f"cannot read {path}")


def refusals_after_damage(path, rng, *, tries, within, count, below):
    """Each try sets `count` of the first `within` bytes to values `below` a limit. What is not refused must be read."""
    content, refused = np.fromfile(path, np.uint8), 0
    for _ in range(tries):
        damaged = content.copy()
        damaged[rng.integers(0, within, count)] = rng.integers(0, below, count)
        damaged.tofile(path)
        try:
            assert read_image(path).planes.ndim == 4
        except InputError:
            refused += 1
    return refused
