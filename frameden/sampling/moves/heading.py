"""A walk in each group's sd and log beta that learns the shape of its steps, and keeps its heading.

A step is a unit vector times the group's matrix. The heading drifts a little at each step, and turns round when one is
rejected, which crosses a posterior faster than a random walk does. The matrix is tuned as in Vihola's robust adaptive
Metropolis: it grows or shrinks along the step just tried.

The threshold of the acceptance test persists too, as in Neal's non-reversible update (2020): what one step gains is
kept to pay for the next. Rejections then come in clusters, and the runs between them are longer.
"""

from dataclasses import dataclass

import numpy as np

from frameden.arrays import Floats, Ints, Mask
from frameden.sampling.state import State

_TARGET_ACCEPTANCE = 0.48
_DRIFT = 0.6
_THRESHOLD_DRIFT = 0.06
_LEAST_SIDEWAYS = 0.3
_LENGTH_JITTER = 0.7
_LARGEST_BETA_STEP = 0.6
_FIRST_SD_STEP = 1.5
_FIRST_BETA_STEP_TIMES_ROOT_N = 5.0
# At first the matrix goes by the spread of the log ratio, which one step measures well, and not by acceptance.
_QUICK_STEPS = 20
_TARGET_SPREAD = 1.0


@dataclass(frozen=True)
class HeadedStep:
    matrices: Floats
    headings: Floats
    thresholds: Floats
    """Uniform in -1..1. A step is accepted if its ratio exceeds the threshold's size."""
    age: Floats
    """These four belong to the chain's tuning."""
    chosen: Mask
    directions: Floats
    lengths: Floats

    @classmethod
    def draw(cls, name: str, state: State, sizes: Ints, chosen: Mask, adaptation: float) -> "HeadedStep":
        rng, groups = state.rng, sizes.size
        matrices, headings = state.tuned(f"{name}.matrices", (groups, 2, 2)), state.tuned(f"{name}.heading", groups)
        if not matrices.any():
            matrices[:, 0, 0] = _FIRST_SD_STEP
            matrices[:, 1, 1] = np.minimum(_FIRST_BETA_STEP_TIMES_ROOT_N / np.sqrt(sizes), _LARGEST_BETA_STEP)
        age, thresholds = state.tuned(f"{name}.age", groups), state.tuned(f"{name}.threshold", groups)
        thresholds[:] = (thresholds + 1 + chosen * _THRESHOLD_DRIFT) % 2 - 1
        headings += chosen * np.where(adaptation * (age < _QUICK_STEPS), np.pi, _DRIFT) * rng.standard_normal(groups)
        # Headings are drawn towards the direction in which beta changes most, if its steps are small.
        sideways = np.clip(np.hypot(*matrices[:, 1].T) / _LARGEST_BETA_STEP, _LEAST_SIDEWAYS, 1.0)
        angles = np.arctan2(*matrices[:, 1, ::-1].T) + np.arctan2(sideways * np.sin(headings), np.cos(headings))
        # Where beta is vague it may have a sparse mode and a dense one, so the steps vary more in length.
        lengths = np.exp(_LENGTH_JITTER * sideways * rng.uniform(-1, 1, groups))
        directions = np.column_stack([np.cos(angles), np.sin(angles)])
        return cls(matrices, headings, thresholds, age, chosen, directions, lengths)

    @property
    def _stride(self) -> Floats:
        return np.einsum("gij,gj->gi", self.matrices, self.directions)

    @property
    def change(self) -> Floats:
        """Of the sd's coordinate and of log beta, each per group."""
        return self._stride.T * self.lengths

    @property
    def log_thresholds(self) -> Floats:
        return np.log(np.maximum(np.abs(self.thresholds), 1e-300))

    def conclude(self, accepted: Mask, log_ratios: Floats) -> None:
        self.thresholds[accepted] *= np.exp(-log_ratios[accepted])
        self.headings[:] = (self.headings + np.pi * (~accepted & self.chosen)) % (2 * np.pi)

    def tune(self, tried: Mask, log_ratios: Floats, spreads: Floats, adaptation: float) -> None:
        """A step that left the bounds was not `tried`, and says nothing of the size that the data allow."""
        self.age[:] += self.chosen
        by_spread = np.clip(0.7 * np.log(_TARGET_SPREAD * self.lengths / (spreads + 1e-9)), -1.0, 0.7)
        by_acceptance = adaptation * (np.exp(np.minimum(log_ratios, 0)) - _TARGET_ACCEPTANCE)
        growth = np.where(self.age <= _QUICK_STEPS, by_spread, by_acceptance)
        growth = np.where(tried, growth, -0.1 * adaptation * self.chosen)
        self.matrices[:] += np.expm1(growth)[:, None, None] * self._stride[:, :, None] * self.directions[:, None, :]
        self.matrices[:, 1] /= np.maximum(np.hypot(*self.matrices[:, 1].T) / _LARGEST_BETA_STEP, 1)[:, None]
