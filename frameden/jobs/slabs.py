"""Cutting a volume into slabs that are denoised apart, each with enough of its neighbours' planes to come out right."""

import itertools
import math
from dataclasses import astuple, dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from frameden.arrays import evenly_spaced
from frameden.errors import OutputError
from frameden.estimators.interface import Effort
from frameden.execution.journal import Execution
from frameden.execution.runners import LocalRunner
from frameden.findings import Finding
from frameden.images.layout import Layout, Samples
from frameden.pipeline.run import Request, run_denoise
from frameden.sampling.control import Control

Region = tuple[slice, ...]

SLAB_SAMPLES = 1 << 21
# So that the overlap on both sides at most doubles the work.
_CORE_PER_OVERLAP = 2


class Slab(NamedTuple):
    core: Region
    """The cores cover the volume exactly once."""
    outer: Region
    """The core and its overlap: what is worked on."""

    def core_planes(self, layout: Layout) -> Samples:
        """The core's places among the planes of `outer`."""
        within = tuple(
            slice(core.start - outer.start, core.stop - outer.start)
            for core, outer in zip(self.core, self.outer, strict=True)
        )
        return planes_in(within, part_of(layout, self.outer))


def cut(layout: Layout, overlap: int) -> list[Slab]:
    """Along depth, or else along the last plane axis, at each place on the other plane axes."""
    positions = layout.plane_positions()
    longer = [axis for axis in positions if layout.shape[axis] > 1]
    along = next((axis for axis in longer if layout.axes[axis] == "Z"), longer[-1])
    plane = math.prod(layout.shape) // math.prod(layout.shape[axis] for axis in positions)
    thickness = max(SLAB_SAMPLES // plane, _CORE_PER_OVERLAP * overlap, 1)

    def spans(axis: int, size: int) -> list[tuple[slice, slice]]:
        count, reach = (-(-size // thickness), overlap) if axis == along else (size if axis in positions else 1, 0)
        edges = itertools.pairwise(size * part // count for part in range(count + 1))
        return [(slice(start, stop), slice(max(start - reach, 0), min(stop + reach, size))) for start, stop in edges]

    choices = itertools.product(*itertools.starmap(spans, enumerate(layout.shape)))
    return [Slab(*zip(*choice, strict=True)) for choice in choices]


def single_planes(layout: Layout, count: int) -> list[Region]:
    """At most `count`, evenly spread."""
    positions = layout.plane_positions()
    sizes = [layout.shape[axis] for axis in positions]
    regions = []
    for plane in evenly_spaced(range(math.prod(sizes)), count):
        places = dict(zip(positions, map(int, np.unravel_index(plane, sizes)), strict=True))
        spans = ((places[axis], places[axis] + 1) if axis in places else (0, n) for axis, n in enumerate(layout.shape))
        regions.append(tuple(itertools.starmap(slice, spans)))
    return regions


def part_of(layout: Layout, region: Region) -> Layout:
    return replace(layout, shape=tuple(part.stop - part.start for part in region))


def planes_in(region: Region, layout: Layout) -> Samples:
    """The numbers that the region's planes have in the whole."""
    positions = layout.plane_positions()
    sizes = [layout.shape[axis] for axis in positions]
    return np.arange(math.prod(sizes)).reshape(sizes)[tuple(region[axis] for axis in positions)].ravel()


SlabOutcome = tuple[Samples, Samples | None, tuple[float, ...] | None, str, tuple[Finding, ...]]
"""What a checkpoint can hold: the core as stored, its error map, the prediction, the doubt on that, the findings."""


@dataclass(frozen=True)
class SlabTask:
    name: str
    request: Request
    core: Samples
    dtype: np.dtype[Any]
    has_chains: ClassVar[bool] = False

    def run(self, control: Control, effort: Effort) -> SlabOutcome:
        result = run_denoise(self.request, Execution(LocalRunner(effort.jobs)))
        planes, error = result.planes[self.core], result.error_planes
        if self.request.rounding:
            if not np.isfinite(planes).all():
                raise OutputError(f"{self.dtype.name} cannot hold the NaN or infinite pixels; keep their type")
            planes = self.request.rounding.apply(planes)
        # The notes are of this slab alone.
        findings = tuple(finding for finding in result.findings if finding.topic != "note")
        predicted = astuple(result.predicted) if result.predicted else None
        return (
            planes.astype(self.dtype),
            None if error is None else error[self.core],
            predicted,
            result.error_doubt,
            findings,
        )
