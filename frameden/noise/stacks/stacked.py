"""A law for planes that lie one below the other. The law itself is still handed one plane at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from frameden.arrays import Floats, Ints, Window
from frameden.noise.evidence import Cavity, Standardised, TiltedMoments
from frameden.noise.grain import Grain
from frameden.noise.level_map import LevelMap
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation
from frameden.noise.stabiliser import Stabiliser
from frameden.noise.statistic import Statistic


class StackedNoise(NoiseModel):
    """It answers what the refinement asks, and nothing else."""

    law: NoiseModel
    count: int

    @classmethod
    def of(cls, law: NoiseModel, count: int) -> Self:
        return cls.model_construct(law=law, count=count, strength=law.strength, chroma_strength=law.chroma_strength)

    def _planes(self, observation: Observation) -> list[Observation]:
        return [replace(observation, values=part, plane_rows=None) for part in np.split(observation.values, self.count)]

    def _plane_shape(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        return shape[0] // self.count, *shape[1:]

    def select(self, channels: Sequence[int]) -> Self:
        return self.of(self.law.select(channels), self.count)

    def is_noiseless(self, channel: int) -> bool:
        return self.law.is_noiseless(channel)

    def censoring(self, observation: Observation) -> Ints:
        return self.law.censoring(observation)

    @property
    def schedule(self) -> str:
        return self.law.schedule

    @property
    def correlation(self) -> tuple[Grain, ...] | None:
        return self.law.correlation

    @property
    def pitch(self) -> int:
        return self.law.pitch

    def phase(self, shape: tuple[int, ...], down: int, across: int) -> Self:
        return self.of(self.law.phase(self._plane_shape(shape), down, across), self.count)

    def field_factors(self, shape: tuple[int, ...]) -> Floats | None:
        factors = self.law.field_factors(self._plane_shape(shape))
        return None if factors is None else np.tile(factors, (self.count, 1))

    def local_spectrum(self, shape: tuple[int, ...]) -> tuple[LevelMap, Window] | None:
        return self.law.local_spectrum(self._plane_shape(shape))

    def stabilised(self) -> Self:
        return self.of(self.law.stabilised(), self.count)

    def stabiliser(self, channel: int) -> Stabiliser | None:
        return self.law.stabiliser(channel)

    def statistic(self, channel: int, integer: bool) -> Statistic | None:
        return self.law.statistic(channel, integer)

    def centres(self, observation: Observation) -> Floats:
        return self.law.centres(observation)

    def working_sds(self, observation: Observation) -> Floats:
        return self.law.working_sds(max(self._planes(observation), key=lambda plane: plane.counts.min()))

    def tilted_moments(self, samples: Standardised, cavity: Cavity) -> TiltedMoments:
        arrays = (np.split(array, self.count, axis=1) for array in (samples.values, samples.kinds, *cavity))
        moments = [
            self.law.tilted_moments(Standardised(plane, samples.offsets, samples.sds, values, kinds), Cavity(*belief))
            for plane, values, kinds, *belief in zip(self._planes(samples.observation), *arrays, strict=True)
        ]
        return TiltedMoments(*(np.concatenate(parts, axis=1) for parts in zip(*moments, strict=True)))

    def constrain(self, image: Floats, observation: Observation) -> None:
        for part, plane in zip(np.split(image, self.count), self._planes(observation), strict=True):
            self.law.constrain(part, plane)
