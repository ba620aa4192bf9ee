"""JPEG compression, alone or on top of Gaussian-like noise. Each block-cosine coefficient lies in a known interval."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Self

import numpy as np
from pydantic import Field, PrivateAttr

from frameden.arrays import Floats
from frameden.errors import InputError, SpecError
from frameden.jpeg.blocks import SIDE, WHITE
from frameden.jpeg.coding import FACTORS, Coding, Subsampling, standard_steps
from frameden.jpeg.compressed import Compressed
from frameden.noise.filtering import Compression
from frameden.noise.grain import WHITE as WHITE_GRAIN
from frameden.noise.grain import layer_covariances
from frameden.noise.keys import PerChannel, each_channel
from frameden.noise.law import Traits
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.likelihood import Gaussian
from frameden.samples.observation import Observation

Table = Annotated[tuple[Annotated[int, Field(ge=1, le=65535)], ...], Field(min_length=64, max_length=64)]
Place = Annotated[int, Field(ge=0)]

OWN_KEYS = ("quality", "tables", "subsampling", "grid")
# A JPEG whose steps are this much finer than the stated ones is taken for a later copy of those pixels.
_FINER_COPY = 1.5
_ON_COMPRESSION = (
    "The chains do not use the JPEG's intervals. They take each channel alone and approximate the error of compression "
    "as white Gaussian noise, so their estimate and their error bars are rough. The refined image uses the intervals."
)


class JpegNoise(GaussianNoise):
    """The keys of `GaussianNoise` describe the noise before compression. There is none if they are left out."""

    kind, level_key = "jpeg", "quality"
    quality: int | None = Field(default=None, ge=1, le=100)
    """On libjpeg's scale. This and the next three keys are for pixels that were once a JPEG: a file has its own."""
    tables: Annotated[tuple[Table, ...], Field(min_length=1, max_length=2)] | None = None
    """The steps of luminance and of chroma, row by row, in place of `quality`."""
    subsampling: Subsampling | None = None
    grid: tuple[Place, Place] | None = None
    """The row and column of a pixel at which the blocks of both luminance and chroma start."""
    _of_file: Coding | None = PrivateAttr(default=None)

    @property
    def level(self) -> PerChannel | None:
        if self._of_file:
            return float(self._of_file.tables[0].mean())
        return None if self.grid is None or self.table is None else float(self.table.mean())

    @property
    def table(self) -> Floats | None:
        """Of luminance, as stated."""
        coding = self.stated(1)
        return coding.tables[0] if coding else None

    def stated(self, channels: int) -> Coding | None:
        if self.tables:
            luminance, chroma = (np.reshape(self.tables[end], (SIDE, SIDE)).astype(np.float32) for end in (0, -1))
        elif self.quality:
            luminance, chroma = standard_steps(self.quality), standard_steps(self.quality, chroma=True)
        else:
            return None
        if channels != 3:
            return Coding((luminance,) * channels, grid=self.grid or (0, 0))
        return Coding((luminance, chroma, chroma), FACTORS[self.subsampling or "4:2:0"], self.grid or (0, 0))

    def stating(self, coding: Coding) -> Self:
        """With the keys for pixels that were compressed so."""
        tables = None if coding.quality else tuple(tuple(map(int, table.flat)) for table in coding.tables[:2])
        subsampling = coding.subsampling if len(coding.tables) == 3 else None
        return self.changed(quality=coding.quality, tables=tables, subsampling=subsampling, grid=coding.grid)

    def over(self, noise: GaussianNoise) -> Self:
        return self.changed(**dict(noise))

    @property
    def before_compression(self) -> GaussianNoise:
        keys = {key: value for key, value in self if key not in OWN_KEYS}
        return GaussianNoise.model_construct(**{**keys, "sigma": self.sigma or 0.0})

    @property
    def traits(self) -> Traits:
        return self.before_compression.traits._replace(
            stand_ins=(_ON_COMPRESSION,),
            level_can_be_sampled=False,
            is_random=False,
            is_compressed=True,
            why_planes_stay_apart="JPEG noise is restored within the blocks of each plane",
        )

    def per_channel_lists(self) -> Iterator[tuple[str, tuple]]:
        return self.before_compression.per_channel_lists()

    def check_keys(self) -> None:
        if self.quality and self.tables:
            raise ValueError("noise.quality and noise.tables both give the JPEG's steps: keep one")
        if self.sigma is None and (self.grain or self.curve or self.field or self.local or self.enlarged > 1):
            raise ValueError("noise.kind jpeg does not estimate the noise under the compression: give noise.sigma too")
        super().check_keys()

    def is_noiseless(self, channel: int) -> bool:
        return False

    def describe(self, channels: int) -> str:
        coding, noise = self._of_file or self.stated(channels), self.before_compression
        text = f"JPEG, {coding.describe()}" if coding else "JPEG"
        if coding and not self._of_file and any(coding.grid):
            text += ", blocks from row {} and column {}".format(*coding.grid)
        return text if all(map(noise.is_noiseless, range(channels))) else f"{text}; over {noise.describe(channels)}"

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        """Rounded and clipped, as a decoder gives it."""
        values, coding = clean.values, self.stated(clean.channels)
        if coding is None:
            raise SpecError("simulating jpeg noise needs its level: set noise.quality")
        check_range(values)
        noisy = self.before_compression.draw(replace(clean, values=np.nan_to_num(values)), rng)
        decoded = coding.compress(np.clip(np.rint(noisy), 0, WHITE)).decoded(clean.window.shape)
        return np.where(np.isnan(values), np.nan, np.rint(decoded))

    def own_coding(self, observation: Observation) -> Coding | None:
        """That of the file, if it is a JPEG and not a later copy of the one that is stated."""
        own = Coding.of(observation.compressed) if observation.compressed else None
        is_copy = own and self.table is not None and self.table.mean() > _FINER_COPY * own.tables[0].mean()
        return None if is_copy else own

    def read_from(self, observation: Observation) -> Self:
        noise = self.model_copy()
        noise._of_file = self.own_coding(observation)
        return noise

    def compressed(self, observation: Observation) -> Compressed:
        from frameden.jpeg.recovery import recover

        held, own = observation.compressed, self.own_coding(observation)
        if held and own:
            if not held.edited:
                return held
            as_they_are = Coding(own.tables[:1] * observation.channels, grid=own.grid)
            return recover(observation.values, own if held.has_chroma and observation.channels == 3 else as_they_are)
        coding, window = self.stated(observation.channels), observation.window
        if coding is None:
            raise SpecError("noise.kind jpeg needs a JPEG file, or noise.quality")
        grid = (coding.grid[0] - window.top, coding.grid[1] - window.left)
        return recover(observation.values, replace(coding, grid=grid))

    def step(self, observation: Observation) -> float:
        """At the low frequencies of luminance."""
        coding = self.own_coding(observation) or self.stated(1)
        return float(coding.tables[0][:3, :3].mean()) if coding else 0.0

    def sds(self, observation: Observation) -> Floats:
        from frameden.jpeg.intervals import error_sds

        return np.hypot(error_sds(self.compressed(observation)), self.before_compression.sds(observation))

    def likelihood(self, observation: Observation) -> Gaussian:
        sd = max(self.strength * float(self.sds(observation)[0]), observation.rounding_sd)
        return Gaussian(observation.values[:, :, 0], sd)

    def filtering(self, observation: Observation) -> Compression:
        compressed, noise, count = self.compressed(observation), self.before_compression, observation.channels
        alone = Compression(compressed, np.zeros(len(compressed.components)), self.strength)
        if all(map(noise.is_noiseless, range(count))):
            return alone
        layers = noise.grain or WHITE_GRAIN
        if not noise.changed(grain=None).is_white or any(any(layer.widths) for layer in layers):
            return replace(alone, rest=noise.filtering(observation))
        sds = self.strength * each_channel(noise.sigma, count)
        covariance = layer_covariances(layers, count).sum(axis=0) * np.outer(sds, sds)
        return replace(alone, white_sds=compressed.component_sds(covariance))


def check_range(values: Floats) -> None:
    least, most = np.nanmin(values), np.nanmax(values)
    if least < -0.5 or most > WHITE + 0.5 or (most <= 1 and np.any(values % 1 > 0)):
        raise InputError(f"noise.kind jpeg needs 8-bit values, from 0 to 255, but these run from {least:g} to {most:g}")
