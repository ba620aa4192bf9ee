"""The level of Gaussian-like noise as a function of the clean value."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from frameden.arrays import Floats
from frameden.noise.keys import Finite
from frameden.noise.lp_ball import lp_norm
from frameden.section import Section


class Curve(Section):
    """The standard deviation is `sigma` times `factor` at each brightness, linear between them and level beyond."""

    brightness: tuple[Finite, ...] = Field(min_length=1, max_length=256)
    factor: tuple[Annotated[float, Field(gt=0.0, allow_inf_nan=False)], ...]

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.factor) != len(self.brightness):
            raise ValueError(f"give one factor per brightness, not {len(self.factor)} for {len(self.brightness)}")
        if any(left >= right for left, right in pairwise(self.brightness)):
            raise ValueError("the brightnesses must increase")
        return self


@dataclass(frozen=True)
class LevelFunction:
    """Of one channel, before `strength`."""

    sigma: float
    gain: float = 0.0
    offset: float = 0.0
    curve: Curve | None = None

    def sd(self, brightness: Floats) -> Floats:
        if self.curve:
            return self.sigma * np.interp(brightness, self.curve.brightness, self.curve.factor)
        return np.hypot(self.sigma, np.sqrt(self.gain) * np.sqrt(np.maximum(brightness - self.offset, 0.0)))

    def typical_sd(self, plane: Floats) -> float:
        sample = plane[:: max(plane.shape[0] // 128, 1), :: max(plane.shape[1] // 128, 1)]
        sample = sample[np.isfinite(sample)]
        sds = self.sd(sample if sample.size else np.zeros(1))
        return lp_norm(sds, 2) / math.sqrt(sds.size)
