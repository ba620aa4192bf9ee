"""The paper's noise: uniform on an l_p ball, which spans one channel of one plane."""

import math

import numpy as np
from pydantic import Field

from frameden.arrays import Floats
from frameden.noise.filtering import Additive
from frameden.noise.keys import Levels, each_channel, listed
from frameden.noise.law import Law, Traits, by_channel, censored
from frameden.noise.likelihood import Ball, Box, Likelihood
from frameden.noise.lp_ball import ball_sd, draw_in_ball
from frameden.samples.observation import Observation, box_around, saturated_sides


class BallNoise(Law):
    kind, level_key = "ball", "delta"
    p: float = Field(default=math.inf, ge=1.0)
    delta: Levels | None = None

    @property
    def traits(self) -> Traits:
        return Traits(level_can_be_sampled=math.isfinite(self.p))

    def describe(self, channels: int) -> str:
        return f"uniform{'' if math.isinf(self.p) else f' on the l_{self.p:g} ball'}, delta {listed(self.delta)}"

    def draw(self, clean: Observation, rng: np.random.Generator) -> Floats:
        radii = self.strength * self._deltas(clean)
        return by_channel(self, clean, lambda plane, one: plane + draw_in_ball(rng, plane.shape, self.p, radii[one]))

    def sds(self, observation: Observation) -> Floats:
        return self._deltas(observation) * self._unit_sds(observation)

    def likelihood(self, observation: Observation) -> Likelihood:
        values, (radius,) = observation.values[:, :, 0], self._radii(observation)
        if math.isinf(self.p):
            return Box(*box_around(values, radius, saturated_sides(values, *observation.range)))
        radius = math.hypot(radius, observation.rounding_sd / self._unit_sds(observation)[0])
        return Ball(values, self.p, radius, censored(values, observation.range))

    def filtering(self, observation: Observation) -> Additive:
        radii = self._radii(observation)
        if math.isinf(self.p):
            return Additive(radii / math.sqrt(3), self.p, radii)
        return Additive(np.hypot(radii * self._unit_sds(observation), observation.rounding_sd), self.p, radii)

    def _deltas(self, observation: Observation) -> Floats:
        """A tile has its share of the plane's ball."""
        share = observation.window.pixels / (observation.plane or observation.window).pixels
        return share ** (1 / self.p) * each_channel(self.delta, observation.channels)

    def _radii(self, observation: Observation) -> Floats:
        """Storing as integers widens a box by half a step."""
        return self.strength * self._deltas(observation) + 0.5 * (observation.integer and math.isinf(self.p))

    def _unit_sds(self, observation: Observation) -> Floats:
        return np.array([ball_sd(self.p, 1.0, int(count)) for count in observation.counts])
