"""The planes of a volume, laid one below the other as one tall image.

Whatever works on single samples then needs no change. Arrays are shaped (channels, planes * rows, columns).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from frameden.arrays import Floats, Ints
from frameden.noise.stacks.drift import common_part

if TYPE_CHECKING:
    from frameden.noise.stacks.runs import Character


@dataclass(frozen=True)
class Stack:
    drift: Ints
    """(planes, 2): how far the scene has moved down and across in each plane."""
    character: "Character" = "loose"

    def __len__(self) -> int:
        return len(self.drift)

    def reduced(self, factor: int) -> "Stack":
        return replace(self, drift=self.drift // factor)

    def apart(self, tall: Floats) -> Floats:
        """Shaped (channels, planes, rows, columns)."""
        return tall.reshape(len(tall), len(self), -1, tall.shape[2])

    def layers(self, tall: Floats, depth: int) -> Floats:
        """Each plane with its next `depth - 1` as further channels, moved so that the scene stays in place.

        The last planes have no successors and drop out. The layers of one channel lie together.
        """
        if depth == 1:
            return tall
        planes, count = self.apart(tall), len(self) - depth + 1
        layers = np.empty((len(tall), depth, count, *planes.shape[2:]), tall.dtype)
        for layer, plane in np.ndindex(depth, count):
            source, target = self._overlap(plane, layer, planes.shape[2:])
            part = planes[:, plane + layer, *source]
            margins = [(kept.start, length - kept.stop) for kept, length in zip(target, planes.shape[2:], strict=True)]
            layers[:, layer, plane] = np.pad(part, [(0, 0), *margins], "symmetric") if np.any(margins) else part
        return layers.reshape(len(tall) * depth, -1, tall.shape[2])

    def folded(self, layers: Floats, depth: int) -> Floats:
        """The sum of all that `layers` holds for each sample."""
        if depth == 1:
            return layers
        count, columns = len(self) - depth + 1, layers.shape[2]
        parts = layers.reshape(len(layers) // depth, depth, count, -1, columns)
        sums = np.zeros((len(parts), len(self), *parts.shape[3:]), layers.dtype)
        for layer, plane in np.ndindex(depth, count):
            source, target = self._overlap(plane, layer, parts.shape[3:])
            sums[:, plane + layer, *source] += parts[:, layer, plane, *target]
        return sums.reshape(len(sums), -1, columns)

    def _overlap(self, plane: int, layer: int, shape: tuple[int, ...]) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
        return common_part(self.drift[plane + layer] - self.drift[plane], shape)


def by_plane(stack: Stack | None, work: Callable[..., Floats], *images: NDArray[Any]) -> Floats:
    """For work that treats each channel alone, and must not reach from one plane into the next."""
    if stack is None:
        return work(*images)
    done = work(*(tall.reshape(len(tall) * len(stack), -1, tall.shape[2]) for tall in images))
    return done.reshape(len(images[0]), -1, done.shape[2])
