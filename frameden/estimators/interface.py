"""The one interface to the estimators. Arrays are (planes, rows, columns, channels), in the input's units."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from frameden.arrays import Floats, Mask
from frameden.findings import Finding
from frameden.noise.likelihood import Likelihood
from frameden.noise.model import NoiseModel, Repaired
from frameden.noise.observed import Observed
from frameden.sampling.posterior import Posterior
from frameden.spec.frame import FrameSpec

if TYPE_CHECKING:
    from frameden.noise.stacks.runs import Run


@dataclass(frozen=True)
class Estimate:
    image: Floats
    uncertainty: Floats | None = None
    """A standard deviation for each sample of `image`."""
    stages: dict[str, Floats] = field(default_factory=dict)
    """The estimates that led to `image`, in order."""
    diagnostics: tuple[Finding, ...] = ()
    replaced: Mask | None = None
    """The samples that were taken for impulses, if the noise has any."""

    def after(self, repairs: Sequence[Repaired]) -> "Estimate":
        """With what was replaced in each plane before it was estimated."""
        masks = [one.replaced for one in repairs if one.replaced is not None]
        notes = dict.fromkeys(Finding("note", text) for one in repairs for text in one.notes)
        return replace(self, diagnostics=(*self.diagnostics, *notes), replaced=np.stack(masks) if masks else None)


@dataclass(frozen=True)
class Problem:
    observed: Observed
    noise: NoiseModel
    """Resolved, and as it applies to `observed`."""
    frame: FrameSpec = field(default_factory=FrameSpec)
    origin: tuple[int, int] = (0, 0)
    """The place of a tile in the whole plane."""
    posterior: Posterior | None = None
    """For an estimator that requires chains. It is given one channel of one plane at a time."""
    run: "Run | None" = None
    """If the planes follow each other, and are to be estimated together."""

    def likelihoods(self) -> Iterator[Likelihood]:
        """Of each channel of each plane."""
        planes, _, _, channels = self.observed.planes.shape
        for plane, channel in np.ndindex(planes, channels):
            yield self.noise.select([channel]).likelihood(self.observed.observation(plane).select([channel]))


@dataclass(frozen=True)
class Effort:
    """Nothing here changes the result."""

    jobs: int = 1
    progress: Callable[[float], None] = lambda _share: None
    """Called on the caller's thread with the share of the work that is done. May raise to stop."""


@dataclass(frozen=True)
class Estimator:
    estimate: Callable[[Problem, Effort], Estimate]
    description: str
    chains: Literal["required", "optional", "unused"]
    """Optional chains run for the report, and never bear on the image."""
    overlap: int = 0
    """In pixels: how far it looks around a sample. One that requires chains works on their tiles."""
