"""How the planes that are denoised together follow each other. Arrays are (channels, planes, rows, columns)."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.samples.drift import common_part

Character = Literal["solid", "moving", "loose"]
"""Structures that change shape from plane to plane; things that move and keep their looks; or little in common."""


@dataclass(frozen=True, eq=False)
class Stack:
    drift: Ints
    """(planes, 2): how far the scene has moved down and across in each plane."""
    character: Character = "loose"

    def __len__(self) -> int:
        return len(self.drift)

    def reduced(self, factor: int) -> "Stack":
        return replace(self, drift=self.drift // factor)

    def layers(self, planes: Floats, depth: int) -> Floats:
        """Each plane with its next `depth - 1` as further channels, moved so that the scene stays in place.

        The last planes have no successors and drop out. The layers of one channel lie together.
        """
        if depth == 1:
            return planes
        count, shape = len(self) - depth + 1, planes.shape[2:]
        layers = np.empty((len(planes), depth, count, *shape), planes.dtype)
        for layer, plane in np.ndindex(depth, count):
            source, target = common_part(self.drift[plane + layer] - self.drift[plane], shape)
            part = planes[:, plane + layer, *source]
            margins = [(kept.start, length - kept.stop) for kept, length in zip(target, shape, strict=True)]
            layers[:, layer, plane] = np.pad(part, [(0, 0), *margins], "symmetric") if np.any(margins) else part
        return layers.reshape(-1, count, *shape)

    def folded(self, layers: Floats, depth: int) -> Floats:
        """The sum of all that `layers` holds for each sample."""
        if depth == 1:
            return layers
        parts, shape = layers.reshape(-1, depth, *layers.shape[1:]), layers.shape[2:]
        sums = np.zeros((len(parts), len(self), *shape), layers.dtype)
        for layer, plane in np.ndindex(parts.shape[1:3]):
            source, target = common_part(self.drift[plane + layer] - self.drift[plane], shape)
            sums[:, plane + layer, *source] += parts[:, layer, plane, *target]
        return sums


ONE_PLANE = Stack(np.zeros((1, 2), int))
