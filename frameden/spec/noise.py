"""The `noise` section."""

import math
from typing import Literal

from pydantic import Field

from frameden.spec.section import Section

PerChannel = float | tuple[float, ...]


def of_channel(value: PerChannel, channel: int) -> float:
    """One channel's entry of a value given once or per channel."""
    return value[channel] if isinstance(value, tuple) else value


class NoiseSpec(Section):
    """Resolved when `kind` is not auto and its level is set. A ball spans one channel of one plane."""

    kind: Literal["auto", "ball", "gaussian", "quantized"] = "auto"
    p: float = Field(default=math.inf, ge=1.0)
    delta: PerChannel | None = None
    sigma: PerChannel | None = None
    step: PerChannel | None = None
    rounding: Literal["nearest", "down"] = "nearest"
    strength: float = Field(default=1.0, gt=0.0, allow_inf_nan=False)
