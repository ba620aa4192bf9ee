"""The whole spec."""

from typing import TYPE_CHECKING, Literal

from frameden.estimator_names import ESTIMATORS
from frameden.noise.section import NoiseSpec
from frameden.section import Section
from frameden.spec.frame import FrameSpec
from frameden.spec.maps import MapsSpec
from frameden.spec.prior import PriorSpec
from frameden.spec.sampler import SamplerSpec
from frameden.spec.stack import StackSpec
from frameden.spec.tiles import TilesSpec

if TYPE_CHECKING:
    EstimatorName = str
else:
    EstimatorName = Literal[tuple(ESTIMATORS)]


class Spec(Section):
    version: Literal[1] = 1
    frame: FrameSpec = FrameSpec()
    noise: NoiseSpec = NoiseSpec()
    prior: PriorSpec = PriorSpec()
    sampler: SamplerSpec = SamplerSpec()
    estimator: EstimatorName = "refined"
    tiles: TilesSpec = TilesSpec()
    stack: StackSpec = StackSpec()
    maps: MapsSpec = MapsSpec()

    def with_frame(self, kind: Literal["shifts", "union"]) -> "Spec":
        """Unless it names one."""
        return self.model_copy(update={"frame": self.frame.or_else(kind)})
