"""An offset of its own in each row or column, as the amplifiers of thermal, push-broom and sCMOS sensors leave it."""

from typing import Literal

import numpy as np

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.noise.keys import Keys, Levels, listed, of_channel
from frameden.noise.modifiers.column_offsets import column_offsets


class Stripes(Keys):
    stripes: Literal["auto", "rows", "columns", "both"] | bool | None = None
    """`true` is `auto`."""
    stripe_sd: Levels | None = None
    """Of the offsets."""

    def __bool__(self) -> bool:
        return bool(self.stripes)

    @property
    def is_open(self) -> bool:
        return bool(self) and (not self.directions or self.stripe_sd is None)

    @property
    def directions(self) -> tuple[str, ...]:
        return tuple(one for one in ("rows", "columns") if self.stripes in (one, "both"))

    def check_keys(self) -> None:
        if self.stripe_sd is not None and not self.directions:
            raise ValueError("noise.stripe_sd needs a direction: set noise.stripes to rows, columns or both")

    def describe(self) -> str:
        return f"stripes along the {' and '.join(self.directions)}, sd {listed(self.stripe_sd)}"

    def sd_of(self, channel: int) -> float:
        return of_channel(self.stripe_sd, channel)

    def draw(self, noisy: Floats, clean: Floats, rng: np.random.Generator) -> Floats:
        """Unless their sd is given, they are as strong as the other noise."""
        rows, columns, channels = noisy.shape
        sds = np.nanstd(noisy - clean, axis=(0, 1))
        if self.stripe_sd is None and not sds.any():
            raise SpecError("simulating stripes alone needs their level: set noise.stripe_sd")
        for direction in self.directions:
            shape = (rows, 1, channels) if direction == "rows" else (1, columns, channels)
            noisy = noisy + rng.standard_normal(shape) * (sds if self.stripe_sd is None else self.stripe_sd)
        return noisy

    def offsets(self, values: Floats, channel: int) -> tuple[Floats, Floats]:
        """Of each row and each column of one channel, in which NaN marks what says nothing of them."""
        sd = self.sd_of(channel)
        rows = column_offsets(values.T, sd) if sd and "rows" in self.directions else np.zeros(len(values))
        if sd and "columns" in self.directions:
            return rows, column_offsets(values - rows[:, None], sd)
        return rows, np.zeros(values.shape[1])
