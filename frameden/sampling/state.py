"""Where a chain is, and what a move is."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from frameden.arrays import Floats, Ints
from frameden.kernels.simd.vectors import LANES


@dataclass
class State:
    rng: np.random.Generator
    x: Floats
    data: Floats
    """The model's data, with the chain's own draw of the noisy value at each censored pixel."""
    residual: Floats
    """data - F*x"""
    log_alpha: Floats
    beta: Floats
    precision: float = 1.0
    """Of the noise, relative to the stated level."""
    tuning: dict[str, Floats] = field(default_factory=dict)

    def lane_stream(self) -> Ints:
        """A fresh seed for the kernels' generators, so that `rng` is all that a checkpoint needs."""
        return self.rng.bit_generator.random_raw(2 * LANES).view(np.uint32).reshape(4, LANES)

    def kernel_seed(self) -> int:
        """Likewise for numba's scalar generator, which belongs to the thread and not to the chain."""
        return int(self.rng.integers(2**32))

    def tuned(self, name: str, shape: int | tuple[int, ...]) -> Floats:
        """A move's own numbers, zero at first."""
        if name not in self.tuning:
            self.tuning[name] = np.zeros(shape)
        return self.tuning[name]

    def accepts(self, log_ratio: float) -> bool:
        return bool(-self.rng.standard_exponential() < log_ratio)


class Move(Protocol):
    """A transition that leaves the posterior unchanged when `adaptation` is zero, and else also tunes itself.

    It returns the share of its proposals that it accepted, or None if it made none.
    """

    def __call__(self, state: State, adaptation: float) -> float | None: ...
