"""The one interface to the estimators. Arrays are (planes, rows, columns, channels), in the input's units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from frameden.arrays import Floats
from frameden.noise.law import Law
from frameden.noise.likelihood import Blurred, Gaussian, Likelihood, as_gaussian
from frameden.samples.observed import Observed
from frameden.samples.stack import ONE_PLANE, Stack
from frameden.sampling.posterior import Posterior
from frameden.spec.frame import FrameSpec

TOKEN_NOISE = 0.01
"""The chains need some noise. Where there was none but impulses or stripes, it is this share of the image's spread."""


@dataclass(frozen=True)
class Estimate:
    image: Floats
    stages: dict[str, Floats] = field(default_factory=dict)
    """The estimates that led to `image`, in order."""


@dataclass(frozen=True)
class Problem:
    observed: Observed
    """A tile of one plane, or of the planes of `stack`. Impulses and stripes are already out."""
    law: Law
    frame: FrameSpec = field(default_factory=FrameSpec)
    stack: Stack = ONE_PLANE
    posterior: Posterior | None = None
    """For an estimator that requires chains. It is given one channel at a time."""

    def select(self, channels: Sequence[int]) -> "Problem":
        observed = self.observed
        part = observed.cut(range(len(observed.planes)), observed.whole, channels)
        part = replace(part, origin=observed.origin, plane=observed.plane)
        return replace(self, observed=part, law=self.law.select(channels))

    def likelihood(self) -> Likelihood:
        """Of a single channel, for the chains."""
        blur = self.observed.blur
        return Blurred.of(as_gaussian(self.samples()), blur) if blur else self.samples()

    def samples(self) -> Likelihood:
        """The same, as if there were no blur."""
        if not self.law.is_noiseless(0):
            return self.law.likelihood(self.observed.measured())
        values = self.observed.observation().values[:, :, 0]
        return Gaussian(values, TOKEN_NOISE * float(np.nanstd(values)) or 1.0)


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
    joins_planes: bool = False
    deblurs: bool = True
