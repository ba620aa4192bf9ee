"""What a noise law has to answer. Each caller asks one question, and gets a plain record back."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from frameden.arrays import Floats, Ints
from frameden.errors import SpecError
from frameden.noise.field import Grid
from frameden.noise.filtering import Additive, Filtering
from frameden.noise.keys import Keys, PerChannel, each_channel, listed, of_channel
from frameden.noise.likelihood import Gaussian, Likelihood
from frameden.samples.observation import Observation, saturated_sides


class Traits(NamedTuple):
    """Where a law departs from white noise in ways that others must allow for."""

    stand_ins: tuple[str, ...] = ()
    """Where `likelihood` is only an approximation, in sentences for the report."""
    level_can_be_sampled: bool = False
    is_random: bool = True
    """Not if the error is a function of the image."""
    is_compressed: bool = False
    has_grain: bool = False
    is_enlarged: bool = False
    has_few_photons: bool = False
    depends_on_brightness: bool = False
    is_multiplicative: bool = False
    field: Grid | None = None
    why_planes_stay_apart: str = ""


class Law(Keys):
    """A law's fields are its keys in the spec. The methods as they stand describe white noise with an sd of `level`."""

    kind: ClassVar[str]
    level_key: ClassVar[str]
    strength: float = Field(default=1.0, gt=0.0, allow_inf_nan=False)
    chroma_strength: float = Field(default=1.0, gt=0.0, allow_inf_nan=False)
    """A further factor on the differences between channels."""
    clutter: bool | None = None
    """Whether what is exactly flat, such as borders and captions, is left as it is. `kind: auto` finds out."""

    @property
    def level(self) -> PerChannel | None:
        return getattr(self, self.level_key, None)

    @property
    def traits(self) -> Traits:
        return Traits()

    def is_noiseless(self, channel: int) -> bool:
        return self.level is not None and not of_channel(self.level, channel)

    def describe(self, channels: int) -> str:
        return f"{self.kind}, {self.level_key} {listed(self.level)}"

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        """The noisy values, neither rounded nor clipped. NaN stays NaN."""
        raise NotImplementedError

    def sds(self, observation: Observation) -> Floats:
        """Each channel's root mean square noise over this image, before `strength`."""
        return each_channel(self.level, observation.channels)

    def floors(self, channels: int) -> Floats:
        """The least that each channel's clean values can be."""
        return np.full(channels, -np.inf)

    def likelihood(self, observation: Observation) -> Likelihood:
        """For the chains, of a single channel."""
        return gaussian_likelihood(observation, self.strength * float(self.sds(observation)[0]))

    def filtering(self, observation: Observation) -> Filtering:
        """How the refinement is to take this noise. Every channel has some."""
        return Additive(self.strength * self.sds(observation))


def by_channel(law: Law, clean: Observation, draw: Callable[[Floats, int], Floats]) -> Floats:
    """For laws whose channels are independent. `draw` is given each clean plane and its number."""
    if law.level is None:
        raise SpecError(f"simulating {law.kind} noise needs its level: set noise.{law.level_key}")
    return np.stack([draw(clean.values[:, :, channel], channel) for channel in range(clean.channels)], axis=2)


def gaussian_likelihood(
    observation: Observation, sd: Floats | float, limits: tuple[float, float] | None = None
) -> Gaussian:
    """Of a single channel. Samples saturate at the file's limits, unless others are given."""
    values = observation.values[:, :, 0]
    return Gaussian(values, np.maximum(sd, observation.rounding_sd), censored(values, limits or observation.range))


def censored(values: Floats, limits: tuple[float, float]) -> Ints | None:
    sides = saturated_sides(values, *limits)
    return sides if sides.any() else None
