"""The whole spec."""

from typing import Literal

from frameden.noise.section import NoiseSpec
from frameden.section import Section
from frameden.spec.frame import FrameSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import SamplerSpec
from frameden.spec.stack import StackSpec
from frameden.spec.tiles import TilesSpec


class Spec(Section):
    version: Literal[1] = 1
    frame: FrameSpec = FrameSpec()
    noise: NoiseSpec = NoiseSpec()
    prior: PriorSpec = PriorSpec()
    sampler: SamplerSpec = SamplerSpec()
    estimator: Literal["refined", "mmse", "map", "wiener"] = "refined"
    tiles: TilesSpec = TilesSpec()
    stack: StackSpec = StackSpec()
