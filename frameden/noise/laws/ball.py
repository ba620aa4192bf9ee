"""The paper's noise: uniform on an l_p ball, which spans one channel of one plane."""

import math
from typing import Self

import numpy as np
from pydantic import Field

from frameden.arrays import Floats, Window
from frameden.noise.evidence import Cavity, Standardised, TiltedMoments
from frameden.noise.keys import Levels, listed, of_channel
from frameden.noise.likelihood import Ball, Box, Likelihood
from frameden.noise.lp_ball import ball_sd, draw_in_ball, lp_norm
from frameden.noise.model import NoiseModel
from frameden.noise.observation import Observation


class BallNoise(NoiseModel):
    kind, level_key = "ball", "delta"
    p: float = Field(default=math.inf, ge=1.0)
    delta: Levels | None = None

    @property
    def spans_the_plane(self) -> bool:
        return math.isfinite(self.p)

    @property
    def level_can_be_sampled(self) -> bool:
        return math.isfinite(self.p)

    @property
    def schedule(self) -> str:
        # So nearly Gaussian that the time is better spent on the longer filter.
        return "gaussian" if 1.2 < self.p < 2.8 else "independent"

    def restrict(self, window: Window, whole: Window) -> Self:
        factor, delta = (window.pixels / whole.pixels) ** (1 / self.p), self.delta or 0.0
        part = super().restrict(window, whole)
        return part.changed(delta=tuple(factor * one for one in delta) if isinstance(delta, tuple) else factor * delta)

    def describe_law(self, channels: int) -> str:
        return f"uniform{'' if math.isinf(self.p) else f' on the l_{self.p:g} ball'}, delta {listed(self.delta)}"

    def draw(self, clean: Floats, channel: int, rng: np.random.Generator) -> Floats:
        return clean + draw_in_ball(rng, clean.shape, self.p, self.strength * of_channel(self.delta, channel))

    def unit_sds(self, observation: Observation) -> Floats:
        return np.array([ball_sd(self.p, 1.0, int(count)) for count in observation.counts])

    def with_sds(self, observation: Observation, sds: Floats) -> Self:
        return super().with_sds(observation, np.sqrt(np.maximum(sds**2 - observation.rounding_sd**2, sds**2 / 4)))

    def radii(self, observation: Observation) -> Floats:
        """In each channel. Storing as integers widens a box by half a step."""
        widened = observation.integer and math.isinf(self.p)
        return self.strength * self.levels(observation.channels) + 0.5 * widened

    def likelihood(self, observation: Observation) -> Likelihood:
        values, radii = observation.values, self.radii(observation)
        if math.isinf(self.p):
            return Box(*(bound[:, :, 0] for bound in observation.bounds(values, radii)))
        radius = math.hypot(radii[0], observation.rounding_sd / self.unit_sds(observation)[0])
        return Ball(values[:, :, 0], self.p, radius, self.censored(observation))

    def working_sds(self, observation: Observation) -> Floats:
        if math.isinf(self.p):
            return self.radii(observation) / math.sqrt(3)
        return np.hypot(self.radii(observation) * self.unit_sds(observation), observation.rounding_sd)

    def tilted_moments(self, samples: Standardised, cavity: Cavity) -> TiltedMoments:
        from frameden.noise.tilting import power_law_moments

        return power_law_moments(self.p, samples, cavity)

    def constrain(self, image: Floats, observation: Observation) -> None:
        values, radii = observation.values, self.radii(observation)
        if math.isinf(self.p):
            np.clip(image, *observation.bounds(values, radii), out=image)
            return
        for channel, radius in enumerate(radii):
            change = image[:, :, channel] - values[:, :, channel]
            if (distance := lp_norm(np.nan_to_num(change), self.p)) > radius:
                image[:, :, channel] = values[:, :, channel] + change * (radius / distance * (1 - 1e-9))
