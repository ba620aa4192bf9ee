"""The second step: take out impulses and stripes, and settle which samples there is work on."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from frameden.arrays import Floats, Window
from frameden.estimators.interface import Problem
from frameden.execution.journal import Journal
from frameden.identify.finding import NoiseFinding
from frameden.noise.law import Law
from frameden.noise.repair import repaired
from frameden.pipeline.blurring import with_blur_checked
from frameden.pipeline.cutter import Slab, Tile
from frameden.pipeline.identifying import Identified
from frameden.pipeline.request import Request
from frameden.samples.observed import Observed
from frameden.spec.model import Spec

_FLOAT32_REACH = 1e30
# The filter works in float32, and cannot weigh samples further apart than this.
_LEAST_FACTOR = 1e-4


@dataclass(frozen=True)
class Work:
    request: Request
    spec: Spec
    """Resolved."""
    finding: NoiseFinding
    repaired: Observed
    """It holds no noise but the law's."""
    channels: tuple[tuple[int, ...], ...]
    """For each plane, the channels to denoise."""

    @property
    def observed(self) -> Observed:
        return self.request.observed

    @property
    def law(self) -> Law:
        return self.finding.noise.law

    @cached_property
    def spread_type(self) -> type[np.floating]:
        """For maps of standard deviations: float32, unless the samples are beyond its range."""
        if self.observed.planes.dtype != np.float64:
            return np.float32
        largest = max(map(abs, self.observed.range))
        return np.float32 if 1 / _FLOAT32_REACH < largest < _FLOAT32_REACH else np.float64

    def tiles(self, slab: Slab, overlap: int) -> list[Tile]:
        reach = max(self.repaired.blur.reach[1:]) if self.repaired.blur else 0
        return slab.tiles(self.observed.whole, self.spec.tiles.size, overlap, reach)

    def problem(self, slab: Slab, window: Window, channels: tuple[int, ...] | None = None) -> Problem:
        """By default, of all the channels that there is work on."""
        channels = channels or self.channels[slab.planes[0]]
        part = self.repaired.cut(slab.planes, window, channels)
        return Problem(part, self.law.select(channels), self.spec.frame, slab.stack)

    def copy_duplicates(self, planes: Floats) -> None:
        """Channels that came in equal go out equal."""
        for plane, originals in enumerate(self.observed.originals):
            for channel, original in originals.items():
                if channel != original:
                    planes[plane, :, :, channel] = planes[plane, :, :, original]

    def put_back_the_rest(self, planes: Floats) -> None:
        """The channels that were not worked on, the clutter and the missing samples."""
        observed, drawn = self.observed, self.repaired.drawn
        for plane, worked_on in enumerate(self.channels):
            for channel in set(range(planes.shape[3])) - set(worked_on):
                planes[plane, :, :, channel] = observed.planes[plane, :, :, channel]
        self.copy_duplicates(planes)
        if drawn is not None:
            np.copyto(planes, observed.planes, where=drawn[..., None])
        if observed.missing is not None:
            np.copyto(planes, observed.planes, where=observed.missing)


def repair(request: Request, identified: Identified, journal: Journal) -> Work:
    observed, noise = request.observed, identified.finding.noise
    channels = tuple(
        tuple(channel for channel in observed.distinct_channels(plane) if not noise.is_noiseless(channel))
        for plane in range(len(observed.planes))
    )
    if observed.blur and observed.blur.reach[0]:
        # An empty plane also says where the light is not.
        channels = (tuple(sorted({one for listed in channels for one in listed})),) * len(channels)
    if observed.sds is not None:
        factors = observed.sds / np.where(observed.levels > 0, observed.levels, np.nan)
        observed = replace(observed, factors=np.clip(np.nan_to_num(factors, nan=1.0), _LEAST_FACTOR, None))
    # Only in a constant image are they still open.
    is_open = noise.impulses.is_open or noise.stripes.is_open
    samples = observed if is_open else repaired(replace(observed, uneven=identified.uneven), noise, journal.threads)
    if spec := identified.spec.blur:
        samples = with_blur_checked(samples, noise.law, spec, journal)
    return Work(request, identified.spec, identified.finding, samples, channels)
