"""All the noise of an image: a law, with impulses or stripes on top. The law never hears of those."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from frameden.arrays import Floats
from frameden.noise.field import StatedField
from frameden.noise.law import Law
from frameden.noise.modifiers.impulses import Impulses
from frameden.noise.modifiers.stripes import Stripes
from frameden.noise.source import Source
from frameden.samples.observation import Observation


@dataclass(frozen=True)
class Noise:
    law: Law
    impulses: Impulses = field(default_factory=Impulses)
    stripes: Stripes = field(default_factory=Stripes)
    source: Source = field(default_factory=Source)

    @property
    def is_stated(self) -> bool:
        """Whether the law is known, if not its level."""
        return bool(self.law.level_key)

    @property
    def is_open(self) -> bool:
        """Whether anything is left to be found."""
        return self.law.level is None or self.impulses.is_open or self.stripes.is_open

    def spec_keys(self) -> dict[str, Any]:
        modifiers = {**dict(self.impulses), **dict(self.stripes)} if self.impulses or self.stripes else {}
        return {"kind": self.law.kind, **dict(self.law), **modifiers, **dict(self.source)}

    def check_channels(self, count: int) -> None:
        self.law.check_channels(count)
        self.stripes.check_channels(count)

    def select(self, channels: Sequence[int]) -> Self:
        return replace(self, law=self.law.select(channels), stripes=self.stripes.select(channels))

    def is_noiseless(self, channel: int) -> bool:
        return self.law.is_noiseless(channel) and not (self.impulses or self.stripes.sd_of(channel))

    def describe(self, channels: int) -> str:
        law, parts = self.law, []
        if not all(map(law.is_noiseless, range(channels))):
            factors = {"strength": law.strength, "chroma strength": law.chroma_strength}
            parts = [law.describe(channels), *(f"{name} {one:g}" for name, one in factors.items() if one != 1)]
        parts += [one.describe() for one in (self.impulses, self.stripes) if one and not one.is_open]
        return "; ".join(parts) or "none"

    def simulate(self, clean: Floats, rng: np.random.Generator) -> Floats:
        """Of one plane. Impulses or stripes alone are drawn too, but nothing that is left to be found."""
        self.check_channels(clean.shape[2])
        noisy, grid = np.array(clean, float), self.law.traits.field
        if self.is_stated or not (self.impulses.share or self.stripes.directions):
            noisy = self.law.draw(Observation(noisy, uneven=StatedField(grid) if grid else None), rng)
        if self.stripes.directions:
            noisy = self.stripes.draw(noisy, clean, rng)
        return self.impulses.draw(noisy, clean, rng) if self.impulses.share else noisy
