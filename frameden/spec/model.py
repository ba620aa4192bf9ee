"""The whole spec."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from frameden.estimator_names import ESTIMATORS
from frameden.noise.section import NoiseSpec
from frameden.section import Section
from frameden.spec.blur import BlurSpec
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

PATH_KEYS = (("maps", "variance"), ("maps", "mask"), ("blur", "file"), ("frame", "file"), ("frame", "group_file"))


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
    blur: BlurSpec | None = None

    def with_frame(self, kind: Literal["shifts", "union"]) -> "Spec":
        """Unless it names one."""
        return self.model_copy(update={"frame": self.frame.or_else(kind)})

    @property
    def paths(self) -> dict[tuple[str, str], str]:
        """Of the files that it names, by section and key."""
        return {(name, key): path for name, key in PATH_KEYS if (path := getattr(getattr(self, name), key, None))}

    def with_paths(self, change: Callable[[str], str | None]) -> "Spec":
        spec = self
        for (name, key), path in self.paths.items():
            spec = spec.model_copy(update={name: getattr(spec, name).model_copy(update={key: change(path)})})
        return spec
