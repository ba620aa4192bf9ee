"""The one interface to the noise. Whatever a method needs to know of it, it asks here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, PrivateAttr

from frameden.arrays import Floats, Ints, Mask, Window
from frameden.errors import SpecError
from frameden.jpeg.compressed import Compressed
from frameden.noise.evidence import Cavity, Standardised, TiltedMoments
from frameden.noise.grain import Grain
from frameden.noise.keys import PerChannel, listed, of_channel, of_channels, per_channel
from frameden.noise.level_map import LevelMap
from frameden.noise.likelihood import Gaussian, Likelihood
from frameden.noise.modifiers.clutter import find_clutter, wide_parts, with_enclosed
from frameden.noise.observation import Observation
from frameden.noise.observed import Observed
from frameden.noise.stabiliser import Stabiliser
from frameden.noise.statistic import Statistic
from frameden.section import Section


class Repaired(NamedTuple):
    """What is left for a filter, once impulses and stripes are out."""

    observation: Observation
    law: "NoiseModel"
    replaced: Mask | None = None
    """The samples that were outliers, and now hold what their neighbours predict."""
    notes: tuple[str, ...] = ()


class Compression(NamedTuple):
    """What the refinement needs of noise that ends in a JPEG."""

    compressed: Compressed
    white_sds: Floats
    """Of the white noise in each component, before it was compressed."""
    strength: float
    chroma_strength: float
    rest: "NoiseModel | None"
    """Any other noise, which is left to be removed afterwards."""


class NoiseModel(Section):
    """A law's fields are its keys in the spec. The methods as they stand describe white noise with an sd of `level`.

    Images are (rows, columns, channels). Methods take whole planes, so a law may work in a basis of its own.
    """

    kind: ClassVar[str]
    level_key: ClassVar[str]
    # Empty where the planes of a stack can be refined together.
    why_planes_stay_apart: ClassVar[str] = ""
    strength: float = Field(default=1.0, gt=0.0, allow_inf_nan=False)
    chroma_strength: float = Field(default=1.0, gt=0.0, allow_inf_nan=False)
    """A further factor on the differences between channels."""
    clutter: bool | None = None
    """Whether what is exactly flat, such as borders and captions, is left as it is. `kind: auto` finds out."""
    _place: tuple[Window, Window] | None = PrivateAttr(default=None)

    # Keys

    @property
    def level(self) -> PerChannel | None:
        return getattr(self, self.level_key, None)

    @property
    def is_stated(self) -> bool:
        """Whether the law is known, if not its level."""
        return bool(self.level_key)

    def levels(self, channels: int) -> Floats:
        return np.array([of_channel(self.level, channel) for channel in range(channels)])

    def changed(self, **keys: object) -> Self:
        return self.model_copy(update=keys)

    def spec_keys(self) -> dict[str, Any]:
        return {"kind": self.kind, **dict(self)}

    def per_channel_lists(self) -> Iterator[tuple[str, tuple]]:
        return ((key, value) for key, value in self if isinstance(value, tuple) and isinstance(value[0], int | float))

    def check_keys(self) -> None:
        lengths = {key: len(value) for key, value in self.per_channel_lists()}
        if len(set(lengths.values())) > 1:
            each = ", ".join(f"noise.{key} has {length}" for key, length in lengths.items())
            raise ValueError(f"lists must have one entry per channel, but {each}")

    def check_channels(self, count: int) -> None:
        for key, value in self.per_channel_lists():
            if len(value) != count:
                has = f"the image has {count} channel{'s' * (count != 1)}"
                raise SpecError(f"noise.{key} lists {len(value)}, but {has}: give one value, or one per channel")

    def select(self, channels: Sequence[int]) -> Self:
        """For an image made of these channels, which may repeat."""
        lists = dict(self.per_channel_lists())
        return self.changed(**{key: of_channels(value, channels) for key, value in self if key in lists})

    def restrict(self, window: Window, whole: Window) -> Self:
        """For a part of the plane."""
        part = self.model_copy()
        part._place = window, whole
        return part

    def place(self, shape: tuple[int, ...]) -> tuple[Window, Window]:
        """The window that an image of this shape fills, and the whole plane."""
        whole = Window(0, shape[0], 0, shape[1])
        return self._place or (whole, whole)

    def is_noiseless(self, channel: int) -> bool:
        return self.level is not None and not of_channel(self.level, channel)

    def describe(self, channels: int) -> str:
        if all(map(self.is_noiseless, range(channels))):
            return "none"
        factors = {"strength": self.strength, "chroma strength": self.chroma_strength}
        return self.describe_law(channels) + "".join(f"; {name} {one:g}" for name, one in factors.items() if one != 1)

    def describe_law(self, channels: int) -> str:
        return f"{self.kind}, {self.level_key} {listed(self.level)}"

    # Simulation

    def simulate(self, clean: Floats, rng: np.random.Generator) -> Floats:
        """The result is neither rounded nor clipped, and NaN stays NaN."""
        self.check_channels(clean.shape[2])
        if self.level is None:
            raise SpecError(f"simulating {self.kind} noise needs its level: set noise.{self.level_key}")
        planes = enumerate(np.moveaxis(np.asarray(clean, dtype=float), 2, 0))
        return np.stack([self.draw(plane, channel, rng) for channel, plane in planes], axis=2)

    def draw(self, clean: Floats, channel: int, rng: np.random.Generator) -> Floats:
        """One noisy channel."""
        raise NotImplementedError

    # Levels

    @property
    def spans_the_plane(self) -> bool:
        """Whether the level depends on the number of pixels, so that planes cannot be pooled to estimate it."""
        return False

    def unit_sds(self, observation: Observation) -> Floats:
        """Of a sample in each channel, at a level of 1."""
        return np.ones(observation.channels)

    def sds(self, observation: Observation) -> Floats:
        """Each channel's root mean square noise over this image, before `strength`."""
        return self.levels(observation.channels) * self.unit_sds(observation)

    def with_sds(self, observation: Observation, sds: Floats) -> Self:
        """At the level whose noise, once stored, has these standard deviations."""
        return self.changed(**{self.level_key: per_channel(sds / self.unit_sds(observation))})

    def read_from(self, observation: Observation) -> Self:
        """With what the file itself says of its noise, which no spec has to repeat."""
        return self

    # Clutter, impulses and stripes

    @property
    def has_few_photons(self) -> bool:
        return False

    def surveyed(self, observed: Observed, striped: bool = False) -> Observed:
        """With what can only be measured on whole planes, before they are cut into tiles."""
        # Compression also leaves flat blocks.
        if not self.clutter or observed.compressed:
            return observed
        drawn = np.array([find_clutter(plane) for plane in observed.planes])
        if drawn.any():
            # A saturated stripe is no drawn line. Among few photons, what lies between flat areas is the signal.
            drawn = np.array([wide_parts(one, 3) for one in drawn]) if striped else drawn
            drawn = drawn if self.has_few_photons else np.array(list(map(with_enclosed, drawn)))
        if observed.missing is not None:
            drawn &= ~observed.missing.any(axis=3)
        return replace(observed, drawn=drawn) if drawn.any() else observed

    def repair(self, observation: Observation) -> Repaired:
        """An estimator starts here, unless it goes by `likelihood`. The refinement's methods are those of the law."""
        return Repaired(observation, self)

    # The chains

    @property
    def level_can_be_sampled(self) -> bool:
        return False

    def censoring(self, observation: Observation) -> Ints:
        """+1 where the noisy value was at least the stored one, -1 where it was at most that, else 0."""
        lower, upper = observation.limits or (np.nan, np.nan)
        return (observation.values >= upper).astype(np.int8) - (observation.values <= lower)

    def censored(self, observation: Observation) -> Ints | None:
        """`censoring` of a single channel, if there is any."""
        sides = self.censoring(observation)[:, :, 0]
        return sides if sides.any() else None

    def likelihood(self, observation: Observation) -> Likelihood:
        """Of a single channel."""
        sd = max(self.strength * float(self.sds(observation)[0]), observation.rounding_sd)
        return Gaussian(observation.values[:, :, 0], sd, self.censored(observation))

    def approximations(self) -> tuple[str, ...]:
        """Where `likelihood` is only a stand-in, in sentences for the report."""
        return ()

    # The refinement

    @property
    def schedule(self) -> str:
        """The name of the fitted filter passes that suit the law."""
        return "gaussian"

    def compression(self, observation: Observation) -> Compression | None:
        """If there is any, the methods below are not asked."""
        return None

    @property
    def correlation(self) -> tuple[Grain, ...] | None:
        return None

    @property
    def pitch(self) -> int:
        """In an enlarged image, how far apart samples are whose noise is independent."""
        return 1

    def phase(self, shape: tuple[int, ...], down: int, across: int) -> Self:
        """For the samples `pitch` apart, from this row and column of an image of this shape."""
        return self

    def field_factors(self, shape: tuple[int, ...]) -> Floats | None:
        """The factor on the level at each row and column, if it varies over the field."""
        return None

    @property
    def level_map(self) -> LevelMap | None:
        """Of the whole plane, if the level was read from it place by place."""
        return None

    def local_spectrum(self, shape: tuple[int, ...]) -> tuple[LevelMap, Window] | None:
        """The same, if its scales and colours count too, with the window that an image of this shape fills."""
        return None

    def stabilised(self) -> "NoiseModel":
        """The white noise that a `stabiliser` leaves."""
        from frameden.noise.laws.gaussian import GaussianNoise

        return GaussianNoise(sigma=1.0, strength=self.strength, chroma_strength=self.chroma_strength)

    def stabiliser(self, channel: int) -> Stabiliser | None:
        """A change of scale that makes the level uniform, for noise that is not to be filtered as it stands."""
        return None

    def statistic(self, channel: int, integer: bool) -> Statistic | None:
        """For skewed noise whose variance follows from the mean. `integer` is as in `Observation`."""
        return None

    def centres(self, observation: Observation) -> Floats:
        """The samples, less any bias."""
        return observation.values

    def working_sds(self, observation: Observation) -> Floats:
        """The unit in which each channel is refined."""
        return self.strength * self.sds(observation)

    def tilted_moments(self, samples: Standardised, cavity: Cavity) -> TiltedMoments:
        from frameden.noise.tilting import power_law_moments

        return power_law_moments(2.0, samples, cavity)

    def constrain(self, image: Floats, observation: Observation) -> None:
        """Move an estimate, in place, to within what the noise allows."""
