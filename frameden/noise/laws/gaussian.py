"""Gaussian-like noise: white, or depending on brightness, or correlated, as a camera's is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr

from frameden.arrays import Floats, Ints, Window
from frameden.errors import SpecError
from frameden.noise.brightness import Curve, LevelFunction
from frameden.noise.evidence import Cavity, Standardised, TiltedMoments
from frameden.noise.field import Grid, factors_in
from frameden.noise.grain import Grain, describe_grain, draw_grain
from frameden.noise.keys import Levels, Offsets, listed, of_channel, per_channel
from frameden.noise.level_map import LevelMap, at_pixels
from frameden.noise.likelihood import Gaussian
from frameden.noise.model import NoiseModel
from frameden.noise.neighbours import neighbourhood_mean
from frameden.noise.observation import Observation
from frameden.noise.spectra import PULL_TO_STRONGEST, white_equivalent
from frameden.noise.stabiliser import Stabiliser

Local = Literal["level", "spectrum"]

# Of the typical level. The chains work in float32, and cannot weigh pixels much further apart.
_QUIETEST = 0.02
_WHITE_IN_MARGIN = 0.2
# NumPy refuses larger Poisson rates, and the normal law is exact there to rounding.
_LARGEST_COUNT = 1e15
_ON_BRIGHTNESS = (
    "The noise depends on brightness. The chains approximate it as Gaussian, with each pixel's level "
    "read from the mean of its noisy neighbours."
)
_ON_CORRELATION = (
    "The noise is correlated. The chains take each channel alone and approximate the noise as white, at a "
    "raised level, so their estimate is too smooth and their error bars are approximate."
)


class GaussianNoise(NoiseModel):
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
    enlarged: int = Field(default=1, ge=1, le=8)
    """The image was enlarged by about this factor after the noise was added."""
    local: Local | None = None
    """The level at each place is read from the image, or its spectrum too. `sigma` and `grain` are then averages."""
    _map: LevelMap | None = PrivateAttr(default=None)

    @property
    def level_map(self) -> LevelMap | None:
        return self._map

    def with_map(self, level_map: LevelMap | None) -> Self:
        noise = self.model_copy()
        noise._map = level_map
        return noise

    def local_spectrum(self, shape: tuple[int, ...]) -> tuple[LevelMap, Window] | None:
        return (self._map, self.place(shape)[0]) if self._map and self.local == "spectrum" else None

    @property
    def depends_on_brightness(self) -> bool:
        return self.gain is not None or self.curve is not None

    @property
    def has_few_photons(self) -> bool:
        return self.gain is not None and bool(np.mean(self.gain) >= np.mean(self.sigma or 0.0))

    @property
    def is_white(self) -> bool:
        """The same level everywhere in a channel, and no correlation."""
        return not (self.depends_on_brightness or self.grain or self.field or self.local or self.enlarged > 1)

    @property
    def level_can_be_sampled(self) -> bool:
        return True

    @property
    def correlation(self) -> tuple[Grain, ...] | None:
        if not self.grain or self.margin == 1:
            return self.grain
        white = _WHITE_IN_MARGIN * (1 - 1 / self.margin**2)
        total = sum(np.asarray(layer.share) for layer in self.grain)
        share = per_channel(np.atleast_1d(total * white / (1 - white)))
        return (*self.grain, Grain(share=share, channel_correlation=1.0))

    @property
    def pitch(self) -> int:
        return self.enlarged

    def phase(self, shape: tuple[int, ...], down: int, across: int) -> Self:
        def reduced(window: Window, rows: int, columns: int) -> Window:
            top, left = window.top // self.enlarged, window.left // self.enlarged
            return Window(
                top, top + len(range(0, rows, self.enlarged)), left, left + len(range(0, columns, self.enlarged))
            )

        window, whole = self.place(shape)
        part = reduced(window, shape[0] - down, shape[1] - across)
        return self.changed(enlarged=1).restrict(part, reduced(whole, *whole.shape))

    def field_factors(self, shape: tuple[int, ...]) -> Floats | None:
        if self._map:
            variances = at_pixels(self._map.factors**2, self.place(shape)[0])
            return np.sqrt(np.maximum(variances, _QUIETEST**2), dtype=float)
        return factors_in(self.field, *self.place(shape)) if self.field else None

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
        return super().select(channels).changed(grain=grain).with_map(self._map and self._map.select(channels))

    def is_noiseless(self, channel: int) -> bool:
        return super().is_noiseless(channel) and not of_channel(self.gain, channel)

    def describe_law(self, channels: int) -> str:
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

    def simulate(self, clean: Floats, rng: np.random.Generator) -> Floats:
        if self.sigma is None and self.gain is not None:
            return self.changed(sigma=0.0).simulate(clean, rng)
        if (factors := self.field_factors(clean.shape)) is not None:
            return clean + factors[:, :, None] * (self.changed(field=None).with_map(None).simulate(clean, rng) - clean)
        if self.sigma is None or not (self.grain or self.enlarged > 1):
            return super().simulate(clean, rng)
        self.check_channels(clean.shape[2])
        planes = enumerate(np.moveaxis(np.nan_to_num(clean), 2, 0))
        sds = np.stack([self.level_function(channel).sd(plane) for channel, plane in planes], axis=2)
        unit = draw_grain(self.grain, clean.shape, rng) if self.grain else _enlarged(clean.shape, self.enlarged, rng)
        return clean + self.strength * sds * unit

    def draw(self, clean: Floats, channel: int, rng: np.random.Generator) -> Floats:
        level = self.level_function(channel)
        gain, finite = level.gain * self.strength**2, np.where(np.isfinite(clean), clean, level.offset)
        if gain == 0 or finite.max() - level.offset > _LARGEST_COUNT * gain:
            return clean + self.strength * level.sd(finite) * rng.standard_normal(clean.shape)
        rate = np.maximum(finite - level.offset, 0.0) / gain
        counted = clean + gain * (rng.poisson(rate) - rate)
        return counted + self.strength * level.sigma * rng.standard_normal(clean.shape)

    def sds(self, observation: Observation) -> Floats:
        factor = np.sqrt(np.mean(np.square(self.field))) if self.field else 1.0
        if not self.depends_on_brightness:
            return factor * super().sds(observation)
        planes = enumerate(np.moveaxis(observation.values, 2, 0))
        return factor * np.array([self.level_function(channel).typical_sd(plane) for channel, plane in planes])

    def censoring(self, observation: Observation) -> Ints:
        sides = super().censoring(observation)
        # A curve describes the stored values, with whatever clipping did to them.
        if observation.limits is None or self.curve:
            return np.zeros_like(sides)
        for channel in range(observation.channels):
            level = self.level_function(channel)
            # Black is a true value where no photon came, and where a camera processed the image after clipping it.
            if self.grain or (level.gain and level.sd(np.array(observation.limits[0])) <= level.gain):
                np.maximum(sides[:, :, channel], 0, out=sides[:, :, channel])
        return sides

    def likelihood(self, observation: Observation) -> Gaussian:
        values, level = observation.values[:, :, 0], self.level_function(0)
        # A pixel's own value will not do: the weights would favour the dark side of the noise.
        sd = Stabiliser(level).spread(neighbourhood_mean(values)) if self.depends_on_brightness else level.sigma
        factor = self.strength * (white_equivalent(self.grain) if self.grain else self.enlarged**PULL_TO_STRONGEST)
        if (factors := self.field_factors(values.shape)) is not None:
            sd = sd * factors
        return Gaussian(values, np.maximum(factor * sd, observation.rounding_sd), self.censored(observation))

    def approximations(self) -> tuple[str, ...]:
        return (_ON_BRIGHTNESS,) * self.depends_on_brightness + (_ON_CORRELATION,) * bool(
            self.grain or self.enlarged > 1
        )

    def stabiliser(self, channel: int) -> Stabiliser | None:
        level = self.level_function(channel)
        raised = replace(level, sigma=self.margin * level.sigma, gain=self.margin**2 * level.gain)
        return Stabiliser(raised) if self.depends_on_brightness or self.grain else None

    def stabilised(self) -> Self:
        return self.changed(sigma=1.0, gain=None, offset=None, curve=None)

    def working_sds(self, observation: Observation) -> Floats:
        return self.strength * self.levels(observation.channels)

    def tilted_moments(self, samples: Standardised, cavity: Cavity) -> TiltedMoments:
        if (factors := self.field_factors(samples.values.shape[1:])) is None:
            return super().tilted_moments(samples, cavity)
        sd = factors.astype(np.float32)
        unit = super().tilted_moments(
            replace(samples, values=samples.values / sd), Cavity(cavity.mean / sd, cavity.variance / sd**2)
        )
        return TiltedMoments(unit.mean * sd, unit.value * sd, unit.variance * sd**2)


def _enlarged(shape: tuple[int, ...], factor: int, rng: np.random.Generator) -> Floats:
    """White noise after cubic interpolation, scaled to unit variance."""
    from scipy.ndimage import zoom

    small = rng.standard_normal((shape[0] // factor + 8, shape[1] // factor + 8, shape[2]))
    large = zoom(small, (factor, factor, 1), order=3, mode="grid-wrap", grid_mode=True)
    return large[: shape[0], : shape[1]] / large.std()
