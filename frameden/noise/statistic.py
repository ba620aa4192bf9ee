"""How a law with skewed noise presents itself to the refinement."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from frameden.arrays import Floats

QUANTILES = (np.arange(128) + 0.5) / 128
"""Equally likely places in a continuous law."""


@dataclass(frozen=True)
class Statistic(ABC):
    """A function of one channel's samples, never negative, whose mean fixes both the clean value and its own variance.

    It depends on the spec alone, so all tiles of an image share it.
    """

    pooled: int = field(default=1, kw_only=True)
    """It is the average over this many pixels."""

    def binned(self) -> Self:
        """Of 2x2 blocks."""
        return replace(self, pooled=4 * self.pooled)

    @abstractmethod
    def of(self, values: Floats) -> Floats:
        """NaN where the law has nothing to say of a sample."""

    @abstractmethod
    def clean(self, means: Floats) -> Floats:
        """In the file's units."""

    @abstractmethod
    def variance(self, means: Floats) -> Floats:
        """Above 0 wherever the means are."""

    @abstractmethod
    def forward(self, means: Floats) -> Floats:
        """To a scale on which the noise has a variance near 1."""

    @abstractmethod
    def backward(self, scaled: Floats) -> Floats:
        """Undoes `forward`. The result is above 0."""

    @abstractmethod
    def outcomes(self) -> tuple[Floats, Floats, Floats]:
        """Increasing means, beyond which the law keeps its shape; and for each a row of values and of their chances."""
