"""Gaussian-like noise: white, or depending on brightness, or correlated, as a camera's is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field

from frameden.arrays import Floats
from frameden.errors import SpecError
from frameden.noise.brightness import Curve, LevelFunction
from frameden.noise.field import Grid
from frameden.noise.filtering import Additive, Enlarged, Filtering, Mapped, Stabilised
from frameden.noise.grain import Grain, describe_grain, draw_grain, grain_of_enlarging
from frameden.noise.keys import Enlargement, Levels, Offsets, each_channel, listed, of_channel, per_channel
from frameden.noise.law import Law, Traits, by_channel, gaussian_likelihood
from frameden.noise.level_map import LevelMap
from frameden.noise.likelihood import Gaussian
from frameden.noise.neighbours import neighbourhood_mean
from frameden.noise.spectra import PULL_TO_STRONGEST, white_equivalent
from frameden.noise.stabiliser import Stabiliser
from frameden.samples.observation import Observation

Local = Literal["level", "spectrum"]

_WHITE_IN_MARGIN = 0.2
# NumPy refuses larger Poisson rates, and the normal law is exact there to rounding.
_LARGEST_COUNT = 1e15
_ON_BRIGHTNESS = (
    "The noise depends on brightness. The chains approximate it as Gaussian, with each pixel's level "
    "read from the mean of its noisy neighbours."
)
_ON_CORRELATION = (
    "The noise is correlated. The chains take each channel alone and only approximate that correlation, so their "
    "error bars are approximate. On a redundant frame they take it as white at a raised level, which oversmooths."
)


class GaussianNoise(Law):
    kind, level_key = "gaussian", "sigma"
    sigma: Levels | None = None
    gain: Levels | None = None
    """Poisson-Gaussian noise: the variance is sigma^2 + gain * (brightness - offset) above `offset`."""
    offset: Offsets | None = None
    curve: Annotated[tuple[Curve, ...], Field(min_length=1)] | None = None
    """Any other dependence on brightness: one curve for all channels, or one each."""
    grain: Annotated[tuple[Grain, ...], Field(min_length=1, max_length=64)] | None = None
    """Correlation in space and between channels, as a sum of independent layers."""
    margin: float = Field(default=1.0, ge=1.0, le=8.0)
    """The refinement takes `grain` this much stronger, and finer: a camera smooths the areas where it is measured."""
    field: Grid | None = None
    """Factors on the level, from the top left corner to the bottom right."""
    enlarged: Enlargement = 1
    """The image was enlarged by about this factor after the noise was added."""
    local: Local | None = None
    """The level at each place is read from the image, or its spectrum too. `sigma` and `grain` are then averages."""

    @property
    def depends_on_brightness(self) -> bool:
        return self.gain is not None or self.curve is not None

    @property
    def is_white(self) -> bool:
        """The same level everywhere in a channel, and no correlation."""
        return not (self.depends_on_brightness or self.grain or self.field or self.local or self.enlarged > 1)

    @property
    def traits(self) -> Traits:
        correlated = bool(self.grain or self.enlarged > 1)
        return Traits(
            (_ON_BRIGHTNESS,) * self.depends_on_brightness + (_ON_CORRELATION,) * correlated,
            level_can_be_sampled=True,
            has_grain=bool(self.grain),
            is_enlarged=self.enlarged > 1,
            has_few_photons=self.gain is not None and bool(np.mean(self.gain) >= np.mean(self.sigma or 0.0)),
            depends_on_brightness=self.depends_on_brightness,
            field=self.field,
        )

    def level_function(self, channel: int) -> LevelFunction:
        sigma, gain, offset = (of_channel(value, channel) for value in (self.sigma, self.gain, self.offset))
        return LevelFunction(sigma, gain, offset, self.curve[channel % len(self.curve)] if self.curve else None)

    def per_channel_lists(self) -> Iterator[tuple[str, tuple]]:
        yield from super().per_channel_lists()
        if self.curve and len(self.curve) > 1:
            yield "curve", self.curve
        for index, layer in enumerate(self.grain or ()):
            for key in ("share", "channel_correlation"):
                if isinstance(value := getattr(layer, key), tuple):
                    yield f"grain[{index}].{key}", value

    def check_keys(self) -> None:
        if self.gain is not None and self.curve is not None:
            raise ValueError("noise.gain and noise.curve both say how the noise depends on brightness: keep one")
        if self.offset is not None and self.gain is None:
            raise ValueError("noise.offset is the brightness from which noise.gain counts: give the gain too")
        if self.margin != 1 and not self.grain:
            raise ValueError("noise.margin belongs to noise.grain; for other noise, use noise.strength")
        if self.grain and self.enlarged > 1:
            raise ValueError("noise.grain and noise.enlarged both say how the noise is correlated: keep one")
        if self.local and (self.depends_on_brightness or self.field or self.enlarged > 1 or self.margin != 1):
            raise ValueError(
                "noise.local reads from the image how the noise varies: leave out gain, curve, field, enlarged, margin"
            )
        super().check_keys()
        for channel in range(max((len(value) for _, value in self.per_channel_lists()), default=1)):
            if self.grain and not any(of_channel(layer.share, channel) for layer in self.grain):
                raise ValueError("noise.grain needs a layer with a share above 0 in every channel")

    def check_channels(self, count: int) -> None:
        super().check_channels(count)
        for layer in self.grain or ():
            if not isinstance(layer.channel_correlation, tuple) and layer.channel_correlation * (count - 1) < -1:
                raise SpecError(f"{count} channels cannot all have a channel_correlation below {-1 / (count - 1):.3g}")

    def select(self, channels: Sequence[int]) -> Self:
        grain = self.grain and tuple(layer.select(channels) for layer in self.grain)
        return super().select(channels).changed(grain=grain)

    def is_noiseless(self, channel: int) -> bool:
        return super().is_noiseless(channel) and not of_channel(self.gain, channel)

    def describe(self, channels: int) -> str:
        text = f"Gaussian, sigma {listed(self.sigma)}"
        if self.gain is not None:
            text = f"Poisson-{text}, gain {listed(self.gain)}" + (f" from {listed(self.offset)}" if self.offset else "")
        elif self.curve:
            functions = map(self.level_function, range(channels))
            sds = [one.sigma * factor for one in functions if one.curve for factor in one.curve.factor]
            text = f"Gaussian-like, sd {listed(min(sds))} to {listed(max(sds))} with brightness"
        if self.local:
            text = f"Gaussian-like, sd {listed(self.sigma)} on average, read place by place"
        if self.field:
            text += f", times {listed(np.min(self.field))} to {listed(np.max(self.field))} over the field"
        if self.enlarged > 1:
            text += f"; enlarged about {self.enlarged} times"
        text += f"; {describe_grain(self.grain, channels)}" if self.grain else ""
        return text + (f"; margin {self.margin:g} near detail" if self.margin != 1 else "")

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        if self.sigma is None and self.gain is not None:
            return self.changed(sigma=0.0).draw(clean, rng)
        values = clean.values
        if self.grain or self.enlarged > 1:
            sds = by_channel(self, clean, lambda plane, channel: self.level_function(channel).sd(np.nan_to_num(plane)))
            unit = draw_grain(self.grain, sds.shape, rng) if self.grain else _enlarged(sds.shape, self.enlarged, rng)
            noisy = values + self.strength * sds * unit
        else:
            noisy = by_channel(
                self, clean, lambda plane, channel: self._white(plane, self.level_function(channel), rng)
            )
        return noisy if clean.factors is None else values + clean.factors * (noisy - values)

    def sds(self, observation: Observation) -> Floats:
        factor = np.sqrt(np.mean(np.square(self.field))) if self.field else 1.0
        if not self.depends_on_brightness:
            return factor * super().sds(observation)
        planes = enumerate(np.moveaxis(observation.values, 2, 0))
        return factor * np.array([self.level_function(channel).typical_sd(plane) for channel, plane in planes])

    def likelihood(self, observation: Observation) -> Gaussian:
        values, level = observation.values[:, :, 0], self.level_function(0)
        # A pixel's own value will not do: the weights would favour the dark side of the noise.
        sd = Stabiliser(level).spread(neighbourhood_mean(values)) if self.depends_on_brightness else level.sigma
        sd = sd if observation.factors is None else sd * observation.factors[:, :, 0]
        raised = white_equivalent(self.grain) if self.grain else self.enlarged**PULL_TO_STRONGEST
        white = gaussian_likelihood(observation, self.strength * raised * sd, self._saturates_at(observation, level))
        return replace(white, grain=self.grain or grain_of_enlarging(self.enlarged), raised=raised)

    def filtering(self, observation: Observation) -> Filtering:
        sds = self.strength * each_channel(self.sigma, observation.channels)
        if self.local == "spectrum" and isinstance(observation.uneven, LevelMap):
            return Mapped(sds, observation.uneven, observation.window)
        if self.enlarged > 1:
            return Enlarged(self.enlarged, self.changed(enlarged=1).filtering(observation))
        if not (self.depends_on_brightness or self.grain):
            return Additive(sds)
        levels = list(map(self.level_function, range(observation.channels)))
        raised = (replace(one, sigma=self.margin * one.sigma, gain=self.margin**2 * one.gain) for one in levels)
        limits = np.array([self._saturates_at(observation, level) for level in levels])
        return Stabilised(tuple(map(Stabiliser, raised)), self.strength, self._grain_with_margin(), limits)

    def _white(self, clean: Floats, level: LevelFunction, rng: np.random.Generator) -> Floats:
        gain, finite = level.gain * self.strength**2, np.where(np.isfinite(clean), clean, level.offset)
        if gain == 0 or finite.max() - level.offset > _LARGEST_COUNT * gain:
            return clean + self.strength * level.sd(finite) * rng.standard_normal(clean.shape)
        rate = np.maximum(finite - level.offset, 0.0) / gain
        counted = clean + gain * (rng.poisson(rate) - rate)
        return counted + self.strength * level.sigma * rng.standard_normal(clean.shape)

    def _saturates_at(self, observation: Observation, level: LevelFunction) -> tuple[float, float]:
        # A curve describes the stored values, with whatever clipping did to them.
        if observation.limits is None or self.curve:
            return -np.inf, np.inf
        black, white = observation.limits
        # Black is a true value where no photon came, and where a camera processed the image after clipping it.
        is_true = self.grain or (level.gain and level.sd(np.array(black)) <= level.gain)
        return -np.inf if is_true else black, white

    def _grain_with_margin(self) -> tuple[Grain, ...] | None:
        if not self.grain or self.margin == 1:
            return self.grain
        white = _WHITE_IN_MARGIN * (1 - 1 / self.margin**2)
        total = sum(np.asarray(layer.share) for layer in self.grain)
        share = per_channel(np.atleast_1d(total * white / (1 - white)))
        return (*self.grain, Grain(share=share, channel_correlation=1.0))


def _enlarged(shape: tuple[int, ...], factor: int, rng: np.random.Generator) -> Floats:
    """White noise after cubic interpolation, scaled to unit variance."""
    from scipy.ndimage import zoom

    small = rng.standard_normal((shape[0] // factor + 8, shape[1] // factor + 8, shape[2]))
    large = zoom(small, (factor, factor, 1), order=3, mode="grid-wrap", grid_mode=True)
    return large[: shape[0], : shape[1]] / large.std()
